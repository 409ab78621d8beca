"""Sparse direct solves: SuperLU on the complex representation, where Cholesky will not do."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.sparse import csgraph
from scipy.sparse import linalg as spla

from qla._arrays import floats as _floats
from qla._arrays.complex import complex_representation
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.inverse import Factorisation
from qla._arrays.kinds import Matrix
from qla._arrays.operator import aslinearoperator
from qla._arrays.sparse import as_square_csr, csr_array
from qla._direct.cholesky import SparseCholesky
from qla._direct.ordering import best_elimination, graph_of
from qla._kernels import vector

# (w, x, y, z) times these, read as two complex numbers, is the first column of χ(w + xi + yj + zk).
_COLUMN_SIGNS = np.array([1.0, 1.0, -1.0, 1.0])
_REFINEMENTS = 4
# SuperLU's time over that of `spchol`, on one pattern.
_SLOWNESS = 10


def _inverse_powers_of_two(largest: np.ndarray, line: str) -> np.ndarray:
    if not largest.all():
        raise LinAlgError(f"A is singular: {line} {np.argmin(largest)} is zero")
    return np.ldexp(1.0, np.minimum(-np.frexp(largest)[1], 1023))[:, None]


def _equilibrate(A: csr_array) -> tuple[csr_array, Floats, Floats]:
    """Scale rows, then columns, exactly, so that the largest entry of each is near 1."""
    rows, sizes = A._rows(), _floats.modulus(A.data).astype(float)
    largest = np.zeros((2, A.shape[0]))
    np.maximum.at(largest[0], rows, sizes)
    left = _inverse_powers_of_two(largest[0], "row")
    np.maximum.at(largest[1], A.indices, sizes * left[rows, 0])
    right = _inverse_powers_of_two(largest[1], "column")
    return A._with_data(A.data * left[rows] * right[A.indices]), left, right


def _symmetric_order(A: csr_array) -> np.ndarray | None:
    """An order for rows and columns alike, if pivots will mostly stay on the diagonal.

    That halves the fill of SuperLU's own order, which allows for any pivots.
    """
    diagonal = _floats.modulus(np.asarray(A.diagonal()))
    if not diagonal.all() and csgraph.structural_rank(abs(A)) < A.shape[0]:
        raise LinAlgError("A is singular, by its pattern alone")
    if np.count_nonzero(diagonal < 0.1) > 0.01 * len(diagonal):
        return None
    graph = graph_of(A, symmetric=False)
    if len(graph.indices) > 1.5 * (A.nnz - len(diagonal)):
        return None
    return best_elimination(graph, slowness=_SLOWNESS).order


def _superlu(A: csr_array, *, is_ordered: bool) -> Any:
    options: dict[str, Any] = {}
    if is_ordered:
        options = {
            "permc_spec": "NATURAL",
            "diag_pivot_thresh": 0.01,
            # SuperLU would merge small subtrees of the wrong tree, that of Aᴴ·A, and add fill.
            "relax": 1,
            "options": {"SymmetricMode": True},
        }
    # Each entry becomes a full 2×2 block, so that its rows and columns stay in one supernode.
    blocks = complex_representation(A.data[:, None, None])
    matrix = sp.bsr_array((blocks, A.indices, A.indptr), shape=(2 * A.shape[0],) * 2)
    try:
        return spla.splu(matrix.tocsc(), **options)
    except (RuntimeError, SystemError, MemoryError) as error:
        # SuperLU reports a failed allocation in any of these ways.
        if type(error) is RuntimeError and not re.search("alloc|memory", str(error), re.I):
            raise LinAlgError("A is singular") from error
        raise MemoryError(
            f"not enough memory for the LU factors of a matrix of order {A.shape[0]}; "
            "use an iterative solver, or spchol if A is positive definite"
        ) from error


class SparseLU(Factorisation):
    """A factorisation from `qla.splu`. As an operator it is A⁻¹, so it can serve as M."""

    def __init__(self, A: Matrix) -> None:
        matrix = as_square_csr(A)
        super().__init__(matrix.shape[0], matrix.dtype)
        scaled, self._left, self._right = _equilibrate(matrix)
        self._order = order = _symmetric_order(scaled)
        self._scaled = scaled if order is None else scaled[order][:, order]
        self._factors = _superlu(self._scaled, is_ordered=order is not None)
        if self.shape[0] and not self._inverse_norm() * np.finfo(self.dtype).eps < 0.5:
            raise LinAlgError("A is singular to working precision")

    def __getstate__(self) -> dict[str, object]:
        # SuperLU's factors cannot be pickled, so loading computes them again.
        return vars(self) | {"_factors": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._factors = _superlu(self._scaled, is_ordered=self._order is not None)

    @property
    def nnz(self) -> int:
        """The number of complex entries in the factors."""
        return self._factors.nnz

    def __repr__(self) -> str:
        return f"<qla.SparseLU of shape {self.shape}, {self.nnz} complex entries>"

    def _apply(self, b: Floats, out: Floats) -> None:
        self._solve_scaled(b * self._left, "N", self._right, out)

    def _apply_adjoint(self, b: Floats, out: Floats) -> None:
        self._solve_scaled(b * self._right, "H", self._left, out)

    def _solve_scaled(self, b: Floats, trans: str, scales: Floats, out: Floats) -> None:
        if self._order is not None:
            b[self._order] = self._refined(b.take(self._order, axis=0), trans)
        np.multiply(self._refined(b, trans) if self._order is None else b, scales, out=out)

    def _substitute(self, b: Floats, trans: str) -> Floats:
        column = (b * _COLUMN_SIGNS).view(complex).ravel()
        return self._factors.solve(column, trans).view(float).reshape(-1, 4) * _COLUMN_SIGNS

    def _refined(self, b: Floats, trans: str) -> Floats:
        """Solve the scaled system, and refine until the true residual is at rounding level."""
        scaled = aslinearoperator(self._scaled)
        multiply = scaled.matvec if trans == "N" else scaled.rmatvec
        x, r, b_norm = np.zeros_like(b), b, vector.norm(b)
        for _ in range(_REFINEMENTS):
            x += self._substitute(r, trans)
            r = b - np.asarray(multiply(x))
            error, size = vector.norm(r), b_norm + vector.norm(x)
            if not error > 1e-14 * size:
                return x
        if error > 1e-11 * size:
            raise LinAlgError(f"the factors are unstable: backward error {error / size:.0e}")
        return x

    def _inverse_norm(self) -> float:
        """A lower bound on the scaled ‖A⁻¹‖₂, which is sharp when A is close to singular."""
        with np.errstate(over="ignore", invalid="ignore"):
            y = self._substitute(np.random.default_rng(0).random((self.shape[0], 4)) - 0.5, "N")
            return vector.norm(self._substitute(y / vector.norm(y), "H"))


def splu(A: Matrix) -> SparseLU:
    """Factorise a sparse square matrix once, to solve with it many times.

    The work is done in double precision by SuperLU, on the equilibrated χ(A), and each solve is
    refined against its true residual. For a positive definite A, `spchol` is much faster.

    Parameters
    ----------
    A
        A square matrix.

    Returns
    -------
    SparseLU
        It has `solve` and `nnz`. It can be pickled, and is factorised again when it is loaded.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular, exactly or to working precision.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.convection_diffusion((8, 8), rng=0)
    >>> B = qla.gallery.random_dense((64, 3), rng=1)
    >>> qla.norm(A @ qla.splu(A).solve(B) - B) < 1e-12
    True
    """
    return SparseLU(A)


def factorised(A: csr_array) -> Factorisation:
    """The quickest factorisation that suits A."""
    return SparseCholesky._if_definite(A) or SparseLU(A)


def spsolve(A: Matrix, b: Matrix) -> QuaternionArray:
    """Solve A·x = b directly: by `spchol` if A is Hermitian positive definite, else by `splu`.

    Parameters
    ----------
    A
        A square matrix.
    b
        A vector, or a block of columns.

    Returns
    -------
    QuaternionArray
        x, with the shape of b.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular, exactly or to working precision.

    Examples
    --------
    >>> import qla
    >>> qla.spsolve(qla.diags([[0, 2, 0, 0]]), [[0, 0, 0, 1]]) == [0, 0, 0.5, 0]
    array([ True])
    """
    return factorised(as_square_csr(A)).solve(b)
