"""The exponential, logarithm and square root of matrices, and Sylvester's equation."""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import scipy.linalg
from numpy.linalg import LinAlgError

from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray, QuaternionLike, from_parts
from qla._arrays.floats import Floats, from_real, matmul, modulus
from qla._dense.balance import balancing_tilt, tilted_scales
from qla._dense.eigen import general_eigenpairs, schur, sharpened
from qla._dense.exponential import exponential, exponential_by_rows
from qla._dense.hermitian import hermitian_eigenpairs
from qla._dense.matrices import (
    adjoint,
    checked_matrix,
    checked_stack,
    double,
    from_interleaved,
    interleaved,
    largest,
    rounded,
    wrapped,
)
from qla._dense.scales import SOUND, dense_scales, is_uneven, without_zeros
from qla._dense.solve import inv, is_singular, solve
from qla._dense.stacks import over_stack
from qla._dense.svd import svd

Function = Callable[[np.ndarray], np.ndarray]

# Each step of refinement gains what the gap between the spectra has over the rounding errors.
_MOST_REFINEMENTS = 20
# The filters of warnings are the whole process's.
_filtering = threading.Lock()


def expm(A: QuaternionLike) -> QuaternionArray:
    """The matrix exponential Σ Aᵏ/k!, by `scipy.linalg.expm` on χ(A).

    For a large A the result is checked against, or replaced by, a method in which one huge entry
    does not swamp the other rows. It warns if rounding may have cost half the digits.

    Parameters
    ----------
    A : array_like, shape (…, n, n)
        A quaternion matrix, or a stack of them.

    Returns
    -------
    QuaternionArray, shape (…, n, n)

    Raises
    ------
    OverflowError
        If the result does not fit its type.

    Examples
    --------
    >>> import numpy as np, qla
    >>> np.allclose(qla.expm([[[0, 0, np.pi, 0]]]), -1)
    True
    """
    return _of_each(_checked_exponential, A)


def logm(A: QuaternionLike) -> QuaternionArray:
    """A matrix X with ``expm(X)`` = A. The result is checked.

    It is the principal logarithm if no eigenvalue of A is real and negative. Such an eigenvalue
    −r has the logarithms log r + π·μ, for every pure unit μ, and gets one of them.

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
        If A is singular to working precision, and so has no logarithm. Also if none is found to
        half the digits, which can happen when a negative eigenvalue is defective.

    References
    ----------
    N. J. Higham, Functions of Matrices (SIAM, 2008), chapter 11.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.gallery.random_dense((3, 3), rng=0)
    >>> np.allclose(qla.expm(qla.logm(A)), A)
    True
    """
    return _of_each(_logarithm, A)


def sqrtm(A: QuaternionLike) -> QuaternionArray:
    """A matrix X with X·X = A. The result is checked.

    It is the principal root if no eigenvalue of A is real and negative, and so it is positive
    semidefinite if A is. An eigenvalue −r has the roots √r·μ, for every pure unit μ, and gets one
    of them.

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
        If 0 is a defective eigenvalue, as in [[0, 1], [0, 0]]. Also if no root is found to half
        the digits, which can happen when a negative eigenvalue is defective.

    References
    ----------
    N. J. Higham, Functions of Matrices (SIAM, 2008), chapter 6.

    Examples
    --------
    >>> import qla
    >>> qla.sqrtm([[[-4, 0, 0, 0]]])
    QuaternionArray([[[0., 2., 0., 0.]]])
    """
    return _of_each(_root, A)


def solve_sylvester(A: QuaternionLike, B: QuaternionLike, C: QuaternionLike) -> QuaternionArray:
    """The X with A·X + X·B = C, as `scipy.linalg.solve_sylvester`. B = Aᴴ is Lyapunov's equation.

    Parameters
    ----------
    A : array_like, shape (m, m)
    B : array_like, shape (n, n)
    C : array_like, shape (m, n)
        Quaternion matrices.

    Returns
    -------
    QuaternionArray, shape (m, n)

    Raises
    ------
    numpy.linalg.LinAlgError
        If A and −B share a right eigenvalue to working precision, so that there is no one
        solution. Similar eigenvalues, such as i and j, count as the same.

    References
    ----------
    R. H. Bartels and G. W. Stewart, "Solution of the matrix equation AX + XB = C", Comm. ACM 15
    (1972), here on the complex representation.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A, B, C = qla.gallery.random_dense((3, 5, 5), rng=0)
    >>> X = qla.solve_sylvester(A, B, C)
    >>> np.allclose(A @ X + X @ B, C)
    True
    """
    a, a_dtype = checked_matrix(A, square=True)
    b, b_dtype = checked_matrix(B, "B", square=True)
    c, c_dtype = checked_matrix(C, "C")
    if c.shape[:2] != (len(a), len(b)):
        raise ValueError(
            f"C must have shape {(len(a), len(b))} to match A and B, not {c.shape[:2]}"
        )
    dtype = np.result_type(a_dtype, b_dtype, c_dtype)
    if not c.size:
        return wrapped(c.copy(), dtype)
    exponent, c_exponent = np.frexp([max(largest(a), largest(b)), largest(c)])[1]
    a, b = (interleaved(np.ldexp(x, -exponent)) for x in (a, b))
    x = _sylvester(a, b, interleaved(np.ldexp(c, -c_exponent)), dtype)
    with np.errstate(over="ignore"):
        return wrapped(np.ldexp(from_interleaved(x), c_exponent - exponent), dtype)


