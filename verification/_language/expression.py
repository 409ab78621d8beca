"""The symbolic matrix, and its operators."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NoReturn, TypeAlias
from weakref import WeakValueDictionary

import numpy as np
import sympy

import qla

from . import printing
from .sizes import Size, as_size, describe, named, terms
from .traversal import walk

# The number of real parts in an entry.
PARTS = {"real": 1, "complex": 2, "quaternion": 4}
_ALIVE: WeakValueDictionary[tuple[Any, ...], Expression] = WeakValueDictionary()


class Expression:
    """A symbolic matrix or scalar. Start from `matrix` or `scalar`.

    The operators are qla's. `@` is the matrix product. `*` and `/` take a scalar or a 1×1 matrix,
    whose side matters, and `a / b` is a·b⁻¹. `M[:n, n:]` is a block. Numbers must be exact.
    `==` only says whether two expressions are written alike; `decide` says whether they are equal.

    Attributes
    ----------
    shape : tuple
        The rows and columns, as integers or SymPy expressions. It is empty for a scalar.
    entries : {"real", "complex", "quaternion"}
        What the entries are known to be.
    """

    __slots__ = ("__weakref__", "args", "data", "entries", "op", "shape")
    __array_ufunc__ = None

    op: str
    args: tuple[Expression, ...]
    shape: tuple[Size, ...]
    entries: str
    data: Any

    def __new__(
        cls, op: str, args: tuple[Expression, ...], shape: tuple[Size, ...], entries: str, data: Any
    ) -> Expression:
        # Expressions that are written alike are one object, so shared parts are worked out once.
        key = op, args, shape, entries, data
        if (self := _ALIVE.get(key)) is None:
            self = super().__new__(cls)
            for name, value in zip(("op", "args", "shape", "entries", "data"), key, strict=True):
                object.__setattr__(self, name, value)
            self = _ALIVE.setdefault(key, self)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.op, self.args, self.shape, self.entries, self.data)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("an expression cannot be changed")

    @property
    def H(self) -> Expression:
        """The conjugate transpose."""
        return node("H", [self], self.shape[::-1])

    @property
    def T(self) -> Expression:
        """The transpose, with no entry conjugated."""
        return node("T", [self], self.shape[::-1])

    def conj(self) -> Expression:
        """The conjugate of each entry."""
        return node("conj", [self], self.shape)

    @property
    def parts(self) -> tuple[Expression, ...]:
        """The four real matrices in A = A0 + A1·i + A2·j + A3·k."""
        return tuple(Expression("part", (self,), self.shape, "real", unit) for unit in range(4))

    @property
    def real(self) -> Expression:
        """The real part of each entry."""
        return self.parts[0]

    def __neg__(self) -> Expression:
        return node("negate", [self], self.shape)

    def __pos__(self) -> Expression:
        return self

    def __add__(self, other: Operand) -> Expression:
        return _sum("add", self, other)

    def __radd__(self, other: Operand) -> Expression:
        return self if is_zero(as_expression(other)) else _sum("add", other, self)

    def __sub__(self, other: Operand) -> Expression:
        return _sum("subtract", self, other)

    def __rsub__(self, other: Operand) -> Expression:
        return _sum("subtract", other, self)

    def __mul__(self, other: Operand) -> Expression:
        other = as_expression(other)
        if not (is_single(self) or is_single(other)):
            raise TypeError("* needs a scalar on one side: write @ for the matrix product")
        scaled = other if is_single(self) and other.shape else self
        return node("scale", [self, other], scaled.shape)

    def __rmul__(self, other: Operand) -> Expression:
        return as_expression(other) * self

    def __truediv__(self, other: Operand) -> Expression:
        other = as_expression(other)
        if not is_single(other):
            raise TypeError("/ needs a scalar divisor: write A @ inv(B)")
        if is_zero(other):
            raise ZeroDivisionError("an expression is divided by 0")
        return shown_as("divide", self * node("inv", [other], other.shape), self, other)

    def __rtruediv__(self, other: Operand) -> Expression:
        return as_expression(other) / self

    def __pow__(self, exponent: int) -> Expression:
        if not is_single(self):
            raise TypeError("in qla, ** acts on each entry: write A @ A, or inv(A)")
        if not isinstance(exponent, numbers.Integral):
            raise TypeError(f"the exponent must be an integer, not {exponent!r}")
        base = node("inv", [self], self.shape) if exponent < 0 else self
        power = self * 0 + 1
        for digit in f"{abs(int(exponent)):b}":
            power = power * power * base if digit == "1" else power * power
        return shown_as("power", power, self, detail=int(exponent))

    def __matmul__(self, other: Operand) -> Expression:
        other = as_expression(other)
        if not (self.shape and other.shape):
            raise ValueError("@ needs two matrices: write * for a scalar")
        if self.shape[1] != other.shape[0]:
            raise ValueError(f"cannot multiply {_sized(self)} by {_sized(other)}")
        return node("matmul", [self, other], (self.shape[0], other.shape[1]))

    def __rmatmul__(self, other: Operand) -> Expression:
        return as_expression(other) @ self

    def __getitem__(self, key: tuple[slice, slice]) -> Expression:
        spans = key if isinstance(key, tuple) else ()
        if not (self.shape and len(spans) == 2 and all(isinstance(s, slice) for s in spans)):
            raise TypeError("a block of a matrix takes two slices, as in M[:n, n:]")
        rows, columns = (_cut(span, size) for span, size in zip(spans, self.shape, strict=True))
        picked = selector(rows, 1) @ self @ selector(columns, 1).H
        bounds = tuple((before, before + size) for before, size, _ in (rows, columns))
        return shown_as("slice", picked, self, detail=bounds)

    def __bool__(self) -> NoReturn:
        raise TypeError("an expression is neither true nor false: use decide(left, right)")

    def __repr__(self) -> str:
        return printing.text(self)

    def _repr_latex_(self) -> str:
        return f"${printing.latex(self)}$"


Expression.__module__ = "verification"
Operand: TypeAlias = "Expression | complex | Fraction | sympy.Expr | qla.QuaternionArray"


def node(
    op: str, args: Sequence[Expression], shape: tuple[Size, ...], data: Any = None
) -> Expression:
    entries = max((arg.entries for arg in args), key=PARTS.__getitem__, default="real")
    return Expression(op, tuple(args), shape, entries, data)


def shown_as(form: str, meaning: Expression, *shown: Expression, detail: Any = None) -> Expression:
    """An expression that is `meaning`, and prints as `form` of the expressions `shown`."""
    return Expression("shown", (meaning, *shown), meaning.shape, meaning.entries, (form, detail))


def number(*parts: int | Fraction) -> Expression:
    w, x, y, z = (*map(Fraction, parts), *[Fraction(0)] * (4 - len(parts)))
    entries = "quaternion" if y or z else "complex" if x else "real"
    return Expression("number", (), (), entries, (w, x, y, z))


def selector(sizes: Sequence[Size], index: int) -> Expression:
    """The block row [0 … I … 0], which picks one of the consecutive groups of rows."""
    blocks = [
        node("identity" if place == index else "zero", [], (sizes[index], size))
        for place, size in enumerate(sizes)
        if size != 0
    ]
    return node("block", blocks, (sizes[index], as_size(sum(sizes))), len(blocks))


def is_single(expression: Expression) -> bool:
    return expression.shape in ((), (1, 1))


def is_zero(expression: Expression) -> bool:
    return expression.op == "number" and not any(expression.data)


def symbols_in(expressions: Iterable[Expression]) -> list[Expression]:
    return [each for each in walk(expressions) if each.op == "symbol"]


def as_expression(value: Any) -> Expression:
    """An expression as it is, and an exact number or a size as a scalar."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, qla.QuaternionArray) and value.ndim == 0:
        return number(*map(_exact, np.asarray(value).tolist()))
    if isinstance(value, sympy.Quaternion):
        return number(*map(_exact, value.args))
    if isinstance(value, sympy.Expr) and not value.is_Matrix:
        return _from_sympy(value)
    if isinstance(value, numbers.Complex) and not isinstance(value, bool):
        return number(_exact(value.real), _exact(value.imag))
    raise TypeError(
        f"expected an expression or an exact number, not {type(value).__name__}: "
        "build matrices with matrix(), identity() and block()"
    )


