"""Compiled passes of the extension split, a band of rows at a time.

The state is w and t = w + b, with b the scaled multiplier, both in the colour axes `axes`.
"""

import numpy as np
from numpy.typing import NDArray

from qla.runtime import kernel


@kernel(fastmath=True)
def pull(
    t: NDArray, w: NDArray, back: NDArray, rescale: NDArray, out: NDArray, start: int, stop: int
) -> None:
    """out += back @ (w − b)."""
    cols = t.shape[2]
    row = np.empty((3, cols), t.dtype)
    for i in range(start, stop):
        for c in range(3):
            ratio = rescale[c]
            for j in range(cols):
                row[c, j] = w[c, i, j] - ratio * (t[c, i, j] - w[c, i, j])
        for c in range(3):
            first, second, third = back[c, 0], back[c, 1], back[c, 2]
            for j in range(cols):
                out[c, i, j] += first * row[0, j] + second * row[1, j] + third * row[2, j]


@kernel(fastmath=True)
def advance(
    x: NDArray,
    t: NDArray,
    w: NDArray,
    axes: NDArray,
    rescale: NDArray,
    relaxation: float,
    start: int,
    stop: int,
) -> NDArray:
    """Move t towards x and copy it to w. Returns ‖x − w‖² beforehand, for each axis."""
    real = t.dtype.type
    cols, gamma = t.shape[2], real(relaxation)
    gap, sums = np.empty(cols, t.dtype), np.zeros(3)
    for i in range(start, stop):
        for c in range(3):
            red, green, blue, ratio, total = axes[c, 0], axes[c, 1], axes[c, 2], rescale[c], real(0)
            for j in range(cols):
                gap[j] = red * x[0, i, j] + green * x[1, i, j] + blue * x[2, i, j] - w[c, i, j]
                total += gap[j] * gap[j]
            for j in range(cols):
                t[c, i, j] = w[c, i, j] + ratio * (t[c, i, j] - w[c, i, j]) + gamma * gap[j]
            for j in range(cols):
                w[c, i, j] = t[c, i, j]
            sums[c] += total
    return sums
