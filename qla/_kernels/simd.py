"""A quaternion value for Numba kernels, held in one vector of four doubles.

Numba does not vectorise across the four components by itself, so these intrinsics emit LLVM
vector instructions, which LLVM lowers for any processor. Every shuffle and sign is read off
`algebra.hamilton`. Values are double precision whatever the arrays hold.

Inside a kernel: `load`, `store`, `a + b`, `a - b`, `a * b` (b may be a float or a 4-tuple),
`conj`, `modulus`, and `empty_sum`, `add_product`, `total`, `conjugate_total` for sums of products.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from qla._kernels import algebra
from qla.runtime import helper, inlined

_VECTOR = ir.VectorType(ir.DoubleType(), 4)
LANE = ir.IntType(32)
_CONJUGATE_SIGNS = algebra.conjugate((1.0, 1.0, 1.0, 1.0))


class _QuaternionType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="qla_quaternion")


@register_model(_QuaternionType)
class _QuaternionModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_QUATERNION = _QuaternionType()
_SUM = types.UniTuple(_QUATERNION, 4)


def _shuffle(builder: Any, vector: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(LANE, 4), lanes))


def _pack(builder: Any, values: Sequence[Any]) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, LANE(lane))
    return vector


def _multiply(builder: Any, a: Any, b: Any) -> Any:
    return builder.fmul(a, b, flags=["contract"])


def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=["contract"])


def _unit_times(builder: Any, unit: int, vector: Any, sign: float = 1.0) -> Any:
    """sign·e·vector for e = (1, i, j, k)[unit], which permutes and negates components."""
    image = sign * np.array(algebra.hamilton(np.eye(4)[unit].tolist(), (1, 2, 3, 4)))
    shuffled = _shuffle(builder, vector, [int(abs(source)) - 1 for source in image])
    return _multiply(builder, shuffled, ir.Constant(_VECTOR, np.sign(image).tolist()))


def _add_four(builder: Any, terms: Sequence[Any]) -> Any:
    return _add(builder, _add(builder, terms[0], terms[1]), _add(builder, terms[2], terms[3]))


def quaternion_address(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    """For intrinsics that take an array and an index: the pointer, and the type stored there."""
    array_type, index_type = kinds[:2]
    data = context.make_array(array_type)(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], index_type, types.intp)
    first = builder.gep(data, [builder.mul(index, index.type(4))])
    stored = ir.VectorType(context.get_data_type(array_type.dtype), 4)
    return builder.bitcast(first, stored.as_pointer()), stored


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Quaternion number `index` of a C-contiguous array of shape (…, 4), counted flat."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, stored = quaternion_address(context, builder, signature.args, arguments)
        vector = builder.load(address, align=4, typ=stored)
        return vector if stored == _VECTOR else builder.fpext(vector, _VECTOR)

    return (_QUATERNION(array, index), generate) if array.layout == "C" else None


@intrinsic
def load_apart(typing: Any, array: Any, index: Any) -> Any:
    """As `load`, for the left factor of a product in a loop that is bound by arithmetic.

    Each component is then broadcast straight from memory, which needs no shuffle.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, _ = quaternion_address(context, builder, signature.args, arguments)
        first = builder.bitcast(address, ir.DoubleType().as_pointer())
        return _pack(builder, [builder.load(builder.gep(first, [LANE(p)])) for p in range(4)])

    suitable = array.layout == "C" and array.dtype == types.float64
    return (_QUATERNION(array, index), generate) if suitable else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the quaternion that `load(array, index)` reads."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, stored = quaternion_address(context, builder, signature.args, arguments)
        vector = arguments[2] if stored == _VECTOR else builder.fptrunc(arguments[2], stored)
        builder.store(vector, address, align=4)

    writable = array.layout == "C" and array.mutable
    return (types.void(array, index, value), generate) if writable else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask the cache for a quaternion that will be loaded soon. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, _ = quaternion_address(context, builder, signature.args, arguments)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, LANE, LANE, LANE])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep, is_data = LANE(0), LANE(3), LANE(1)
        address = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(function, [address, for_reading, keep, is_data])

    return types.void(array, index), generate


