"""The complex adjoint representation χ."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from qla._arrays import pattern as _pattern
from qla._arrays.dense import from_parts
from qla._arrays.real import PlainMatrix, PlainMatrixLike, as_columns, is_negligible, split_blocks
from qla._arrays.sparse import Matrix, MatrixLike, csr_array


def _complex(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    result = real.astype(np.result_type(real, np.complex64), order="C")
    result.imag = imaginary
    return result


def complex_representation(A: MatrixLike) -> PlainMatrix:
    """The complex matrix χ(A) = [[Z, W], [−W̄, Z̄]], for A = Z + W·j.

    Here Z = A0 + A1·i and W = A2 + A3·i, so χ(AB) = χ(A)χ(B) and χ(Aᴴ) = χ(A)ᴴ.

    Parameters
    ----------
    A : array_like or csr_array
        A quaternion matrix. A vector counts as one column.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array, shape (2m, 2n)
        Sparse if A is.

    References
    ----------
    F. Zhang, "Quaternions and matrices of quaternions", Linear Algebra Appl. 251 (1997).

    Examples
    --------
    >>> import qla
    >>> qla.complex_representation([1, 2, 3, 4])
    array([[ 1.+2.j,  3.+4.j],
           [-3.+4.j,  1.-2.j]])
    """
    A = as_columns(A)
    if isinstance(A, csr_array):
        w, x, y, z = A.data.T
        Z, W = A._scipy_matrix(_complex(w, x)), A._scipy_matrix(_complex(y, z))
        return sp.block_array([[Z, W], [-W.conj(), Z.conj()]], format="csr")
    w, x, y, z = A.parts
    Z, W = _complex(w, x), _complex(y, z)
    return np.block([[Z, W], [-W.conj(), Z.conj()]])


def from_complex_representation(M: PlainMatrixLike, *, check: bool = True) -> Matrix:
    """The quaternion matrix A with χ(A) = M.

    Parameters
    ----------
    M : array_like or SciPy sparse matrix, shape (2m, 2n)
        A complex matrix.
    check : bool
        Raise `ValueError` unless M has that form but for rounding. Otherwise return the A whose
        χ(A) is nearest.

    Returns
    -------
    QuaternionArray or csr_array, shape (m, n)
        Sparse if M is.

    Examples
    --------
    >>> import qla
    >>> qla.from_complex_representation([[1 + 2j, 3 + 4j], [-3 + 4j, 1 - 2j]])
    QuaternionArray([[[1., 2., 3., 4.]]])
    """
    M = _pattern.checked_csr(M) if sp.issparse(M) else np.asarray(M)
    (a, b), (c, d) = split_blocks(M, 2, 2)
    if check and not (is_negligible(a - d.conj(), M) and is_negligible(b + c.conj(), M)):
        raise ValueError("the matrix is not of the form [[Z, W], [-conj(W), conj(Z)]]")
    Z, W = (a + d.conj()) / 2, (b - c.conj()) / 2
    parts = Z.real, Z.imag, W.real, W.imag
    return csr_array(parts) if sp.issparse(M) else from_parts(*parts)
