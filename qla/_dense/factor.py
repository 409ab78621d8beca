"""LU, QR and Cholesky factorisations."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np

from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats, from_real
from qla._dense import householder
from qla._dense.matrices import (
    adjoint,
    checked_matrix,
    checked_stack,
    double,
    hermitian,
    rounded,
    upper_triangle,
    wrapped,
)
from qla._dense.stacks import over_stack
from qla._dense.triangular import factor_cholesky, factor_lu

Pair = tuple[QuaternionArray, QuaternionArray]


def lu(
    A: QuaternionLike, *, permute_l: bool = False, p_indices: bool = False
) -> tuple[QuaternionArray | np.ndarray, QuaternionArray, QuaternionArray] | Pair:
    """Factor A = P·L·U with row pivoting, as `scipy.linalg.lu`.

    Parameters
    ----------
    A : array_like, shape (m, n)
        A quaternion matrix, which may be singular. Below, k = min(m, n).
    permute_l : bool
        Return (P·L, U).
    p_indices : bool
        Return P as indices p, with A = L[p]·U.

    Returns
    -------
    P : QuaternionArray, shape (m, m)
        A permutation.
    L : QuaternionArray, shape (m, k)
        Unit lower triangular, with |Lᵢⱼ| ≤ 1.
    U : QuaternionArray, shape (k, n)
        Upper triangular.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.asarray(np.random.default_rng(0).normal(size=(3, 3, 4)))
    >>> P, L, U = qla.lu(A)
    >>> np.allclose(P @ L @ U, A)
    True
    """
    a, dtype = checked_matrix(A)
    m, n, _ = a.shape
    packed, k = a.copy(), min(m, n)
    p = np.argsort(factor_lu(packed))
    upper = upper_triangle(packed)
    L = wrapped((packed - upper)[:, :k] + from_real(np.eye(m, k)), dtype)
    U = wrapped(upper[:k], dtype)
    if permute_l:
        return L[p], U
    return (p if p_indices else wrapped(from_real(np.eye(m)[p]), dtype)), L, U


@overload
def qr(A: QuaternionLike, mode: Literal["reduced", "complete"] = "reduced") -> Pair: ...
@overload
def qr(A: QuaternionLike, mode: Literal["r"]) -> QuaternionArray: ...
def qr(A: QuaternionLike, mode: str = "reduced") -> Pair | QuaternionArray:
    """Factor A = Q·R, as `numpy.linalg.qr`.

    Parameters
    ----------
    A : array_like, shape (…, m, n)
        A quaternion matrix, or a stack of them.
    mode : {"reduced", "complete", "r"}
        Below, k is min(m, n), or m with "complete". "r" returns R alone.

    Returns
    -------
    Q : QuaternionArray, shape (…, m, k)
        Orthonormal columns, whatever the rank of A.
    R : QuaternionArray, shape (…, k, n)
        Upper triangular, with a real diagonal that is at least 0.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.asarray(np.random.default_rng(0).normal(size=(5, 3, 4)))
    >>> Q, R = qla.qr(A)
    >>> Q.shape, np.allclose(Q @ R, A)
    ((5, 3), True)
    """
    if mode not in ("reduced", "complete", "r"):
        raise ValueError(f"mode must be 'reduced', 'complete' or 'r', not {mode!r}")

    def factor(a: Floats) -> tuple[Floats, ...]:
        q, r = householder.triangularize(double(a))
        negative = r[..., 0].diagonal(0, -2, -1) < 0
        r[negative] *= -1
        if mode == "r":
            return (rounded(r, a.dtype),)
        if mode == "complete":
            r = np.concatenate([r, np.zeros_like(a[..., q.count :, :, :])], axis=-3)
        qh = q.adjoint_rows(r.shape[-3])
        qh[..., : q.count, :, :][negative] *= -1
        return rounded(adjoint(qh), a.dtype), rounded(r, a.dtype)

    *Q, R = map(QuaternionArray, over_stack(factor, checked_stack(A)))
    return (Q[0], R) if Q else R


def cholesky(A: QuaternionLike, *, upper: bool = False) -> QuaternionArray:
    """Factor A = L·Lᴴ, as `numpy.linalg.cholesky`.

    Parameters
    ----------
    A : array_like, shape (…, n, n)
        A Hermitian positive definite matrix, or a stack of them.
    upper : bool
        Return Lᴴ.

    Returns
    -------
    QuaternionArray, shape (…, n, n)
        L: lower triangular, with a positive diagonal.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is not Hermitian, or not positive definite.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.from_parts([[4, 0], [0, 2]], y=[[0, 2], [-2, 0]])
    >>> L = qla.cholesky(A)
    >>> np.allclose(L @ L.H, A)
    True
    """

    def factor(a: Floats) -> tuple[Floats]:
        lower = factor_cholesky(hermitian(a), "A")
        return ((adjoint(lower) if upper else lower).astype(a.dtype, copy=False),)

    return QuaternionArray(*over_stack(factor, checked_stack(A, square=True)))
