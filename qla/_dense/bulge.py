"""Compiled steps of the quaternion QR iteration.

The matrices have a spare last row and column, so the closing reflector of a sweep can be of order
three like the others, with a zero third entry.
"""

import numpy as np

from qla._arrays.floats import Floats
from qla._dense.reflect import make_reflector
from qla._dense.rows import get, over, put, real
from qla._kernels.simd import conj, load, modulus, zero
from qla.runtime import helper, kernel

_EPS = float(np.finfo(np.float64).eps)


@kernel
def split_block(h: Floats, stop: int, negligible: float) -> int:
    """Zero the last negligible subdiagonal entry above row `stop`; return its row, or else 0."""
    for k in range(stop - 1, 0, -1):
        neighbours = modulus(get(h, k, k)) + modulus(get(h, k - 1, k - 1))
        if modulus(get(h, k, k - 1)) <= max(_EPS * neighbours, negligible):
            put(h, k, k - 1, zero())
            return k
    return 0


@helper
def _reflect_columns(a: Floats, k: int, u: Floats, tau: Floats, start: int, stop: int) -> None:
    """a[start:stop, k : k + 3] ← a[start:stop, k : k + 3]·H."""
    u1, u2, scale = load(u, 1), load(u, 2), load(tau, 0)
    for i in range(start, stop):
        x0, x1, x2 = get(a, i, k), get(a, i, k + 1), get(a, i, k + 2)
        w = (x0 + x1 * conj(u1) + x2 * conj(u2)) * scale
        put(a, i, k, x0 - w)
        put(a, i, k + 1, x1 - w * u1)
        put(a, i, k + 2, x2 - w * u2)


@helper
def _reflect_rows(a: Floats, k: int, u: Floats, tau: Floats, start: int, stop: int) -> None:
    """a[k : k + 3, start:stop] ← Hᴴ·a[k : k + 3, start:stop]."""
    u1, u2, scale = load(u, 1), load(u, 2), load(tau, 0)
    # On the conjugates the constant factors are on the right, where they cost less.
    for j in range(start, stop):
        x0, x1, x2 = conj(get(a, k, j)), conj(get(a, k + 1, j)), conj(get(a, k + 2, j))
        w = (x0 + x1 * conj(u1) + x2 * conj(u2)) * scale
        put(a, k, j, conj(x0 - w))
        put(a, k + 1, j, conj(x1 - w * u1))
        put(a, k + 2, j, conj(x2 - w * u2))


@kernel
def sweep(h: Floats, zh: Floats, start: int, stop: int, shift: complex) -> None:
    """One implicit QR step on the Hessenberg block h[start:stop, start:stop], and zh ← Qᴴ·zh.

    A quaternion shift does not commute with h, but the real polynomial with the roots `shift` and
    its conjugate does.
    """
    u, tau = np.zeros((1, 3, 4)), np.zeros((1, 4))
    first = get(h, start, start) - real(shift.real)
    second = get(h, start + 1, start + 1) - real(shift.real)
    scale = modulus(first) + abs(shift.imag) + modulus(get(h, start + 1, start))
    below = over(get(h, start + 1, start), scale)
    square = first * over(first, scale) + real(shift.imag * (shift.imag / scale))
    put(u, 0, 0, conj(square + get(h, start, start + 1) * below))
    put(u, 0, 1, conj(below * first + second * below))
    put(u, 0, 2, conj(get(h, start + 2, start + 1) * below))
    for k in range(start, stop - 1):
        if k > start:
            for i in range(3):
                put(u, 0, i, conj(get(h, k + i, k - 1)))
                put(h, k + i, k - 1, zero())
        beta = make_reflector(u, tau, 0, 0)
        if k > start:
            put(h, k, k - 1, real(beta))
        _reflect_rows(h, k, u, tau, k, stop)
        _reflect_columns(h, k, u, tau, start, min(k + 4, stop))
        _reflect_rows(zh, k, u, tau, 0, zh.shape[1])
