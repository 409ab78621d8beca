"""Eigenpairs of real symmetric tridiagonal matrices.

On small ones LAPACK spends most of its time outside the iteration, so they may get a compiled one:
the QR algorithm with Wilkinson's shift (Golub and Van Loan, Matrix Computations, §8.3).
"""

import math

import numpy as np

from qla._arrays.floats import Floats
from qla._dense.rows import as_stack
from qla._kernels.lean import helper, kernel

_SMALL = 64
_EPS = float(np.finfo(np.float64).eps)


def eigenpairs(upper: Floats, *, compiled: bool) -> tuple[Floats, Floats]:
    """The ascending eigenvalues, and the eigenvectors as rows, from the upper triangles."""
    if compiled and upper.shape[-1] <= _SMALL:
        values, rows = upper.diagonal(0, -2, -1).copy(), np.empty(upper.shape)
        couplings = as_stack(upper.diagonal(1, -2, -1).copy(), 1)
        if _diagonalize(as_stack(values, 1), couplings, as_stack(rows, 2)):
            return values, rows
    # LAPACK's values-only routine squares the entries, and loses digits if they underflow.
    values, vectors = np.linalg.eigh(upper, "U")
    return values, vectors.mT


@helper(fastmath={"contract"})
def _sweep(d: Floats, e: Floats, z: Floats, first: int, last: int) -> None:
    """One shifted QR step on the unreduced block from `first` to `last`, applied to z's rows."""
    half, coupling = (d[last - 1] - d[last]) / 2, e[last - 1]
    radius = math.copysign(math.sqrt(half * half + coupling * coupling), half)
    x, y = d[first] - d[last] + coupling * coupling / (half + radius), e[first]
    for k in range(first, last):
        square = x * x + y * y
        length = math.sqrt(square) if square > 1e-290 else math.hypot(x, y)
        c, s = (x / length, y / length) if length > 0.0 else (1.0, 0.0)
        if k > first:
            e[k - 1] = length
        twist = (d[k + 1] - d[k]) * s + 2 * c * e[k]
        d[k] += s * twist
        d[k + 1] -= s * twist
        x = e[k] = c * twist - e[k]
        if k + 1 < last:
            y = s * e[k + 1]
            e[k + 1] *= c
        for j in range(len(z)):
            above, below = z[k, j], z[k + 1, j]
            z[k, j], z[k + 1, j] = c * above + s * below, c * below - s * above


@kernel
def _diagonalize(diagonals: Floats, couplings: Floats, vectors: Floats) -> bool:
    """The diagonals ← the eigenvalues. Returns False if some matrix did not converge."""
    n = diagonals.shape[1]
    for m in range(len(diagonals)):
        d, e, z = diagonals[m], couplings[m], vectors[m]
        largest = 0.0
        for i in range(n):
            largest = max(largest, abs(d[i]), abs(e[i - 1]) if i else 0.0)
            for j in range(n):
                z[i, j] = i == j
        exponent = math.frexp(largest)[1]
        for i in range(n):
            d[i] = math.ldexp(d[i], -exponent)
            if i:
                e[i - 1] = math.ldexp(e[i - 1], -exponent)
        last, sweeps = n - 1, 0
        while last > 0:
            first = last
            while first > 0:
                if abs(e[first - 1]) <= _EPS / 2 * (abs(d[first - 1]) + abs(d[first])) + 1e-140:
                    break
                first -= 1
            if first == last:
                last -= 1
            elif sweeps == 10 * n:
                return False
            else:
                _sweep(d, e, z, first, last)
                sweeps += 1
        for i in range(n):
            least = i
            for j in range(i + 1, n):
                least = j if d[j] < d[least] else least
            d[least], d[i] = d[i], math.ldexp(d[least], exponent)
            for j in range(n):
                z[i, j], z[least, j] = z[least, j], z[i, j]
    return True
