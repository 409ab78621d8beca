"""Compiled eliminations and Householder reductions.

Matrices here are planar, of shape (m, 4, n): each row holds its w, x, y and z parts one after
another, so that every inner loop runs along a row and vectorises. A reflector H = I − uᴴ·τ·u is
stored as a row u whose first nonzero entry is 1, and a quaternion τ.
"""

import math

import numba
import numpy as np

from qla import _algebra
from qla._floats import Floats
from qla.runtime import helper, kernel

Quaternion = tuple[float, float, float, float]

# Only the inner loops take fastmath; the scalar code relies on its order of operations.
times = helper(_algebra.hamilton, fastmath={"contract"})
conj = helper(_algebra.conjugate)

_PANEL = 32


@kernel
def get(a: Floats, i: int, j: int) -> Quaternion:
    return a[i, 0, j], a[i, 1, j], a[i, 2, j], a[i, 3, j]


@kernel
def put(a: Floats, i: int, j: int, q: Quaternion) -> None:
    a[i, 0, j], a[i, 1, j], a[i, 2, j], a[i, 3, j] = q


@kernel
def plus(p: Quaternion, q: Quaternion) -> Quaternion:
    return p[0] + q[0], p[1] + q[1], p[2] + q[2], p[3] + q[3]


@kernel
def minus(p: Quaternion, q: Quaternion) -> Quaternion:
    return p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3]


@kernel
def over(q: Quaternion, divisor: float) -> Quaternion:
    return q[0] / divisor, q[1] / divisor, q[2] / divisor, q[3] / divisor


@kernel
def real(value: float) -> Quaternion:
    return value, 0.0, 0.0, 0.0


@kernel
def modulus(q: Quaternion) -> float:
    return math.hypot(math.hypot(q[0], q[1]), math.hypot(q[2], q[3]))


@kernel
def _squared_modulus(q: Quaternion) -> float:
    return q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]


@kernel(fastmath=True)
def _dot(a: Floats, i: int, b: Floats, k: int, start: int, stop: int) -> Quaternion:
    """Σ a[i, j]·conj(b[k, j]) over start ≤ j < stop."""
    w = x = y = z = 0.0
    # Unsigned indices spare the test for negative ones, which would stop vectorisation.
    for j in range(numba.uint64(start), numba.uint64(stop)):
        term = times(get(a, i, j), conj(get(b, k, j)))
        w, x, y, z = w + term[0], x + term[1], y + term[2], z + term[3]
    return w, x, y, z


@kernel(fastmath=True)
def _subtract(a: Floats, i: int, q: Quaternion, b: Floats, k: int, start: int, stop: int) -> None:
    """a[i, j] −= q·b[k, j] for start ≤ j < stop."""
    for j in range(numba.uint64(start), numba.uint64(stop)):
        put(a, i, j, minus(get(a, i, j), times(q, get(b, k, j))))


@kernel
def make_reflector(u: Floats, tau: Floats, k: int, start: int) -> float:
    """Turn the row r = u[k, start:] into the reflector with r·H = (β, 0, …); return the real β."""
    n = u.shape[2]
    first = get(u, k, start)
    largest = max(abs(first[1]), abs(first[2]), abs(first[3]))
    for part in range(4):
        for j in range(start + 1, n):
            largest = max(largest, abs(u[k, part, j]))
    put(u, k, start, real(1.0))
    if largest == 0.0:
        put(tau, k, 0, real(0.0))
        return first[0]
    # Unscaled squares would underflow in the tiny rows that rank-deficient matrices leave.
    largest = max(largest, abs(first[0]))
    first = over(first, largest)
    squares = _squared_modulus(first)
    for j in range(start + 1, n):
        put(u, k, j, over(get(u, k, j), largest))
        squares += _squared_modulus(get(u, k, j))
    beta = -math.copysign(math.sqrt(squares), first[0])
    pivot = conj(minus(first, real(beta)))
    inverse = over(pivot, _squared_modulus(pivot))
    for j in range(start + 1, n):
        put(u, k, j, times(inverse, get(u, k, j)))
    put(tau, k, 0, over(pivot, -beta))
    return beta * largest


