"""The matrix exponential, also where a few rows are far larger than the others."""

import math

import numpy as np
import scipy.linalg

from qla._arrays.floats import Floats
from qla._dense.matrices import from_interleaved, interleaved, largest
from qla._dense.scales import EVEN

# The series is summed for a norm of 2⁻⁴, where this many terms reach rounding level.
_HALVINGS, _TERMS = 4, 9


def exponential(a: Floats) -> tuple[Floats, float]:
    """exp(a), and an estimate of its relative error where the norm of a makes that matter."""
    matrix = interleaved(a)
    usual = scipy.linalg.expm(matrix)
    if np.linalg.norm(matrix, 1) < EVEN:
        return from_interleaved(usual), 0.0
    least = np.abs(matrix.diagonal()).min()
    careful = _by_squaring(matrix, least)
    # A third is not exact in binary, so this way has rounding errors of its own.
    error = _distance(np.linalg.matrix_power(_by_squaring(matrix / 3, least / 3), 3), careful)
    # SciPy knows exact formulas for triangular matrices, so it has the benefit of any doubt.
    is_refuted = error < 0.1 and not _distance(usual, careful) <= 10 * error
    return from_interleaved(careful if is_refuted else usual), error


def exponential_by_rows(a: Floats) -> Floats:
    """exp(a) for an a of moderate eigenvalues, with errors that keep to the size of each row."""
    matrix = interleaved(a)
    return from_interleaved(_by_squaring(matrix, np.abs(matrix.diagonal()).max()))


def _by_squaring(matrix: np.ndarray, size: float) -> np.ndarray:
    """Scaling and squaring, on exp − I while entries of this size would be lost beside 1."""
    squarings = max(math.frexp(np.linalg.norm(matrix, 1))[1] + _HALVINGS, 0)
    plain = min(max(math.frexp(size)[1], 2), squarings)
    step, identity = matrix * 2.0**-squarings, np.eye(len(matrix))
    increment = step / _TERMS
    for term in range(_TERMS - 1, 0, -1):
        increment = (step + step @ increment) / term
    for _ in range(squarings - plain):
        increment = 2 * increment + increment @ increment
    result = identity + increment
    for _ in range(plain):
        result = result @ result
    return result


def _distance(x: np.ndarray, reference: np.ndarray) -> float:
    return largest(np.abs(x - reference)) / max(largest(np.abs(reference)), 1e-290)
