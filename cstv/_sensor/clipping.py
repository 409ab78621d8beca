"""Where the sensor ran out of range."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur
from .._core.checks import Floats
from .._core.pixels import grown, row_bands

_LEAST_JUMP = 0.03  # of white
_LEAST_PILE = 16  # samples at one extreme value
_LEAST_PAPER, _NEAR_PAPER = 0.1, 0.7  # shares of a page


class Levels(NamedTuple):
    """The values at which a picture is clipped; infinite where it is not."""

    black: float = -math.inf
    white: float = math.inf


def clipping_levels(z: Floats) -> Levels:
    """Samples are clipped at 0 and 1 if they reach them, or at any extreme where they pile up."""
    low, high = float(z.min()), float(z.max())
    if low == high:
        return Levels()

    def clips(level: float, usual: float) -> bool:
        distances = [d[d < 0.02 * (high - low)] for d in (abs(z[r] - level) for r in row_bands(z))]
        near = np.concatenate(distances)
        pile = np.count_nonzero(near == 0)
        if pile < _LEAST_PILE or level == usual:
            return bool(pile >= _LEAST_PILE)
        # Repeated letters share their darkest value too, but at single pixels.
        at = z == level
        patches = np.count_nonzero(at[1:, 1:] & at[1:, :-1] & at[:-1, 1:] & at[:-1, :-1])
        return bool(pile > len(near) / 2 and patches >= _LEAST_PILE)

    return Levels(low if clips(low, 0) else -math.inf, high if clips(high, 1) else math.inf)


def is_page(at_level: NDArray[np.bool_], reach: int) -> bool:
    """Whether plain white or black lies all through a picture, as paper does and no highlight."""
    plain = at_level[..., 0] & at_level[..., 1] & at_level[..., 2]
    return bool(plain.mean() > _LEAST_PAPER and grown(plain, reach).mean() > _NEAR_PAPER)


def has_lamps(z: Floats, blur: Blur, mask: NDArray[np.bool_] | None, white: float) -> bool:
    """Whether burnt-out patches end more abruptly than anything white can under `blur`."""
    if math.isinf(white):
        return False
    kernel = np.pad(blur.stencil.sum(axis=(0, 1)), 2)
    count = 0
    for band in row_bands(z):
        green = z[band, :, 1] if mask is None else np.where(mask[band, :, 1], z[band, :, 1], np.nan)
        for turns in range(4):
            lines, taps = np.rot90(green, turns), np.rot90(kernel, turns)
            # Two burnt-out samples in a row, so that a hot pixel is no lamp.
            burnt = np.minimum(lines[:-3], lines[1:-2]) >= white * (1 - _LEAST_JUMP)
            for step in 1, 2:
                steepest = abs(taps[step:] - taps[:-step]).sum() / (2 * taps.sum())
                dark = lines[1 + step :][: len(burnt)] < white * (1 - 3 * _LEAST_JUMP - steepest)
                count += int(np.count_nonzero(burnt & dark))
    return count >= _LEAST_PILE
