"""The factors L·D·Wᴴ that the engine makes, and substitution with them on several threads."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._kernels import substitution
from qla._kernels.sparse import Indices
from qla._kernels.tiles import DEEPEST
from qla.runtime import _threads as threads


def runs(lengths: Indices) -> tuple[Indices, Indices]:
    """For runs of these lengths, laid end to end: each element's run, and its place in that."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


class Panels(NamedTuple):
    """Successive panels, as `fronts.Storage` describes them. The last side is that of W."""

    table: Indices
    rows: tuple[Indices, ...]
    values: tuple[Floats, ...]

    def pivot_rows(self, side: int) -> Indices:
        panel, within = runs(self.table[:, 3])
        return self.rows[side][self.table[panel, 1] + within]

    def inverse_pivots(self) -> tuple[Floats, Floats]:
        """The diagonal of D⁻¹, and the moduli of its superdiagonal."""
        panel, within = runs(self.table[:, 3])
        widths = self.table[panel, 3]
        places, has_next = self.table[panel, 0] + within * (widths + 1), within + 1 < widths
        links = _floats.modulus(self.values[0][places + has_next]) * has_next
        return self.values[0][places], links


class Factors(NamedTuple):
    """Each branch is one thread's. They all touch the rows of the trunk, so every branch but the
    first has its own copies of those, which are numbered from n on.
    """

    n: int
    branches: list[list[Panels]]
    trunk: list[Panels]
    # The trunk's pivot rows, and for L·U its pivot columns.
    shared: tuple[Indices, ...]

    @classmethod
    def assembled(
        cls, n: int, sides: int, branches: list[list[Panels]], trunk: list[Panels]
    ) -> Factors:
        shared = tuple(
            np.concatenate([np.zeros(0, np.int64), *(panels.pivot_rows(side) for panels in trunk)])
            for side in range(sides)
        )
        for side, rows in enumerate(shared):
            names = np.arange(n, dtype=np.int32)
            for copy, branch in enumerate(branches[1:]):
                names[rows] = n + copy * len(rows) + np.arange(len(rows))
                for panels in branch:
                    panels.rows[side][:] = names.take(panels.rows[side])
        return cls(n, branches, trunk, shared)

    def renamed(self, row_of: Indices) -> Factors:
        """Turn the factors of A[row_of] into those of A, in place."""
        names = np.append(row_of, self.n + np.arange(self.copies * len(self.shared[0])))
        for rows in self.shared[0], *(panels.rows[0] for panels in self.panels):
            rows[:] = names[rows]
        return self

    def plain(self) -> tuple[Any, ...]:
        """Built-in types and arrays alone, for a pickle."""
        *branches, trunk = ([*map(tuple, part)] for part in (*self.branches, self.trunk))
        return self.n, branches, trunk, self.shared

    @classmethod
    def from_plain(cls, n: int, branches: Any, trunk: Any, shared: Any) -> Factors:
        *branches, trunk = ([*map(Panels._make, part)] for part in (*branches, trunk))
        return cls(n, branches, trunk, shared)

    @property
    def copies(self) -> int:
        return max(len(self.branches) - 1, 0)

    @property
    def panels(self) -> list[Panels]:
        """All of them, in the order of elimination."""
        return [panels for part in (*self.branches, self.trunk) for panels in part]

    @property
    def entries(self) -> int:
        """Those of one triangle, with its diagonal."""
        shapes = (panels.table[:, 2:].T for panels in self.panels)
        return sum(int(width @ (2 * height - width + 1)) // 2 for height, width in shapes)

    def inverse_pivots(self) -> tuple[Floats, Floats]:
        parts = [(np.zeros((0, 4)), np.zeros(0)), *map(Panels.inverse_pivots, self.panels)]
        diagonal, links = map(np.concatenate, zip(*parts, strict=True))
        return diagonal, links

    def real_pivots(self) -> Floats:
        """For a Hermitian A, a real diagonal with the inertia and the determinant of D."""
        diagonal, links = self.inverse_pivots()
        inverses, pairs = diagonal[:, 0], np.flatnonzero(links)
        mean = (inverses[pairs] + inverses[pairs + 1]) / 2
        larger = mean + np.copysign(np.hypot(inverses[pairs] - mean, links[pairs]), mean)
        inverses[pairs + 1] = (inverses[pairs] * inverses[pairs + 1] - links[pairs] ** 2) / larger
        inverses[pairs] = larger
        return 1 / inverses

    def order(self, side: int) -> Indices:
        """The rows of A as they were eliminated, or for side 1 its columns."""
        return np.concatenate([np.zeros(0, int), *(each.pivot_rows(side) for each in self.panels)])

    def triangle(self, side: int) -> tuple[Floats, tuple[Indices, Indices]]:
        """The triplets of L, or for side 1 of W, in that order."""
        rank = diagonal = np.argsort(self.order(side))
        rank = np.append(rank, np.tile(rank[self.shared[side]], self.copies))
        parts = [(_floats.from_real(np.ones(self.n)), diagonal, diagonal)]
        for table, rows, values in self.panels:
            panel, within = runs(table[:, 2] * table[:, 3])
            i, j = np.divmod(within, table[panel, 3])
            kept = np.flatnonzero((i > j) & values[side].any(axis=1))
            places = rank[rows[side]][table[panel[kept], 1] + [i[kept], j[kept]]]
            parts.append((values[side][kept], places[0], places[1]))
        data, row, column = map(np.concatenate, zip(*parts, strict=True))
        return data, (row, column)

    def solve(self, b: Floats, *, adjoint: bool = False) -> Floats:
        """A⁻¹·b[c] or A⁻ᴴ·b[c], for a stack of vectors. The result need not be contiguous."""
        first, last = (-1, 0) if adjoint else (0, -1)
        n, copies = self.n, self.copies
        rest, x = np.empty((2, len(b), n + copies * len(self.shared[0]), 4))
        rest[:, :n], rest[:, n:] = b, 0

        def forward(part: list[Panels]) -> None:
            y = np.empty((DEEPEST, 4))
            for table, rows, values in part:
                substitution.forward(table, rows[first], values[first], rows[last], rest, x, y)

        def backward(part: list[Panels]) -> None:
            y = np.empty((DEEPEST, 4))
            for table, rows, values in reversed(part):
                substitution.backward(table, rows[last], values[last], x, y)

        shares = range(len(self.branches) + 1)
        if self.branches:
            threads.run(lambda share, _: forward(self.branches[share]), shares)
            spilled = rest[:, n:].reshape(len(b), copies, len(self.shared[0]), 4)
            rest[:, self.shared[first]] += spilled.sum(axis=1)
        forward(self.trunk)
        backward(self.trunk)
        if self.branches:
            x[:, n:] = np.tile(x[:, self.shared[last]], (1, copies, 1))
            threads.run(lambda share, _: backward(self.branches[share]), shares)
        return x[:, :n]
