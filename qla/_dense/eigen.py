"""Hessenberg and Schur forms, and right eigenvalues, of general square matrices."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from qla._arrays.dense import QuaternionArray, QuaternionLike, from_parts
from qla._arrays.floats import Floats, divide, from_real, matmul, modulus, multiply
from qla._arrays.numbers import NumberArray, numbers
from qla._dense import householder, qr_iteration
from qla._dense.balance import balancing_tilt, tilted_scales
from qla._dense.matrices import (
    adjoint,
    checked_matrix,
    from_columns,
    interleaved,
    largest,
    rounded,
    wrapped,
)
from qla._dense.scales import (
    EVEN,
    SOUND,
    backward_errors,
    warn_if_inaccurate,
    without_zeros,
)
from qla._dense.solve import inv

_EPS = float(np.finfo(np.float64).eps)
_J = np.array([0.0, 0.0, 1.0, 0.0])
# Real shifts to choose from, for eigenvalues of size 1.
_SHIFTS = np.array([-1.3, -0.9, -0.6, 0.6, 0.9, 1.3])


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
    q, h = householder.make_hessenberg(a)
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
    t, z = qr_iteration.schur_form(a)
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
    w = qr_iteration.eigenvalues(balanced)
    if _is_doubtful(a, w):
        w, _, error = general_eigenpairs(a, vectors=False)
        warn_if_inaccurate(error, dtype)
    return numbers(rounded(w, np.promote_types(dtype, np.complex64)))


def eig(A: QuaternionLike) -> tuple[NumberArray, QuaternionArray]:
    """Solve A·V = V·diag(w), as `numpy.linalg.eig`.

    Where rows or columns differ widely in size, each row's residual is checked against that size,
    and the small eigenvalues are taken from shifted inverses.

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
    w, vectors, error = general_eigenpairs(a)
    warn_if_inaccurate(error, dtype)
    return numbers(rounded(w, np.promote_types(dtype, np.complex64))), wrapped(vectors, dtype)


@np.errstate(all="ignore")
def general_eigenpairs(a: Floats, *, vectors: bool = True) -> tuple[np.ndarray, Floats, float]:
    """w, V, and their worst backward error if the rows of a called for a check."""
    w, v = _balanced_pairs(a)
    if not _is_doubtful(a, w):
        return w, v, 0.0
    entries = modulus(a)
    tilt, lengths = balancing_tilt(entries), without_zeros(entries.sum(axis=1))
    scales = without_zeros(tilted_scales(entries, tilt))
    best, fewest, size, settled = (w, v, np.inf), (np.inf, np.inf), largest(a), -1
    while True:
        order = np.argsort(-np.abs(w), kind="stable")
        w, v = w[order], v[:, order]
        moduli = np.abs(w)
        v = _unit_columns(sharpened(a, w, v, scales))
        stacks = _residuals(a, w, v).swapaxes(0, 1), v.swapaxes(0, 1)
        roots = np.sqrt(scales + moduli[:, None])
        balanced = errors = backward_errors(*stacks, roots * tilt, roots / tilt)
        if vectors:
            errors = np.maximum(
                errors, backward_errors(*stacks, lengths + moduli[:, None], np.ones(1))
            )
        if (errors <= SOUND).all():
            return w, v, errors.max()
        # Failing that, the best values, with vectors as good beside the norm as the first were.
        flaws = max(balanced.max(), SOUND), errors.max()
        if flaws < fewest and (not vectors or largest(stacks[0]) <= SOUND * largest(a)):
            best, fewest = (w, v, errors.max()), flaws
        # The pairs before the first poor one stay, as far as a gap sets them apart from the rest.
        count = int(np.argmin(errors <= SOUND))
        previous, size = size, max(moduli[count], EVEN * _EPS * size)
        while count and moduli[count - 1] < 1.01 * moduli[count] + EVEN * _EPS * previous:
            count -= 1
        if count <= settled and not size < previous / 2:
            return best
        settled = max(settled, count)
        try:
            values, small = _pairs_up_to(a, size, w, tilt, np.sqrt(scales + size))
        except (ValueError, OverflowError):  # The shifted matrix is singular, or out of range.
            return best
        w, v = np.append(w[:count], values[count:]), np.hstack([v[:, :count], small[:, count:]])


