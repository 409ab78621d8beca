"""Compiled Householder reductions of stacks of matrices.

Reflector k, H = I − uᴴ·τ·u, is row k of a matrix u, whose first nonzero entry is 1, and entry k
of a vector τ.
"""

import math

import numpy as np

from qla._arrays.floats import Floats
from qla._dense.rows import dot, get, largest_component, over, put, real, subtract
from qla._kernels import lean
from qla._kernels.simd import components, conj, lane_sum, lanewise, load, quaternion, store, zero
from qla.runtime import kernel


@lean.helper
def make_reflector(u: Floats, tau: Floats, k: int, start: int) -> float:
    """Turn the row r = u[k, start:] into the reflector with r·H = (β, 0, …); return the real β."""
    n = u.shape[1]
    first = get(u, k, start)
    w, x, y, z = components(first)
    largest = largest_component(quaternion(0.0, x, y, z))
    for j in range(start + 1, n):
        largest = max(largest, largest_component(get(u, k, j)))
    put(u, k, start, real(1.0))
    if largest == 0.0:
        store(tau, k, zero())
        return w
    # Unscaled squares would underflow in the tiny rows that rank-deficient matrices leave.
    largest = max(largest, abs(w))
    first = over(first, largest)
    squares = lanewise(first, first)
    for j in range(start + 1, n):
        entry = over(get(u, k, j), largest)
        put(u, k, j, entry)
        squares += lanewise(entry, entry)
    beta = -math.copysign(math.sqrt(lane_sum(squares)), w)
    pivot = conj(first - real(beta))
    inverse = over(pivot, lane_sum(lanewise(pivot, pivot)))
    for j in range(start + 1, n):
        put(u, k, j, inverse * get(u, k, j))
    store(tau, k, over(pivot, -beta))
    return beta * largest


@lean.helper
def _from_right(a: Floats, u: Floats, tau: Floats, k: int, top: int, left: int) -> None:
    """a[top:, left:] ← a[top:, left:]·H for reflector k."""
    n = a.shape[1]
    for i in range(top, len(a)):
        subtract(a, i, dot(a, i, u, k, left, n) * load(tau, k), u, k, left, n)


@lean.helper
def _from_left(a: Floats, u: Floats, tau: Floats, k: int, top: int, left: int, w: Floats) -> None:
    """a[top:, left:] ← Hᴴ·a[top:, left:] for reflector k. The row w is workspace."""
    n = a.shape[1]
    for j in range(left, n):
        put(w, 0, j, zero())
    for i in range(top, len(a)):
        subtract(w, 0, get(u, k, i) * -1.0, a, i, left, n)
    for i in range(top, len(a)):
        subtract(a, i, conj(load(tau, k) * get(u, k, i)), w, 0, left, n)


@lean.helper
def _clear_row(a: Floats, u: Floats, tau: Floats, k: int, start: int) -> None:
    """Make reflector k, which takes a[k, start:] to (β, 0, …), and write that row."""
    for j in range(start, a.shape[1]):
        put(u, k, j, get(a, k, j))
        put(a, k, j, zero())
    put(a, k, start, real(make_reflector(u, tau, k, start)))


@lean.helper
def _clear_column(a: Floats, u: Floats, tau: Floats, k: int, start: int) -> None:
    """Make reflector k, whose adjoint takes a[start:, k] to (β, 0, …), and write that column."""
    for i in range(start, len(a)):
        put(u, k, i, conj(get(a, i, k)))
        put(a, i, k, zero())
    put(a, start, k, real(make_reflector(u, tau, k, start)))


@kernel
def triangularize(stack: Floats, us: Floats, taus: Floats) -> None:
    """a ← a·H₀·H₁⋯, lower triangular with a real diagonal."""
    for s in range(len(stack)):
        a, u, tau = stack[s], us[s], taus[s]
        for k in range(len(u)):
            _clear_row(a, u, tau, k, k)
            _from_right(a, u, tau, k, k + 1, k)


