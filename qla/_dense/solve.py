"""Square systems, inverses and determinants."""

from __future__ import annotations

import numpy as np

from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats, float_form, from_real, modulus, require_finite
from qla._dense import eliminate
from qla._dense.matrices import checked_matrix, checked_stack, double, rounded, wrapped
from qla._dense.rows import as_stack
from qla._dense.stacks import over_stack
from qla._dense.triangular import factor_lu, substitute

_FITTING_SWEEPS = 100


def solve(A: QuaternionLike, b: QuaternionLike) -> QuaternionArray:
    """The x with A·x = b, as `numpy.linalg.solve`.

    Parameters
    ----------
    A : array_like, shape (…, n, n)
        A quaternion matrix, or a stack of them.
    b : array_like, shape (n,) or (…, n, k)
        One vector, or matrices whose stack broadcasts with A's. For a stack of vectors, pass
        ``b[..., None]``.

    Returns
    -------
    QuaternionArray, shape (…, n) or (…, n, k)

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular to working precision, even with its rows and columns rescaled. `lstsq`
        handles that case.

    References
    ----------
    The condition estimate is Algorithm 4.1 of N. J. Higham, "FORTRAN codes for estimating the
    one-norm of a real or complex matrix", ACM Trans. Math. Software 14 (1988).

    Examples
    --------
    >>> import numpy as np, qla
    >>> rng = np.random.default_rng(0)
    >>> A, b = qla.asarray(rng.normal(size=(3, 3, 4))), qla.asarray(rng.normal(size=(3, 4)))
    >>> np.allclose(A @ qla.solve(A, b), b)
    True
    """
    a = checked_stack(A, square=True)
    rhs = RightHandSide(b, a, a.dtype, stacks=True)
    if a.ndim == 3 and rhs.columns.ndim > 3:  # One factorisation serves the whole stack.
        rows = np.moveaxis(rhs.columns, -3, 0)
        x = _solve(a, rows.reshape(len(rows), np.prod(rows.shape[1:-1]), 4))
        return rhs.solution(np.moveaxis(x.reshape(rows.shape), 0, -3))
    (x,) = over_stack(lambda a, b: (rounded(_solve(a, b), rhs.dtype),), a, rhs.columns)
    return QuaternionArray(x[..., 0, :] if rhs.is_vector else x)


def inv(A: QuaternionLike) -> QuaternionArray:
    """The inverse A⁻¹.

    Parameters
    ----------
    A : array_like, shape (…, n, n)
        A quaternion matrix, or a stack of them.

    Returns
    -------
    QuaternionArray, shape (…, n, n)

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular to working precision, as in `solve`.

    Examples
    --------
    >>> import qla
    >>> qla.inv([[[0, 2, 0, 0]]]).parts[1]
    array([[-0.5]])
    """
    a = checked_stack(A, square=True)
    return solve(a, from_real(np.eye(a.shape[-2]), a.dtype))


def solve_triangular(
    A: QuaternionLike, b: QuaternionLike, *, lower: bool = False
) -> QuaternionArray:
    """The x with A·x = b, for a triangular A.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A quaternion matrix, of which one triangle is used.
    b : array_like, shape (n,) or (n, k)
        A quaternion vector or matrix.
    lower : bool
        Use the lower triangle, not the upper.

    Returns
    -------
    QuaternionArray
        Of the shape of b.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the diagonal has a zero.

    Examples
    --------
    >>> import numpy as np, qla
    >>> rng = np.random.default_rng(0)
    >>> A, b = qla.asarray(rng.normal(size=(3, 3, 4))), qla.asarray(rng.normal(size=(3, 4)))
    >>> Q, R = qla.qr(A)
    >>> np.allclose(A @ qla.solve_triangular(R, Q.H @ b), b)
    True
    """
    a, dtype = checked_matrix(A, square=True)
    rhs = RightHandSide(b, a, dtype)
    if not a.diagonal().any(axis=0).all():
        raise np.linalg.LinAlgError("A is singular: its diagonal has a zero")
    return rhs.solution(substitute(a, rhs.columns.copy(), lower=bool(lower)))


def slogdet(A: QuaternionLike) -> tuple[float, float]:
    """The sign and the logarithm of `det`, safe from overflow.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A quaternion matrix.

    Returns
    -------
    sign : float
        1, or 0 when elimination meets a zero column.
    logarithm : float
        log det A, or −inf with a sign of 0.

    Examples
    --------
    >>> import numpy as np, qla
    >>> sign, logarithm = qla.slogdet(qla.from_parts(0, 1e150 * np.eye(10)))
    >>> sign, round(logarithm / np.log(10))
    (1.0, 1500)
    """
    factors = ScaledLU(checked_matrix(A, square=True)[0])
    with np.errstate(divide="ignore"):
        logarithm = np.log(modulus(factors.packed.diagonal().T)).sum()
    logarithm += np.log(2) * (factors.rows.sum() + factors.columns.sum())
    return float(logarithm > -np.inf), float(logarithm)


