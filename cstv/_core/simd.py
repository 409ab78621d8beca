"""Packs of 16 real or complex numbers that kernels treat as one number.

A pack is an LLVM vector, so arithmetic on it is SIMD on every processor without relying on the
auto-vectoriser. Packs have + − * / and mix with scalars, which
never widen them. In memory a complex pack is 16 real parts followed by 16 imaginary parts.
Offsets count elements from the start of a C-contiguous array, and nothing checks them.
"""

import operator
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from qla.runtime import FAST_MATH

LANES = 16
_INDEX = ir.IntType(32)
# A block of this side fits in 256-bit registers. Three rounds of shuffles between rows that are a
# gap apart, each a single instruction, leave its columns in the rows `_SORTED`.
_BLOCK, _SORTED = 8, (0, 2, 1, 3, 4, 6, 5, 7)
_EXCHANGES = (
    (1, ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])),
    (2, ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15])),
    (4, ([0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15])),
)


class Pack(types.Type):
    """Numba's type of a pack."""

    def __init__(self, dtype: Any, is_complex: bool) -> None:
        self.dtype, self.is_complex = dtype, is_complex
        super().__init__(f"Pack({dtype}, {is_complex})")


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        vector = ir.VectorType(manager.lookup(pack.dtype).get_value_type(), LANES)
        super().__init__(manager, pack, ir.ArrayType(vector, 2) if pack.is_complex else vector)


def _lowered(result: Any, arguments: tuple, emit: Callable[..., Any]) -> tuple:
    """An intrinsic's signature, with ``emit(context, builder, *values)`` as its body."""
    return result(*arguments), lambda context, builder, _, values: emit(context, builder, *values)


def _shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    lanes = ir.Constant(ir.VectorType(_INDEX, len(order)), list(order))
    return builder.shuffle_vector(first, second, lanes)


def _splat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INDEX(0)), empty, [0] * LANES)


def _parts(context: Any, builder: Any, kind: Any, value: Any, dtype: Any) -> list[Any]:
    """The vector of a real pack or scalar, or the two of a complex one."""
    if isinstance(kind, Pack):
        return cgutils.unpack_tuple(builder, value, 2) if kind.is_complex else [value]
    scalars = [value]
    if isinstance(kind, types.Complex):
        scalars, kind = cgutils.unpack_tuple(builder, value, 2), kind.underlying_float
    return [_splat(builder, context.cast(builder, part, kind, dtype)) for part in scalars]


def _joined(builder: Any, parts: list[Any]) -> Any:
    return cgutils.pack_array(builder, parts) if len(parts) == 2 else parts[0]


def _arithmetic(builder: Any, name: str, a: list[Any], b: list[Any]) -> list[Any]:
    def do(name: str, x: Any, y: Any) -> Any:
        return getattr(builder, name)(x, y, flags=FAST_MATH)

    if name in ("fadd", "fsub"):
        zero = ir.Constant(a[0].type, None)
        count = max(len(a), len(b))
        return [do(name, x, y) for x, y in zip([*a, zero], [*b, zero], strict=False)][:count]
    if len(a) == len(b) == 2:
        rr, ii, ri, ir_ = (do("fmul", a[i], b[j]) for i, j in ((0, 0), (1, 1), (0, 1), (1, 0)))
        return [do("fsub", rr, ii), do("fadd", ri, ir_)]
    return [do(name, x, y) for x in a for y in b]


def _define_operator(symbols: tuple[Any, Any], name: str) -> None:
    def result(a: Any, b: Any) -> Pack | None:
        dtypes = {kind.dtype for kind in (a, b) if isinstance(kind, Pack)}
        kinds = [getattr(kind, "is_complex", isinstance(kind, types.Complex)) for kind in (a, b)]
        if len(dtypes) != 1 or (name == "fdiv" and kinds[1]):
            return None
        return Pack(dtypes.pop(), any(kinds))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _parts(context, builder, kind, value, signature.return_type.dtype)
            for kind, value in zip(signature.args, values, strict=True)
        )
        return _joined(builder, _arithmetic(builder, name, left, right))

    for symbol in symbols:
        type_callable(symbol)(lambda _: result)
        for operands in ((Pack, Pack), (Pack, types.Number), (types.Number, Pack)):
            lower_builtin(symbol, *operands)(emit)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv, operator.itruediv), "fdiv")


def _rearrangement(is_complex: bool, pick: Callable[[Any, Any, Any], list[Any]]) -> Any:
    @intrinsic
    def apply(_: Any, pack: Pack) -> Any:
        def emit(_: Any, builder: Any, value: Any) -> Any:
            return _joined(builder, pick(builder, *cgutils.unpack_tuple(builder, value, 2)))

        return _lowered(Pack(pack.dtype, is_complex), (pack,), emit)

    return apply


real = _rearrangement(False, lambda _, re, im: [re])
conj = _rearrangement(True, lambda builder, re, im: [re, builder.fneg(im)])
times_i = _rearrangement(True, lambda builder, re, im: [builder.fneg(im), re])

