"""Hessenberg and Schur forms, and right eigenvalues, of general square matrices."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from qla._dense import QuaternionArray, QuaternionLike
from qla._floats import Floats, matmul, modulus, multiply
from qla._linalg import _householder, _qr_iteration
from qla._linalg._matrices import (
    adjoint,
    checked_matrix,
    from_columns,
    interleaved,
    largest,
    rounded,
    wrapped,
)
from qla._numbers import NumberArray, numbers


def hessenberg(
    A: QuaternionLike, calc_q: bool = False
) -> QuaternionArray | tuple[QuaternionArray, QuaternionArray]:
    """Reduce A = Q·H·Qᴴ, as `scipy.linalg.hessenberg`.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A quaternion matrix.
    calc_q : bool
        Return Q too.

    Returns
    -------
    H : QuaternionArray, shape (n, n)
        Upper Hessenberg, with a real subdiagonal.
    Q : QuaternionArray, shape (n, n)
        Unitary. Only with `calc_q`.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.asarray(np.random.default_rng(0).normal(size=(5, 5, 4)))
    >>> H, Q = qla.hessenberg(A, calc_q=True)
    >>> np.allclose(Q @ H @ Q.H, A)
    True
    """
    a, dtype = checked_matrix(A, square=True)
    q, h = _householder.make_hessenberg(a)
    H = wrapped(h, dtype)
    return (H, wrapped(adjoint(q.adjoint_rows(len(a))), dtype)) if calc_q else H


def schur(A: QuaternionLike) -> tuple[QuaternionArray, QuaternionArray]:
    """Reduce A = Z·T·Zᴴ, as `scipy.linalg.schur`.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A quaternion matrix.

    Returns
    -------
    T : QuaternionArray, shape (n, n)
        Upper triangular. Its diagonal holds the standard eigenvalues (see `eigvals`), unsorted.
    Z : QuaternionArray, shape (n, n)
        Unitary.

    References
    ----------
    A. Bunse-Gerstner, R. Byers and V. Mehrmann, "A quaternion QR algorithm", Numer. Math. 55
    (1989).

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.asarray(np.random.default_rng(0).normal(size=(5, 5, 4)))
    >>> T, Z = qla.schur(A)
    >>> np.allclose(Z @ T @ Z.H, A)
    True
    """
    a, dtype = checked_matrix(A, square=True)
    t, z = _qr_iteration.schur_form(a)
    return wrapped(t, dtype), wrapped(z, dtype)


def eigvals(A: QuaternionLike) -> NumberArray:
    """The standard right eigenvalues, A·v = v·λ.

    With λ, every q⁻¹·λ·q is a right eigenvalue. The standard one of that class is the complex
    number whose imaginary part is at least 0.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A quaternion matrix.

    Returns
    -------
    NumberArray, shape (n,)
        Complex, in no special order.

    References
    ----------
    F. Zhang, "Quaternions and matrices of quaternions", Linear Algebra Appl. 251 (1997).

    Examples
    --------
    >>> import qla
    >>> qla.eigvals([[[1, 0, 3, -4]]])
    array([1.+5.j])
    """
    a, dtype = checked_matrix(A, square=True)
    balanced, _, _ = _balance(a)
    w = _qr_iteration.eigenvalues(balanced)
    return numbers(rounded(w, np.promote_types(dtype, np.complex64)))


def eig(A: QuaternionLike) -> tuple[NumberArray, QuaternionArray]:
    """Solve A·V = V·diag(w), as `numpy.linalg.eig`.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A quaternion matrix.

    Returns
    -------
    w : NumberArray, shape (n,)
        The standard eigenvalues (see `eigvals`), as complex numbers.
    V : QuaternionArray, shape (n, n)
        Unit columns. They are dependent if A is defective; `schur` suits that case.

    References
    ----------
    A. Bunse-Gerstner, R. Byers and V. Mehrmann, "A quaternion QR algorithm", Numer. Math. 55
    (1989).

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.asarray(np.random.default_rng(0).normal(size=(5, 5, 4)))
    >>> w, V = qla.eig(A)
    >>> np.allclose(A @ V, V * qla.from_parts(w.real, w.imag))
    True
    """
    a, dtype = checked_matrix(A, square=True)
    balanced, scales, order = _balance(a)
    values, vectors = _eigenpairs(balanced)
    vectors = _unit_columns(vectors * scales[:, None, None])[np.argsort(order)]
    # Undoing the balance can magnify the errors of a nearly triangular matrix.
    residual = matmul(a, vectors) - multiply(vectors, values)
    if largest(residual) > 10 * len(a) * np.finfo(np.float64).eps * largest(a):
        values, vectors = _eigenpairs(a)
    w = values[:, 0] + 1j * values[:, 1]
    return numbers(rounded(w, np.promote_types(dtype, np.complex64))), wrapped(vectors, dtype)


def _eigenpairs(a: Floats) -> tuple[Floats, Floats]:
    t, z = _qr_iteration.schur_form(a)
    # χ(T) is triangular, so LAPACK keeps its order and only back-substitutes, guarding overflow.
    vectors = np.linalg.eig(interleaved(np.ldexp(t, -np.frexp(largest(t))[1]))).eigenvectors
    return t.diagonal().T, matmul(z, from_columns(vectors[:, ::2]))


def _balance(a: Floats) -> tuple[Floats, np.ndarray, np.ndarray]:
    """D⁻¹·a[p, p]·D, whose rows and columns have similar norms, with the diagonal of D and p."""
    with np.errstate(invalid="ignore"):  # SciPy casts huge scales to int, but does not use them.
        _, (scales, order) = scipy.linalg.matrix_balance(modulus(a), separate=True)
    exponents = np.frexp(scales)[1]
    return np.ldexp(a[order][:, order], (exponents - exponents[:, None])[..., None]), scales, order


def _unit_columns(v: Floats) -> Floats:
    return v / np.hypot.reduce(modulus(v), axis=0, initial=0.0)[:, None]
