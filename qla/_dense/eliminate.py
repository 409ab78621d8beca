"""Compiled steps of LU and Cholesky factorisation, on stacks of matrices."""

import math

import numpy as np

from qla._arrays.floats import Floats
from qla._dense.rows import divide_row, dot, get, largest_component, over, put, real, subtract
from qla._kernels import lean
from qla._kernels.simd import components, conj, modulus, zero
from qla.runtime import helper, kernel

_TILE = 16


@kernel
def hermitian_part(stack: Floats, out: Floats) -> float:
    """out ← (a + aᴴ)/2. Returns the largest component of any (a − aᴴ)/2, over that of its a."""
    n, worst = stack.shape[1], 0.0
    for s in range(len(stack)):
        a, h = stack[s], out[s]
        largest = largest_skew = 0.0
        for top in range(0, n, _TILE):
            for j in range(top, n):
                for i in range(top, min(top + _TILE, j + 1)):
                    upper = get(a, i, j)
                    skew = (upper - conj(get(a, j, i))) * 0.5
                    largest = max(largest, largest_component(upper))
                    largest_skew = max(largest_skew, largest_component(skew))
                    put(h, j, i, conj(upper - skew))
                    put(h, i, j, upper - skew)
        if largest_skew > worst * largest:
            worst = largest_skew / largest
    return worst


@kernel
def equilibrate(stack: Floats, out: Floats, rows: np.ndarray, columns: np.ndarray) -> Floats:
    """Write B, r and c in a = diag(2ʳ)·B·diag(2ᶜ), where B's rows and columns have entries near 1.

    Returns the 1-norm of each B.
    """
    n = stack.shape[1]
    norms, work = np.zeros(len(stack)), np.empty((3, n))
    for s in range(len(stack)):
        a, b = stack[s], out[s]
        for j in range(n):
            work[0, j] = 0.0
        for i in range(n):
            largest = 0.0
            for j in range(n):
                largest = max(largest, largest_component(get(a, i, j)))
            rows[s, i], first, second = _scale_to_one(largest)
            for j in range(n):
                put(b, i, j, get(a, i, j) * first * second)
                work[0, j] = max(work[0, j], largest_component(get(b, i, j)))
        for j in range(n):
            columns[s, j], work[1, j], work[2, j] = _scale_to_one(work[0, j])
            work[0, j] = 0.0
        for i in range(n):
            for j in range(n):
                put(b, i, j, get(b, i, j) * work[1, j] * work[2, j])
                work[0, j] += modulus(get(b, i, j))
        for j in range(n):
            norms[s] = max(norms[s], work[0, j])
    return norms


