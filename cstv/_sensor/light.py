"""Whether a blur acted on light or on the stored values.

A tone curve makes harmonics, which fill in the frequencies that the blur had erased. So the blur
acted where the picture leaks less, and where the dips of its spectrum are deeper.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.checks import Floats
from .._core.tone import ToneCurve
from .model_error import Fit, Spectrum

# Leaks below this say nothing, and each gap that is filled in adds to it.
_SCATTER, _SCATTER_OF_GAPS = 1.5e-4, 0.02
# Below this light, shadows count no more than they do at it. A lower floor only slows the solver.
_DARKEST = 0.02


class Readings(NamedTuple):
    """The fit to the stored values and to the light, and two signs that speak for the light."""

    stored: Fit
    light: Fit
    tighter: float  # It leaks less.
    deeper: float  # Its dips are deeper.


def stored_slope(gamma: float, light: Floats) -> Floats:
    """How fast the stored values rise with the light."""
    if gamma == 1:
        return np.ones((1,) * light.ndim, light.dtype)
    return (np.maximum(light, 0) + _DARKEST) ** (1 / gamma - 1) / gamma


def read_both_ways(spectrum: Spectrum, curve: ToneCurve, noise: float, of_noise: float) -> Readings:
    """`noise` is that of the stored values, and `of_noise` the leak that it can feign."""
    light = curve.light_of(spectrum.windows)
    slopes = stored_slope(curve.gamma, light[..., ::4, ::4])
    plain = spectrum.fit(spectrum.windows, noise)
    behind = spectrum.fit(light, noise * math.sqrt(np.mean(slopes**-2.0)))
    scatter = _SCATTER + of_noise + _SCATTER_OF_GAPS * spectrum.gaps
    ratio = math.log((plain.leak + scatter) / (behind.leak + scatter))
    deeper = (behind.depth - plain.depth) * (_SCATTER / scatter) ** 0.5
    return Readings(plain, behind, math.asinh(3 * ratio), deeper)