def sharpened(a: Floats, w: np.ndarray, v: Floats, scales: np.ndarray) -> Floats:
    """V with (A·x)ᵢ·λ⁻¹ for xᵢ where row i is far smaller than λ, since that has smaller errors."""
    quotients = divide(matmul(a, v), np.asarray(from_parts(w.real, w.imag)))
    return np.where((EVEN * scales[:, None] < np.abs(w))[..., None], quotients, v)


def _is_doubtful(a: Floats, w: np.ndarray) -> bool:
    """Whether errors of the size of the largest entry swamp an eigenvalue, and a row or column."""
    if not np.abs(w).min(initial=np.inf) < largest(a) / (10 * EVEN):
        return False
    moduli = modulus(a)
    lines = without_zeros(np.append(moduli.max(axis=0), moduli.max(axis=1)))
    # Scaling rows and columns alike squares their ratio in the eigenvalues.
    return lines.min() < lines.max() / (10 * EVEN) ** 0.5


def _residuals(a: Floats, w: np.ndarray, v: Floats) -> Floats:
    return matmul(a, v) - multiply(v, np.asarray(from_parts(w.real, w.imag)))


def _pairs_up_to(
    a: Floats, size: float, estimates: np.ndarray, tilt: np.ndarray, roots: np.ndarray
) -> tuple[np.ndarray, Floats]:
    """All pairs by descending moduli. Those up to about `size` have errors of that size."""
    shifts = size * _SHIFTS
    shift = shifts[np.abs(estimates[:, None] - shifts).min(axis=0).argmax()]
    rows, columns = (roots * tilt)[:, None], (roots / tilt)[:, None]
    scaled = (a - from_real(shift * np.eye(len(a)))) / rows[:, None] / columns
    inverse = np.asarray(inv(scaled)) * (size / roots)[:, None] / roots[:, None, None]
    values, v = _balanced_pairs(inverse)
    w = np.where(values == 0, np.inf, shift + size / values.conj())
    # One more product damps the errors in the large rows. With j, a vector has the conjugate value.
    v = multiply(_unit_columns(matmul(inverse, v) * tilt[:, None, None]), _J)
    order = np.argsort(-np.abs(w))
    return w[order], v[:, order]


def _balanced_pairs(a: Floats) -> tuple[np.ndarray, Floats]:
    balanced, scales, order = _balance(a)
    w, v = _eigenpairs(balanced)
    v = _unit_columns(v * scales[:, None, None])[np.argsort(order)]
    # Undoing the balance can magnify the errors of a nearly triangular matrix.
    if largest(_residuals(a, w, v)) > 10 * len(a) * _EPS * largest(a):
        return _eigenpairs(a)
    return w, v


def _eigenpairs(a: Floats) -> tuple[np.ndarray, Floats]:
    t, z = qr_iteration.schur_form(a)
    # χ(T) is triangular, so LAPACK keeps its order and only back-substitutes, guarding overflow.
    vectors = np.linalg.eig(interleaved(np.ldexp(t, -np.frexp(largest(t))[1]))).eigenvectors
    return t.diagonal()[0] + 1j * t.diagonal()[1], matmul(z, from_columns(vectors[:, ::2]))


def _balance(a: Floats) -> tuple[Floats, np.ndarray, np.ndarray]:
    """D⁻¹·a[p, p]·D, whose rows and columns have similar norms, with the diagonal of D and p."""
    with np.errstate(invalid="ignore"):  # SciPy casts huge scales to int, but does not use them.
        _, (scales, order) = scipy.linalg.matrix_balance(modulus(a), separate=True)
    exponents = np.frexp(scales)[1]
    return np.ldexp(a[order][:, order], (exponents - exponents[:, None])[..., None]), scales, order


def _unit_columns(v: Floats) -> Floats:
    return v / np.hypot.reduce(modulus(v), axis=0, initial=0.0)[:, None]
