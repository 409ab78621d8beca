"""Small tools for arrays of pixels."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

_BAND_PIXELS = 1 << 16


def row_bands(array: NDArray) -> Iterator[slice]:
    """Slices of rows that keep the temporaries of pixel-wise work small."""
    step = max(1, _BAND_PIXELS // array.shape[1])
    return (slice(top, top + step) for top in range(0, len(array), step))


def as_colour(pixels: NDArray) -> NDArray:
    """A read-only (H, W, 3) view of grey or colour pixels."""
    return np.broadcast_to(np.atleast_3d(pixels), (*pixels.shape[:2], 3))


def grown(flags: NDArray[np.bool_], by: int) -> NDArray[np.bool_]:
    """`flags` dilated by a square that reaches `by` pixels."""
    return extreme_within(flags, by, np.logical_or)


def extreme_within(values: NDArray, by: int, extreme: np.ufunc) -> NDArray:
    """Such as the `np.minimum` over a square that reaches `by` pixels, in log(by) passes."""
    wider, spare = values.copy(), np.empty(values.shape, values.dtype)
    for axis in 0, 1:
        lines, other, done = wider.swapaxes(0, axis), spare.swapaxes(0, axis), 0
        while done < by:
            step = min(done + 1, by - done)
            other[:step] = lines[:step]
            extreme(lines[step:], lines[:-step], out=other[step:])
            lines[-step:] = other[-step:]
            extreme(other[:-step], other[step:], out=lines[:-step])
            done += step
    return wider
