"""The complex adjoint representation χ, and the spinors that it acts on."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from qla._arrays import pattern as _pattern
from qla._arrays.dense import QuaternionArray, QuaternionLike, from_parts
from qla._arrays.floats import float_form
from qla._arrays.real import PlainMatrix, PlainMatrixLike, as_columns, is_negligible, split_blocks
from qla._arrays.sparse import Matrix, MatrixLike, csr_array


def _complex(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    result = real.astype(np.result_type(real, np.complex64), order="C")
    result.imag = imaginary
    return result


def complex_representation(A: MatrixLike, *, interleaved: bool = False) -> PlainMatrix:
    """The complex matrix χ(A) = [[Z, W], [−W̄, Z̄]], for A = Z + W·j.

    Here Z = A0 + A1·i and W = A2 + A3·i, so χ(AB) = χ(A)χ(B) and χ(Aᴴ) = χ(A)ᴴ.

    Parameters
    ----------
    A : array_like or csr_array
        A quaternion matrix. A vector counts as one column.
    interleaved : bool
        Keep the 2×2 block of each entry together: the order by site, and then by spin.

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
    if interleaved:
        return _by_sites(complex_representation(A))
    A = as_columns(A)
    if isinstance(A, csr_array):
        w, x, y, z = A.data.T
        Z, W = A._scipy_matrix(_complex(w, x)), A._scipy_matrix(_complex(y, z))
        return sp.block_array([[Z, W], [-W.conj(), Z.conj()]], format="csr")
    w, x, y, z = A.parts
    Z, W = _complex(w, x), _complex(y, z)
    return np.block([[Z, W], [-W.conj(), Z.conj()]])


def from_complex_representation(
    M: PlainMatrixLike, *, check: bool = True, interleaved: bool = False
) -> Matrix:
    """The quaternion matrix A with χ(A) = M.

    Parameters
    ----------
    M : array_like or SciPy sparse matrix, shape (2m, 2n)
        A complex matrix.
    check : bool
        Raise `ValueError` unless M has that form but for rounding. Otherwise return the A whose
        χ(A) is nearest.
    interleaved : bool
        As in `complex_representation`.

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
    if interleaved:
        (a, b), (c, d) = ((M[..., i::2, ::2], M[..., i::2, 1::2]) for i in (0, 1))
    if check and not (is_negligible(a - d.conj(), M) and is_negligible(b + c.conj(), M)):
        raise ValueError(
            "the matrix is not of the form [[Z, W], [-conj(W), conj(Z)]] with "
            f"interleaved={interleaved}"
        )
    Z, W = (a + d.conj()) / 2, (b - c.conj()) / 2
    parts = Z.real, Z.imag, W.real, W.imag
    return csr_array(parts) if sp.issparse(M) else from_parts(*parts)


def to_spinor(x: QuaternionLike, *, interleaved: bool = False) -> np.ndarray:
    """The complex vector (Z, −W̄) of x = Z + W·j, which is the first column of χ(x).

    χ(A) acts on it as A does on x, and a complex factor as it does on x from the right.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, k)
        A quaternion vector, or a block of columns.
    interleaved : bool
        Put the two spins of each site together. By default all of spin up comes first.

    Returns
    -------
    numpy.ndarray, shape (2n,) or (2n, k)

    Examples
    --------
    >>> import qla
    >>> qla.to_spinor([[1, 2, 3, 4], [5, 6, 7, 8]], interleaved=True)
    array([ 1.+2.j, -3.+4.j,  5.+6.j, -7.+8.j])
    """
    floats = float_form(x)
    if floats.ndim not in (2, 3):
        raise ValueError(f"x must be a vector or a block of columns, not {floats.shape[:-1]}")
    w, i, j, k = np.moveaxis(floats, -1, 0)
    spins = np.stack([_complex(w, i), _complex(-j, k)], axis=1 if interleaved else 0)
    return spins.reshape(2 * len(floats), *floats.shape[1:-1])


def from_spinor(psi: ArrayLike, *, interleaved: bool = False) -> QuaternionArray:
    """The inverse of `to_spinor`. Any complex vector of even length is a spinor.

    Parameters
    ----------
    psi : array_like, shape (2n,) or (2n, k)
        A complex vector, or a block of columns.
    interleaved : bool
        As in `to_spinor`.

    Returns
    -------
    QuaternionArray, shape (n,) or (n, k)

    Examples
    --------
    >>> import qla
    >>> qla.from_spinor([1 + 2j, -3 + 4j])
    QuaternionArray([[1., 2., 3., 4.]])
    """
    if isinstance(psi, QuaternionArray):
        raise TypeError("psi must be complex, and this is a quaternion array; use to_spinor")
    values = np.asarray(psi)
    if values.ndim not in (1, 2) or len(values) % 2:
        raise ValueError(f"psi must have shape (2n,) or (2n, k), not {values.shape}")
    up, down = (values[::2], values[1::2]) if interleaved else np.split(values, 2)
    return from_parts(up.real, up.imag, -1.0 * down.real, down.imag)


def _by_sites(M: Any) -> Any:
    rows, columns = (np.arange(size).reshape(2, size // 2).T.ravel() for size in M.shape[-2:])
    return (
        M[rows][:, columns].sorted_indices() if sp.issparse(M) else M[..., rows[:, None], columns]
    )
