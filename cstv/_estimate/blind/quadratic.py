"""The step from one kernel to a better one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..._fourier import fast_side, stencil_spectrum
from .shapes import Kernel, normalised
from .views import Plane

_ITERATIONS = 20


@dataclass(frozen=True)
class Quadratic:
    """The gain of a step d from a kernel: slope·d − ½ d·(curvature ⋆ d).

    `curvature` reaches twice as far as `slope`, which has the kernel's shape.
    """

    slope: Plane
    curvature: Plane

    def free_step(self, kernel: Kernel) -> Kernel:
        """The best kernel with no negative tap, by ADMM."""
        shape, response = self._response()
        if not response.any():
            return kernel
        taps = np.s_[: kernel.shape[0], : kernel.shape[1]]
        penalty = 2 * np.exp(np.log(response + 1e-3 * response.mean()).mean())
        best, dual = np.zeros((2, *shape), np.float32)
        best[taps] = kernel
        pull = (fft.rfft2(self.slope, shape) + response * fft.rfft2(best)) / (response + penalty)
        hold = penalty / (response + penalty)
        for _ in range(_ITERATIONS):
            dual += 1.6 * fft.irfft2(pull + hold * fft.rfft2(best - dual), shape) - 0.6 * best
            best[taps] = np.maximum(dual[taps], 0)
            dual -= best
        return normalised(best[taps])

    def step_along(self, directions: NDArray) -> NDArray:
        """How far to go along each of a few `directions`, which have the kernel's shape."""
        shape, response = self._response()
        count, rows, cols = directions.shape
        bent = fft.irfft2(response * fft.rfft2(directions, shape), shape)[:, :rows, :cols]
        flat = directions.reshape(count, -1).astype(np.float64)
        return np.linalg.lstsq(flat @ bent.reshape(count, -1).T, flat @ self.slope.ravel(), 1e-7)[0]

    def _response(self) -> tuple[tuple[int, int], Plane]:
        rows, cols = self.curvature.shape
        shape = fast_side(rows), fast_side(cols)
        # Cutting a correlation short can make it indefinite; this taper cannot.
        taper = np.outer(np.bartlett(rows + 2)[1:-1], np.bartlett(cols + 2)[1:-1])
        return shape, stencil_spectrum(self.curvature * taper, shape, np.float32).real.clip(0)
