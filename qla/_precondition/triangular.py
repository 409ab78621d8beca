"""Triangular solves, for incomplete factorisations and for Gauss–Seidel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._arrays.inverse import Inverse
from qla._arrays.sparse import csr_array
from qla._kernels import relaxation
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


class TriangularPair(Inverse):
    """The inverse of lower·upper."""

    def __init__(
        self, lower: Triangular, upper: Triangular, dtype: DTypeLike, *, hermitian: bool = False
    ) -> None:
        super().__init__(lower.strict.shape[0], dtype)
        self._lower, self._upper, self._hermitian = lower, upper, hermitian

    @cached_property
    def _adjoint(self) -> TriangularPair:
        return TriangularPair(self._upper.H, self._lower.H, self.dtype)

    def _apply(self, b: Floats, out: Floats) -> None:
        self._lower.solve(b, out)
        self._upper.solve(out, out)

    def _apply_adjoint(self, b: Floats, out: Floats) -> None:
        (self if self._hermitian else self._adjoint)._apply(b, out)
