"""Theorem 1's formulas on the 3×3 blocks of a blur.

They only add, subtract and divide, so the same lines run on kernels, on matrices, and on the
symbols of the proofs in `verification`.
"""

from typing import Any

from ..._core.checks import one_of
from .options import BORDERS


def quaternion_parts(k: Any, border: str) -> list[Any]:
    """Q0, Q1, Q2, Q3 of the quaternion operator nearest to the extended blur."""
    # Each part is the mean of four blocks. One is a border block: zero, or equal to that mean.
    count = 4 if one_of("border", border, BORDERS) == "zero" else 3
    return [
        (k[0][0] + k[1][1] + k[2][2]) / count,
        (k[2][1] - k[1][2]) / count,
        (k[0][2] - k[2][0]) / count,
        (k[1][0] - k[0][1]) / count,
    ]


def extended_blocks(k: Any, border: str) -> list[list[Any]]:
    """The 4×4 blocks of B: the blur, bordered so that pure quaternions stay pure."""
    zero = k[0][0] * 0
    column = (
        [zero] * 4 if one_of("border", border, BORDERS) == "zero" else quaternion_parts(k, border)
    )
    return [[column[0], zero, zero, zero], *([column[i + 1], *k[i]] for i in range(3))]
