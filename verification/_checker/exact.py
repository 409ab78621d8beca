"""Matrices of rational quaternions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, DTypeLike

from .._budget import Budget, TooLarge
from .._language import printing

# Unit a times unit b is this sign times unit a ^ b. Proofs have a table of their own.
_SIGNS = "++++", "+-+-", "+--+", "++--"
_MOST_BITS = 100_000


class ExactArray:
    """A matrix or scalar of rational quaternions. `qla.asarray` rounds it to floats."""

    # The axes are the four parts, any that stack matrices, and then the rows and columns.
    _top: np.ndarray
    _bottom: int

    def __init__(self, numerators: ArrayLike, denominator: int = 1) -> None:
        top = np.asarray(numerators).astype(object, copy=False)
        common = 1 if denominator == 1 else math.gcd(denominator, *top.flat)
        common = -common if denominator < 0 else common
        self._top, self._bottom = top if common == 1 else top // common, denominator // common

    @property
    def shape(self) -> tuple[int, ...]:
        """The rows and columns. It is empty for a scalar."""
        return self._top.shape[1:][-2:]

    @property
    def parts(self) -> tuple[Any, ...]:
        """The four real parts, as SymPy's rational matrices or numbers."""
        kind = sympy.Matrix if self.shape else sympy.Integer
        return tuple(kind(part) / self._bottom for part in self._top.tolist())

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.moveaxis(self._top / self._bottom, 0, -1).astype(dtype or float, order="C")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ExactArray):
            return NotImplemented
        return self._bottom == other._bottom and np.array_equal(self._top, other._top)

    def __hash__(self) -> int:
        return hash((self._bottom, *self._top.flat))

    def __repr__(self) -> str:
        return written(self, printing.TEXT)

    def _repr_latex_(self) -> str:
        return f"${written(self, printing.LATEX)}$"


ExactArray.__module__ = "verification"


def written(a: ExactArray, style: int) -> str:
    def entry(parts: np.ndarray) -> str:
        return printing.quaternion([Fraction(part, a._bottom) for part in parts], style)

    if not a.shape:
        return entry(a._top)
    return printing.grid([list(map(entry, row)) for row in np.moveaxis(a._top, 0, -1)], style)


def fraction(a: ExactArray) -> tuple[np.ndarray, int]:
    """The numerators, with the parts on the first axis, and their denominator."""
    return a._top, a._bottom


def reshaped(a: ExactArray, shape: tuple[int, ...]) -> ExactArray:
    return ExactArray(a._top.reshape(4, *shape), a._bottom)


def real(numerators: np.ndarray, denominator: int = 1) -> ExactArray:
    top = np.zeros((4, *numerators.shape), object)
    top[0] = numerators
    return ExactArray(top, denominator)


def identity(size: int) -> ExactArray:
    return real(np.eye(size, dtype=int))


def number(parts: Sequence[Fraction]) -> ExactArray:
    bottom = math.lcm(*(part.denominator for part in parts))
    return ExactArray(np.array([[[int(part * bottom)]] for part in parts], object), bottom)


def add(a: ExactArray, b: ExactArray, sign: int = 1) -> ExactArray:
    parts = zip(a._top * b._bottom, b._top * (sign * a._bottom), strict=True)
    return ExactArray(np.array([x + y for x, y in parts]), a._bottom * b._bottom)


def negate(a: ExactArray) -> ExactArray:
    return ExactArray(-a._top, a._bottom)


def conjugate(a: ExactArray) -> ExactArray:
    return ExactArray(np.concatenate([a._top[:1], -a._top[1:]]), a._bottom)


def transpose(a: ExactArray) -> ExactArray:
    return ExactArray(a._top.swapaxes(-1, -2), a._bottom)


def adjoint(a: ExactArray) -> ExactArray:
    return conjugate(transpose(a))


def part(a: ExactArray, index: int) -> ExactArray:
    return real(a._top[index], a._bottom)


def trace(a: ExactArray) -> ExactArray:
    return ExactArray(a._top.diagonal(0, -2, -1).sum(-1)[..., None, None], a._bottom)


