"""The sparse Cholesky factorisation of a Hermitian positive definite matrix."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from qla._arrays import floats as _floats
from qla._arrays import pattern as _pattern
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.inverse import Factorisation
from qla._arrays.kinds import Matrix
from qla._arrays.operator import Action
from qla._arrays.sparse import as_square_csr, csr_array
from qla._direct.ordering import best_elimination, graph_of
from qla._direct.supernodal import Plan
from qla._kernels import elimination, vector

# Right-hand sides that share one pass over the factor.
_BATCH = 8


def checked_roots(A: csr_array, tolerance: float) -> tuple[Floats, bool]:
    """The roots of a Hermitian A's positive diagonal, and whether its pattern is symmetric."""
    diagonal = elimination.real_diagonal(A._arrays)
    if not (diagonal > 0).all():
        row = np.argmin(diagonal)
        raise LinAlgError(
            f"A is not positive definite: its diagonal has real part {diagonal[row]:g} in row {row}"
        )
    roots = np.sqrt(diagonal)
    gap, symmetric = elimination.asymmetry(A._arrays, roots)
    if not gap <= tolerance:
        raise LinAlgError(f"A is not Hermitian: it differs from Aᴴ by {gap:.0e} of its diagonal")
    return roots, symmetric


class SparseCholesky(Factorisation):
    """A factorisation from `qla.spchol`. As an operator it is A⁻¹, so it can serve as M."""

    def __init__(self, A: Matrix) -> None:
        self._factor(as_square_csr(A), None)

    @classmethod
    def _if_definite(cls, A: csr_array) -> SparseCholesky | None:
        """The factorisation, if A is positive definite and Hermitian to double rounding."""
        factors = cls.__new__(cls)
        try:
            factors._factor(A, None, tolerance=1e-14)
        except LinAlgError:
            return None
        return factors

    @property
    def nnz(self) -> int:
        """The number of quaternion entries in L."""
        return self._plan.entries

    def logdet(self) -> float:
        """The logarithm of the product of A's eigenvalues, which is half of log det χ(A).

        Returns
        -------
        float
        """
        return -2 * float(np.log(self._plan.inverse_diagonal(self._values)).sum())

    def refactor(self, A: Matrix) -> None:
        """Replace the factors with those of another matrix, and save the time of the ordering.

        Parameters
        ----------
        A
            A Hermitian positive definite matrix, with entries only where the first one had them.
            If it is refused, the factors stay as they were.
        """
        matrix = as_square_csr(A)
        if matrix.shape != self.shape:
            raise ValueError(f"A has shape {matrix.shape}, but the factors have {self.shape}")
        if len(_pattern.union([self._pattern, matrix])[1]) > self._pattern.nnz:
            raise ValueError("A has entries outside the pattern that was factorised; call spchol")
        self._factor(matrix, self._plan)

    def __repr__(self) -> str:
        return f"<qla.SparseCholesky of shape {self.shape}, {self.nnz} quaternion entries>"

    def _factor(self, A: csr_array, known: Plan | None, tolerance: float | None = None) -> None:
        eps = float(np.finfo(A.dtype).eps)
        double = A if A.dtype == np.float64 else A.astype(np.float64)
        roots, symmetric = checked_roots(double, tolerance or eps**0.5)
        if (plan := known) is None:
            graph = graph_of(A, symmetric=symmetric)
            plan = Plan(graph, best_elimination(graph))
        values, row = plan.factor(double._arrays)
        if row >= 0:
            raise LinAlgError(f"A is not positive definite: the pivot of row {row} is not positive")
        if len(roots) and not _least_eigenvalue(plan, values, roots) > 4 * eps:
            raise LinAlgError("A is not positive definite: it is singular to working precision")
        super().__init__(len(roots), A.dtype)
        self._plan, self._values = plan, values
        if known is None:
            self._pattern = sp.csr_array((np.ones(A.nnz, bool), A.indices, A.indptr), A.shape)

    def _apply(self, b: Floats, out: Floats) -> None:
        self._plan.solve(self._values, b[None], out[None])

    _apply_adjoint = _apply

    def _apply_to_each(self, b: Floats, out: Floats) -> None:
        for first in range(0, len(b), _BATCH):
            self._plan.solve(self._values, b[first : first + _BATCH], out[first : first + _BATCH])

    def _act(self, action: Action, shape: _pattern.Shape, values: object) -> QuaternionArray:
        b = _floats.multiplicand(values, shape)
        if b.ndim == 2:
            return super()._act(action, shape, b)
        out = np.empty(b.shape, np.result_type(self.dtype, b))
        for first in range(0, b.shape[1], _BATCH):
            batch = b[:, first : first + _BATCH].swapaxes(0, 1).astype(out.dtype, order="C")
            self._apply_to_each(batch, batch)
            out[:, first : first + _BATCH] = batch.swapaxes(0, 1)
        return QuaternionArray(out)


@np.errstate(all="ignore")
def _least_eigenvalue(plan: Plan, values: Floats, roots: Floats) -> float:
    """An upper bound for A scaled to a unit diagonal, which is sharp if that is nearly singular."""
    probe = np.random.default_rng(0).random((len(roots), 4)) - 0.5
    x = probe * roots[:, None]
    plan.solve(values, x[None], x[None])
    x *= roots[:, None]
    return vector.real_inner(probe, x) / vector.real_inner(x, x)


def spchol(A: Matrix) -> SparseCholesky:
    """Factorise a sparse Hermitian positive definite matrix as L·Lᴴ, in a fill-reducing order.

    The work is done in double-precision quaternion arithmetic, on dense panels of L and on all
    cores. It takes half the arithmetic and half the memory of a Cholesky factorisation of χ(A).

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
    Ng and Peyton, "Block sparse Cholesky algorithms on advanced uniprocessor computers", SIAM J.
    Sci. Comput. 14, 1993.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((8, 8), rng=0)
    >>> B = qla.gallery.random_dense((64, 3), rng=1)
    >>> qla.norm(A @ spchol(A).solve(B) - B) < 1e-12
    True
    """
    return SparseCholesky(A)
