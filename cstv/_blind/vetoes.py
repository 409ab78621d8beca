"""Plain facts that rule a kernel out, however well it scores.

A wide or scattered kernel can make a few edges look like any repeated or noisy picture.
"""

import numpy as np
from scipy import fft, ndimage

from . import shapes
from .evidence.spectra import gradient, power
from .shapes import Kernel
from .views import Region

# A kernel of two equal spots gives an echo of one half.
_ECHO = 0.75
# A straight shake leaves a few such echoes along itself.
_MOST_ECHOES = 4
_JOINED = 0.7
_STEEP_SHARE = 0.02
# A picture with more white than this is a page, not a scene with lamps.
_PAGE = 0.3


def is_a_pattern(region: Region) -> bool:
    """Whether the region's edges repeat, or run on unchanged, so that any blur would fit."""
    slopes = gradient(region.values)[:, :-1, :-1]
    rows, cols = slopes.shape[1:]
    echoes = fft.fftshift(fft.irfft2(power(fft.rfft2(slopes)).sum(axis=0), (rows, cols)))
    islands, count = ndimage.label(echoes > _ECHO * echoes.max(), shapes.NEIGHBOURS)
    longest = max(islands[ndimage.find_objects(islands, 1)[0]].shape)
    return count > _MOST_ECHOES or longest > rows / 4


def is_a_path(kernel: Kernel) -> bool:
    """Whether most of the kernel hangs together, as the track of a point of light does."""
    islands, _ = ndimage.label(ndimage.maximum_filter(kernel > 0.02 * kernel.max(), 3))
    return bool(np.bincount(islands.ravel(), kernel.ravel())[1:].max() > _JOINED)


def is_too_sharp(region: Region, kernel: Kernel) -> bool:
    """Whether many edges are steeper than any scene from black to white is under `kernel`."""
    steepest = abs(gradient(np.pad(kernel, 1))).sum(axis=(1, 2), keepdims=True) / 2
    white = max(float(region.values.max()), 1.0)
    steep = (abs(gradient(region.values)) > white * steepest + 0.05).any(axis=0)
    if region.clipped.mean() < _PAGE:
        steep &= ~ndimage.maximum_filter(region.clipped, kernel.shape)
    return bool(steep[:-1, :-1].mean() > _STEEP_SHARE)
