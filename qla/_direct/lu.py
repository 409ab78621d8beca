"""The sparse L·U factorisation of any square matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._arrays.kinds import Matrix
from qla._arrays.sparse import csr_array
from qla._direct.base import SparseFactorisation
from qla._direct.ordering import Graph, best_elimination, graph_of, inverse_permutation
from qla._direct.pivoted import Pivoted
from qla._direct.plan import Plan
from qla._direct.released import lu_matrix
from qla._direct.scaling import Scaling, equilibration, matching
from qla._kernels.sparse import Indices

# A matching saves delayed pivots, so it may add this share of edges to the graph.
_EXTRA_EDGES = 0.2


def matched_graph(
    pattern: sp.csr_array, moduli: sp.csr_array, scaling: Scaling
) -> tuple[Graph, Indices | None, Scaling]:
    """Put large entries on the diagonal, unless that spoils a symmetric pattern.

    Returns the graph to eliminate, its order of the rows unless that is their own, and the scaling.
    """
    graph, diagonal = graph_of(pattern, symmetric=False), moduli.diagonal()
    if len(graph.indices) + len(diagonal) > pattern.nnz or not diagonal.all():
        scaling = matching(moduli, scaling)
        if np.any(scaling.row_of != np.arange(len(diagonal))):
            matched = graph_of(pattern[scaling.row_of], symmetric=False)
            if len(matched.indices) <= (1 + _EXTRA_EDGES) * len(graph.indices):
                return matched, scaling.row_of, scaling
    return graph, None, scaling


class SparseLU(SparseFactorisation):
    """A factorisation from `qla.splu`. As an operator it is A⁻¹, so it can serve as M.

    As in SciPy, row i of A is row `perm_r[i]` of `L @ U`, and column j is column `perm_c[j]`.
    """

    # The rows in the order for which the plan was made, unless that is their own.
    _row_of: Indices | None = None

    @property
    def nnz(self) -> int:
        """The number of quaternion entries stored for L and U, without L's diagonal."""
        return 2 * self._pivoted.factors.entries - self.shape[0]

    @property
    def perm_r(self) -> np.ndarray:
        """Where each row of A is in L·U."""
        return inverse_permutation(self._pivoted.factors.order(0))

    @property
    def perm_c(self) -> np.ndarray:
        """Where each column of A is in L·U."""
        return inverse_permutation(self._pivoted.factors.order(1))

    @property
    def L(self) -> csr_array:
        """The unit lower triangular factor, as a new matrix in double precision."""
        factors = self._pivoted.factors
        data, (i, j) = factors.triangle(0)
        scales = self._pivoted.left[factors.order(0), None]
        return csr_array((data / scales[i] * scales[j], (i, j)), self.shape)

    @property
    def U(self) -> csr_array:
        """The upper triangular factor, as a new matrix in double precision."""
        factors, left, right = self._pivoted.factors, self._pivoted.left, self._pivoted.right
        data, (j, i) = factors.triangle(1)
        pivots = _floats.reciprocal(factors.inverse_pivots()[0])
        data = _floats.multiply(pivots[i], _floats.conjugate(data))
        data = data / left[factors.order(0)[i], None] / right[factors.order(1)[j], None]
        return csr_array((data, (i, j)), self.shape)

    def logdet(self) -> float:
        """The logarithm of the product of A's singular values: half of log det χ(A).

        Returns
        -------
        float
            That of `qla.slogdet`.
        """
        inverses = _floats.modulus(self._pivoted.factors.inverse_pivots()[0])
        return -float(np.log(inverses).sum()) - self._pivoted.log_scale()

    def _factor(self, A: csr_array, eps: float) -> None:
        moduli = abs(A)
        scaling = equilibration(moduli, hermitian=False)
        if self._plan is None:
            graph, self._row_of, scaling = matched_graph(self._pattern, moduli, scaling)
            self._plan = Plan(graph, best_elimination(graph, slowness=2))
        self._pivoted = Pivoted.of(
            A, eps, self._plan, scaling, hermitian=False, row_of=self._row_of
        )

    def _solve(self, b: Floats, *, adjoint: bool) -> Floats:
        return self._pivoted.solve(b, adjoint=adjoint)

    def _plain(self) -> tuple[Any, ...]:
        return self._pivoted.plain()

    def _restore(self, state: tuple[Any, ...]) -> None:
        self._pivoted = Pivoted.from_plain(state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" in state:
            super().__setstate__(state)
        else:
            super().__init__(lu_matrix(state))


def splu(A: Matrix) -> SparseLU:
    """Factorise a sparse square matrix as L·U with pivoting, to solve with it many times.

    The work is done in double-precision quaternion arithmetic, on all cores, and each solve is
    refined against its true residual. For a Hermitian A, `spldl` and `spchol` take half of it.

    Parameters
    ----------
    A
        A square matrix, with any pattern and any sizes of rows and columns.

    Returns
    -------
    SparseLU
        It has `solve`, `refactor`, `logdet`, `nnz`, and the factors `L`, `U`, `perm_r` and
        `perm_c`. It can be pickled.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular, exactly or to working precision.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.convection_diffusion((8, 8), rng=0)
    >>> B = qla.gallery.random_dense((64, 3), rng=1)
    >>> factors = qla.splu(A)
    >>> qla.norm(A @ factors.solve(B) - B) < 1e-12
    True
    >>> qla.norm((factors.L @ factors.U)[factors.perm_r][:, factors.perm_c] - A) < 1e-12
    True
    """
    return SparseLU(A)
