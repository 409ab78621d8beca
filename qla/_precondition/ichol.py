"""Incomplete Cholesky factorisation over the quaternions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.linalg import LinAlgError

from qla._arrays import floats as _floats
from qla._arrays.checks import checked_tolerance
from qla._arrays.kinds import Matrix
from qla._arrays.operator import LinearOperator
from qla._arrays.pattern import Storage
from qla._arrays.sparse import as_square_csr, csr_array
from qla._direct.cholesky import checked_roots
from qla._kernels import incomplete
from qla._precondition.dispatch import also_distributed
from qla._precondition.triangular import Triangular, TriangularPair

DROP_TOL = 1e-2
# The most entries that a row may gain, at that threshold.
_LONGEST = 30
# How much of each dropped entry goes to the diagonal. Only the last cannot fail.
_SHARES = (0.2, 0.5, 1.0)


def incomplete_factors(A: csr_array, drop_tol: float) -> Iterator[TriangularPair]:
    """Positive definite (Uᴴ·U)⁻¹ near A⁻¹, the closest first. For the last, Uᴴ·U ≥ A."""
    double = A if A.dtype == np.float64 else A.astype(np.float64)
    roots, _ = checked_roots(double, float(np.finfo(A.dtype).eps) ** 0.5)
    longest = int(min(_LONGEST * (DROP_TOL / max(drop_tol, 1e-30)) ** 0.5, len(roots)))
    rounding = max(1e-11, 100 * float(np.finfo(A.dtype).eps))
    for share in _SHARES:
        (indptr, indices, data), diagonal, row = incomplete.factor_by_threshold(
            double._arrays, roots, drop_tol, longest, share, rounding
        )
        if row < 0:
            inverses = _floats.from_real(1 / diagonal)
            strict = csr_array(Storage(indptr, indices, data, A.shape))
            U = Triangular(strict, inverses, False, [0, len(roots)])
            yield TriangularPair(U.H, U, A.dtype, hermitian=True)
    if row >= 0:
        raise LinAlgError(f"A is not positive definite: the pivot of row {row} is negative")


@also_distributed
def ichol(A: Matrix, *, drop_tol: float = DROP_TOL) -> LinearOperator:
    """An incomplete Cholesky preconditioner, which stays positive definite.

    Small entries of the factor are dropped, and made up for on the diagonal, so that no pivot turns
    negative. Scaling A's rows and columns alike changes nothing.

    Parameters
    ----------
    A
        A Hermitian positive definite or semidefinite matrix.
    drop_tol
        The size, relative to the diagonal, below which an entry is dropped. A smaller one gives
        fewer steps for more memory. A row gains at most 3 / √drop_tol entries.

    Returns
    -------
    LinearOperator
        (L·Lᴴ)⁻¹, which can be pickled.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is not Hermitian, or proves to be indefinite.

    References
    ----------
    Ajiz and Jennings, "A robust incomplete Choleski-conjugate gradient algorithm", Int. J. Numer.
    Methods Eng. 20, 1984.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((32, 32), rng=0)
    >>> b = qla.gallery.random_dense(32 * 32, rng=1)
    >>> qla.cg(A, b, rtol=1e-8, maxiter=30, M=ichol(A))[1]
    0
    """
    return next(incomplete_factors(as_square_csr(A), checked_tolerance(drop_tol, "drop_tol")))
