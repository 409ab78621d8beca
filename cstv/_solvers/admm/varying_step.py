"""The linear step for a blur that changes across the frame: one product each way, and one FFT.

A convolution E bounds KᵀK from above. Adding μ/2·‖x − x′‖² in the metric E − KᵀK, for the last
x′, leaves a system that is diagonal in frequency. ADMM with such a proximal term keeps its limit
(He, Liao, Han and Yang, 2002).
"""

import numpy as np
from numpy.typing import NDArray

from ..._blur import VaryingBlur
from ..._core import memory
from .fourier_step import FourierStep, Penalties
from .layout import Layout

# On E, which is exact only at some frequencies. Over-relaxed, ADMM diverges if it is 3% too low.
_CAUTION = 1.15


class VaryingStep:
    """A `LinearStep` that starts from `x`. K writes only the layout's window."""

    def __init__(self, blur: VaryingBlur, layout: Layout, x: NDArray) -> None:
        self._window = np.s_[:, layout.window[0], layout.window[1]]
        shape, is_periodic = x[self._window].shape[1:], blur.boundary == "periodic"
        rows, cols = shape if is_periodic else np.add(shape, blur.taps) - 1
        self._scene = np.s_[:, :rows, :cols]
        self._blur = blur._on_planes(
            shape, x.dtype, layout.gain, "periodic" if is_periodic else "unknown"
        )
        root = blur._envelope(layout.frame)
        self._sums = (root.stencil.sum(axis=(1, 2, 3)) / layout.gain).astype(x.dtype)
        self._bound = FourierStep(root, layout.gain, layout.frame, x.dtype)
        self._bounded = self._bound.blur(x)
        self._spare = memory.copy(self._bounded)
        self._blurred = self._blur.forward(x[self._scene]).copy()
        self._caution, self.error = _CAUTION, 0.0

    def blur(self, x: NDArray) -> NDArray:
        """Kx."""
        blurred = x.copy()
        blurred[self._window] = self._blur.forward(x[self._scene])
        return blurred

    def solve(self, rhs: NDArray, data: NDArray | None, penalties: Penalties) -> None:
        """Replace `rhs` by x, and `data` by Kx."""
        assert data is not None
        mu, seen, last = penalties[0], data[self._window], self._bounded
        seen -= self._blurred
        seen *= mu
        rhs[self._scene] += self._blur.adjoint(seen)
        # The Fourier step takes the mean from its data alone.
        means = rhs.mean(axis=2).mean(axis=1)
        rhs -= means[:, None, None]
        bounded, weight = self._spare, float(mu * self._caution)
        np.add(last, (means / (weight * self._sums))[:, None, None], out=bounded)
        self._bound.solve(rhs, bounded, (weight, *penalties[1:]))
        seen[...] = self._blur.forward(rhs[self._scene])
        allowed, taken = _distance(last, bounded), _distance(self._blurred, seen)
        self._blurred[...], self._bounded, self._spare = seen, bounded, last
        self.error = mu * abs(self._caution * allowed - taken)
        # E holds at the nodes. Where the kernels change abruptly, K may exceed it.
        if taken > self._caution * allowed + 1e3 * rhs.size * np.finfo(rhs.dtype).eps ** 2:
            self._caution *= _CAUTION


def _distance(old: NDArray, new: NDArray) -> float:
    """Squared. It spoils `old`."""
    old -= new
    return float(np.einsum("cij,cij->ci", old, old).sum(dtype=np.float64))
