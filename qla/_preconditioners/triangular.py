"""Triangular solves, for incomplete LU and for Gauss–Seidel."""

from __future__ import annotations

from dataclasses import dataclass

from qla import _floats
from qla._floats import Floats
from qla._kernels import relaxation
from qla._sparse import csr_array
from qla.runtime import _threads as threads


@dataclass(frozen=True)
class Triangular:
    """The matrix D + strict. No entry crosses `bounds`, so each share is solved on its own."""

    strict: csr_array
    inverse_diagonal: Floats
    lower: bool
    bounds: list[int]

    def solve(self, b: Floats, out: Floats) -> None:
        arguments = self.strict._arrays, self.inverse_diagonal, self.lower, b, out
        threads.run(relaxation.substitute, self.bounds, *arguments)

    @property
    def H(self) -> Triangular:
        inverses = _floats.conjugate(self.inverse_diagonal)
        return Triangular(self.strict.H, inverses, not self.lower, self.bounds)
