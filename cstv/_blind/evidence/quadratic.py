"""The step from one kernel to a better one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._core.fourier import fast_side
from ..shapes import Kernel, normalised
from ..views import Plane
from .spectra import Frame

_STEPS = 20


@dataclass(frozen=True)
class Quadratic:
    """The gain of a step d from a kernel: slope·d − ½ d·(curvature ⋆ d).

    `curvature` reaches twice as far as `slope`, which has the kernel's shape.
    """

    slope: Plane
    curvature: Plane

    def free_step(self, kernel: Kernel) -> Kernel:
        """The best kernel with no negative tap, by ADMM."""
        frame, response = self._response()
        if not response.any():
            return kernel
        distinct = response[frame.half]
        penalty = 2 * np.exp(np.log(distinct + 1e-3 * distinct.mean()).mean())
        own, pull = frame.spectrum(_in_the_corner(np.array([kernel, self.slope]), frame))
        return normalised(
            frame.positive(kernel, pull + response * own, response, [penalty] * _STEPS)
        )

    def step_along(self, directions: NDArray) -> NDArray:
        """How far to go along each of a few `directions`, which have the kernel's shape."""
        frame, response = self._response()
        count, rows, cols = directions.shape
        bent = frame.plane(response * frame.spectrum(_in_the_corner(directions, frame)))
        bent = bent[:, :rows, :cols]
        flat = directions.reshape(count, -1).astype(np.float64)
        return np.linalg.lstsq(flat @ bent.reshape(count, -1).T, flat @ self.slope.ravel(), 1e-7)[0]

    def tapered(self) -> NDArray:
        """Cutting a correlation short can make it indefinite; this taper cannot."""
        rows, cols = self.curvature.shape
        return self.curvature * np.outer(np.bartlett(rows + 2)[1:-1], np.bartlett(cols + 2)[1:-1])

    def _response(self) -> tuple[Frame, Plane]:
        rows, cols = self.curvature.shape
        frame = Frame((fast_side(rows), fast_side(cols)))
        return frame, frame.transfer(self.tapered()).real.clip(0)


def _in_the_corner(taps: NDArray, frame: Frame) -> Plane:
    planes = np.zeros((*taps.shape[:-2], *frame.shape), np.float32)
    planes[..., : taps.shape[-2], : taps.shape[-1]] = taps
    return planes
