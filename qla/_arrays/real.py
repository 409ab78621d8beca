"""The real representations ℜ and ℜ_c, and JRS-symmetry."""

from __future__ import annotations

from typing import Any, TypeAlias, overload

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays import pattern as _pattern
from qla._arrays.dense import QuaternionArray, from_parts
from qla._arrays.sparse import Matrix, MatrixLike, as_matrix, csr_array
from qla._kernels import algebra

# Matrices of real or complex numbers.
PlainMatrix: TypeAlias = np.ndarray | sp.csr_array
PlainMatrixLike: TypeAlias = ArrayLike | sp.sparray | sp.spmatrix


def as_columns(A: Any) -> csr_array | QuaternionArray:
    """A as a matrix, taking a vector or a single quaternion as one column."""
    A = as_matrix(A)
    return A.reshape(A.size, 1) if A.ndim < 2 else A


def split_blocks(M: Any, down: int, across: int) -> list[list[Any]]:
    """M cut into down × across equal blocks."""
    if M.ndim < 2 or M.shape[-2] % down or M.shape[-1] % across:
        raise ValueError(f"expected a matrix of {down}×{across} equal blocks, got shape {M.shape}")
    m, n = M.shape[-2] // down, M.shape[-1] // across
    return [
        [M[..., r * m : (r + 1) * m, c * n : (c + 1) * n] for c in range(across)]
        for r in range(down)
    ]


def is_negligible(difference: Any, M: Any, rtol: float | None = None) -> bool:
    """Whether max|difference| ≤ rtol·max|M|; by default rtol is √eps."""
    if rtol is None:
        rtol = np.finfo(M.dtype if M.dtype.kind in "fc" else float).eps ** 0.5
    error, size = (np.abs(X.data if sp.issparse(X) else X).max(initial=0) for X in (difference, M))
    return bool(error <= rtol * size < np.inf)


def _join(blocks: algebra.Blocks) -> Any:
    if sp.issparse(blocks[0][0]):
        return sp.block_array(blocks, format="csr")
    return np.block([list(row) for row in blocks])


def _real_matrix(M: Any) -> Any:
    M = _pattern.checked_csr(M) if sp.issparse(M) else np.asarray(M)
    return M.astype(_floats.float_dtype(M.dtype), copy=False)


def _from_blocks(column: list[Any]) -> Any:
    return csr_array(tuple(column)) if sp.issparse(column[0]) else from_parts(*column)


def real_representation(A: MatrixLike) -> PlainMatrix:
    """The real matrix ℜ(A), for which ℜ(AB) = ℜ(A)ℜ(B) and ℜ(Aᴴ) = ℜ(A)ᵀ.

    Its block rows are (A0, −A1, −A2, −A3), (A1, A0, −A3, A2), (A2, A3, A0, −A1) and
    (A3, −A2, A1, A0).

    Parameters
    ----------
    A : array_like or csr_array
        A quaternion matrix. A vector counts as one column.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array, shape (4m, 4n)
        Sparse if A is.

    Examples
    --------
    >>> import qla
    >>> qla.real_representation([1, 2, 3, 4])
    array([[ 1., -2., -3., -4.],
           [ 2.,  1., -4.,  3.],
           [ 3.,  4.,  1., -2.],
           [ 4., -3.,  2.,  1.]])
    """
    return _join(algebra.real_blocks(as_columns(A).parts))


def from_real_representation(M: PlainMatrixLike, *, check: bool = True) -> Matrix:
    """The quaternion matrix A with ℜ(A) = M.

    Parameters
    ----------
    M : array_like or SciPy sparse matrix, shape (4m, 4n)
        A real matrix.
    check : bool
        Raise `ValueError` unless M is JRS-symmetric. Otherwise return the A whose ℜ(A) is nearest.

    Returns
    -------
    QuaternionArray or csr_array, shape (m, n)
        Sparse if M is.

    Examples
    --------
    >>> import numpy as np, qla
    >>> qla.from_real_representation(2 * np.eye(4))
    QuaternionArray([[[2., 0., 0., 0.]]])
    """
    if check and not is_jrs_symmetric(M):
        raise ValueError("the matrix is not JRS-symmetric; check=False gives the nearest that is")
    blocks = algebra.jrs_project_blocks(split_blocks(_real_matrix(M), 4, 4))
    return _from_blocks([row[0] for row in blocks])


