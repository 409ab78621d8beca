"""Incomplete LU factorisation over the quaternions."""

from __future__ import annotations

import contextlib
import numbers

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from qla._arrays import floats as _floats
from qla._arrays import pattern as _pattern
from qla._arrays.checks import checked_tolerance
from qla._arrays.hermitian import is_hermitian
from qla._arrays.kinds import Matrix
from qla._arrays.operator import LinearOperator
from qla._arrays.sparse import as_square_csr, csr_array
from qla._kernels import relaxation, vector
from qla._precondition.dispatch import also_distributed
from qla._precondition.ichol import DROP_TOL, incomplete_factors
from qla._precondition.threshold import threshold_factors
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
def ilu(
    A: Matrix,
    *,
    fill: int | None = None,
    drop_tol: float | None = None,
    fill_factor: float | None = None,
) -> LinearOperator:
    """An incomplete LU preconditioner (L·U)⁻¹, by levels of fill or by a threshold with pivoting.

    With no option it is ILU(0). Where that meets a zero pivot or is unstable, as it is for most
    indefinite matrices, the threshold takes over. The result is quaternion-linear.

    Parameters
    ----------
    A
        A square matrix.
    fill
        Without pivoting, L·U agrees with A on the pattern of (|A| + I)^(fill + 1), and is Hermitian
        if A is. Where that would be indefinite for a positive definite A, it is `ichol` instead.
    drop_tol
        With pivoting and a fill-reducing order, as `scipy.sparse.linalg.spilu`. Entries below this
        share of their row of the equilibrated A are dropped; by default 1e-4.
    fill_factor
        The factors have at most this many times the entries of A; by default 20. `drop_tol` is
        raised until they do.

    Returns
    -------
    LinearOperator
        It can be pickled.

    Raises
    ------
    numpy.linalg.LinAlgError
        At a zero pivot if `fill` is given, and if A is found to be singular.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((30, 30), curvature=0.5, rng=0) - 3.5 * qla.eye(900)
    >>> b = qla.gallery.random_dense(900, rng=1)
    >>> qla.gmres(A, b, rtol=1e-8, restart=6, maxiter=1, M=qla.ilu(A))[1]
    0
    """
    if not (fill is None or (isinstance(fill, numbers.Integral) and fill >= 0)):
        raise ValueError(f"fill must be an integer that is not negative, not {fill!r}")
    by_threshold = drop_tol is not None or fill_factor is not None
    if fill is not None and by_threshold:
        raise ValueError("give either fill, or drop_tol and fill_factor")
    drop_tol = checked_tolerance(1e-4 if drop_tol is None else drop_tol, "drop_tol")
    fill_factor = 20 if fill_factor is None else fill_factor
    if not (_floats.is_real_scalar(fill_factor) and fill_factor >= 1):
        raise ValueError(f"fill_factor must be at least 1, not {fill_factor!r}")
    matrix = as_square_csr(A)
    if fill is not None or not matrix.shape[0]:
        return _by_levels(matrix, fill or 0)
    if not by_threshold:
        with contextlib.suppress(LinAlgError):
            if _is_stable(matrix, M := _by_levels(matrix, 0)):
                return M
    return threshold_factors(matrix, drop_tol, fill_factor)


@np.errstate(all="ignore")
def _is_stable(A: csr_array, M: TriangularPair) -> bool:
    """Whether M is positive definite, as `cg` needs it, or a step with it lowers a residual."""
    pivots = M._upper.inverse_diagonal
    if (pivots[:, 0] > 0).all() and is_hermitian(A):
        return True
    sizes = (abs(A) @ np.ones(len(pivots)))[:, None]
    b = np.random.default_rng(0).random(pivots.shape) - 0.5
    return vector.norm(b - np.asarray(A @ (M @ (b * sizes))) / sizes) < vector.norm(b)


def _by_levels(matrix: csr_array, fill: int) -> TriangularPair:
    factors = _padded(matrix, fill)
    size = factors.shape[0]
    inverses, ones = np.zeros((2, size, 4), factors.dtype)
    ones[:, 0] = 1
    eps = float(np.finfo(factors.dtype).eps)
    row = relaxation.factor_incompletely(factors._arrays, inverses, 8 * eps)
    if row >= 0:
        raise LinAlgError(
            f"incomplete LU met a zero pivot in row {row}: A is singular, or needs drop_tol"
        )
    if not np.isfinite(factors.data).all():
        raise LinAlgError("the incomplete factors overflow: A needs drop_tol, which pivots")
    rows = factors._rows()
    L = Triangular(factors._select(factors.indices < rows), ones, True, [0, size])
    U = Triangular(factors._select(factors.indices > rows), inverses, False, [0, size])
    if (inverses[:, 0] < 0).any() and is_hermitian(matrix) and _may_be_definite(matrix, U):
        with contextlib.suppress(LinAlgError):
            return next(incomplete_factors(matrix, DROP_TOL / (1 + fill) ** 2))
    return TriangularPair(L, U, factors.dtype)


def _may_be_definite(A: csr_array, U: Triangular) -> bool:
    """Whether A curves upward along the direction that its negative pivots point to."""
    x = np.zeros_like(U.inverse_diagonal)
    x[U.inverse_diagonal[:, 0] < 0, 0] = 1
    U.solve(x, x)
    return not vector.real_inner(x, np.asarray(A @ x)) < 0
