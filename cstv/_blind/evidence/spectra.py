"""Gradients and spectra of periodic planes, on the solver's FFT."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..._core.fft import Fft
from ..._core.fft_kernels import PAIR, across, backward_down, forward_down
from ..shapes import reach
from ..views import Plane
from . import compiled


class Frame:
    """Transforms of planes of one `shape`, for one thread.

    A spectrum has a row for each horizontal frequency. Its columns are the vertical ones from zero
    to the highest, which is repeated to fill a pack; `half` cuts the repeats off.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self._fft, self.roughness = _prepared(shape)
        self._packed = self._fft.spectrum(1)
        self._scale = np.float32(1 / (shape[0] * shape[1]))
        self.half = np.s_[:, : shape[0] // 2 + 1]

    def spectrum(self, planes: Plane) -> NDArray[np.complex64]:
        """Of a plane, or of each of a stack."""
        spectra = np.empty((*planes.shape[:-2], *self.roughness.shape), np.complex64)
        for at in np.ndindex(planes.shape[:-2]):
            self._forward(np.ascontiguousarray(planes[at], np.float32))
            compiled.unpack(self._packed, spectra[at].view(np.float32))
        return spectra

    def plane(self, spectra: NDArray) -> Plane:
        """The inverse of `spectrum`."""
        planes = np.empty((*spectra.shape[:-2], *self.shape), np.float32)
        for at in np.ndindex(spectra.shape[:-2]):
            compiled.pack(_pairs(spectra[at]), self._scale, self._packed)
            self._backward(planes[at])
        return planes

    def transfer(self, kernel: NDArray) -> NDArray[np.complex64]:
        """The spectrum of a kernel, whose origin is its middle."""
        plane = np.zeros(self.shape, np.float32)
        plane[_about_the_origin(reach(kernel))] = kernel
        return self.spectrum(plane)

    def lags(self, spectrum: NDArray, radii: tuple[int, int]) -> Plane:
        """The inverse of `transfer`: the taps within `radii` of the origin."""
        return self.plane(spectrum)[_about_the_origin(radii)]

    def cartoon(
        self, scene: Plane, data: NDArray, passed: Plane, weights: list, price: float
    ) -> Plane:
        """Under each weight in turn, x solves (passed + weight·|∇|²)·x = data + weight·∇ᵀ(edges).

        The edges are those of the last x, from `scene` on, whose energy passes price / weight.
        """
        return self._split(scene, data, passed, self.roughness, weights, price, (0, 0))[0]

    def positive(self, kernel: Plane, data: NDArray, passed: Plane, weights: list) -> Plane:
        """The x of the kernel's shape, with no negative tap, that best solves passed·x = data."""
        best = self._split(kernel, data, passed, np.ones_like(passed), weights, 0, kernel.shape)[1]
        return best[: kernel.shape[0], : kernel.shape[1]]

    def _split(
        self,
        start: Plane,
        data: NDArray,
        passed: Plane,
        hold: Plane,
        weights: list,
        price: float,
        taps: tuple,
    ) -> Plane:
        planes, packed = np.zeros((3, *self.shape), np.float32), np.empty_like(self._packed)
        planes[:2, : start.shape[0], : start.shape[1]] = start
        compiled.pack(_pairs(data), np.float32(1), packed)
        plans = self._fft.down, self._fft.across, self._fft.work()
        system, schedule = (packed, passed, hold), np.array(weights, np.float32)
        compiled.split(planes, system, schedule, np.float32(price), taps, self._packed, plans)
        return planes

    def _forward(self, plane: Plane) -> None:
        fft, packed, work = self._fft, self._packed, self._fft.work()
        forward_down(plane[None], packed, fft.down, work, 0, packed.shape[2] // PAIR)
        across(packed, fft.across, work, 0, len(packed))

    def _backward(self, plane: Plane) -> None:
        fft, packed, work = self._fft, self._packed, self._fft.work()
        across(packed, fft.across, work, 0, len(packed))
        backward_down(packed, plane[None], fft.down, work, 0, packed.shape[2] // PAIR)


def power(spectrum: NDArray) -> Plane:
    """The squared modulus."""
    return spectrum.real**2 + spectrum.imag**2


def gradient(plane: Plane) -> Plane:
    """(2, rows, cols): periodic forward differences."""
    slopes = np.empty((2, *plane.shape), np.float32)
    compiled.steep_slopes(np.require(plane, np.float32, ["C", "W"]), np.float32(0), slopes)
    return slopes


def gradient_adjoint(slopes: Plane) -> Plane:
    """The transpose of `gradient`."""
    plane = np.empty(slopes.shape[1:], np.float32)
    compiled.gather_slopes(slopes, plane)
    return plane


def energy(slopes: Plane) -> Plane:
    """The squared length of each gradient."""
    return np.einsum("dij,dij->ij", slopes, slopes)


@lru_cache(maxsize=32)
def _prepared(shape: tuple[int, int]) -> tuple[Fft, Plane]:
    """The plan, and |∇|² at each frequency, kept off zero."""
    fft = Fft(shape, np.float32)
    down, along = (4 * np.sin(np.pi * waves.ravel()) ** 2 for waves in fft.frequencies())
    return fft, np.maximum(along[:, None] + down, 1e-7).astype(np.float32)


def _pairs(spectrum: NDArray) -> Plane:
    return np.ascontiguousarray(spectrum, np.complex64).view(np.float32)


def _about_the_origin(radii: tuple[int, int]) -> tuple[NDArray, NDArray]:
    return np.arange(-radii[0], radii[0] + 1)[:, None], np.arange(-radii[1], radii[1] + 1)
