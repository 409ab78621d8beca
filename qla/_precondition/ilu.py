"""Incomplete LU factorisation over the quaternions."""

from __future__ import annotations

import contextlib
import numbers

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from qla._arrays import floats as _floats
from qla._arrays import pattern as _pattern
from qla._arrays.hermitian import is_hermitian
from qla._arrays.kinds import Matrix
from qla._arrays.operator import LinearOperator
from qla._arrays.sparse import as_square_csr, csr_array
from qla._kernels import relaxation, vector
from qla._precondition.dispatch import also_distributed
from qla._precondition.ichol import DROP_TOL, ichol
from qla._precondition.triangular import Triangular, TriangularPair


def _padded(A: csr_array, fill: int) -> csr_array:
    """A copy of A, with zeros stored on the rest of the pattern of (|A| + I)^(fill + 1)."""
    step = A._positions().astype(bool) + sp.eye_array(A.shape[0], dtype=bool, format="csr")
    pattern = step
    for _ in range(fill):
        pattern = pattern @ step
    pattern.sort_indices()
    indptr, indices, (places, _) = _pattern.union([A, pattern])
    data = np.zeros((len(indices), 4), A.dtype)
    data[places] = A.data
    return csr_array(_pattern.Storage(indptr, indices, data, A.shape))


@also_distributed
def ilu(A: Matrix, *, fill: int = 0) -> LinearOperator:
    """The preconditioner (L·U)⁻¹, where L·U agrees with A on the pattern of (|A| + I)^(fill + 1).

    The factors are quaternion matrices, so the result is quaternion-linear, and Hermitian if A is.
    Where dropping alone would make it indefinite for a positive definite A, it is `ichol` instead.

    Parameters
    ----------
    A
        A square matrix that needs no pivoting.
    fill
        0 is ILU(0); 1 or 2 is stronger.

    Returns
    -------
    LinearOperator
        It can be pickled.

    Raises
    ------
    numpy.linalg.LinAlgError
        At a zero pivot.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.convection_diffusion(50, rng=0)  # Tridiagonal, so nothing is dropped.
    >>> b = qla.gallery.random_dense(50, rng=1)
    >>> qla.norm(A @ (qla.ilu(A) @ b) - b) < 1e-12
    True
    """
    if not (isinstance(fill, numbers.Integral) and fill >= 0):
        raise ValueError(f"fill must be an integer that is not negative, not {fill!r}")
    matrix = as_square_csr(A)
    factors = _padded(matrix, fill)
    size = factors.shape[0]
    inverses, ones = np.zeros((2, size, 4), factors.dtype)
    ones[:, 0] = 1
    eps = float(np.finfo(factors.dtype).eps)
    row = relaxation.factor_incompletely(factors._arrays, inverses, 8 * eps)
    if row >= 0:
        raise LinAlgError(
            f"incomplete LU met a zero pivot in row {row}: A is singular, or needs pivoting"
        )
    _floats.require_finite(factors.data, "the incomplete factorisation")
    rows = factors._rows()
    L = Triangular(factors._select(factors.indices < rows), ones, True, [0, size])
    U = Triangular(factors._select(factors.indices > rows), inverses, False, [0, size])
    if (inverses[:, 0] < 0).any() and is_hermitian(matrix) and _may_be_definite(matrix, U):
        with contextlib.suppress(LinAlgError):
            return ichol(matrix, drop_tol=DROP_TOL / (1 + fill) ** 2)
    return TriangularPair(L, U, factors.dtype)


def _may_be_definite(A: csr_array, U: Triangular) -> bool:
    """Whether A curves upward along the direction that its negative pivots point to."""
    x = np.zeros_like(U.inverse_diagonal)
    x[U.inverse_diagonal[:, 0] < 0, 0] = 1
    U.solve(x, x)
    return not vector.real_inner(x, np.asarray(A @ x)) < 0
