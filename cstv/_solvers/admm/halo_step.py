"""The linear step for a periodic picture of awkward size."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._blur import Blur
from ..._core.fourier import fast_side, is_smooth
from .fourier_step import FourierStep, Penalties


def halo_frame(blur: Blur, shape: tuple[int, int]) -> tuple[int, int]:
    """A fast frame around a periodic picture of awkward `shape`, or `shape` if none would pay."""

    def padded(side: int, taps: int) -> int:
        roomy = fast_side(side + 2 * (18 + taps))
        return side if is_smooth(side) or roomy > 1.6 * side else roomy

    return padded(shape[0], blur.stencil.shape[2]), padded(shape[1], blur.stencil.shape[3])


class HaloStep:
    """A `FourierStep` for a picture of `shape` in the corner of a larger, fast frame.

    The step's inverse is a convolution that dies away quickly, so wrapping the picture into a
    halo gives nearly the same answer. It is the same exactly when x repeats in the halo next to
    the picture; `error` measures how far it is from that, and `make_exact` is the way out.
    """

    def __init__(
        self, blur: Blur, gain: float, shape: tuple[int, int], fixed_data: NDArray
    ) -> None:
        self._shape, self._taps = shape, blur.stencil.shape[2:]
        self._own = np.s_[:, : shape[0], : shape[1]]
        self._fade(fixed_data)
        self._step = FourierStep(blur, gain, fixed_data.shape[1:], fixed_data.dtype, fixed_data)
        self._new_exact = partial(FourierStep, blur, gain, shape, fixed_data.dtype)
        self._data, self._exact = fixed_data[self._own], False
        self.error = 0.0

    def make_exact(self) -> None:
        """From now on transform at the picture's own size, at about twice the cost."""
        self._step, self._exact, self.error = self._new_exact(self._data.copy()), True, 0.0

    def blur(self, x: NDArray) -> NDArray:
        """Kx."""
        if self._exact:
            return self._step.blur(x[self._own].copy())
        self._wrap(x)
        return self._step.blur(x)

    def solve(self, rhs: NDArray, data: NDArray | None, penalties: Penalties) -> None:
        """Replace `rhs` by x."""
        if self._exact:
            x = rhs[self._own].copy()
            self._step.solve(x, data, penalties)
            rhs[self._own] = x
            return
        self._wrap(rhs)
        self._step.solve(rhs, data, penalties)
        squares = 0.0
        for (lines, side), taps in zip(self._lines(rhs), self._taps[::-1], strict=True):
            if len(lines) > side:
                near = taps // 2 + 1
                squares += float(((lines[side : side + near] - lines[:near]) ** 2).sum())
                squares += float(((lines[-near:] - lines[side - near : side]) ** 2).sum())
        self.error = penalties[2] * squares

    def _wrap(self, planes: NDArray) -> None:
        """Continue the picture from both sides to the middle of the halo."""
        for lines, side in self._lines(planes):
            after = (len(lines) - side) // 2
            before = len(lines) - side - after
            lines[side : side + after] = lines[:after]
            lines[side + after :] = lines[side - before : side]

    def _fade(self, planes: NDArray) -> None:
        """As `_wrap`, but cross-faded: no blurred picture has a jump, and one would ring far."""
        for lines, side in self._lines(planes):
            width = len(lines) - side
            ramp = np.clip(2 * (np.arange(width) + 0.5) / max(width, 1) - 0.5, 0, 1)
            share = np.sin(np.pi / 2 * ramp)[:, None, None] ** 2
            lines[side:] = (1 - share) * lines[:width] + share * lines[side - width : side]

    def _lines(self, planes: NDArray) -> tuple[tuple[NDArray, int], ...]:
        """The columns, then the rows, each with how many are the picture's own."""
        rows, cols = self._shape
        return (planes[:, :rows].T, cols), (planes.swapaxes(0, 1), rows)
