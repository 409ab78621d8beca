"""The sparse Cholesky factorisation of a Hermitian positive definite matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from qla._arrays.floats import Floats
from qla._arrays.kinds import Matrix
from qla._arrays.sparse import csr_array
from qla._direct.base import SparseFactorisation
from qla._direct.factors import Factors
from qla._direct.multifrontal import Breakdown, factorise
from qla._direct.ordering import asymmetry, graph_of
from qla._direct.plan import Plan
from qla._direct.released import cholesky_state
from qla._kernels import vector


def checked_roots(A: csr_array, tolerance: float) -> tuple[Floats, bool]:
    """The roots of a Hermitian A's positive diagonal, and whether its pattern is symmetric."""
    diagonal, places = np.zeros(A.shape[0]), np.flatnonzero(A.indices == A._rows())
    diagonal[A.indices[places]] = A.data[places, 0]
    if not (diagonal > 0).all():
        row = np.argmin(diagonal)
        raise LinAlgError(
            f"A is not positive definite: its diagonal has real part {diagonal[row]:g} in row {row}"
        )
    roots = np.sqrt(diagonal)
    gap, symmetric = asymmetry(A, 1 / roots)
    if not gap <= tolerance:
        raise LinAlgError(f"A is not Hermitian: it differs from Aᴴ by {gap:.0e} of its diagonal")
    return roots, symmetric


class SparseCholesky(SparseFactorisation):
    """A factorisation from `qla.spchol`. As an operator it is A⁻¹, so it can serve as M."""

    @property
    def nnz(self) -> int:
        """The number of quaternion entries in L."""
        return self._entry_count

    def logdet(self) -> float:
        """The logarithm of the product of A's eigenvalues, which is half of log det χ(A).

        Returns
        -------
        float
        """
        return float(np.log(self._factors.real_pivots()).sum())

    def _factor(self, A: csr_array, eps: float, tolerance: float | None = None) -> None:
        roots, symmetric = checked_roots(A, tolerance or eps**0.5)
        if self._plan is None:
            self._plan = Plan(graph_of(self._pattern, symmetric=symmetric and self._covers(A)))
        try:
            factors = factorise(self._plan, A)
        except Breakdown as failure:
            raise LinAlgError(
                f"A is not positive definite: the pivot of row {failure.row} is not positive"
            ) from None
        if len(roots) and not _least_eigenvalue(factors, roots) > 4 * eps:
            raise LinAlgError("A is not positive definite: it is singular to working precision")
        self._factors, self._entry_count = factors, self._plan.entries

    def _solve(self, b: Floats, *, adjoint: bool) -> Floats:
        return self._factors.solve(b)

    def _plain(self) -> tuple[Any, ...]:
        return self._factors.plain(), self._entry_count

    def _restore(self, state: tuple[Any, ...]) -> None:
        self._factors, self._entry_count = Factors.from_plain(*state[0]), state[1]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state if "version" in state else cholesky_state(state))


@np.errstate(all="ignore")
def _least_eigenvalue(factors: Factors, roots: Floats) -> float:
    """An upper bound for A scaled to a unit diagonal, which is sharp if that is nearly singular."""
    probe = np.random.default_rng(0).random((len(roots), 4)) - 0.5
    x = factors.solve((probe * roots[:, None])[None])[0] * roots[:, None]
    return vector.real_inner(probe, x) / vector.real_inner(x, x)


def spchol(A: Matrix) -> SparseCholesky:
    """Factorise a sparse Hermitian positive definite matrix as L·Lᴴ, in a fill-reducing order.

    The work is done in double-precision quaternion arithmetic, in dense fronts and on all cores.
    It takes a quarter of the arithmetic and half the memory of a Cholesky factorisation of χ(A).

    Parameters
    ----------
    A
        The whole matrix, not one triangle.

    Returns
    -------
    SparseCholesky
        It has `solve`, `refactor`, `logdet` and `nnz`, and can be pickled.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is not Hermitian, or not positive definite to working precision.

    References
    ----------
    Liu, "The multifrontal method for sparse matrix solution: theory and practice", SIAM Review 34,
    1992.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((8, 8), rng=0)
    >>> B = qla.gallery.random_dense((64, 3), rng=1)
    >>> qla.norm(A @ spchol(A).solve(B) - B) < 1e-12
    True
    """
    return SparseCholesky(A)
