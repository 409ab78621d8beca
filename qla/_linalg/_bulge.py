"""Compiled steps of the quaternion QR iteration, on planar matrices (see `_kernels`).

The matrices have a spare last row and column, so the closing reflector of a sweep can be of order
three like the others, with a zero third entry.
"""

import numba
import numpy as np

from qla._floats import Floats
from qla._linalg._kernels import (
    conj,
    get,
    make_reflector,
    minus,
    modulus,
    over,
    plus,
    put,
    real,
    times,
)
from qla.runtime import kernel

_EPS = float(np.finfo(np.float64).eps)


@kernel
def split_block(h: Floats, stop: int, negligible: float) -> int:
    """Zero the last negligible subdiagonal entry above row `stop`; return its row, or else 0."""
    for k in range(stop - 1, 0, -1):
        neighbours = modulus(get(h, k, k)) + modulus(get(h, k - 1, k - 1))
        if modulus(get(h, k, k - 1)) <= max(_EPS * neighbours, negligible):
            put(h, k, k - 1, real(0.0))
            return k
    return 0


@kernel(fastmath=True)
def _reflect_rows(a: Floats, k: int, u: Floats, tau: Floats, start: int, stop: int) -> None:
    """a[k : k + 3, start:stop] ← Hᴴ·a[k : k + 3, start:stop]."""
    u1, u2, scale = get(u, 0, 1), get(u, 0, 2), conj(get(tau, 0, 0))
    for j in range(numba.uint64(start), numba.uint64(stop)):
        x0, x1, x2 = get(a, k, j), get(a, k + 1, j), get(a, k + 2, j)
        w = times(scale, plus(x0, plus(times(u1, x1), times(u2, x2))))
        put(a, k, j, minus(x0, w))
        put(a, k + 1, j, minus(x1, times(conj(u1), w)))
        put(a, k + 2, j, minus(x2, times(conj(u2), w)))


@kernel(fastmath=True)
def _reflect_columns(a: Floats, k: int, u: Floats, tau: Floats, start: int, stop: int) -> None:
    """a[start:stop, k : k + 3] ← a[start:stop, k : k + 3]·H."""
    u1, u2, scale = get(u, 0, 1), get(u, 0, 2), get(tau, 0, 0)
    for i in range(start, stop):
        x0, x1, x2 = get(a, i, k), get(a, i, k + 1), get(a, i, k + 2)
        w = times(plus(x0, plus(times(x1, conj(u1)), times(x2, conj(u2)))), scale)
        put(a, i, k, minus(x0, w))
        put(a, i, k + 1, minus(x1, times(w, u1)))
        put(a, i, k + 2, minus(x2, times(w, u2)))


@kernel
def sweep(h: Floats, zh: Floats, start: int, stop: int, shift: complex) -> None:
    """One implicit QR step on the Hessenberg block h[start:stop, start:stop], and zh ← Qᴴ·zh.

    A quaternion shift does not commute with h, but the real polynomial with the roots `shift` and
    its conjugate does.
    """
    u, tau = np.zeros((1, 4, 3)), np.zeros((1, 4, 1))
    first = minus(get(h, start, start), real(shift.real))
    second = minus(get(h, start + 1, start + 1), real(shift.real))
    scale = modulus(first) + abs(shift.imag) + modulus(get(h, start + 1, start))
    below = over(get(h, start + 1, start), scale)
    square = plus(times(first, over(first, scale)), real(shift.imag * (shift.imag / scale)))
    put(u, 0, 0, conj(plus(square, times(get(h, start, start + 1), below))))
    put(u, 0, 1, conj(plus(times(below, first), times(second, below))))
    put(u, 0, 2, conj(times(get(h, start + 2, start + 1), below)))
    for k in range(start, stop - 1):
        if k > start:
            for i in range(3):
                put(u, 0, i, conj(get(h, k + i, k - 1)))
                put(h, k + i, k - 1, real(0.0))
        beta = make_reflector(u, tau, 0, 0)
        if k > start:
            h[k, 0, k - 1] = beta
        _reflect_rows(h, k, u, tau, k, stop)
        _reflect_columns(h, k, u, tau, start, min(k + 4, stop))
        _reflect_rows(zh, k, u, tau, 0, zh.shape[2])
