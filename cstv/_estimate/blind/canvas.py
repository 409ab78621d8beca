"""A region of the picture inside a periodic frame, on which blurs are products of spectra."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..._fourier import fast_side, laplacian, stencil_spectrum
from .shapes import Kernel, reach
from .views import Plane, Region

# Edges near burnt-out pixels mislead, so they count only where there are no others.
_NEAR_CLIPPING = 0.02


class Canvas:
    """`values` holds the region at its top left, and a guess at whatever was not seen."""

    def __init__(self, region: Region, radii: tuple[int, int]) -> None:
        self.region = region
        rows, cols = region.values.shape
        self.shape = fast_side(rows + 2 * radii[0] + 4), fast_side(cols + 2 * radii[1] + 4)
        self.inside = np.s_[:rows, :cols]
        self.roughness = roughness(self.shape)
        self.values = _wrapped(region.values, self.shape)
        self.trust = np.zeros(self.shape, np.float32)
        self.trust[self.inside] = np.outer(_ramp(rows, radii[0]), _ramp(cols, radii[1]))
        for doubtful, share in (region.clipped, _NEAR_CLIPPING), (region.missing, 1e-4):
            if doubtful.any():
                near = ndimage.maximum_filter(doubtful, [radius + 3 for radius in radii])
                self.trust[self.inside][near] *= share

    def spectrum(self, kernel: Kernel) -> NDArray:
        """The kernel's transfer function."""
        return stencil_spectrum(kernel, self.shape, np.float32)

    def plane(self, spectrum: NDArray) -> Plane:
        """The inverse of ``rfft2``."""
        return fft.irfft2(spectrum, self.shape)

    def complete(self, predicted: Plane) -> None:
        """Take what was not seen from `predicted`; what was clipped is at least as bright."""
        seen, guess = self.region, predicted[self.inside]
        self.values = predicted.copy()
        known = ~(seen.missing | (seen.clipped & (guess > seen.values)))
        np.copyto(self.values[self.inside], seen.values, where=known)

    def lags(self, spectrum: NDArray, radii: tuple[int, int]) -> Plane:
        """The taps within `radii` of the origin of a correlation, given its spectrum."""
        down, across = (np.arange(-radius, radius + 1) for radius in radii)
        rows = fft.ifft(spectrum, axis=0).take(down, axis=0, mode="wrap")
        return fft.irfft(rows, self.shape[1]).take(across, axis=1, mode="wrap")

    def quadratic(self, slope: NDArray, curvature: NDArray, kernel: Kernel) -> tuple[Plane, Plane]:
        """The lags of two spectra that `Quadratic` needs for a step from `kernel`."""
        down, across = reach(kernel)
        return self.lags(slope, (down, across)), self.lags(curvature, (2 * down, 2 * across))


@lru_cache(maxsize=8)
def roughness(shape: tuple[int, int]) -> Plane:
    """|∇|² on the grid of an ``rfft2``, kept off zero."""
    return np.maximum(laplacian(shape), 1e-7).astype(np.float32)


def power(spectrum: NDArray) -> Plane:
    """The squared modulus."""
    return spectrum.real**2 + spectrum.imag**2


def gradient(plane: Plane) -> Plane:
    """(2, rows, cols): periodic forward differences."""
    slopes = np.empty((2, *plane.shape), np.float32)
    np.subtract(plane[1:], plane[:-1], out=slopes[0, :-1])
    np.subtract(plane.ravel()[1:], plane.ravel()[:-1], out=slopes[1].ravel()[:-1])
    slopes[0, -1], slopes[1, :, -1] = plane[0] - plane[-1], plane[:, 0] - plane[:, -1]
    return slopes


def gradient_adjoint(slopes: Plane) -> Plane:
    """The transpose of `gradient`."""
    plane = np.roll(slopes[1], 1, axis=1)
    plane[1:] += slopes[0, :-1]
    plane[0] += slopes[0, -1]
    plane -= slopes[0]
    plane -= slopes[1]
    return plane


def energy(slopes: Plane) -> Plane:
    """The squared length of each gradient."""
    return np.einsum("dij,dij->ij", slopes, slopes)


def _wrapped(values: Plane, shape: tuple[int, int]) -> Plane:
    """Extended so that each edge fades into the opposite one."""
    rows, cols = values.shape
    whole = np.empty(shape, np.float32)
    whole[:rows, :cols] = values
    whole[rows:, :cols] = np.linspace(values[-1], values[0], shape[0] - rows + 2)[1:-1]
    whole[:, cols:] = np.linspace(whole[:, cols - 1], whole[:, 0], shape[1] - cols + 2)[1:-1].T
    return whole


def _ramp(side: int, radius: int) -> NDArray:
    inward = np.minimum(np.arange(side), np.arange(side)[::-1])
    return np.minimum(inward / (radius + 1), 1)
