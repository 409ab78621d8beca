"""Compiled convolutions whose taps are blended bilinearly between the nodes of a grid.

The picture is cut into strips of rows and runs of columns that lie between the same four nodes.
Each such quad lists, for each channel, the `offsets` of its taps in the flat frame, and their
`weights` at its corners: top left, top right, bottom left, bottom right. A run is covered by spans
of two packs; `shares` holds each span's share of its left and right nodes, and 0 past the run.
"""

import numpy as np
from numpy.typing import NDArray

from qla.runtime import kernel

from .simd import LANES, load_real, store

SPAN = 2 * LANES

# Each row's strip, and its share of the lower nodes.
Rows = tuple[NDArray, NDArray]
# Each run's first span, each span's column, and their shares.
Runs = tuple[NDArray, NDArray, NDArray]
# Where the list of each (strip, run, channel) starts; the offsets, their rows, and the weights.
Taps = tuple[NDArray, NDArray, NDArray, NDArray]


@kernel(fastmath=True)
def gather(
    scene: NDArray, blurred: NDArray, rows: Rows, runs: Runs, taps: Taps, start: int, stop: int
) -> None:
    """Write rows `start` to `stop` of the blur."""
    (strips, lower), (spans, columns, shares), (starts, offsets, _, weights) = rows, runs, taps
    count, (_, height, pitch) = len(spans) - 1, scene.shape
    left, right = np.empty(len(offsets), scene.dtype), np.empty(len(offsets), scene.dtype)
    zero = load_real(shares, 0) * 0
    for row in range(start, stop):
        down = lower[row]
        for quad in range(3 * count):
            at = 3 * count * strips[row] + quad
            first, length = np.uintp(starts[at]), np.uintp(starts[at + 1] - starts[at])
            for n in range(length):
                m = first + n
                left[n] = weights[0, m] + down * (weights[2, m] - weights[0, m])
                right[n] = weights[1, m] + down * (weights[3, m] - weights[1, m])
            for span in range(spans[quad // 3], spans[quad // 3 + 1]):
                here = row * pitch + columns[span]
                a = b = c = d = zero
                for n in range(length):
                    low = load_real(scene, here + offsets[first + n])
                    high = load_real(scene, here + offsets[first + n] + LANES)
                    a, b = a + low * left[n], b + high * left[n]
                    c, d = c + low * right[n], d + high * right[n]
                own, here = 2 * SPAN * span, here + quad % 3 * height * pitch
                a = a * load_real(shares, own) + c * load_real(shares, own + SPAN)
                b = b * load_real(shares, own + LANES) + d * load_real(shares, own + SPAN + LANES)
                # What lies past the run is overwritten by the next one.
                store(blurred, here, a)
                store(blurred, here + LANES, b)


@kernel(fastmath=True)
def scatter(
    blurred: NDArray,
    scene: NDArray,
    rows: Rows,
    runs: Runs,
    taps: Taps,
    reach: int,
    start: int,
    stop: int,
) -> None:
    """Write rows `start` to `stop` of the transpose, to which rows up to `reach` above add."""
    (strips, lower), (spans, columns, shares), (starts, offsets, drops, weights) = rows, runs, taps
    count, (_, height, pitch) = len(spans) - 1, scene.shape
    left, right = np.empty(len(offsets), scene.dtype), np.empty(len(offsets), scene.dtype)
    targets = np.empty_like(offsets)
    for channel in range(3):
        for row in range(start, stop):
            for column in range(pitch):
                scene[channel, row, column] = 0
    for row in range(max(start - reach, 0), min(stop, len(strips))):
        down = lower[row]
        for quad in range(3 * count):
            at, length = 3 * count * strips[row] + quad, np.uintp(0)
            for m in range(np.uintp(starts[at]), np.uintp(starts[at + 1])):
                left[length] = weights[0, m] + down * (weights[2, m] - weights[0, m])
                right[length] = weights[1, m] + down * (weights[3, m] - weights[1, m])
                targets[length] = offsets[m]
                length += np.uintp(start <= row + drops[m] < stop)
            for span in range(spans[quad // 3], spans[quad // 3 + 1]):
                here, own = row * pitch + columns[span], 2 * SPAN * span
                low = load_real(blurred, here + quad % 3 * height * pitch)
                high = load_real(blurred, here + quad % 3 * height * pitch + LANES)
                a, c = low * load_real(shares, own), low * load_real(shares, own + SPAN)
                b = high * load_real(shares, own + LANES)
                d = high * load_real(shares, own + SPAN + LANES)
                for n in range(length):
                    to, p, q = here + targets[n], left[n], right[n]
                    low, high = load_real(scene, to), load_real(scene, to + LANES)
                    store(scene, to, low + a * p + c * q)
                    store(scene, to + LANES, high + b * p + d * q)