@kernel
def _reflect_from_right(a: Floats, u: Floats, tau: Floats, k: int, top: int, left: int) -> None:
    """a[top:, left:] ← a[top:, left:]·H for reflector k."""
    m, _, n = a.shape
    for i in range(top, m):
        _subtract(a, i, times(_dot(a, i, u, k, left, n), get(tau, k, 0)), u, k, left, n)


@kernel
def _reflect_from_left(a: Floats, u: Floats, tau: Floats, k: int, top: int, left: int) -> None:
    """a[top:, left:] ← Hᴴ·a[top:, left:] for reflector k."""
    m, _, n = a.shape
    total = np.zeros((1, 4, n))
    for i in range(top, m):
        _subtract(total, 0, over(get(u, k, i), -1.0), a, i, left, n)
    for i in range(top, m):
        _subtract(a, i, conj(times(get(tau, k, 0), get(u, k, i))), total, 0, left, n)


@kernel
def _clear_row(a: Floats, u: Floats, tau: Floats, k: int, start: int) -> None:
    """Make reflector k, which takes a[k, start:] to (β, 0, …), and write that row."""
    for j in range(start, a.shape[2]):
        put(u, k, j, get(a, k, j))
        put(a, k, j, real(0.0))
    a[k, 0, start] = make_reflector(u, tau, k, start)


@kernel
def _clear_column(a: Floats, u: Floats, tau: Floats, k: int, start: int) -> None:
    """Make reflector k, whose adjoint takes a[start:, k] to (β, 0, …), and write that column."""
    for i in range(start, a.shape[0]):
        put(u, k, i, conj(get(a, i, k)))
        put(a, i, k, real(0.0))
    a[start, 0, k] = make_reflector(u, tau, k, start)


@kernel
def triangularize(a: Floats, u: Floats, tau: Floats) -> None:
    """a ← a·H₀·H₁⋯, lower triangular with a real diagonal."""
    for k in range(len(u)):
        _clear_row(a, u, tau, k, k)
        _reflect_from_right(a, u, tau, k, k + 1, k)


@kernel
def bidiagonalize(a: Floats, u: Floats, u_tau: Floats, v: Floats, v_tau: Floats) -> None:
    """a ← Uᴴ·a·V, real and upper bidiagonal, for a with at least as many rows as columns."""
    for k in range(len(u)):
        _clear_column(a, u, u_tau, k, k)
        if k < len(v):
            _reflect_from_left(a, u, u_tau, k, k, k + 1)
            _clear_row(a, v, v_tau, k, k + 1)
            _reflect_from_right(a, v, v_tau, k, k + 1, k + 1)


@kernel
def make_hessenberg(a: Floats, u: Floats, tau: Floats) -> None:
    """a ← Qᴴ·a·Q, upper Hessenberg with a real subdiagonal."""
    for k in range(len(u)):
        _clear_column(a, u, tau, k, k + 1)
        _reflect_from_left(a, u, tau, k, k + 1, k + 1)
        _reflect_from_right(a, u, tau, k, 0, k + 1)


