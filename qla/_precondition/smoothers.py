"""Multigrid's smoothers: Gauss–Seidel, and incomplete Cholesky where that is too weak."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._arrays.sparse import csr_array
from qla._kernels import sparse, vector
from qla._precondition.ichol import DROP_TOL, incomplete_factors
from qla._precondition.triangular import Triangular, TriangularPair

_POWER_STEPS = 12
_TEST_VECTORS, _TEST_SWEEPS = 2, 4


@dataclass(frozen=True)
class Sweep:
    """A splitting A = triangle − rest. From zero, a sweep and its residual read A only once."""

    triangle: Triangular
    rest: csr_array

    def start(self, b: Floats, x: Floats, r: Floats) -> None:
        """Smooth from x = 0, and leave the residual in r."""
        self.triangle.solve(b, x)
        sparse.product(self.rest._arrays, x, r)

    def improve(self, b: Floats, x: Floats, scratch: Floats) -> None:
        sparse.product_plus(self.rest._arrays, x, b, scratch)
        self.triangle.solve(scratch, x)

    @property
    def H(self) -> Sweep:
        return Sweep(self.triangle.H, self.rest.H)


def gauss_seidel_sweeps(A: csr_array, diagonal: Floats, active: np.ndarray) -> tuple[Sweep, Sweep]:
    """The forward and the backward sweep over the `active` nodes, with a share for each thread.

    Couplings between shares are left in `rest`. Adding half their moduli to the diagonal keeps
    the sweeps convergent for every positive definite A.
    """
    bounds = sparse.row_bounds(A.indptr)
    rows, columns = A._rows(), A.indices
    share = np.repeat(np.arange(len(bounds) - 1, dtype=np.int16), np.diff(bounds))
    within = share[rows] == share[columns]
    # In the scaling that gives A a unit diagonal, so that no other scaling matters.
    root = np.sqrt(_floats.modulus(diagonal))
    across = np.flatnonzero(~within)
    sizes = _floats.modulus(A.data[across]) / root[rows[across]] / root[columns[across]]
    crossing = np.bincount(rows[across], sizes, len(diagonal))
    boost = diagonal * crossing[:, None] / 2
    inverses = _floats.reciprocal(diagonal + boost) * active[:, None]
    in_rest = (rows != columns) | (crossing > 0)[rows]

    def sweep(inside: np.ndarray, *, lower: bool) -> Sweep:
        rest = A._select(in_rest & ~inside)
        np.negative(rest.data, out=rest.data)
        boosted = np.flatnonzero(rest._rows() == rest.indices)
        rest.data[boosted] = boost[rest.indices[boosted]]
        return Sweep(Triangular(A._select(inside), inverses, lower, bounds), rest)

    return sweep(within & (columns < rows), lower=True), sweep(
        within & (columns > rows), lower=False
    )


@dataclass(frozen=True)
class IncompleteSweep:
    """The step x += weight·(Uᴴ·U)⁻¹·(b − A·x). It solves along slivers and strong directions."""

    A: csr_array
    factors: TriangularPair
    weight: float

    def start(self, b: Floats, x: Floats, r: Floats) -> None:
        self.factors._apply(b, x)
        vector.scale(x, x, self.weight)
        self._residual(b, x, r)

    def improve(self, b: Floats, x: Floats, scratch: Floats) -> None:
        self._residual(b, x, scratch)
        self.factors._apply(scratch, scratch)
        vector.combine(x, x, 1.0, scratch, self.weight)

    def _residual(self, b: Floats, x: Floats, r: Floats) -> None:
        sparse.product(self.A._arrays, x, r)
        vector.combine(r, b, 1.0, r, -1.0)

    @property
    def H(self) -> IncompleteSweep:
        return self

    def smooth_vectors(self, roots: Floats, amplitude: Floats) -> Floats:
        """A stack of errors that this sweep leaves, given the roots of A's diagonal.

        One starts with no phases, and the others at random. Each has energy 1, so the first
        outweighs them if A has no gauge, and counts for little if it has.
        """
        x = (np.random.default_rng(1).random((1 + _TEST_VECTORS, len(roots), 4)) - 0.5) * roots
        zero, scratch = np.zeros((2, len(roots), 4))
        x[0] = _floats.from_real(amplitude)
        for error in x[1:]:
            self.factors._apply(error, error)
        for error in x:
            for _ in range(_TEST_SWEEPS):
                self.improve(zero, error, scratch)
            vector.divide(error, error, vector.norm(error * roots) or 1.0)
            sparse.product(self.A._arrays, error, scratch)
            vector.divide(error, error, max(vector.real_inner(error, scratch), 1e-14) ** 0.5)
        return x


def incomplete_sweep(A: csr_array, roots: Floats) -> IncompleteSweep | None:
    """The sweep with the closest factors that do not overshoot much; None if A is indefinite."""
    with contextlib.suppress(LinAlgError):
        for factors in incomplete_factors(A, DROP_TOL):
            x = (np.random.default_rng(0).random((len(roots), 4)) - 0.5) / roots
            image = np.empty_like(x)
            for _ in range(_POWER_STEPS):
                sparse.product(A._arrays, x, image)
                factors._apply(image, x)
                growth = vector.norm(x * roots)
                vector.divide(x, x, growth or 1.0)
            # The sweep converges even if this estimate of the largest eigenvalue is half too low.
            if growth < 3:
                return IncompleteSweep(A, factors, 1 / max(growth, 1.0))
    return None
