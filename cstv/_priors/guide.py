"""Where to denoise hard and where gently, read off the CSTV solution.

The powers and slopes here were fitted to photographs, over blurs and levels of noise.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._core.checks import Floats

# Over about so many pixels are slopes averaged for their size, and for their direction.
_SIZE_WIDTH, _DIRECTION_WIDTH = 7.0, 2.5
# In deviations of the noise: a slope that counts as none, and a typical one.
_FLAT, _TYPICAL_SLOPE = 0.5, 2.0
_TYPICAL_SHARPNESS, _TYPICAL_COHERENCE = 0.2, 0.45


class Guide(NamedTuple):
    """Three numbers for each pixel of the scene."""

    sigma: Floats  # the unit of `Schedule.sigma`
    weight: Floats  # a factor on `Schedule.weight`
    kept: Floats  # the share of the CSTV solution in the result: their errors differ


def guide(scene: Floats, noise: Floats, sharpness: float) -> Guide:
    """The guide for these planes, the `noise` at each pixel, and a `Misfit.sharpness`.

    A denoiser must remove noise, and also the error of detail that the blur erased, which is larger
    where the scene is busy and the blur strong. It deserves more weight on edges and lines, whose
    slopes are coherent, than on random texture.
    """
    value = scene.sum(axis=0) / 3**0.5
    y, x = (ndimage.correlate1d(value, [-0.5, 0, 0.5], axis) / noise for axis in (0, 1))
    slope = ndimage.gaussian_filter(np.hypot(y, x), _SIZE_WIDTH)
    activity = (slope + _FLAT) / (_TYPICAL_SLOPE + _FLAT)
    yy, xx, xy = (ndimage.gaussian_filter(a, _DIRECTION_WIDTH) for a in (y * y, x * x, x * y))
    coherence = np.hypot(xx - yy, 2 * xy) / (xx + yy + _FLAT**2 / 5) - _TYPICAL_COHERENCE
    sharpness = max(sharpness, 0.01) / _TYPICAL_SHARPNESS
    return Guide(
        sigma=noise * (activity / sharpness) ** 0.3,
        weight=activity**0.16 * sharpness**0.3 * np.exp(0.6 * coherence),
        kept=np.clip(0.24 - 0.09 * np.log(activity) - 0.28 * coherence, 0, 0.5),
    )