def block(rows: Sequence[Sequence[ExactArray]]) -> ExactArray:
    bottom = math.lcm(*(a._bottom for row in rows for a in row))
    stack = np.broadcast_shapes(*(a._top.shape[1:-2] for row in rows for a in row))

    def spread(a: ExactArray, index: int) -> np.ndarray:
        return np.broadcast_to(a._top[index] * (bottom // a._bottom), (*stack, *a.shape))

    parts = [np.block([[spread(a, index) for a in row] for row in rows]) for index in range(4)]
    return ExactArray(np.array(parts), bottom)


def product(a: ExactArray, b: ExactArray, budget: Budget, *, scale: bool = False) -> ExactArray:
    """The matrix product, or with `scale` that of a 1×1 matrix and any other."""
    times = np.multiply if scale else np.matmul
    x, y, sizes = a._top, b._top, (_largest(a), _largest(b))
    inner, entries = 1 if scale else a.shape[1], max(x.size, y.size, 4 * a.shape[0] * b.shape[1])
    budget.spend(20 + entries / 20)
    if (bits := sum(n.bit_length() for n in (*sizes, a._bottom, b._bottom))) > _MOST_BITS:
        raise TooLarge
    cost = entries * inner * (1 + (bits / 900) ** 2) / 100
    # Whole numbers are exact in floats up to 2⁵³, and BLAS multiplies them far faster.
    if in_floats := entries > 200 and 4 * inner * sizes[0] * sizes[1] < 2**53:
        x, y, cost = x.astype(float), y.astype(float), cost / 200
    parts: list[Any] = [0] * 4
    used = ([n for n in range(4) if not n or each[n].any()] for each in (x, y))
    for left, right in itertools.product(*used):
        budget.spend(3 + cost)
        term = times(x[left], y[right])
        parts[left ^ right] = parts[left ^ right] + (term if _SIGNS[left][right] == "+" else -term)
    top = np.zeros((4, *parts[0].shape), np.int64 if in_floats else object)
    for index, part in enumerate(parts):
        top[index] = part
    return ExactArray(top, a._bottom * b._bottom)


def inverse(a: ExactArray, budget: Budget) -> ExactArray:
    """Raises ZeroDivisionError for a singular matrix."""
    size = a.shape[0]
    width = size * _parts_used(a)
    known = np.eye(width, size, dtype=int).astype(object) * a._bottom
    rows, pivots, bottom = row_reduce(np.hstack([_real_form(a), known]), budget)
    if pivots != list(range(width)):
        raise ZeroDivisionError("the matrix is singular")
    top = np.zeros((4 * size, size), object)
    top[:width] = rows[:, width:]
    return ExactArray(top.reshape(4, size, size), bottom)


def pseudoinverse(a: ExactArray, budget: Budget) -> ExactArray:
    """Rᴴ·(Cᴴ·A·Rᴴ)⁻¹·Cᴴ, for bases C and R of A's columns and rows."""
    if not a._top.any():
        return transpose(a)
    left, right = adjoint(_column_basis(a, budget)), _column_basis(adjoint(a), budget)
    core = inverse(product(product(left, a, budget), right, budget), budget)
    return product(product(right, core, budget), left, budget)


def row_reduce(matrix: np.ndarray, budget: Budget) -> tuple[np.ndarray, list[int], int]:
    """The nonzero rows of the reduced echelon form, their pivots, and a common denominator.

    SymPy has this too, but cannot be stopped at a time limit.
    """
    rows, pivots = matrix[matrix.any(axis=1).astype(bool)], list[int]()
    for column in range(rows.shape[1]):
        done, nonzero = len(pivots), np.flatnonzero(rows[:, column])
        if not (below := nonzero[nonzero >= done]).size:
            continue
        pivot = rows[below[0]].copy()
        cost = 4 + len(pivot) * (1 + pivot[column].bit_length() // 64) / 8
        for other in nonzero[nonzero != below[0]]:
            budget.spend(cost)
            row = rows[other] * pivot[column] - pivot * rows[other, column]
            rows[other] = row // (math.gcd(*row) or 1)
        rows[below[0]], rows[done] = rows[done].copy(), pivot
        pivots.append(column)
    leading = rows[np.arange(len(pivots)), pivots]
    bottom = math.lcm(*leading)
    return rows[: len(pivots)] * (bottom // leading)[:, None], pivots, bottom


def _largest(a: ExactArray) -> int:
    return max(a._top.max(), -a._top.min(), 1)


def _parts_used(a: ExactArray) -> int:
    return 4 if a._top[2:].any() else 2 if a._top[1].any() else 1


def _real_form(a: ExactArray) -> np.ndarray:
    """The numerators of the real matrix of x ↦ A·x, on as many parts as A has."""
    parts = range(_parts_used(a))
    return np.block([[int(f"{_SIGNS[r ^ c][c]}1") * a._top[r ^ c] for c in parts] for r in parts])


def _column_basis(a: ExactArray, budget: Budget) -> ExactArray:
    parts, columns = _parts_used(a), a.shape[1]
    # With the parts of each column side by side, they are pivots all together or not at all.
    order = np.arange(parts * columns).reshape(parts, columns).T.ravel()
    _, pivots, _ = row_reduce(_real_form(a)[:, order], budget)
    return ExactArray(a._top[:, :, [pivot // parts for pivot in pivots[::parts]]])
