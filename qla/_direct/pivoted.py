"""Pivoted factors that are checked when they are made, and whose solves are refined."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from qla._arrays.floats import Floats, modulus
from qla._arrays.sparse import csr_array
from qla._dense.scales import is_uneven
from qla._direct.factors import Factors
from qla._direct.multifrontal import Breakdown, factorise
from qla._direct.plan import Plan
from qla._direct.scaling import Scaling, matching
from qla._kernels import sparse, vector
from qla._kernels.residual import weighted_residual
from qla._kernels.sparse import Indices
from qla.runtime import _threads as threads

# How large a pivot must be beside the rest of its column, and of its row. The first pair delays
# few pivots. The second, rook pivoting, is for a matrix on which that lets the entries grow.
QUICK, STRICT = (0.03, 0.0), (0.4, 0.4)
# The backward error at which refinement stops, and that above which a solution is refused.
_GOAL, _LIMIT = 2e-15, 1e-11
_ENTRYWISE_GOAL = 1e-12
_MOST_REFINEMENTS = 10


@np.errstate(all="ignore")
def probe(factors: Factors, adjoint: csr_array) -> tuple[float, float]:
    """Along the direction that A⁻¹ stretches most: that stretch, and the residual of a solve.

    The residual is at least about 1 if A is singular, whatever rounding has made of its factors.
    """
    y = factors.solve(np.random.default_rng(0).random((1, factors.n, 4)) - 0.5)[0]
    vector.divide(y, y, vector.norm(y))
    z, image = factors.solve(y[None], adjoint=True)[0], np.empty_like(y)
    sparse.product(adjoint._arrays, z, image)
    return vector.norm(z), vector.norm(y - image)


@dataclass
class Pivoted:
    """The factors of matrix = diag(left)·A·diag(right)."""

    matrix: csr_array
    adjoint: csr_array
    left: Floats
    right: Floats
    factors: Factors
    _weights: dict[bool, Floats] = field(default_factory=dict)
    _moduli: dict[bool, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        A: csr_array,
        eps: float,
        plan: Plan,
        scaling: Scaling,
        *,
        hermitian: bool,
        row_of: Indices | None = None,
    ) -> Pivoted:
        """`plan` is that of A[row_of]. A matrix within eps of a singular one raises LinAlgError."""
        for thresholds, most_residual, most_error in (QUICK, 0.01, 1e-10), (STRICT, 0.5, np.inf):
            if scaling.is_doubtful or (thresholds is STRICT and scaling.row_of is None):
                scaling = matching(abs(A), scaling, hermitian=hermitian)
            matrix = scaling.applied_to(A)
            adjoint = matrix if hermitian else matrix.H
            with contextlib.suppress(Breakdown):
                if row_of is None:
                    factors = factorise(plan, matrix, None if hermitian else adjoint, thresholds)
                else:
                    permuted = matrix[row_of]
                    factors = factorise(plan, permuted, permuted.H, thresholds).renamed(row_of)
                stretch, residual = probe(factors, adjoint)
                if stretch * eps < 0.5 and residual <= min(most_residual, most_error * stretch):
                    return cls(matrix, adjoint, *scaling.factors(), factors)
                del factors
        raise LinAlgError("A is singular to working precision")

    def plain(self) -> tuple[Any, ...]:
        return self.matrix, self.adjoint, self.left, self.right, self.factors.plain()

    @classmethod
    def from_plain(cls, state: tuple[Any, ...]) -> Pivoted:
        matrix, adjoint, left, right, factors = state
        return cls(matrix, adjoint, left, right, Factors.from_plain(*factors))

    def log_scale(self) -> float:
        return float(np.log(self.left).sum() + np.log(self.right).sum())

    def solve(self, b: Floats, *, adjoint: bool = False, goal: float = _GOAL) -> Floats:
        """As `Factors.solve`, refined until the backward error of each row is at most `goal`."""
        left, right = (self.right, self.left) if adjoint else (self.left, self.right)
        b = np.multiply(b, left[:, None], order="C")
        x, r = self.factors.solve(b, adjoint=adjoint), np.empty_like(b)
        errors, pending = np.full((len(b), 2), np.inf), np.arange(len(b))
        goals = goal, max(goal, _ENTRYWISE_GOAL)
        for step in range(_MOST_REFINEMENTS + 1):
            before = errors[pending]
            errors[pending] = [self._backward_errors(x[c], b[c], r[c], adjoint) for c in pending]
            pending = pending[((errors[pending] > goals) & (errors[pending] < before / 2)).any(1)]
            if step == _MOST_REFINEMENTS or not len(pending):
                break
            which = slice(None) if len(pending) == len(b) else pending
            x[which] += self.factors.solve(r[which], adjoint=adjoint)
        x = x * right[:, None]
        if (worst := errors[:, 0].max(initial=0)) > _LIMIT and np.isfinite(x).all():
            raise LinAlgError(f"the factors are unstable: backward error {worst:.0e}")
        return x

    def _backward_errors(
        self, x: Floats, b: Floats, r: Floats, adjoint: bool
    ) -> tuple[float, float]:
        """The largest |rᵢ| / (‖aᵢ‖₁·‖x‖∞), with the columns scaled or not. It also sets r.

        Where the columns differ widely, either norm of x can hide an unknown. So the second error
        is then |rᵢ| / Σ|aᵢⱼ|·|xⱼ|, which no scaling changes (Oettli and Prager, 1964).
        """
        matrix, right = (self.adjoint, self.left) if adjoint else (self.matrix, self.right)
        if adjoint not in self._weights:
            moduli = abs(matrix)
            sums = moduli @ np.ones(len(right)), moduli @ (1 / right)
            self._moduli[adjoint] = moduli if is_uneven(right) else None
            self._weights[adjoint] = np.column_stack([1 / sums[0], 1 / sums[1], right])
        arguments = matrix._arrays, x, b, self._weights[adjoint], r
        parts = threads.run(weighted_residual, sparse.row_bounds(matrix.indptr), *arguments)
        scaled, plain, scaled_size, size = map(max, zip(*parts, strict=True))
        # Below the range of doubles, x is refused for what it is.
        if not min(size, scaled_size) > 1e-300:
            return 0.0, 0.0
        entrywise = 0.0
        if (moduli := self._moduli[adjoint]) is not None:
            with np.errstate(invalid="ignore", over="ignore"):
                entrywise = (modulus(r) / (moduli @ modulus(x) + 1e-300)).max()
        return max(scaled / scaled_size, plain / size), entrywise