@helper
def _scale_to_one(size: float) -> tuple[int, float, float]:
    """The exponent e of `size`, and 2⁻ᵉ as two factors, since it may overflow as one."""
    exponent = math.frexp(size)[1]
    return exponent, math.ldexp(1.0, -(exponent // 2)), math.ldexp(1.0, exponent // 2 - exponent)


@kernel
def eliminate(stack: Floats, orders: np.ndarray, start: int, stop: int) -> None:
    """Gaussian elimination within the columns start:stop. Whole rows are swapped, and `order`."""
    m, n = stack.shape[1:3]
    for s in range(len(stack)):
        a = stack[s]
        for k in range(start, min(stop, m)):
            best, size = k, 0.0
            for i in range(k, m):
                candidate = modulus(get(a, i, k))
                if candidate > size:
                    best, size = i, candidate
            if size == 0.0:
                continue
            orders[s, k], orders[s, best] = orders[s, best], orders[s, k]
            for j in range(n):
                entry = get(a, k, j)
                put(a, k, j, get(a, best, j))
                put(a, best, j, entry)
            phase = conj(over(get(a, k, k), size))
            for i in range(k + 1, m):
                multiplier = over(get(a, i, k), size) * phase
                put(a, i, k, multiplier)
                subtract(a, i, multiplier, a, k, k + 1, stop)


@lean.kernel
def substitute(
    ts: Floats, bs: Floats, start: int, stop: int, left: int, right: int, lower: bool, unit: bool
) -> None:
    """b[start:stop, left:right] ← T⁻¹·that, for a triangle T of t[start:stop, start:stop]."""
    for s in range(len(ts)):
        t, b = ts[s], bs[s]
        for step in range(stop - start):
            i = start + step if lower else stop - 1 - step
            for k in range(start if lower else i + 1, i if lower else stop):
                subtract(b, i, get(t, i, k), b, k, left, right)
            if not unit:
                divide_row(b, i, get(t, i, i), modulus(get(t, i, i)), left, right)


@lean.kernel
def factor_definite(stack: Floats, start: int, stop: int) -> bool:
    """Finish the columns start:stop of the Cholesky factor. False at a pivot that is not > 0."""
    n = stack.shape[1]
    for s in range(len(stack)):
        a = stack[s]
        for k in range(start, stop):
            pivot = components(get(a, k, k) - dot(a, k, a, k, start, k))[0]
            if not pivot > 0.0:
                return False
            root = math.sqrt(pivot)
            put(a, k, k, real(root))
            for j in range(k + 1, n):
                put(a, k, j, zero())
            for i in range(k + 1, n):
                put(a, i, k, over(get(a, i, k) - dot(a, i, a, k, start, k), root))
    return True


@helper
def _solve_row(lu: Floats, x: Floats) -> float:
    """The row x ← (A⁻¹·xᴴ)ᴴ, for A = L·U. Returns the sum of its moduli."""
    n, size = len(lu), 0.0
    for i in range(n):
        put(x, 0, i, get(x, 0, i) - dot(x, 0, lu, i, 0, i))
    for i in range(n - 1, -1, -1):
        pivot = modulus(get(lu, i, i))
        entry = over(get(x, 0, i) - dot(x, 0, lu, i, i + 1, n), pivot)
        put(x, 0, i, entry * over(get(lu, i, i), pivot))
        size += modulus(entry)
    return size


@helper
def _steepest_column(lu: Floats, x: Floats) -> int:
    """Where sign(x)·A⁻¹ is largest, for A = L·U. The row x is overwritten."""
    n = len(lu)
    for j in range(n):
        size = modulus(get(x, 0, j))
        put(x, 0, j, over(get(x, 0, j), size) if size > 0.0 else real(1.0))
    for i in range(n):
        pivot = modulus(get(lu, i, i))
        put(x, 0, i, over(get(x, 0, i), pivot) * conj(over(get(lu, i, i), pivot)))
        subtract(x, 0, get(x, 0, i), lu, i, i + 1, n)
    best, largest = 0, 0.0
    for i in range(n - 1, -1, -1):
        subtract(x, 0, get(x, 0, i), lu, i, 0, i)
        if modulus(get(x, 0, i)) > largest:
            best, largest = i, modulus(get(x, 0, i))
    return best


@kernel
def inverse_norms(stack: Floats) -> Floats:
    """Hager and Higham's estimate of ‖A⁻¹‖₁ from the packed L and U; not finite if singular."""
    n = stack.shape[1]
    estimates, x = np.zeros(len(stack)), np.empty((1, n, 4))
    for s in range(len(stack)):
        lu = stack[s]
        for j in range(n):
            put(x, 0, j, real(1.0 / n))
        estimate, previous = _solve_row(lu, x), -1
        for _ in range(4):
            column = _steepest_column(lu, x)
            if column == previous or not estimate < np.inf:
                break
            for j in range(n):
                put(x, 0, j, real(1.0 if j == column else 0.0))
            size = _solve_row(lu, x)
            if size <= estimate:
                break
            estimate, previous = size, column
        # A vector of alternating signs catches the matrices that mislead the ascent.
        for j in range(n):
            put(x, 0, j, real((1 - 2 * (j & 1)) * (1 + j / n) / (1.5 * n)))
        size = _solve_row(lu, x)
        estimates[s] = size if size > estimate else estimate
    return estimates
