"""A region of the picture inside a periodic frame, on which blurs are products of spectra."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._core.fourier import fast_side
from ..shapes import Kernel, reach
from ..views import Plane, Region
from .spectra import Frame

# Edges near burnt-out pixels mislead, so they count only where there are no others.
_NEAR_CLIPPING = 0.02


class Canvas(Frame):
    """`values` holds the region at its top left, and a guess at whatever was not seen."""

    def __init__(self, region: Region, radii: tuple[int, int]) -> None:
        self.region = region
        rows, cols = region.values.shape
        super().__init__((fast_side(rows + 2 * radii[0] + 4), fast_side(cols + 2 * radii[1] + 4)))
        self.inside = np.s_[:rows, :cols]
        down, across = unseen = np.divmod(np.flatnonzero(region.clipped | region.missing), cols)
        self._unseen = down * self.shape[1] + across
        self._floors = np.where(region.missing[unseen], -np.inf, region.values[unseen])
        self.values = _wrapped(region.values, self.shape)
        self.trust = np.zeros(self.shape, np.float32)
        self.trust[self.inside] = window((rows, cols), radii)
        for doubtful, share in (region.clipped, _NEAR_CLIPPING), (region.missing, 1e-4):
            if doubtful.any():
                near = ndimage.maximum_filter(doubtful, [radius + 3 for radius in radii])
                self.trust[self.inside][near] *= share

    def complete(self, predicted: Plane) -> None:
        """Take what was not seen from `predicted`; what was clipped is at least as bright."""
        self.values = predicted.copy()
        self.values[self.inside] = self.region.values
        self.values.put(self._unseen, np.maximum(predicted.take(self._unseen), self._floors))

    def quadratic(self, slope: NDArray, curvature: NDArray, kernel: Kernel) -> tuple[Plane, Plane]:
        """The lags of two spectra that `Quadratic` needs for a step from `kernel`."""
        down, across = reach(kernel)
        return self.lags(slope, (down, across)), self.lags(curvature, (2 * down, 2 * across))


def _wrapped(values: Plane, shape: tuple[int, int]) -> Plane:
    """Extended so that each edge fades into the opposite one."""
    rows, cols = values.shape
    whole = np.empty(shape, np.float32)
    whole[:rows, :cols] = values
    whole[rows:, :cols] = np.linspace(values[-1], values[0], shape[0] - rows + 2)[1:-1]
    whole[:, cols:] = np.linspace(whole[:, cols - 1], whole[:, 0], shape[1] - cols + 2)[1:-1].T
    return whole


def window(shape: tuple[int, ...], radii: tuple[int, int]) -> NDArray:
    """1 in the middle, and falling to 0 within `radii` of the edges."""
    down, across = (np.minimum(np.arange(side), np.arange(side)[::-1]) for side in shape)
    return np.outer(np.minimum(down / (radii[0] + 1), 1), np.minimum(across / (radii[1] + 1), 1))
