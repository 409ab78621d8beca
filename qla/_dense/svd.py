"""The singular value decomposition, and what follows from it."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
import scipy.linalg

from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats, from_real, matmul
from qla._arrays.numbers import NumberArray, numbers
from qla._dense import householder
from qla._dense.matrices import (
    adjoint,
    checked_count,
    checked_matrix,
    checked_stack,
    checked_tolerance,
    double,
    rounded,
    wrapped,
)
from qla._dense.solve import RightHandSide
from qla._dense.stacks import over_stack

Triplets = tuple[QuaternionArray, NumberArray, QuaternionArray]


@overload
def svd(
    A: QuaternionLike,
    full_matrices: bool = True,
    compute_uv: Literal[True] = True,
    *,
    rank: int | None = None,
) -> Triplets: ...
@overload
def svd(
    A: QuaternionLike,
    full_matrices: bool = True,
    *,
    compute_uv: Literal[False],
    rank: int | None = None,
) -> NumberArray: ...
@overload
def svd(
    A: QuaternionLike, full_matrices: bool, compute_uv: bool, *, rank: int | None = None
) -> Triplets | NumberArray: ...
def svd(
    A: QuaternionLike,
    full_matrices: bool = True,
    compute_uv: bool = True,
    *,
    rank: int | None = None,
) -> Triplets | NumberArray:
    """Factor A = U·diag(s)·Vh, as `numpy.linalg.svd`.

    Parameters
    ----------
    A : array_like, shape (…, m, n)
        A quaternion matrix, or a stack of them.
    full_matrices : bool
        Make U and Vh square. Otherwise they keep k = min(m, n) columns and rows.
    compute_uv : bool
        If false, return s alone.
    rank : int, optional
        Keep only k = `rank` triplets, which give the nearest matrix of that rank.

    Returns
    -------
    U : QuaternionArray, shape (…, m, m) or (…, m, k)
        Orthonormal columns, also for repeated singular values and deficient rank.
    s : NumberArray, shape (…, k)
        The singular values, descending.
    Vh : QuaternionArray, shape (…, n, n) or (…, k, n)
        Orthonormal rows.

    References
    ----------
    S. J. Sangwine and N. Le Bihan, "Quaternion singular value decomposition based on
    bidiagonalization to a real or complex matrix using quaternion Householder transformations",
    Appl. Math. Comput. 182 (2006).

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.asarray(np.random.default_rng(0).normal(size=(5, 3, 4)))
    >>> U, s, Vh = qla.svd(A, full_matrices=False)
    >>> np.allclose((U * s) @ Vh, A)
    True
    >>> qla.svd(A, rank=2)[0].shape
    (5, 2)
    """
    stack = checked_stack(A)
    m, n = stack.shape[-3:-1]
    k = min(m, n) if rank is None else checked_count(rank, "rank", 0, min(m, n))
    left, right = (m, n) if full_matrices and rank is None else (k, k)

    def decompose(a: Floats) -> tuple[np.ndarray, ...]:
        factors = Decomposition(double(a), vectors=compute_uv)
        results = [factors.s[..., :k]]
        if compute_uv:
            results += [adjoint(factors.uh(0, left)), factors.vh(0, right)]
        return tuple(rounded(result, a.dtype) for result in results)

    s, *vectors = over_stack(decompose, stack)
    if not compute_uv:
        return numbers(s)
    return QuaternionArray(vectors[0]), numbers(s), QuaternionArray(vectors[1])


def matrix_rank(A: QuaternionLike, tol: float | None = None, *, rtol: float | None = None) -> int:
    """The number of singular values that are not negligible.

    Parameters
    ----------
    A : array_like, shape (m, n)
        A quaternion matrix.
    tol : float, optional
        Count the singular values above this.
    rtol : float, optional
        Or count those above this times the largest. The default is max(m, n, 4)·eps.

    Returns
    -------
    int

    Examples
    --------
    >>> import numpy as np, qla
    >>> qla.matrix_rank(np.ones((3, 5, 4)))
    1
    """
    if tol is not None and rtol is not None:
        raise ValueError("give tol or rtol, not both")
    a, dtype = checked_matrix(A)
    cutoff = _cutoff(rtol, "rtol", a, dtype) if tol is None else checked_tolerance(tol, "tol")
    factors = Decomposition(a, vectors=False)
    return factors.rank(cutoff) if tol is None else int((factors.s > cutoff).sum())


def null_space(A: QuaternionLike, rcond: float | None = None) -> QuaternionArray:
    """Orthonormal columns that span {x : A·x = 0}, as `scipy.linalg.null_space`.

    Parameters
    ----------
    A : array_like, shape (m, n)
        A quaternion matrix.
    rcond : float, optional
        Singular values up to this times the largest count as zero, as in `matrix_rank`.

    Returns
    -------
    QuaternionArray, shape (n, n − rank)

    Examples
    --------
    >>> import numpy as np, qla
    >>> qla.null_space(np.ones((3, 5, 4))).shape
    (5, 4)
    """
    a, dtype = checked_matrix(A)
    cutoff = _cutoff(rcond, "rcond", a, dtype)
    factors = Decomposition(a)
    return wrapped(adjoint(factors.vh(factors.rank(cutoff), a.shape[1])), dtype)


def pinv(A: QuaternionLike, rcond: float | None = None) -> QuaternionArray:
    """The Moore–Penrose pseudo-inverse V·diag(s)⁺·Uᴴ.

    Parameters
    ----------
    A : array_like, shape (m, n)
        A quaternion matrix.
    rcond : float, optional
        Singular values up to this times the largest count as zero, as in `matrix_rank`.

    Returns
    -------
    QuaternionArray, shape (n, m)

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.asarray(np.ones((3, 5, 4)))
    >>> np.allclose(A @ qla.pinv(A) @ A, A)
    True
    """
    a, dtype = checked_matrix(A)
    cutoff = _cutoff(rcond, "rcond", a, dtype)
    factors = Decomposition(a)
    return wrapped(factors.divide(factors.uh(0, factors.rank(cutoff))), dtype)


def lstsq(
    A: QuaternionLike, b: QuaternionLike, rcond: float | None = None
) -> tuple[QuaternionArray, NumberArray, int, NumberArray]:
    """The shortest x that minimises ‖A·x − b‖, as `numpy.linalg.lstsq`.

    Parameters
    ----------
    A : array_like, shape (m, n)
        A quaternion matrix.
    b : array_like, shape (m,) or (m, k)
        A quaternion vector or matrix.
    rcond : float, optional
        As in `pinv`.

    Returns
    -------
    x : QuaternionArray, shape (n,) or (n, k)
    residuals : NumberArray
        ‖A·x − b‖² for each column of b. It is empty unless rank = n < m.
    rank : int
    s : NumberArray
        The singular values of A.

    Examples
    --------
    >>> import qla
    >>> x, residuals, rank, s = qla.lstsq(qla.from_parts([[1], [1]]), qla.from_parts(0, [1, 3]))
    >>> x.parts[1], residuals, rank
    (array([2.]), array([2.]), 1)
    """
    a, dtype = checked_matrix(A)
    rhs = RightHandSide(b, a, dtype)
    cutoff = _cutoff(rcond, "rcond", a, dtype)
    factors = Decomposition(a)
    rank = factors.rank(cutoff)
    x = factors.divide(matmul(factors.uh(0, rank), rhs.columns))
    residuals = np.empty(0, rhs.dtype)
    if rank == a.shape[1] < a.shape[0]:
        # A sum of squares may overflow to inf where x itself is fine.
        with np.errstate(over="ignore"):
            squares = np.square(matmul(a, x) - rhs.columns)
            residuals = squares.sum(axis=(0, 2)).astype(rhs.dtype)
    return rhs.solution(x), numbers(residuals), rank, numbers(rounded(factors.s, rhs.dtype))


class Decomposition:
    """The SVD of a float-form matrix or stack. Singular vectors are formed only when asked for."""

    def __init__(self, a: Floats, *, vectors: bool = True) -> None:
        is_wide = a.shape[-3] < a.shape[-2]
        a = adjoint(a) if is_wide else a
        outer = []
        if a.shape[-3] >= 2 * a.shape[-2] + 32:  # So tall that QR first saves work.
            q, a = householder.triangularize(a)
            outer = [q]
        left, bidiagonal, right = householder.bidiagonalize(a)
        if not vectors:
            self.s = np.linalg.svd(bidiagonal, compute_uv=False)
            return
        u, self.s, vt = _real_svd(bidiagonal)
        sides = [(u.mT, [left, *outer]), (vt, [right])]
        self._left, self._right = sides[::-1] if is_wide else sides

    def rank(self, cutoff: float) -> int:
        return int(np.count_nonzero(self.s > cutoff * self.s[:1]))

    def uh(self, start: int, stop: int) -> Floats:
        """Rows of Uᴴ."""
        return _unitary_rows(*self._left, start, stop)

    def vh(self, start: int, stop: int) -> Floats:
        """Rows of Vᴴ."""
        return _unitary_rows(*self._right, start, stop)

    def divide(self, c: Floats) -> Floats:
        """V·diag(s)⁻¹·c, over as many singular values as c has rows."""
        with np.errstate(over="ignore", invalid="ignore"):
            return matmul(adjoint(self.vh(0, len(c))), c / self.s[: len(c), None, None])


def _unitary_rows(
    core: np.ndarray, stages: list[householder.Reflectors], start: int, stop: int
) -> Floats:
    """Rows of diag(core, I), taken back through each stage of the reduction."""
    size, wanted = core.shape[-1], core[..., start:stop, :]
    if stop > size:
        rows = from_real(np.tile(np.eye(stop - start, stop, start), (*core.shape[:-2], 1, 1)))
        rows[..., : wanted.shape[-2], :size, 0] = wanted
    else:
        rows = from_real(wanted)
    for stage in stages:
        rows = stage.undo(rows)
    return rows


def _real_svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        return np.linalg.svd(matrix)
    except np.linalg.LinAlgError:  # Divide and conquer fails now and then; QR iteration is slower.
        return scipy.linalg.svd(matrix, lapack_driver="gesvd")


def _cutoff(value: float | None, name: str, a: Floats, dtype: np.dtype) -> float:
    if value is None:
        return max(*a.shape[:2], 4) * float(np.finfo(dtype).eps)
    return checked_tolerance(value, name)
