"""Random exact matrices, of the kinds that hypotheses tend to ask for."""

import random
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from .._budget import Budget
from .._checker import exact
from .._checker.exact import ExactArray

# What the diagonal of a projector, an involution, a definite matrix and so on is drawn from.
_SPECTRA = [
    (1,),
    (0, 1),
    (0, 1),
    (-1, 1),
    (-1, 0, 1),
    (0,),
    (1, 2, 3),
    (0, 1, 2),
    (-2, -1, 0, 1, 3),
]


_LARGEST_DENSE = 16


class Families:
    """Draws matrices with `parts` real parts. Those of one object often share eigenvectors."""

    def __init__(self, rng: random.Random, budget: Budget, largest: int) -> None:
        self._rng, self._budget, self._largest = rng, budget, largest
        self._is_frugal = rng.random() < 0.9
        self._frames: dict[tuple[int, int], ExactArray] = {}

    def generic(self, rows: int, columns: int, parts: int) -> ExactArray:
        if min(rows, columns) > _LARGEST_DENSE and self._is_frugal:
            return self._padded(self.generic, rows, columns, parts)
        return self._random(rows, columns, parts, 1.0, self._largest)

    def special(self, rows: int, columns: int, parts: int) -> ExactArray:
        if min(rows, columns) > _LARGEST_DENSE and self._is_frugal:
            return self._padded(self.special, rows, columns, parts)
        kinds: list[Callable[[int, int, int], ExactArray]]
        kinds = [self._sparse, self._low_rank, self._by_spectrum, self._by_spectrum]
        if rows == columns:
            kinds += [self._triangular, self._symmetrised, self._by_spectrum]
        if self._rng.random() < 0.2:
            parts = self._rng.choice([1, min(parts, 2)])
        return self._rng.choice(kinds)(rows, columns, parts)

    def _padded(
        self, draw: Callable[[int, int, int], ExactArray], rows: int, columns: int, parts: int
    ) -> ExactArray:
        """A small corner, and then a constant diagonal, which keeps exact inverses cheap."""
        self._budget.spend(rows * columns / 8)
        corner, bottom = exact.fraction(draw(3, 3, parts))
        top, places = np.zeros((4, rows, columns), object), np.arange(min(rows, columns))
        top[0, places, places] = bottom * self._rng.choice([1, 1, 1, 2, 0, -1])
        top[:, :3, :3] = corner
        return ExactArray(top, bottom)

    def _random(self, rows: int, columns: int, parts: int, share: float, most: int) -> ExactArray:
        self._budget.spend(5 + rows * columns * parts / 2)
        rng, top = self._rng, np.zeros((4, rows * columns), object)
        for part in range(parts):
            top[part] = [rng.randint(-most, most) * (rng.random() < share) for _ in top[part]]
        return ExactArray(top.reshape(4, rows, columns))

    def _product(self, *factors: ExactArray) -> ExactArray:
        return reduce(lambda a, b: exact.product(a, b, self._budget), factors)

    def _sparse(self, rows: int, columns: int, parts: int) -> ExactArray:
        share = self._rng.uniform(1, 3) / (parts * max(rows, columns))
        return self._random(rows, columns, parts, share, self._rng.choice([1, 1, 2]))

    def _low_rank(self, rows: int, columns: int, parts: int) -> ExactArray:
        rank = self._rng.randint(1, max(min(rows, columns) - 1, 1))
        shapes = (rows, rank), (rank, columns)
        return self._product(*(self._random(*shape, parts, 0.8, 1) for shape in shapes))

    def _symmetrised(self, size: int, _: int, parts: int) -> ExactArray:
        a = self.generic(size, size, parts)
        mirrored = self._rng.choice([exact.adjoint, exact.adjoint, exact.transpose])(a)
        return exact.add(a, mirrored, self._rng.choice([1, 1, -1]))

    def _by_spectrum(self, rows: int, columns: int, parts: int) -> ExactArray:
        """U·D·Vᴴ: unitary, normal, a projector, a reflection or a partial isometry."""
        left = self._frame(rows, parts)
        is_normal = rows == columns and self._rng.random() < 0.7
        right = left if is_normal else self._unitary(columns, parts)
        return self._product(left, self._diagonal(rows, columns, parts), exact.adjoint(right))

    def _triangular(self, size: int, _: int, parts: int) -> ExactArray:
        """S·T·S⁻¹: nilpotent, idempotent or an involution, and seldom normal."""
        core = self._diagonal(size, size, parts)
        if self._rng.random() < 0.4:
            core = exact.add(
                core if self._rng.random() < 0.4 else _zero(size), self._upper(size, parts)
            )
        change = exact.add(exact.identity(size), exact.transpose(self._upper(size, parts)))
        return self._product(change, core, exact.inverse(change, self._budget))

    def _upper(self, size: int, parts: int) -> ExactArray:
        top, _ = exact.fraction(self._random(size, size, parts, self._rng.uniform(0.2, 1.4), 2))
        return ExactArray(top * np.triu(np.ones((size, size), int), 1).astype(object))

    def _diagonal(self, rows: int, columns: int, parts: int) -> ExactArray:
        rng, count = self._rng, min(rows, columns)
        spectrum = rng.choice(_SPECTRA)
        values = (rng.sample(spectrum, len(spectrum)) + rng.choices(spectrum, k=count))[:count]
        entries = [exact.real(np.array([[value]])) for value in rng.sample(values, count)]
        if (turn := rng.random()) < 0.4:
            units = (self._unit(parts, is_axis=turn < 0.15) for _ in entries)
            entries = list(map(self._product, entries, units))
        return _on_diagonal(entries, rows, columns)

    def _unit(self, parts: int, *, is_axis: bool = False) -> ExactArray:
        """A rational number of modulus 1: q²/|q|², or else ±i, ±j or ±k."""
        q = self._random(1, 1, parts, 0.8, 2)
        top, _ = exact.fraction(q)
        if is_axis or not top.any():
            axis = np.eye(4, dtype=int)[self._rng.randrange(is_axis and parts > 1, parts)]
            return ExactArray(axis.reshape(4, 1, 1) * self._rng.choice([1, -1]))
        return ExactArray(exact.fraction(self._product(q, q))[0], (top * top).sum())

    def _frame(self, size: int, parts: int) -> ExactArray:
        if (size, parts) not in self._frames or self._rng.random() < 0.5:
            self._frames[size, parts] = self._unitary(size, parts)
        return self._frames[size, parts]

    def _unitary(self, size: int, parts: int) -> ExactArray:
        """A permutation of units, times some Householder reflections."""
        rng = self._rng
        units = [self._unit(parts, is_axis=rng.random() < 0.6) for _ in range(size)]
        top, bottom = exact.fraction(_on_diagonal(units, size, size))
        unitary = ExactArray(top[:, rng.sample(range(size), size)], bottom)
        for _ in range(rng.choice([0, 1, 1, 2]) if size > 1 else 0):
            normal = self._random(size, 1, parts, 0.8, 1)
            if square := (exact.fraction(normal)[0] ** 2).sum():
                top, bottom = exact.fraction(self._product(unitary, normal, exact.adjoint(normal)))
                unitary = exact.add(unitary, ExactArray(2 * top, bottom * square), -1)
        return unitary


def _zero(size: int) -> ExactArray:
    return exact.real(np.zeros((size, size), int))


def _on_diagonal(entries: Sequence[ExactArray], rows: int, columns: int) -> ExactArray:
    line, bottom = exact.fraction(exact.block([entries]))
    top, places = np.zeros((4, rows, columns), object), np.arange(len(entries))
    top[:, places, places] = line[:, 0]
    return ExactArray(top, bottom)