# Between a complex pack, and the same memory as NumPy's pairs of a real and an imaginary part.
_PAIRS = [lane // 2 + lane % 2 * LANES for lane in range(2 * LANES)]
paired = _rearrangement(
    True,
    lambda builder, re, im: [_shuffle(builder, re, im, _PAIRS[n:][:LANES]) for n in (0, LANES)],
)
unpaired = _rearrangement(
    True,
    lambda builder, re, im: [_shuffle(builder, re, im, range(n, 2 * LANES, 2)) for n in (0, 1)],
)


def _converted(builder: Any, vector: Any, target: Any) -> Any:
    if vector.type == target:
        return vector
    return (builder.fpext if target.element == ir.DoubleType() else builder.fptrunc)(vector, target)


@intrinsic
def cast_like(_: Any, pack: Pack, array: Any) -> Any:
    """The pack in the array's precision."""

    def emit(context: Any, builder: Any, value: Any, _: Any) -> Any:
        target = ir.VectorType(context.get_value_type(array.dtype), LANES)
        parts = _parts(context, builder, pack, value, None)
        return _joined(builder, [_converted(builder, part, target) for part in parts])

    return _lowered(Pack(array.dtype, pack.is_complex), (pack, array), emit)


@intrinsic
def sqrt(_: Any, pack: Pack) -> Any:
    """The square root of a real pack."""

    def emit(_: Any, builder: Any, value: Any) -> Any:
        name, kind = (
            f"llvm.sqrt.v{LANES}f{pack.dtype.bitwidth}",
            ir.FunctionType(value.type, [value.type]),
        )
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])

    return _lowered(pack, (pack,), emit)


@intrinsic
def maximum(_: Any, pack: Pack, other: Any) -> Any:
    """The larger in each lane. NaN in the first argument is passed on."""

    def emit(context: Any, builder: Any, a: Any, value: Any) -> Any:
        (b,) = _parts(context, builder, other, value, pack.dtype)
        return builder.select(builder.fcmp_ordered("<", a, b), b, a)

    return _lowered(pack, (pack, other), emit)


@intrinsic
def any_above(_: Any, pack: Pack, bound: Any) -> Any:
    """Whether some lane exceeds `bound`."""

    def emit(context: Any, builder: Any, a: Any, value: Any) -> Any:
        above = builder.fcmp_ordered(">", a, *_parts(context, builder, bound, value, pack.dtype))
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(above, bits), bits(0))

    return _lowered(types.boolean, (pack, bound), emit)


def _address(
    context: Any, builder: Any, kind: Any, array: Any, offset: Any, extra: Any, lanes: int = LANES
) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    start = builder.gep(
        builder.gep(data, [offset]), [_INDEX(extra) if isinstance(extra, int) else extra]
    )
    return builder.bitcast(
        start, ir.VectorType(context.get_value_type(kind.dtype), lanes).as_pointer()
    )


def _loader(is_complex: bool) -> Any:
    @intrinsic
    def apply(_: Any, array: Any, offset: Any) -> Any:
        def emit(context: Any, builder: Any, source: Any, at: Any) -> Any:
            addresses = (
                _address(context, builder, array, source, at, LANES * part)
                for part in range(1 + is_complex)
            )
            return _joined(builder, [builder.load(address, align=4) for address in addresses])

        return _lowered(Pack(array.dtype, is_complex), (array, types.intp), emit)

    return apply


load, load_real = _loader(True), _loader(False)


@intrinsic
def store(_: Any, array: Any, offset: Any, pack: Pack) -> Any:
    """Write the pack, in the array's precision."""

    def emit(context: Any, builder: Any, target: Any, at: Any, value: Any) -> None:
        for index, part in enumerate(_parts(context, builder, pack, value, None)):
            address = _address(context, builder, array, target, at, LANES * index)
            builder.store(_converted(builder, part, address.type.pointee), address, align=4)
        return context.get_dummy_value()

    return _lowered(types.none, (array, types.intp, pack), emit)


@intrinsic
def transpose(_: Any, source: Any, start: Any, step: Any, target: Any, to: Any, stride: Any) -> Any:
    """Copy a 16×16 block, transposed; `step` and `stride` are the distances between its rows."""

    def emit(context: Any, builder: Any, *values: Any) -> Any:
        def rows(kind: Any, layout: Sequence[Any], top: int, left: int) -> list[Any]:
            array, start, step = layout
            extras = (builder.mul(step, step.type(top + row)) for row in range(_BLOCK))
            start = builder.add(start, start.type(left))
            return [_address(context, builder, kind, array, start, n, _BLOCK) for n in extras]

        for top, left in product(range(0, LANES, _BLOCK), repeat=2):
            block = [builder.load(row, align=4) for row in rows(source, values[:3], top, left)]
            for gap, orders in _EXCHANGES:
                for row in (row for row in range(_BLOCK) if not row & gap):
                    pair = block[row], block[row + gap]
                    block[row], block[row + gap] = (_shuffle(builder, *pair, o) for o in orders)
            for at, row in zip(_SORTED, rows(target, values[3:], left, top), strict=True):
                builder.store(block[at], row, align=4)
        return context.get_dummy_value()

    index = types.intp
    return _lowered(types.none, (source, index, index, target, index, index), emit)