@kernel
def bidiagonalize(stack: Floats, us: Floats, u_taus: Floats, vs: Floats, v_taus: Floats) -> None:
    """a ← Uᴴ·a·V, real and upper bidiagonal, for a with at least as many rows as columns."""
    w = np.empty((1, stack.shape[2], 4))
    for s in range(len(stack)):
        a, u, u_tau, v, v_tau = stack[s], us[s], u_taus[s], vs[s], v_taus[s]
        for k in range(len(u)):
            _clear_column(a, u, u_tau, k, k)
            if k < len(v):
                _from_left(a, u, u_tau, k, k, k + 1, w)
                _clear_row(a, v, v_tau, k, k + 1)
                _from_right(a, v, v_tau, k, k + 1, k + 1)


@kernel
def make_hessenberg(a: Floats, u: Floats, tau: Floats) -> None:
    """One matrix a ← Qᴴ·a·Q, upper Hessenberg with a real subdiagonal."""
    w = np.empty((1, len(a), 4))
    for k in range(len(u)):
        _clear_column(a, u, tau, k, k + 1)
        _from_left(a, u, tau, k, k + 1, k + 1, w)
        _from_right(a, u, tau, k, 0, k + 1)


@lean.kernel
def tridiagonalize(stack: Floats, us: Floats, taus: Floats, w: Floats) -> None:
    """The upper triangle of a Hermitian a ← that of Qᴴ·a·Q, real and tridiagonal.

    The row w is workspace.
    """
    n, row = stack.shape[1], len(w) - 1  # For a literal 0, each helper would be compiled again.
    for s in range(len(stack)):
        a, u, tau = stack[s], us[s], taus[s]
        for k in range(len(u)):
            _clear_row(a, u, tau, k, k + 1)
            # Hᴴ·a·H = a − uᴴ·w − wᴴ·u, where w = τ̄·u·a − ½·|τ|²·(u·a·uᴴ)·u.
            for i in range(k + 1, n):
                put(a, i, i, real(components(get(a, i, i))[0]))
                put(w, row, i, dot(u, k, a, i, i + 1, n))
            for i in range(k + 1, n):
                subtract(w, row, get(u, k, i) * -1.0, a, i, i, n)
            t = load(tau, k)
            correction = lane_sum(lanewise(t, t)) * components(dot(w, row, u, k, k + 1, n))[0] / 2
            for j in range(k + 1, n):
                put(w, row, j, conj(t) * get(w, row, j) - get(u, k, j) * correction)
            for i in range(k + 1, n):
                subtract(a, i, conj(get(u, k, i)), w, row, i, n)
                subtract(a, i, conj(get(w, row, i)), u, k, i, n)


@lean.kernel
def unreflect(stack: Floats, us: Floats, taus: Floats, offset: int) -> None:
    """c ← c·(H₀·H₁⋯)ᴴ, where reflector k starts at column k + `offset`."""
    n = us.shape[2]
    for s in range(len(stack)):
        c, u, tau = stack[s], us[s], taus[s]
        for k in range(len(u) - 1, -1, -1):
            for i in range(len(c)):
                overlap = dot(c, i, u, k, k + offset, n)
                subtract(c, i, overlap * conj(load(tau, k)), u, k, k + offset, n)


@kernel
def block_factor(grams: Floats, taus: Floats, ts: Floats) -> None:
    """The zero t ← the triangular T with H₀·H₁⋯ = I − Uᴴ·T·U, given U·Uᴴ."""
    size = grams.shape[1]
    for s in range(len(grams)):
        gram, tau, t = grams[s], taus[s], ts[s]
        for i in range(size):
            put(t, i, i, real(1.0))
            for j in range(i, size):
                put(t, i, j, get(t, i, j) * load(tau, j))
                subtract(t, i, get(t, i, j), gram, j, j + 1, size)