@intrinsic
def quaternion(typing: Any, w: Any, x: Any, y: Any, z: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pack(builder, arguments)

    return _QUATERNION(*[types.float64] * 4), generate


@intrinsic
def components(typing: Any, a: Any) -> Any:
    """The tuple (w, x, y, z)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = [builder.extract_element(arguments[0], LANE(lane)) for lane in range(4)]
        return context.make_tuple(builder, signature.return_type, lanes)

    return types.UniTuple(types.float64, 4)(a), generate


def _emit_hamilton(builder: Any, a: Any, b: Any) -> Any:
    # a·b = Σ a_p·(e_p·b). The shuffles of b leave any loop in which b is constant.
    terms = [
        _multiply(builder, _shuffle(builder, a, [p] * 4), _unit_times(builder, p, b))
        for p in range(4)
    ]
    return _add(builder, _add(builder, _add(builder, terms[0], terms[1]), terms[2]), terms[3])


@intrinsic
def lanewise(typing: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _multiply(builder, *arguments)

    return _QUATERNION(_QUATERNION, _QUATERNION), generate


def _define(emit: Callable[[Any, Any, Any], Any], *operators: Any) -> None:
    """Operators on a quaternion and another operand. An `overload` would compile far longer."""

    def typer(a: Any, b: Any) -> Any:
        return a if a == _QUATERNION else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (a, b), kind = arguments, signature.args[1]
        if isinstance(kind, types.UniTuple):
            parts = cgutils.unpack_tuple(builder, b)
            b = _pack(builder, [context.cast(builder, x, kind.dtype, types.float64) for x in parts])
        elif kind != _QUATERNION:
            b = context.cast(builder, b, kind, types.float64)
            return _multiply(builder, a, _pack(builder, [b] * 4))
        return emit(builder, a, b)

    others = [types.Number, types.UniTuple] if emit is _emit_hamilton else []
    for each in operators:
        type_callable(each)(lambda _: typer)
        for kind in _QuaternionType, *others:
            lower_builtin(each, _QuaternionType, kind)(generate)


_define(_add, operator.add, operator.iadd)
_define(lambda builder, a, b: builder.fsub(a, b, flags=["contract"]), operator.sub, operator.isub)
_define(_emit_hamilton, operator.mul)


@intrinsic
def zero(typing: Any) -> Any:
    return _QUATERNION(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def conj(typing: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _multiply(builder, arguments[0], ir.Constant(_VECTOR, list(_CONJUGATE_SIGNS)))

    return _QUATERNION(_QUATERNION), generate


def _units_times(signs: Sequence[float]) -> Any:
    def operation(typing: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            images = [_unit_times(builder, p, arguments[0], signs[p]) for p in range(4)]
            return context.make_tuple(builder, _SUM, images)

        return _SUM(_QUATERNION), generate

    return intrinsic(operation)


# The four vectors e·b or ē·b, from which `add_weighted` forms a·b or ā·b without a shuffle of b.
units_times = _units_times((1.0, 1.0, 1.0, 1.0))
conjugate_units_times = _units_times(_CONJUGATE_SIGNS)


@intrinsic
def add_weighted(typing: Any, base: Any, a: Any, vectors: Any) -> Any:
    """base + Σ a_p·vectors[p]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result, a, vectors = arguments
        for p, vector in enumerate(cgutils.unpack_tuple(builder, vectors)):
            result = _add(
                builder, result, _multiply(builder, _shuffle(builder, a, [p] * 4), vector)
            )
        return result

    return _QUATERNION(_QUATERNION, _QUATERNION, _SUM), generate


@intrinsic
def empty_sum(typing: Any) -> Any:
    """A sum of products Σ a·b, kept as the four vectors Σ a_p·b so that terms need no shuffle."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_tuple(builder, _SUM, [ir.Constant(_VECTOR, None)] * 4)

    return _SUM(), generate


@intrinsic
def add_product(typing: Any, running: Any, a: Any, b: Any) -> Any:
    """The sum with the term a·b added."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        running, a, b = arguments
        updated = [
            _add(builder, vector, _multiply(builder, _shuffle(builder, a, [p] * 4), b))
            for p, vector in enumerate(cgutils.unpack_tuple(builder, running))
        ]
        return context.make_tuple(builder, _SUM, updated)

    return _SUM(_SUM, _QUATERNION, _QUATERNION), generate


def _total(signs: Sequence[float]) -> Any:
    def operation(typing: Any, running: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vectors = cgutils.unpack_tuple(builder, arguments[0])
            terms = [_unit_times(builder, p, vectors[p], signs[p]) for p in range(4)]
            return _add_four(builder, terms)

        return _QUATERNION(_SUM), generate

    return intrinsic(operation)


total = _total((1.0, 1.0, 1.0, 1.0))  # Σ a·b
conjugate_total = _total(_CONJUGATE_SIGNS)  # Σ ā·b


@intrinsic
def square(typing: Any, a: Any) -> Any:
    """|a|², which may overflow or underflow."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = _multiply(builder, arguments[0], arguments[0])
        for lanes in [2, 3, 0, 1], [1, 0, 3, 2]:
            sums = _add(builder, sums, _shuffle(builder, sums, lanes))
        return builder.extract_element(sums, LANE(0))

    return types.float64(_QUATERNION), generate


def _dot(conjugated: bool) -> Any:
    def operation(typing: Any, a: Any, i: Any, b: Any, j: Any, length: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            left, right = (
                quaternion_address(context, builder, signature.args[k:], arguments[k:])[0]
                for k in (0, 2)
            )
            sums = [cgutils.alloca_once_value(builder, ir.Constant(_VECTOR, None)) for _ in "wxyz"]
            with cgutils.for_range(builder, arguments[4]) as loop:
                parts = builder.gep(left, [loop.index])
                parts = builder.bitcast(parts, ir.DoubleType().as_pointer())
                factor = builder.load(builder.gep(right, [loop.index]), align=8)
                for p, running in enumerate(sums):
                    part = _pack(builder, [builder.load(builder.gep(parts, [LANE(p)]))] * 4)
                    term = _multiply(builder, part, factor)
                    builder.store(_add(builder, builder.load(running), term), running)
            signs = ir.Constant(_VECTOR, list(_CONJUGATE_SIGNS) if conjugated else [1.0] * 4)
            vectors = [_multiply(builder, builder.load(running), signs) for running in sums]
            return _add_four(builder, [_unit_times(builder, p, vectors[p]) for p in range(4)])

        suitable = all(x.layout == "C" and x.dtype == types.float64 for x in (a, b))
        return (_QUATERNION(a, i, b, j, types.intp), generate) if suitable else None

    return intrinsic(operation)


# Σ a[i + t]·b[j + t] for t < length, and the same with the conjugates of b.
dot, dot_with_conjugate = _dot(False), _dot(True)


@inlined
def lane_sum(a: Any) -> float:
    w, x, y, z = components(a)
    return (w + x) + (y + z)


@helper
def modulus(a: Any) -> float:
    """|a|, with no overflow or underflow on the way."""
    squared = square(a)
    if 1e-290 < squared < 1e290:
        return np.sqrt(squared)
    w, x, y, z = components(a)
    return np.hypot(np.hypot(w, x), np.hypot(y, z))
