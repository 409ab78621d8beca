"""The split d = ∇Px, which carries both total variations."""

import math

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qla.runtime import in_bands

from ..._core import memory
from ..._core.colour import P
from ..._core.simd import LANES
from . import gradient_kernels as kernels
from .gradient_kernels import FIELDS, KEEP


class GradientSplit:
    """d and its multiplier, with one penalty for saturation and one for value.

    Colour varies far less than brightness and is penalised harder; a penalty shared by both
    would need up to twice the iterations.

    `scene` is the part of the periodic `frame` whose differences count, or None for all of them.
    Pictures may be larger than `frame`; the rest of them is neither read nor written.
    """

    def __init__(
        self, frame: tuple[int, int], scene: tuple[slice, slice] | None, dtype: DTypeLike
    ) -> None:
        rows, self._cols = frame
        packs = math.ceil(self._cols / LANES)
        self._state = memory.zeros((rows, packs, FIELDS, LANES), dtype)
        self._down, self._across = np.ones((2, rows), dtype), np.zeros((3, packs * LANES), dtype)
        self._across[:, : self._cols] = 1
        if scene is not None:
            for direction, counted in enumerate((self._down, self._across[:2])):
                counted[:, : scene[direction].start] = counted[:, scene[direction].stop :] = 0
                counted[direction, scene[direction].start] = 0
        self._arrays = self._state, self._down, self._across, P.astype(dtype), self._cols
        self._ease = np.ones((1, packs * LANES), dtype)
        self.weights = np.zeros(3)  # of saturation, value, and the whole gradient
        self.penalty = np.ones(2)
        # The passes rescale the multiplier as they read it, so a new penalty costs nothing.
        self._stored_penalty = self.penalty
        # Squared norms from the last `advance`, for saturation and value.
        self.gap, self.primal, self.dual = np.zeros((3, 2))

    def vary_weights(self, factors: NDArray, scene: tuple[slice, slice]) -> None:
        """Multiply the weights by a factor for each pixel of the `scene`."""
        self._ease = self._ease[:1].repeat(len(self._state), axis=0)
        self._ease[scene] = factors**-2.0

    def start(self, x: NDArray, multiplier: NDArray | None = None) -> None:
        """Begin at the picture `x`, and at `multiplier`, shaped as `self.multiplier()`."""
        if multiplier is not None:
            rows, packs = self._state.shape[:2]
            padded = np.pad(multiplier, [(0, 0)] * 3 + [(0, packs * LANES - self._cols)])
            axes = (P / self.penalty[[0, 0, 1], None]).astype(x.dtype)
            t = (axes @ padded.reshape(2, 3, -1)).reshape(KEEP, rows, packs, LANES)
            self._state[:, :, :KEEP] = t.transpose(1, 2, 0, 3)
        self._stored_penalty = self.penalty
        self.advance(x, 1.0)

    def advance(self, x: NDArray, relaxation: float) -> None:
        """Update d and its multiplier from the linear step's `x`."""
        # Newton's last step squares this error.
        accuracy = 10 * float(np.finfo(x.dtype).eps) ** 0.5
        arguments = (
            x,
            *self._arrays,
            self._ease,
            tuple(self.weights),
            *self._penalties(),
            relaxation,
            accuracy,
        )
        sums = in_bands(lambda *band: kernels.advance(*arguments, *band), len(self._state), x.size)
        self._stored_penalty = self.penalty
        self.gap, self.primal, self.dual = np.sum(sums, axis=(0, 2)).reshape(3, 2)

    def pull(self, out: NDArray) -> None:
        """Write this split's share of the linear step's right-hand side."""
        arguments = (*self._arrays, *self._penalties(), out)
        in_bands(lambda *band: kernels.pull(*arguments, *band), len(self._state), out.size)

    def multiplier(self) -> NDArray:
        """The unscaled multiplier in RGB, of shape (2, 3, rows, cols)."""
        fields = self._state.transpose(2, 0, 1, 3).reshape(FIELDS, len(self._state), -1)
        scaled = fields[:KEEP].reshape(2, 3, *fields.shape[1:]) * (1 - fields[KEEP:])[[0, 0, 1]]
        scaled *= self._down[:, None, :, None] * self._across[:2, None, None, :]
        back = (P.T * self._stored_penalty[[0, 0, 1]]).astype(scaled.dtype)
        return (back @ scaled.reshape(2, 3, -1)).reshape(scaled.shape)[..., : self._cols]

    def _penalties(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        return tuple(self.penalty), tuple(self._stored_penalty / self.penalty)
