"""The sparse L·D·Lᴴ factorisation of a Hermitian matrix, and its inertia."""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from qla._arrays.construct import eye
from qla._arrays.floats import Floats
from qla._arrays.kinds import Matrix
from qla._arrays.sparse import csr_array
from qla._direct.base import SparseFactorisation
from qla._direct.multifrontal import Breakdown, factorise
from qla._direct.ordering import ASYMMETRY, Graph, asymmetry, graph_of, paired_elimination
from qla._direct.pivoted import QUICK, STRICT, Pivoted, probe
from qla._direct.plan import Plan
from qla._direct.scaling import Scaling, equilibration, fitted_equilibration, matching
from qla._kernels.matching import pair_greedily


class NotHermitian(LinAlgError):
    pass


class Inertia(NamedTuple):
    """How many eigenvalues have each sign."""

    positive: int
    negative: int
    zero: int


class SparseLDL(SparseFactorisation):
    """A factorisation from `qla.spldl`. As an operator it is A⁻¹, so it can serve as M."""

    # None if A is singular.
    _pivoted: Pivoted | None

    @property
    def inertia(self) -> Inertia:
        """The numbers of (positive, negative, zero) eigenvalues, which add up to the order of A.

        An eigenvalue is zero if rounding could change its sign, once the rows have like sizes.
        """
        return self._inertia

    @property
    def nnz(self) -> int:
        """The number of quaternion entries stored for L and D; 0 if A is singular."""
        return self._pivoted.factors.entries if self._pivoted else 0

    def logdet(self) -> float:
        """The logarithm of the product of |λ| over A's eigenvalues: half of log det χ(A).

        Returns
        -------
        float
            −inf if A is singular. The product of the λ has the sign (−1)^`inertia.negative`.
        """
        if self._pivoted is None:
            return -np.inf
        pivots = self._pivoted.factors.real_pivots()
        return float(np.log(np.abs(pivots)).sum()) - self._pivoted.log_scale()

    def _factor(self, A: csr_array, eps: float, tolerance: float | None = None) -> None:
        """A caller that gives a tolerance wants to solve, so a singular A is refused."""
        scaling = equilibration(moduli := abs(A), hermitian=True)
        gap, symmetric = asymmetry(A, scaling.factors()[0])
        if not gap <= (tolerance or eps**0.75):
            raise NotHermitian(
                f"A is not Hermitian: it differs from Aᴴ by {gap:.0e} of its rows; use splu"
            )
        if self._plan is None:
            graph = graph_of(self._pattern, symmetric=symmetric and self._covers(A))
            self._plan = paired_plan(graph, moduli, scaling) or Plan(graph)
        if gap > ASYMMETRY:
            A = (A + A.H) / 2
        try:
            pivoted = Pivoted.of(A, eps, self._plan, scaling, hermitian=True)
        except LinAlgError:
            if tolerance:
                raise
            self._inertia, self._pivoted = _singular_inertia(A, eps, self._plan, scaling), None
        else:
            positive = int((pivoted.factors.real_pivots() > 0).sum())
            self._inertia, self._pivoted = Inertia(positive, A.shape[0] - positive, 0), pivoted

    def _solve(self, b: Floats, *, adjoint: bool) -> Floats:
        if self._pivoted is None:
            raise LinAlgError(f"A is singular to working precision, with {self._inertia}")
        return self._pivoted.solve(b)

    def _plain(self) -> tuple[Any, ...]:
        return self._pivoted and self._pivoted.plain(), tuple(self._inertia)

    def _restore(self, state: tuple[Any, ...]) -> None:
        self._pivoted, self._inertia = state[0] and Pivoted.from_plain(state[0]), Inertia(*state[1])


def paired_plan(graph: Graph, moduli: sp.csr_array, scaling: Scaling) -> Plan | None:
    """Where most of the diagonal is too small for pivots, a plan that joins such nodes in pairs.

    Otherwise a subtree can hold more of one sublattice than the other has partners for, and those
    wait until the root. Duff and Pralet, "Strategies for scaling and pivoting for sparse symmetric
    indefinite problems", SIAM J. Matrix Anal. Appl. 27, 2005.
    """
    scales, nodes = scaling.factors()[0], np.arange(moduli.shape[0])
    is_weak = moduli.diagonal() * scales * scales < QUICK[0]
    if not is_weak.sum() > len(nodes) / 2:
        return None
    partners, sizes = np.where(is_weak, -1, nodes), moduli.data * scales[moduli.indices]
    pair_greedily(moduli.indptr, moduli.indices, sizes, partners)
    return Plan(graph, paired_elimination(graph, partners))


def _singular_inertia(A: csr_array, eps: float, plan: Plan, scaling: Scaling) -> Inertia:
    """Each scaling proves some signs. Without a matching, none is sure to prove them all."""
    try:
        scalings = [matching(abs(A), scaling, hermitian=True)]
    except LinAlgError:
        scalings = [scaling] + ([fitted_equilibration(abs(A))] if scaling.is_doubtful else [])
    counts = [_sure_signs(A, eps, plan, each) for each in scalings]
    positive, negative = map(max, zip(*counts, strict=True))
    return Inertia(positive, negative, A.shape[0] - positive - negative)


def _sure_signs(A: csr_array, eps: float, plan: Plan, scaling: Scaling) -> tuple[int, int]:
    """Count the eigenvalues beyond ±δ, for the least δ at which the counts can be trusted.

    No bound on the pivots would do: a zero eigenvalue leaves one of up to n roundings.
    """
    A, n = scaling.applied_to(A), A.shape[0]

    def positive(shifted: csr_array) -> int | None:
        with contextlib.suppress(Breakdown):
            factors = factorise(plan, shifted, None, STRICT)
            if probe(factors, shifted)[1] < 0.5:
                return int((factors.real_pivots() > 0).sum())
        return None

    margin = 4 * eps * max(float(abs(A).sum(axis=1).max()), 1.0)
    while (above := positive(A - margin * eye(n))) is None or (
        below := positive(-A - margin * eye(n))
    ) is None:
        margin *= 4
    return above, below


def spldl(A: Matrix) -> SparseLDL:
    """Factorise a sparse Hermitian matrix, definite or not, as L·D·Lᴴ with pivoting.

    D has blocks of order 1 and 2, so the diagonal of A may be zero. The work is that of `spchol`,
    and each solve is refined against its true residual.

    Parameters
    ----------
    A
        The whole matrix, not one triangle. If it is singular to working precision, the result
        still has its `inertia`, but `solve` raises `numpy.linalg.LinAlgError`.

    Returns
    -------
    SparseLDL
        It has `solve`, `inertia`, `refactor`, `logdet` and `nnz`, and can be pickled.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is not Hermitian.

    References
    ----------
    Duff and Reid, "The multifrontal solution of indefinite sparse symmetric linear equations", ACM
    Trans. Math. Software 9, 1983.

    Examples
    --------
    >>> import qla
    >>> H = qla.gallery.grid_laplacian((8, 8), rng=0) - 4 * qla.eye(64)
    >>> spldl(H).inertia
    Inertia(positive=28, negative=28, zero=8)
    """
    return SparseLDL(A)
