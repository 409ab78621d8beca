"""Eigenvectors already found, and the operator that remains beside them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qla._floats import Floats
from qla._kernels import arnoldi, vector
from qla.runtime import _threads as threads

# From an (n, 4) float64 vector, which it leaves alone, to a new one.
Map = Callable[[Floats], Floats]

# A vector that loses more of its length to the locked ones is a copy of them, plus magnified error.
_NEW_SHARE = 0.3


@dataclass(frozen=True)
class Locked:
    """Vectors X with Xᴴ·M·X = I, one to a row, and M·X. P = I − X·Xᴴ·M removes them."""

    rows: Floats
    weighted: Floats
    mass: Map | None

    @classmethod
    def none(cls, n: int, mass: Map | None) -> Locked:
        return cls(np.empty((0, n, 4)), np.empty((0, n, 4)), mass)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: slice | np.ndarray) -> Locked:
        rows = self.rows[index]
        return replace(self, rows=rows, weighted=self.weighted[index] if self.mass else rows)

    def weigh(self, x: Floats) -> Floats:
        """M·x."""
        return self.mass(x) if self.mass else x

    def length(self, x: Floats) -> float:
        return max(vector.real_inner(x, self.weigh(x)), 0.0) ** 0.5

    def project(self, x: Floats) -> Floats:
        """P·x. The second pass removes what rounding left in the first."""
        rest = x.copy()
        for _ in range(2):
            _replace(rest, self.rows, self.weighted, 0.0)
        return rest

    def new_part(self, x: Floats) -> Floats | None:
        """P·x with length 1, or None if little of x is left."""
        rest = self.project(x)
        length = self.length(rest)
        return rest / length if length > _NEW_SHARE * self.length(x) else None

    def including(self, x: Floats) -> Locked:
        """These vectors and x, which came from `new_part`."""
        rows = np.concatenate([self.rows, x[None]])
        weighted = np.concatenate([self.weighted, self.mass(x)[None]]) if self.mass else rows
        return replace(self, rows=rows, weighted=weighted)

    def deflated(self, core: Map, y: Floats, parked: float = 0.0) -> Floats:
        """(P·K·Pᴴ + parked·X·Xᴴ)·y. Times M, this has the eigenvalue `parked` on X."""
        if not len(self):
            return core(y)
        y = y.copy()
        shares = _replace(y, self.weighted, self.rows, 0.0)
        x = core(y)
        _replace(x, self.rows, self.weighted, parked * shares)
        return x


def _replace(x: Floats, directions: Floats, duals: Floats, shares: Floats | float) -> Floats:
    """Move x along the directions until dualsᴴ·x = shares. Returns the shares it had."""
    bounds = threads.even_bounds(len(x), len(x) * len(duals))
    old = np.array([vector.inner(dual, x) for dual in duals]).reshape(-1, 4)
    threads.run(arnoldi.subtract, bounds, directions, old - shares, x)
    return old
