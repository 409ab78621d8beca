"""The linear step for a convolution: one 3×3 solve per frequency."""

from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._blur import Blur
from ..._core import memory
from ..._core.fft import Fft
from . import frequency_kernels as kernels

# μ of the data, ρ of saturation and of value, and β of the extension relative to ρ.
Penalties = tuple[float, float, float, float]


class LinearStep(Protocol):
    """Solves (μKᵀK + (∇ᵀ∇ + β)PᵀρP) x = rhs + μKᵀ·data on a periodic frame, for K = blur / gain."""

    # How far the last solve was from exact, in the objective's units.
    error: float

    def blur(self, x: NDArray) -> NDArray:
        """Kx."""

    def solve(self, rhs: NDArray, data: NDArray | None, penalties: Penalties) -> None:
        """Replace `rhs` by x and `data` by Kx. `data` is None if the step has `fixed_data`."""


class FourierStep:
    """The exact `LinearStep` for a convolution."""

    error = 0.0

    def __init__(
        self,
        blur: Blur,
        gain: float,
        frame: tuple[int, int],
        dtype: DTypeLike,
        fixed_data: NDArray | None = None,
    ) -> None:
        self._fft = fft = Fft(frame, dtype)
        self._scale = 1 / (frame[0] * frame[1])
        distinct, which = _distinct_kernels(blur)
        rows, cols = ((np.arange(taps) - taps // 2) for taps in distinct.shape[1:])
        planes = memory.zeros((len(distinct), *frame), dtype)
        planes[:, rows[:, None], cols] = distinct
        self._spectra, self._which = fft.forward(planes), which
        self._weights = abs(blur.stencil).sum(axis=(2, 3)) / gain
        mix = blur.stencil.sum(axis=(2, 3)) / gain
        unmix = np.linalg.pinv(np.where(abs(mix) > 1e-10, mix, 0), rcond=1e-10)
        self._mean_maps = np.array([unmix, mix @ unmix])
        self._mixes_well = np.linalg.svd(mix, compute_uv=False)[-1] > 0.1
        self._laplacian = [4 * np.sin(np.pi * axis) ** 2 for axis in fft.frequencies()]
        self._rhs = fft.spectrum(3)
        self._data = fft.spectrum(3) if fixed_data is None else fft.forward(fixed_data)

    def blur(self, x: NDArray) -> NDArray:
        """Kx."""
        weights, blurred = (self._weights * self._scale).astype(x.dtype), np.empty_like(x)
        self._fft.forward_down([(x, self._rhs)])
        self._fft.in_blocks(kernels.multiply, self._rhs, self._spectra, self._which, weights)
        self._fft.backward_down([(blurred, self._rhs)])
        return blurred

    def solve(self, rhs: NDArray, data: NDArray | None, penalties: Penalties) -> None:
        """Replace `rhs` by x, and `data`, if there is any, by Kx."""
        pairs = [(rhs, self._rhs)] if data is None else [(rhs, self._rhs), (data, self._data)]
        # Where K is nearly singular only ρ keeps the system solvable; float32 would lose it.
        benign = self._mixes_well and min(penalties[1:3]) > 1e-5 * penalties[0]
        blur = self._spectra, self._which, self._weights.astype(rhs.dtype if benign else np.float64)
        system = *blur, self._mean_maps, *self._laplacian, penalties, self._scale
        self._fft.forward_down(pairs)
        self._fft.in_blocks(kernels.solve, self._rhs, self._data, data is not None, *system)
        self._fft.backward_down(pairs)


def _distinct_kernels(blur: Blur) -> tuple[NDArray, NDArray[np.intp]]:
    """The blur's different kernels at unit size, and which of them each block uses."""
    distinct: list[NDArray] = []
    which = np.zeros((3, 3), np.intp)
    for block in np.ndindex(3, 3):
        if size := abs(blur.stencil[block]).sum():
            kernel = blur.stencil[block] / size
            same = [abs(kernel - other).sum() < 1e-14 for other in distinct]
            which[block] = same.index(True) if any(same) else len(distinct)
            if not any(same):
                distinct.append(kernel)
    return np.array(distinct), which