@kernel
def tridiagonalize(a: Floats, u: Floats, tau: Floats) -> None:
    """The upper triangle of a Hermitian a ← that of Qᴴ·a·Q, real and tridiagonal."""
    n = len(a)
    for k in range(len(u)):
        _clear_row(a, u, tau, k, k + 1)
        # Hᴴ·a·H = a − uᴴ·w − wᴴ·u, where w = τ̄·u·a − ½·|τ|²·(u·a·uᴴ)·u.
        w = np.zeros((1, 4, n))
        for i in range(k + 1, n):
            a[i, 1, i] = a[i, 2, i] = a[i, 3, i] = 0.0
            _subtract(w, 0, over(get(u, k, i), -1.0), a, i, i, n)
            put(w, 0, i, plus(get(w, 0, i), _dot(u, k, a, i, i + 1, n)))
        correction = _squared_modulus(get(tau, k, 0)) * _dot(w, 0, u, k, k + 1, n)[0] / 2
        for j in range(k + 1, n):
            put(w, 0, j, times(conj(get(tau, k, 0)), get(w, 0, j)))
        _subtract(w, 0, real(correction), u, k, k + 1, n)
        for i in range(k + 1, n):
            _subtract(a, i, conj(get(u, k, i)), w, 0, i, n)
            _subtract(a, i, conj(get(w, 0, i)), u, k, i, n)


@kernel
def unreflect(c: Floats, u: Floats, tau: Floats, offset: int) -> None:
    """c ← c·(H₀·H₁⋯)ᴴ, where reflector k starts at column k + `offset`."""
    n = u.shape[2]
    for i in range(len(c)):
        for k in range(len(u) - 1, -1, -1):
            overlap = _dot(c, i, u, k, k + offset, n)
            _subtract(c, i, times(overlap, conj(get(tau, k, 0))), u, k, k + offset, n)


@kernel
def block_factor(gram: Floats, tau: Floats) -> Floats:
    """The triangular T with H₀·H₁⋯ = I − Uᴴ·T·U, given U·Uᴴ."""
    size = len(gram)
    t = np.zeros((size, 4, size))
    for i in range(size):
        put(t, i, i, real(1.0))
        for j in range(i, size):
            put(t, i, j, times(get(t, i, j), get(tau, j, 0)))
            _subtract(t, i, get(t, i, j), gram, j, j + 1, size)
    return t


@kernel
def _pivot(a: Floats, order: np.ndarray, k: int) -> float:
    """Swap the row with the largest entry of a[k:, k] into row k; return that entry's modulus."""
    best, largest = k, 0.0
    for i in range(k, len(a)):
        size = modulus(get(a, i, k))
        if size > largest:
            best, largest = i, size
    order[k], order[best] = order[best], order[k]
    for part in range(4):
        for j in range(a.shape[2]):
            a[k, part, j], a[best, part, j] = a[best, part, j], a[k, part, j]
    return largest


@kernel
def eliminate(a: Floats, order: np.ndarray) -> None:
    """Gaussian elimination with row pivoting: a ← L − I + U, with the swaps made in `order` too."""
    m, _, n = a.shape
    for start in range(0, min(m, n), _PANEL):
        stop = min(start + _PANEL, m, n)
        for k in range(start, stop):
            size = _pivot(a, order, k)
            if size > 0.0:
                phase = conj(over(get(a, k, k), size))
                for i in range(k + 1, m):
                    put(a, i, k, times(over(get(a, i, k), size), phase))
                    _subtract(a, i, get(a, i, k), a, k, k + 1, stop)
        # Right of the panel, each row takes all its updates while it is in the cache.
        for i in range(start + 1, m):
            for k in range(start, min(i, stop)):
                _subtract(a, i, get(a, i, k), a, k, stop, n)


@kernel
def factor_definite(a: Floats) -> bool:
    """a ← its lower Cholesky factor. Returns False at a pivot that is not positive."""
    n = len(a)
    # A panel of rows stays in the cache while each earlier row goes by once.
    for start in range(0, n, _PANEL):
        stop = min(start + _PANEL, n)
        for k in range(stop):
            if k >= start:
                pivot = a[k, 0, k] - _dot(a, k, a, k, 0, k)[0]
                if not pivot > 0.0:
                    return False
                for j in range(k, n):
                    put(a, k, j, real(math.sqrt(pivot) if j == k else 0.0))
            for i in range(max(start, k + 1), stop):
                put(a, i, k, over(minus(get(a, i, k), _dot(a, i, a, k, 0, k)), a[k, 0, k]))
    return True
