"""The step for several kernels that change together."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from ..._core.fourier import fast_side
from .quadratic import Quadratic

_STEPS = 30


class JointQuadratic:
    """The sum of several places' `Quadratic`s, each about its own one of `kernels`."""

    def __init__(self, models: Sequence[Quadratic], kernels: NDArray) -> None:
        self._shape, curvatures = kernels.shape, np.array([one.tapered() for one in models])
        self._frame = [fast_side(side) for side in curvatures.shape[1:]]
        planes = np.zeros((len(models), *self._frame), np.float32)
        planes[:, : curvatures.shape[1], : curvatures.shape[2]] = curvatures
        planes = np.roll(planes, [1 - side for side in kernels.shape[1:]], (1, 2))
        self._response = fft.rfft2(planes).real.clip(0)
        self._pull = np.array([one.slope for one in models], np.float32).ravel()
        self._pull += self._bent(kernels)

    def gain(self, kernels: NDArray) -> float:
        """Up to a constant."""
        return float(kernels.ravel() @ (self._pull - self._bent(kernels) / 2))

    def along(self, ways: NDArray, kernels: NDArray) -> tuple[NDArray, NDArray]:
        """The curvature and the slope at `kernels`, along a few flat stacks of kernels."""
        own = self._bent(kernels)
        slope, bent = self._pull - own, np.array([self._bent(way) for way in ways])

        def with_each(stacks: NDArray) -> NDArray:
            return (stacks.reshape(-1, *kernels.shape) * kernels).sum(axis=(2, 3), dtype=np.float64)

        # Each kernel's sum is set free, so that the prior's taste in contrast moves no pose.
        cross = with_each(bent)
        shared = cross / (with_each(own) + 1e-30)
        return ways @ bent.T - shared @ cross.T, ways @ slope - shared @ with_each(slope)[0]

    def best(self, drawing: sparse.csc_array, times: NDArray, prices: NDArray) -> NDArray:
        """The times, none negative, that gain the most less their `prices`; by FISTA."""
        back = drawing.T
        pull = back @ self._pull - prices
        probe = np.random.default_rng(0).random(len(times), np.float32) - 0.3
        for _ in range(5):
            probe = back @ self._bent(drawing @ (probe / (np.linalg.norm(probe) + 1e-30)))
        steepest, ahead = 1.2 * float(np.linalg.norm(probe)), times
        for step in range(_STEPS if steepest else 0):
            slope = pull - back @ self._bent(drawing @ ahead)
            last, times = times, np.maximum(ahead + slope / steepest, 0, dtype=np.float32)
            ahead = times + step / (step + 3) * (times - last)
        return times

    def _bent(self, kernels: NDArray) -> NDArray:
        _, rows, cols = self._shape
        spectra = fft.fft(fft.rfft(kernels.reshape(self._shape), self._frame[1]), self._frame[0], 1)
        spectra *= self._response
        lines = fft.ifft(spectra, axis=1, overwrite_x=True)[:, :rows]
        return fft.irfft(lines, self._frame[1])[..., :cols].ravel()
