"""Functions of an operator, applied to a vector by sums of its products.

The number of terms comes from a bound on the operator, not from the size of the last term, so
a huge entry of the vector cannot end a sum early. Each sum notices if that bound was too low.
"""

import math

import numpy as np
from scipy.special import jv

from qla._arrays.floats import Floats
from qla._arrays.operator import Action
from qla._kernels import vector

_EPS = float(np.finfo(np.float64).eps)
# The norm that one Taylor sum spans, and the products that it takes. A longer one cancels more.
_SPAN, _TERMS = 5.0, 36


class Exceeded(Exception):
    """The operator is larger than its bound."""


def chebyshev_sum(
    apply: Action, centre: float, radius: float, coefficients: np.ndarray, x: Floats
) -> Floats:
    """Σ Tₖ((H − centre) / radius)·x·cₖ, for complex cₖ and a Hermitian H within that range."""
    previous, current, image, total = np.zeros_like(x), x.copy(), np.empty_like(x), np.zeros_like(x)
    size = vector.norm(x)
    for k, c in enumerate(np.asarray(coefficients, complex).tolist()):
        if k:
            apply(current, image)
            if centre:
                vector.combine(image, image, 1.0, current, -centre)
            square = vector.combine(previous, image, min(k, 2) / radius, previous, -1.0)
            previous, current = current, previous
            # Outside that range the polynomials grow exponentially.
            if not vector.norm(current, square) <= 2 * size:
                raise Exceeded
        vector.combine(total, total, 1.0, current, (c.real, c.imag, 0.0, 0.0))
    return total


def wave_coefficients(angle: float) -> np.ndarray:
    """Those of exp(−i·angle·x) on [−1, 1], by the Jacobi–Anger expansion."""
    orders = np.arange(int(abs(angle) + 12 * abs(angle) ** (1 / 3)) + 20)
    values = 2 * jv(orders, angle) * np.array([1, -1j, -1, 1j])[orders % 4]
    values[0] /= 2
    return values[: np.flatnonzero(np.abs(values) > _EPS / 4)[-1] + 1]


def taylor_products(norm: float) -> float:
    return norm * _TERMS / _SPAN


def taylor_steps(apply: Action, centre: float, radius: float, t: float, x: Floats) -> Floats:
    """exp(t·A)·x, where A is linear over the reals and ‖A − centre‖ ≤ radius."""
    steps = max(math.ceil(abs(t) * radius / _SPAN), math.ceil(abs(t * centre) / 500), 1)
    step, total, (term, image) = t / steps, x.copy(), np.empty((2, *x.shape))
    for _ in range(steps):
        term[...], bound, k, size = total, 1.0, 0, vector.norm(total)
        while size < math.inf and bound > _EPS * math.exp(-abs(step) * radius):
            k += 1
            apply(term, image)
            square = vector.combine(term, image, step / k, term, -centre * step / k)
            vector.combine(total, total, 1.0, term, 1.0)
            bound *= abs(step) * radius / k
            if not vector.norm(term, square) <= (4 * bound + _EPS) * size:
                raise Exceeded
        vector.scale(total, total, math.exp(centre * step))
    return total
