"""How red and blue depart from green's kernel: by a small offset, and a little more width.

The fine detail of a scene is nearly the same in every channel, up to a factor. So what tells the
red picture from the green one there is the difference between their kernels.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .. import families, shapes
from ..candidate import Candidate
from ..evidence.canvas import window
from ..evidence.spectra import gradient, power
from ..shapes import Kernel
from ..views import Box, Plane, View

PATCH = 144
# In pixels, the offsets down and across and the extra variance: the bounds, and what shows.
_LEAST, _MOST, _VISIBLE = (-3, -3, -0.5), (3, 3, 4), 0.3
_ERRORS = 3  # standard errors, by which a departure must stand out


def departures(view: View, box: Box, unmixing: NDArray) -> NDArray:
    """(2, 3): for red and blue, the offset down and across and the extra variance, in one box."""
    if not view.photo.coloured:
        return np.zeros((2, 3))
    red, green, blue = view.channels(box, unmixing)
    return np.array([_against(green, red), _against(green, blue)])


def shared_departures(view: View, unmixing: NDArray) -> NDArray:
    """Those on which all parts of the frame agree; a scene's own colours differ between them."""
    read = np.array([departures(view, box, unmixing) for box in view.cells(np.full(2, 3), PATCH)])
    middle = np.median(read, axis=0)
    error = 1.9 * np.median(abs(read - middle), axis=0) / math.sqrt(len(read))
    shared = (middle * (abs(middle) > _ERRORS * error)).clip(_LEAST, _MOST)
    return shared * (abs(shared).max() > _VISIBLE)


def kernels(green: Candidate, departed: NDArray) -> list[Kernel]:
    """Red's, green's and blue's."""

    def kernel(offset: NDArray, variance: float) -> Kernel:
        if green.family is families.DISK:
            wider = families.DISK.kernel(np.sqrt((green.sizes**2 + 4 * variance).clip(0)))
        else:
            steps = math.ceil(2 * abs(variance))
            wider = np.pad(green.kernel, steps)
            for _, axis in np.ndindex(steps, 2):
                side = variance / (2 * steps)
                wider = ndimage.convolve1d(wider, [side, 1 - 2 * side, side], axis, mode="constant")
        return shapes.moved(wider, offset)

    red, blue = (kernel(row[:2], row[2]) for row in departed)
    return [red, green.kernel, blue]


def _against(green: Plane, other: Plane) -> NDArray:
    """The offset and the extra variance of `other`, from its transfer function at low frequency."""
    rows, cols = green.shape
    taper = window(green.shape, (12, 12)) ** 0.5
    first, second = (fft.rfft2(gradient(one) * taper) for one in (green, other))
    down, across = np.meshgrid(fft.fftfreq(rows), fft.rfftfreq(cols), indexing="ij")
    waves = 2 * np.pi * np.array([down, across])
    squared = (waves**2).sum(axis=0)
    band = (squared > 0.15**2) & (squared < 1)
    first, second, waves, squared = first[:, band], second[:, band], waves[:, band], squared[band]
    turns = np.array([-1j * waves[0], -1j * waves[1], -squared / 2, np.ones_like(squared)])
    found = np.zeros(4)
    for _ in range(5):
        predicted = first * np.exp(found @ turns)
        normal = ((turns.conj() * power(predicted).sum(axis=0)) @ turns.T).real
        slope = (turns.conj() @ (predicted.conj() * (second - predicted)).sum(axis=0)).real
        found += np.linalg.lstsq(normal, slope)[0].clip(-1, 1)
    return found[:3]