def alike(left: Operand, right: Operand, verb: str) -> tuple[Expression, Expression]:
    """Two expressions of one shape. A plain 0 fits any, and a scalar fits 1×1."""
    left, right = as_expression(left), as_expression(right)
    if left.shape == right.shape or (is_single(left) and is_single(right)):
        return left, right
    if is_zero(left) or is_zero(right):
        zero = node("zero", [], left.shape or right.shape)
        return (zero, right) if is_zero(left) else (left, zero)
    hint = "" if left.shape and right.shape else ": multiply the scalar by identity()"
    raise ValueError(f"cannot {verb} {_sized(left)} and {_sized(right)}{hint}")


def _sum(op: str, left: Operand, right: Operand) -> Expression:
    left, right = alike(left, right, op)
    return node(op, [left, right], left.shape or right.shape)


def _sized(expression: Expression) -> str:
    return f"{expression} ({describe(expression.shape)})"


def _cut(span: slice, size: Size) -> tuple[Size, Size, Size]:
    """The sizes before a slice, in it and after it."""
    if span.step is not None:
        raise ValueError("the slice of a block takes no step")
    start = 0 if span.start is None else as_size(span.start, allow_zero=True)
    stop = size if span.stop is None else as_size(span.stop)
    try:
        return start, as_size(stop - start), as_size(size - stop, allow_zero=True)
    except ValueError:
        raise ValueError(f"the slice {start}:{stop} may be empty, or exceed {size}") from None


def _exact(value: Any) -> Fraction:
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    # 0.5 is what was written, and 0.1 is not.
    if isinstance(value, float | np.floating) and math.isfinite(value):
        written = Fraction(repr(float(value)))
        if written == float(value) and abs(written.numerator) < 2**40:
            return written
    raise TypeError(f"a proof needs exact rational numbers, not {value}: write A / 10 for 0.1 * A")


def _from_sympy(value: sympy.Expr) -> Expression:
    if not value.free_symbols:
        return number(*map(_exact, value.as_real_imag()))
    if any(symbol != named(str(symbol)) for symbol in value.free_symbols):
        raise TypeError(f"{value} holds SymPy's symbols: declare scalars with scalar()")
    if value.is_Add or value.is_Mul:
        first, *others = map(_from_sympy, value.args)
        return sum(others, first) if value.is_Add else math.prod(others, start=first)
    if value.is_Pow:
        return _from_sympy(value.base) ** value.exp
    terms(value)  # Refuses all but a name.
    return shown_as("size", node("trace", [node("identity", [], (value, value))], ()), detail=value)
