"""The dense update C −= A·Bᴴ, with eight real products for each quaternion product.

A real GEMM needs sixteen. Here each factor is packed as eight linear forms of its components, the
forms are multiplied and summed lane by lane, and one more linear map gives the sum of quaternion
products (Howell and Lafon, "The complexity of the quaternion product", Cornell, 1975). The error
of each product is still a few roundings of |a|·|b|.
"""

import itertools
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from qla._kernels import Floats
from qla._kernels.lean import helper, kernel
from qla._kernels.simd import LANE, prefetch, quaternion_address
from qla._kernels.sparse import Indices


def _has_wide_registers() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:
        return False


# The side of the block of C whose sums fit in the registers.
TILE = 4 if _has_wide_registers() else 2
# The most columns of A and B, and the rows of B that are packed together, to stay in the cache.
DEEPEST, _BAND = 48, 128

_FORMS = ir.VectorType(ir.DoubleType(), 8)
_FUSED = ["contract"]


def _pick(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(LANE, len(lanes)), lanes))


def _times(builder: Any, a: Any, factors: list[float]) -> Any:
    return builder.fmul(a, ir.Constant(a.type, factors), flags=_FUSED)


def _hadamard(builder: Any, a: Any) -> Any:
    """(w + x + y + z, w − x + y − z, w + x − y − z, w − x − y + z)."""
    for lanes, signs in ([1, 0, 3, 2], [1.0, -1, 1, -1]), ([2, 3, 0, 1], [1.0, 1, -1, -1]):
        a = builder.fadd(_pick(builder, a, a, lanes), _times(builder, a, signs), flags=_FUSED)
    return a


def _packer(conjugation: list[float], lanes: list[int], weights: list[float]) -> Any:
    def pack(typing: Any, packed: Any, place: Any, source: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            target, value = (
                quaternion_address(context, builder, signature.args[k:], arguments[k:])[0]
                for k in (0, 2)
            )
            a = _times(builder, builder.load(value, align=8), conjugation)
            forms = _pick(builder, _hadamard(builder, a), a, [0, 1, 2, 3, *(4 + p for p in lanes)])
            target = builder.bitcast(target, _FORMS.as_pointer())
            builder.store(_times(builder, forms, weights), target, align=8)

        return types.void(packed, place, source, index), generate

    return intrinsic(pack)


# Write the forms of a, or of b̄, over two quaternions of `packed`.
_pack_left = _packer([1.0, 1, 1, 1], [0, 3, 1, 2], [1.0] * 8)
_pack_right = _packer([1.0, -1, -1, -1], [0, 2, 3, 1], [0.25] * 4 + [2.0] * 4)


@intrinsic
def _subtract_tile(
    typing: Any, c: Any, lines: Any, row: Any, column: Any, packed: Any, right: Any, depth: Any
) -> Any:
    """One tile of the update, from the forms at 0 and at `right`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        c, lines, row, column, packed, right, depth = arguments
        floats, number = signature.args[0], row.type

        def address(array: Any, index: Any) -> Any:
            return quaternion_address(context, builder, (floats, types.intp), (array, index))[0]

        starts = builder.gep(
            context.make_array(signature.args[1])(context, builder, lines).data, [row]
        )
        rows = [
            address(c, builder.add(builder.load(builder.gep(starts, [number(i)])), column))
            for i in range(TILE)
        ]
        sides = [
            builder.bitcast(address(packed, start), _FORMS.as_pointer())
            for start in (number(0), right)
        ]
        tile = list(itertools.product(range(TILE), repeat=2))
        sums = [cgutils.alloca_once_value(builder, ir.Constant(_FORMS, None)) for _ in tile]
        with cgutils.for_range(builder, depth) as loop:
            first = builder.mul(loop.index, number(TILE))
            places = [builder.add(first, number(i)) for i in range(TILE)]
            a, b = ([builder.load(builder.gep(s, [p]), align=8) for p in places] for s in sides)
            for (i, j), running in zip(tile, sums, strict=True):
                product = builder.fmul(a[i], b[j], flags=_FUSED)
                builder.store(builder.fadd(builder.load(running), product, flags=_FUSED), running)
        for (i, j), running in zip(tile, sums, strict=True):
            forms, entry = builder.load(running), builder.gep(rows[i], [number(j)])
            low, high = (_pick(builder, forms, forms, [*range(k, k + 4)]) for k in (0, 4))
            change = _times(builder, builder.fsub(_hadamard(builder, low), high), [1.0, -1, -1, -1])
            builder.store(
                builder.fadd(builder.load(entry, align=8), change, flags=_FUSED), entry, align=8
            )

    return types.void(c, lines, types.intp, types.intp, packed, types.intp, types.intp), generate


def packing_space() -> Floats:
    """One thread's buffer, which starts on a cache line."""
    size = 8 * DEEPEST * (_BAND + TILE)
    space = np.empty(size + 8)
    return space[-space.ctypes.data % 64 // 8 :][:size].reshape(-1, 4)


@helper
def subtract_products(
    start: int,
    stop: int,
    work: Floats,
    lines: Indices,
    shape: tuple[int, int, int, int, int, int],
    lower: bool,
    packed: Floats,
) -> None:
    """C[i, j] −= Σ A[i, t]·conj(B[j, t]), for i in start:stop, j in first:size and t < depth.

    C[i, j] is work[lines[i] + j], A[i, t] is work[a + i·stride + t], and B is likewise at b. With
    `lower`, only j ≤ i is wanted. Tiles overhang by up to TILE − 1 rows and columns.
    """
    first, size, depth, stride, a, b = shape
    block = 2 * TILE * depth
    for band in range(first, stop if lower else size, _BAND):
        end = band + _BAND if band + _BAND < size else size
        right = block
        for j in range(band, end, TILE):
            for t in range(depth):
                for line in range(TILE):
                    _pack_right(packed, right, work, b + (j + line) * stride + t)
                    right += 2
        for i in range(band if lower and band > start else start, stop, TILE):
            for t in range(depth):
                for line in range(TILE):
                    _pack_left(packed, 2 * (t * TILE + line), work, a + (i + line) * stride + t)
            right = block
            for j in range(band, i + 1 if lower and i < end else end, TILE):
                for line in range(TILE):
                    prefetch(work, lines[i + line] + j + 2 * TILE)
                    prefetch(work, lines[i + line] + j + 2 * TILE + 2)
                _subtract_tile(work, lines, i, j, packed, right, depth)
                right += block


@kernel
def subtract_share(
    start: int,
    stop: int,
    work: Floats,
    lines: Indices,
    shape: tuple[int, int, int, int, int, int],
    lower: bool,
    packed: Floats,
) -> None:
    """`subtract_products` for Python's threads. start − first is a multiple of TILE."""
    subtract_products(start, stop, work, lines, shape, lower, packed)