def _sylvester(a: np.ndarray, b: np.ndarray, c: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The complex solution, refined until each residual is small beside its row and column."""
    (r, u), (s, v) = scipy.linalg.schur(a), scipy.linalg.schur(b)
    rounding = 4 * np.finfo(dtype).eps * (np.linalg.norm(r) + np.linalg.norm(s))
    gap = np.abs(np.add.outer(r.diagonal(), s.diagonal())).min()
    sizes = np.add.outer(np.abs(a).sum(axis=1), np.abs(b).sum(axis=0))
    x, residual = np.zeros_like(c), c
    for _ in range(_MOST_REFINEMENTS):
        f = u.conj().T @ residual @ v
        y, scale, _ = scipy.linalg.lapack.ztrsyl(r, s, f)
        # Rounding moves defective eigenvalues apart, but then the solution is huge.
        if gap <= rounding or scale < 1 or not rounding * abs(y).max() <= abs(f).max():
            break
        x += u @ y @ v.conj().T
        residual = c - a @ x - x @ b
        if (abs(residual) <= SOUND * sizes * abs(x).max()).all():
            return x
    raise LinAlgError(
        f"A and −B share an eigenvalue to {dtype} precision, so there is no unique solution"
    )


def _of_each(function: Callable[[Floats, np.dtype], Floats], A: QuaternionLike) -> QuaternionArray:
    def routine(a: Floats) -> tuple[Floats]:
        matrices, results = double(a), np.empty(a.shape)
        with np.errstate(all="ignore"):  # What is not finite is refused, here or by its residual.
            for index in np.ndindex(a.shape[:-3]) if a.size else ():
                results[index] = function(matrices[index], a.dtype)
        return (rounded(results, a.dtype),)

    return QuaternionArray(*over_stack(routine, checked_stack(A, square=True)))


def _checked_exponential(a: Floats, dtype: np.dtype) -> Floats:
    x, error = exponential(a)
    if np.isfinite(x).all() and not error <= np.finfo(dtype).eps ** 0.5:
        _operands.warn(
            "the exponential may have fewer than half its digits: A is so large that rounding its "
            "entries changes the result"
        )
    return x


def _moderate(a: Floats) -> tuple[Floats, int]:
    """b and an even e in a = 2ᵉ·b, where b is not far from 1. For most matrices e is 0."""
    exponent = 16 * int(np.frexp(largest(a))[1] / 16)
    return np.ldexp(a, -exponent), exponent


class _Balanced:
    """A matrix a, and b = T⁻¹·a·T for the `balancing_tilt` T, so that f(a) = T·f(b)·T⁻¹."""

    def __init__(self, a: Floats, dtype: np.dtype) -> None:
        moduli = modulus(a)
        tilt = np.ldexp(1.0, np.frexp(balancing_tilt(moduli))[1])
        roots = np.sqrt(without_zeros(tilted_scales(moduli, tilt)))
        self.a, self._ratios = a, (tilt[:, None] / tilt)[..., None]
        self.is_uneven = is_uneven(roots**2) or is_uneven(tilt)
        # The size that its row and its column allow each entry.
        self.sizes = sizes = np.outer(roots * tilt, roots / tilt)
        self.is_singular = is_singular(a, dtype) and is_singular(a / sizes[..., None], dtype)

    def candidates(self, ways: Callable[[Floats], Iterator[Floats]]) -> Iterator[Floats]:
        if (self._ratios != 1).any():
            yield from (x * self._ratios for x in ways(self.a / self._ratios))
        yield from ways(self.a)


def _logarithm(a: Floats, dtype: np.dtype) -> Floats:
    a, exponent = _moderate(a)
    if (matrix := _Balanced(a, dtype)).is_singular:
        raise LinAlgError(f"A is singular to {dtype} precision, so it has no logarithm")
    scaling = from_real(exponent * np.log(2) * np.eye(len(a)))
    logarithms = matrix.candidates(lambda b: _candidates(b, dtype, np.log, scipy.linalg.logm))
    candidates = (x + scaling for x in logarithms)
    return _best(candidates, lambda x: exponential_by_rows(x - scaling), matrix, dtype, "logarithm")


def _root(a: Floats, dtype: np.dtype) -> Floats:
    a, exponent = _moderate(a)
    matrix = _Balanced(a, dtype)

    def roots(b: Floats) -> Iterator[Floats]:
        if matrix.is_singular and not matrix.is_uneven:
            yield _root_on_range(b, dtype)
            return
        if matrix.is_singular:  # Singular values take small rows for zero, so this way may fail.
            with contextlib.suppress(LinAlgError):
                yield _root_on_range(b, dtype)
            yield _semidefinite_root(b, dtype)
        yield from _candidates(b, dtype, np.sqrt, scipy.linalg.sqrtm)

    x = _best(matrix.candidates(roots), lambda x: matmul(x, x), matrix, dtype, "square root")
    return np.ldexp(x, exponent // 2)


def _hermitian_pairs(a: Floats) -> tuple[np.ndarray, Floats, np.ndarray]:
    """w and V of a's Hermitian part, fit to rebuild its small rows, and the sizes of its rows."""
    part = a / 2 + adjoint(a) / 2
    (w, v, _), scales = hermitian_eigenpairs(part), dense_scales(part)
    return w, sharpened(part, w, v, scales), scales


def _semidefinite_root(a: Floats, dtype: np.dtype) -> Floats:
    """The root of a's Hermitian part, where an eigenvalue within its own rows' rounding is 0."""
    w, v, scales = _hermitian_pairs(a)
    rounding = 4 * len(a) * np.finfo(dtype).eps * scales @ np.square(v).sum(axis=-1)
    return matmul(v * np.sqrt(np.where(w > rounding, w, 0))[:, None], adjoint(v))


def _root_on_range(a: Floats, dtype: np.dtype) -> Floats:
    """The root of a singular a = U·S·Vᴴ, which is U·√(S·Vᴴ·U)·(Vᴴ·U)⁻¹·Vᴴ."""
    eps = np.finfo(dtype).eps
    U, s, Vh = svd(a)
    rank = min(np.count_nonzero(s > max(len(a), 4) * eps * s[0]), len(a) - 1)
    if not rank:
        return np.zeros_like(a)
    U, Vh = U[:, :rank], Vh[:rank]
    overlap = Vh @ U
    if svd(overlap, compute_uv=False)[-1] <= eps**0.75:
        raise LinAlgError(
            "0 is a defective eigenvalue of A, so it has no square root that is a function of A"
        )
    return np.asarray(
        U @ QuaternionArray(_root(np.asarray(overlap * s[:rank, None]), dtype)) @ solve(overlap, Vh)
    )


def _candidates(
    a: Floats, dtype: np.dtype, of_numbers: Function, of_matrix: Function
) -> Iterator[Floats]:
    """Ways to a function of a, the cheapest first.

    On χ(a), a negative eigenvalue gets the same complex value twice, and not a conjugate pair. That
    is no quaternion matrix, so then the eigenvalues are taken one by one.
    """
    A = QuaternionArray(a)

    def through(V: QuaternionArray, w: np.ndarray, inverse: QuaternionArray) -> Floats:
        values = of_numbers(np.asarray(w, complex))
        return np.asarray((V * from_parts(values.real, values.imag)) @ inverse)

    def of_complex(matrix: np.ndarray) -> np.ndarray:
        try:
            with _filtering, warnings.catch_warnings():
                # SciPy's doubts are of one candidate, and `_best` checks each. But where it takes
                # an eigenvalue for 0, its logarithm may never end.
                warnings.filterwarnings("ignore", ".*(logm result|[Mm]atrix is|square root)")
                warnings.filterwarnings("error", "The logm input matrix")
                return of_matrix(matrix)
        except (ValueError, UserWarning):  # SciPy's own check of a hopeless logarithm overflows.
            return np.nan * matrix

    if largest(np.asarray(A - A.H)) <= 4 * np.finfo(dtype).eps * largest(a):
        w, v, _ = _hermitian_pairs(a)
        V = QuaternionArray(v)
        yield through(V, w, V.H)
    yield from_interleaved(of_complex(interleaved(a)))
    T, Z = schur(A)
    yield through(Z, np.asarray(T.diagonal()).view(complex)[:, 0], Z.H)
    w, v, _ = general_eigenpairs(a)
    if not is_singular(v, v.dtype):
        yield through(QuaternionArray(v), w, inv(v))
    if not a[..., 2:].any():
        # The shift keeps every negative eigenvalue of a real matrix on one side of the cut.
        shift = 1j * np.finfo(float).eps * largest(a) * np.eye(len(a))
        values = of_complex(a.view(complex)[..., 0] + shift)
        yield np.asarray(from_parts(values.real, values.imag))


def _best(
    candidates: Iterator[Floats], undo: Function, matrix: _Balanced, dtype: np.dtype, name: str
) -> Floats:
    """The first candidate that gives back a to rounding error, or else the nearest.

    Each is judged as the caller will get it, in `dtype`, and each row against its own size.
    """
    eps, a = np.finfo(dtype).eps, matrix.a
    best, smallest = a, np.inf
    for x in candidates:
        x = x.astype(dtype).astype(np.float64)
        # Where x has larger entries than a, rounding them alone leaves an error to match.
        sizes = np.minimum(matrix.sizes, max(largest(modulus(a)), largest(x)) or 1.0)
        error = largest(modulus(undo(x) - a) / sizes) if np.isfinite(x).all() else np.inf
        if error <= min(100 * len(a) * eps, eps**0.5):
            return x
        if error < smallest:
            best, smallest = x, error
    if smallest > eps**0.5:
        raise LinAlgError(
            f"no accurate {name} of A was found: A is too near a matrix with a defective "
            "eigenvalue that is negative or 0, or its rows differ too widely in size"
        )
    return best
