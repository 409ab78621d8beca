"""Jacobi's method, to mend the eigenpairs of Hermitian matrices whose rows differ widely in size.

Reflectors spread the rounding errors of the largest row over all. A rotation leaves each row
errors of its own size (Demmel and Veselić, SIAM J. Matrix Anal. Appl. 13, 1992).
"""

import math

import numpy as np

from qla._arrays.floats import Floats, matmul
from qla._dense.matrices import adjoint
from qla._dense.rows import Quaternion, get, over, put, real
from qla._dense.scales import EVEN, SOUND, backward_errors
from qla._kernels.simd import conj, modulus
from qla.runtime import helper, kernel

_EPS = float(np.finfo(np.float64).eps)
_MOST_SWEEPS = 30
# A pass gains about as many digits as a double has, so this many cover its range.
MOST_PASSES = 40


@helper
def _mix_rows(a: Floats, p: int, q: int, cosine: float, sine: Quaternion) -> None:
    for j in range(a.shape[1]):
        upper, lower = get(a, p, j), get(a, q, j)
        put(a, p, j, upper * cosine - sine * lower)
        put(a, q, j, lower * cosine + conj(sine) * upper)


@kernel
def _sweep(stack: Floats, companions: Floats, tol: float) -> bool:
    """h ← J·h·Jᴴ and z ← J·z, for a rotation J in each plane. Returns whether any was needed."""
    n, has_rotated = stack.shape[1], False
    for s in range(len(stack)):
        h, z = stack[s], companions[s]
        for p in range(n):
            for q in range(p + 1, n):
                first, second, coupling = h[p, p, 0], h[q, q, 0], get(h, p, q)
                size = modulus(coupling)
                if not size > tol * math.sqrt(abs(first)) * math.sqrt(abs(second)) + 1e-305:
                    continue
                half = (second - first) / 2
                tangent = size / (half + math.copysign(math.hypot(half, size), half))
                cosine = 1 / math.sqrt(1 + tangent * tangent)
                sine = over(coupling, size) * (tangent * cosine)
                _mix_rows(z, p, q, cosine, sine)
                _mix_rows(h, p, q, cosine, sine)
                put(h, p, p, real(first - tangent * size))
                put(h, q, q, real(second + tangent * size))
                put(h, p, q, real(0.0))
                put(h, q, p, real(0.0))
                for j in range(n):
                    put(h, j, p, conj(get(h, p, j)))
                    put(h, j, q, conj(get(h, q, j)))
                has_rotated = True
    return has_rotated


def diagonalize(h: Floats, rows: Floats, tol: float = 4 * _EPS) -> bool:
    """Rotate the stack h to diagonal form, and `rows` with it. Returns whether it was not."""
    h[...] = h / 2 + adjoint(h) / 2
    sweeps = 0
    while sweeps < _MOST_SWEEPS and _sweep(h, rows, tol):
        sweeps += 1
    return sweeps > 0


def refined_pairs(
    a: Floats, b: Floats | None, scales: np.ndarray, masses: np.ndarray, w: np.ndarray, v: Floats
) -> tuple[np.ndarray, Floats, np.ndarray]:
    """Better w and V in a·V = b·V·diag(w), for stacks, and each matrix's worst backward error.

    `scales` and `masses` are the sizes of the rows of a and b. V must be complete.
    """
    rows, errors = adjoint(v), np.full(len(a), np.inf)
    active = np.arange(len(a))
    for passes in range(MOST_PASSES + 1):
        z, values = rows[active], w[active, :, None]
        images = matmul(z, a[active])
        residuals = images - values[..., None] * (z if b is None else matmul(z, b[active]))
        roots = np.sqrt(scales[active, None] + np.abs(values) * masses[active, None])
        error = backward_errors(residuals, z, roots, roots).max(axis=-1)
        has_stalled = (errors[active] / 2 < error) & (error < 1 / EVEN)
        errors[active], is_poor = error, ~((error <= SOUND) | has_stalled)
        active, z = active[is_poor], z[is_poor]
        if not len(active) or passes == MOST_PASSES:
            break
        h = np.ascontiguousarray(matmul(images[is_poor], adjoint(z)))
        diagonalize(h, z)
        rows[active], w[active] = z, h[..., 0].diagonal(0, -2, -1)
    order = np.argsort(w, axis=-1)
    rows = np.take_along_axis(rows, order[..., None, None], axis=1)
    return np.take_along_axis(w, order, -1), adjoint(rows), errors