def real_column(A: MatrixLike) -> PlainMatrix:
    """ℜ_c(A), the first block column of ℜ(A), for which ℜ_c(Ax) = ℜ(A)ℜ_c(x).

    Parameters
    ----------
    A : array_like or csr_array
        A quaternion vector or matrix.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array, shape (4m,) or (4m, n)
        A0, A1, A2 and A3, one below the other; sparse if A is.

    Examples
    --------
    >>> import qla
    >>> qla.real_column([[1, 2, 3, 4], [5, 6, 7, 8]])
    array([1., 5., 2., 6., 3., 7., 4., 8.])
    """
    A = as_matrix(A)
    column = _join([[part] for part in as_columns(A).parts])
    return column.ravel() if A.ndim < 2 else column


@overload
def from_real_column(M: ArrayLike) -> QuaternionArray: ...
@overload
def from_real_column(M: sp.sparray | sp.spmatrix) -> csr_array: ...
def from_real_column(M: PlainMatrixLike) -> Matrix:
    """The quaternion vector or matrix A with ℜ_c(A) = M.

    Parameters
    ----------
    M : array_like or SciPy sparse matrix, shape (4m,) or (4m, n)
        The four real parts, one below the other.

    Returns
    -------
    QuaternionArray or csr_array, shape (m,) or (m, n)
        Sparse if M is.

    Examples
    --------
    >>> import qla
    >>> qla.from_real_column([1, 5, 2, 6, 3, 7, 4, 8])
    QuaternionArray([[1., 2., 3., 4.],
                     [5., 6., 7., 8.]])
    """
    M = _real_matrix(M)
    if M.ndim == 1:
        return from_real_column(M[:, None]).ravel()
    return _from_blocks([row[0] for row in split_blocks(M, 4, 1)])


def jrs_operators(n: int = 1) -> tuple[sp.csr_array, ...]:
    """J4, R4 and S4, which commute with every ℜ(A).

    They map ℜ_c(x) to ℜ_c(−x·i), ℜ_c(−x·j) and ℜ_c(−x·k).

    Parameters
    ----------
    n : int
        The length of x.

    Returns
    -------
    J4, R4, S4 : scipy.sparse.csr_array, shape (4n, 4n)

    References
    ----------
    Z. Jia, M. Wei and S. Ling, "A new structure-preserving method for quaternion Hermitian
    eigenvalue problems", J. Comput. Appl. Math. 239 (2013).

    Examples
    --------
    >>> import qla
    >>> J, R, S = qla.jrs_operators(3)
    >>> (J @ R != S).nnz
    0
    """
    identity = sp.eye_array(n, format="csr")
    tables = algebra.J4, algebra.R4, algebra.S4
    operators = tuple(_join(algebra.permutation_blocks(table, identity)) for table in tables)
    for operator in operators:
        operator.eliminate_zeros()
    return operators


def jrs_project(M: PlainMatrixLike) -> PlainMatrix:
    """The matrix of the form ℜ(A) nearest to M in the Frobenius norm.

    Parameters
    ----------
    M : array_like or SciPy sparse matrix, shape (4m, 4n)
        A real matrix.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array
        (M + J4·M·J4ᵀ + R4·M·R4ᵀ + S4·M·S4ᵀ) / 4; sparse if M is.

    Examples
    --------
    >>> import numpy as np, qla
    >>> qla.jrs_project(np.diag([0, 1, 1, 2])).diagonal()
    array([1., 1., 1., 1.])
    """
    return _join(algebra.jrs_project_blocks(split_blocks(_real_matrix(M), 4, 4)))


def is_jrs_symmetric(M: PlainMatrixLike, *, rtol: float | None = None) -> bool:
    """Whether M is ℜ(A) for some A.

    Parameters
    ----------
    M : array_like or SciPy sparse matrix, shape (4m, 4n)
        A real matrix.
    rtol : float, optional
        By default √eps.

    Returns
    -------
    bool
        Whether max|M − jrs_project(M)| ≤ rtol·max|M|.

    References
    ----------
    Z. Jia, M. Wei and S. Ling, "A new structure-preserving method for quaternion Hermitian
    eigenvalue problems", J. Comput. Appl. Math. 239 (2013).

    Examples
    --------
    >>> import numpy as np, qla
    >>> qla.is_jrs_symmetric(np.eye(4)), qla.is_jrs_symmetric(np.diag([0, 1, 1, 2]))
    (True, False)
    """
    M = _real_matrix(M)
    return is_negligible(M - jrs_project(M), M, rtol)