def det(A: QuaternionLike) -> float:
    """The Dieudonné determinant: the product of the singular values, √det χ(A).

    It is multiplicative, and it is |det A| for a real or complex A. Its square is the Study
    determinant.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A quaternion matrix.

    Returns
    -------
    float
        At least 0.

    Raises
    ------
    OverflowError
        Where only `slogdet` can hold it.

    References
    ----------
    H. Aslaksen, "Quaternionic determinants", Math. Intelligencer 18 (1996).

    Examples
    --------
    >>> import qla
    >>> round(qla.det([[[0, 3, 0, 4]]]), 12)
    5.0
    """
    logarithm = slogdet(A)[1]
    if logarithm > np.log(np.finfo(np.float64).max):
        raise OverflowError("the determinant is too large for float64; use slogdet")
    return float(np.exp(logarithm))


class RightHandSide:
    """A checked vector or matrix b, as float64 columns."""

    def __init__(
        self, b: QuaternionLike, a: Floats, matrix_dtype: np.dtype, *, stacks: bool = False
    ) -> None:
        floats, rows = float_form(b), a.shape[-3]
        if floats.shape[:-1][-2:][:1] != (rows,) or (floats.ndim > 3 and not stacks):
            raise ValueError(
                f"b must be a vector or matrix with {rows} rows to match A of shape "
                f"{a.shape[:-1]}, not of shape {floats.shape[:-1]}"
                + ("; for a stack of vectors, pass b[..., None]" if a.ndim > 3 else "")
            )
        if not stacks:  # Else it is checked with its own matrix.
            require_finite(floats, "b")
        self.is_vector = floats.ndim == 2
        self.dtype = np.promote_types(floats.dtype, matrix_dtype)
        self.columns = np.asarray(floats[:, None] if self.is_vector else floats, np.float64)

    def solution(self, x: Floats) -> QuaternionArray:
        return wrapped(x[..., 0, :] if self.is_vector else x, self.dtype)


class ScaledLU:
    """B[order] = L·U, where a = diag(2^rows)·B·diag(2^columns) and B has entries near 1."""

    def __init__(self, a: Floats) -> None:
        self.packed = np.empty(a.shape)
        self.rows, self.columns = (np.empty(a.shape[:-2], np.intc) for _ in range(2))
        exponents = as_stack(self.rows, 1), as_stack(self.columns, 1)
        self.norms = eliminate.equilibrate(as_stack(a), as_stack(self.packed), *exponents)
        self.order = factor_lu(self.packed)

    def conditions(self) -> Floats:
        """An estimate of each B's condition number, in the 1-norm."""
        estimates = self.norms * eliminate.inverse_norms(as_stack(self.packed))
        return np.nan_to_num(estimates, nan=np.inf, posinf=np.inf).reshape(self.rows.shape[:-1])


def regular_factors(a: Floats, dtype: np.dtype) -> ScaledLU:
    """Refuses a matrix that is singular to that precision, however its columns are scaled."""
    factors, eps = ScaledLU(a), float(np.finfo(dtype).eps)
    if (is_doubtful := (conditions := factors.conditions()) > 1 / eps).any():
        # One huge column decides the scales of the rows that have an entry in it.
        columns = _fitted_columns(a) * is_doubtful[..., None]
        with np.errstate(over="ignore"):
            factors = ScaledLU(np.ldexp(a, -columns[..., None, :, None]))
        factors.columns += columns
        if (condition := np.minimum(conditions, factors.conditions()).max()) > 1 / eps:
            raise np.linalg.LinAlgError(
                f"A is singular to {dtype} precision (reciprocal condition number "
                f"{1 / condition:.1e}); use lstsq or pinv"
            )
    return factors


def _fitted_columns(a: Floats) -> np.ndarray:
    """The c that fits log₂|aᵢⱼ| = rᵢ + cⱼ best, over the entries that are not zero."""
    sizes = np.abs(a).max(axis=-1)
    weights, logarithms = 1.0 * (sizes > 0), np.frexp(sizes)[1]
    row_sums, column_sums = logarithms.sum(axis=-1), logarithms.sum(axis=-2)
    in_rows, in_columns = (np.maximum(weights.sum(axis=axis), 1) for axis in (-1, -2))
    columns = np.zeros(column_sums.shape)
    for _ in range(_FITTING_SWEEPS):
        rows = (row_sums - (weights @ columns[..., None])[..., 0]) / in_rows
        columns = (column_sums - (rows[..., None, :] @ weights)[..., 0, :]) / in_columns
    return np.rint(columns).astype(np.intc)


def is_singular(a: Floats, dtype: np.dtype) -> bool:
    """Whether it is so to that precision, once the largest entries are near 1."""
    return bool(ScaledLU(a).conditions() > 1 / float(np.finfo(dtype).eps))


def _solve(a: Floats, b: Floats) -> Floats:
    matrix = double(a)
    require_finite(b, "b")
    factors = regular_factors(matrix, a.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.ldexp(b, -factors.rows[..., None, None])
        stack = (np.arange(len(b))[:, None],) if b.ndim > 3 else ()
        x = np.ascontiguousarray(scaled[(*stack, factors.order)])
        substitute(factors.packed, x, lower=True, unit=True)
        substitute(factors.packed, x, lower=False)
        return np.ldexp(x, -factors.columns[..., None, None], out=x)
