"""Systems that differ by a complex shift, solved in one Krylov space.

With H·V = V·T + v·τ·eₘᵀ, each shift z takes the Galerkin solution x = V·(T − z)⁻¹·e₁. Its residual
is v / p(z), where p is the polynomial with v = p(H)·b. So the recurrence of the basis, run on the
shifts, tells when each has converged, and only then are the solutions formed, by matrix products.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike
from scipy.linalg import solve_banded

from qla._arrays.checks import checked_count, checked_tolerance, checked_vector
from qla._arrays.complex import from_spinor, to_spinor
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._arrays.hermitian import is_hermitian
from qla._arrays.kinds import Operator
from qla._arrays.linearity import require_quaternion_linear
from qla._arrays.operator import Action
from qla._dynamics.bounds import is_exactly_hermitian
from qla._eigen.operators import square_operator
from qla._kernels import vector
from qla._krylov.system import NOT_FINITE

# The memory for the basis. Lanczos vectors beyond it are computed twice, and Arnoldi restarts.
_BASIS_BYTES = 2**28
_FEWEST_VECTORS, _LONGEST_ARNOLDI = 20, 200


def solve_shifted(
    H: Operator,
    b: QuaternionLike,
    shifts: ArrayLike,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    maxiter: int | None = None,
) -> tuple[QuaternionArray, int]:
    """Solve H·X[k] − X[k]·shifts[k] = b, for about the products that the hardest shift takes alone.

    A complex shift acts from the right, which makes this (χ(H) − z)·x = b for the spinors. The
    matrix `H - z * eye(n)` has z on the left, and is another problem unless z is real.

    Parameters
    ----------
    H
        A square matrix or operator. A Hermitian one goes to Lanczos's method, and any other to
        Arnoldi's, restarted.
    b
        A vector.
    shifts
        A vector of real or complex numbers, or one number.
    rtol, atol
        Each true residual must be at most max(rtol·‖b‖, atol).
    maxiter
        The most steps in all; by default 20·n.

    Returns
    -------
    X : QuaternionArray, shape (len(shifts), n)
        The solutions. Where one has not converged, it is the best that was found.
    info : int
        0 if all have converged, and otherwise as for `cg`.

    Examples
    --------
    >>> import qla
    >>> H, b = qla.gallery.grid_laplacian((8, 8), rng=0), qla.gallery.random_dense(64, rng=1)
    >>> X, info = qla.solve_shifted(H, b, [-1, 4 + 0.5j], rtol=1e-10)
    >>> info, qla.norm(H @ X[1] - X[1] * qla.from_parts(4, 0.5) - b) < 1e-8
    (0, True)
    """
    operator, given = square_operator(H, "H"), np.asarray(shifts)
    if given.ndim > 1 or given.dtype.kind not in "iufc" or not np.isfinite(given).all():
        raise ValueError("shifts must be a vector of finite real or complex numbers")
    require_quaternion_linear(operator, "H")
    n, z = operator.shape[0], given.astype(complex).ravel()
    b = checked_vector(b, "b", n, operator.shape)
    X, b = (
        np.zeros((len(z), n, 4), np.result_type(operator.dtype, b)),
        np.array(b, float, order="C"),
    )
    size, most = vector.norm(b), checked_count(maxiter, "maxiter", 20 * n)
    goal = max(checked_tolerance(atol, "atol"), checked_tolerance(rtol, "rtol") * size)
    is_sparse = operator._is_sparse and operator.dtype == np.float64
    hermitian = is_exactly_hermitian(operator._entries()) if is_sparse else is_hermitian(operator)
    method, errors, steps = _lanczos if hermitian else _arnoldi, np.full(len(z), size), 0

    def residual(x: Floats, k: int) -> Floats:
        operator._apply(x := np.asarray(x, float), r := np.empty_like(b))
        vector.combine(r, r, -1.0, x, (float(z[k].real), float(z[k].imag), 0.0, 0.0))
        vector.combine(r, r, 1.0, b, 1.0)
        return r

    def improve(which: list[int], r: Floats) -> bool:
        """Correct these solutions, whose residual is r. Returns whether the last gained much."""
        nonlocal steps
        before = errors[which[0]]
        vector.divide(r, r, before)
        target = max(goal / before / 2, 1e-15)
        corrections, taken = method(operator._apply, r, z[which], target, most - steps)
        steps += taken
        for k, x in zip(which, corrections, strict=True):
            vector.combine(x, x, float(before), X[k], 1.0)
            if (error := vector.norm(residual(x.astype(X.dtype, copy=False), k))) < errors[k]:
                X[k], errors[k] = x, error
        return bool(errors[which[-1]] < before / 2)

    try:
        with np.errstate(all="ignore"):
            if len(z) and size > goal:
                improve([*range(len(z))], b.copy())
            for k in range(len(z)):
                while goal < errors[k] < size and steps < most and improve([k], residual(X[k], k)):
                    pass
        info = 0 if (errors <= goal).all() else max(steps, 1)
    except FloatingPointError:
        info = NOT_FINITE
    return QuaternionArray(X.reshape(*given.shape, n, 4)), info


def _capacity(b: Floats) -> int:
    return max(_BASIS_BYTES // b.nbytes, _FEWEST_VECTORS)


def _recurrence(
    apply: Action, previous: Floats, current: Floats, beta: float
) -> Iterator[tuple[Floats, float, float]]:
    """Each Lanczos vector from `current` on, with the entries of T on and below the diagonal."""
    previous, current, image = previous.copy(), current.copy(), np.empty_like(current)
    while True:
        apply(current, image)
        vector.combine(image, image, 1.0, previous, -beta)
        alpha = vector.real_inner(current, image)
        beta = vector.norm(image, vector.combine(image, image, 1.0, current, -alpha))
        if not np.isfinite(beta):
            raise FloatingPointError
        yield current, alpha, beta
        vector.divide(previous, image, beta)
        previous, current = current, previous


def _lanczos(
    apply: Action, b: Floats, z: np.ndarray, target: float, most: int
) -> tuple[Floats, int]:
    """The solutions for a unit b, and the number of steps. T is real."""
    basis, alphas, betas = np.empty((min(_capacity(b), most), *b.shape)), [], [0.0]
    before, p = np.zeros_like(z), np.ones_like(z)
    largest, lengths = np.ones(len(z)), np.zeros(len(z), int)
    for m, (v, alpha, beta) in enumerate(_recurrence(apply, np.zeros_like(b), b, 0.0), 1):
        if m <= len(basis):
            basis[m - 1] = v
        before, p = p, ((z - alpha) * p - betas[-1] * before) / beta
        alphas.append(alpha)
        betas.append(beta)
        better = (np.abs(p) > largest) & (largest * target < 1)
        largest[better], lengths[better] = np.abs(p[better]), m
        if m == most or not beta or (largest * target >= 1).all():
            break
    weights = np.zeros((len(z), lengths.max()), complex)
    for y, shift, length in zip(weights, z, lengths, strict=True):
        if length:
            bands = [betas[:length], np.subtract(alphas[:length], shift), betas[1 : length + 1]]
            with contextlib.suppress(LinAlgError):
                y[:length] = solve_banded((1, 1), bands, np.eye(1, length, dtype=complex)[0])

    X, kept = np.zeros((len(z), *b.shape)), len(basis)
    if weights.shape[1] > kept:
        more = itertools.islice(_recurrence(apply, basis[-2], basis[-1], betas[kept - 1]), 1, None)
        rest = itertools.chain([next(more)], more)  # It copies them before they are overwritten.
    for first in range(0, weights.shape[1], kept):
        block = weights[:, first : first + kept]
        for row in basis[: block.shape[1] * (first > 0)]:
            row[...] = next(rest)[0]
        _add_combinations(X, block, basis[: block.shape[1]])
    return X, m


def _add_combinations(X: Floats, weights: np.ndarray, basis: Floats) -> None:
    """X[k] += Σ basis[j]·weights[k, j], by real products with strips that stay in the cache."""
    parts, strip = np.vstack([weights.real, weights.imag]), 1 + 2**15 // len(X)
    for start in range(0, X.shape[1], strip):
        rows = slice(start, start + strip)
        sums = (parts @ basis[:, rows].reshape(len(basis), -1)).reshape(2, len(X), -1, 4)
        for x, real, imaginary in zip(X[:, rows], *sums, strict=True):
            vector.combine(x, x, 1.0, imaginary, (0.0, 1.0, 0.0, 0.0))
            x += real


def _arnoldi(
    apply: Action, b: Floats, z: np.ndarray, target: float, most: int
) -> tuple[Floats, int]:
    """The same on spinors. All residuals are multiples of one vector, so restarts share it too.

    Simoncini, "Restarted full orthogonalization method for shifted linear systems", BIT 43, 2003.
    """
    length, image = min(_capacity(b), _LONGEST_ARNOLDI, 2 * len(b)), np.empty_like(b)
    V, X = np.empty((length + 1, 2 * len(b)), complex), np.zeros((len(z), 2 * len(b)), complex)
    V[0], residuals, steps = to_spinor(b), np.ones_like(z), 0
    # A shift whose residual has grown this much is lost to rounding.
    while steps < most and (active := (abs(residuals) > target) & (abs(residuals) < 1e8)).any():
        T, p = np.zeros((length + 1, length), complex), np.ones((length + 1, len(z)), complex)
        for m in range(1, min(length, most - steps) + 1):
            apply(np.asarray(from_spinor(V[m - 1])), image)
            if not np.isfinite(w := to_spinor(image)).all():
                raise FloatingPointError
            for _ in range(2):
                parts = (V[:m] @ w.conj()).conj()
                w -= parts @ V[:m]
                T[:m, m - 1] += parts
            T[m, m - 1] = beta = vector.norm(w.view(float).reshape(-1, 4))
            V[m], p[m] = w / beta, (z * p[m - 1] - T[:m, m - 1] @ p[:m]) / beta
            if not beta or not (abs(residuals) > target * abs(p[m]))[active].any():
                break
        weights, steps = np.zeros((len(z), m), complex), steps + m
        for k in np.flatnonzero(active):
            try:
                weights[k] = np.linalg.solve(T[:m, :m] - z[k] * np.eye(m), np.eye(1, m)[0])
            except LinAlgError:
                residuals[k] = 0
        weights[active] *= residuals[active, None]
        X += weights @ V[:m]
        residuals[active], V[0] = -beta * weights[active, -1], V[m]
    return np.array([np.asarray(from_spinor(x)) for x in X]), steps
