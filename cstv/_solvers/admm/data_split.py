"""The split v = Kx, needed where samples are unseen or the fidelity is not quadratic."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qla.runtime import in_bands

from ..._core import memory
from . import data_kernels as kernels


class Robust(NamedTuple):
    """`Problem`'s fields of these names, on the engine's frame and in its units."""

    trust: NDArray
    clipped: NDArray[np.int8]
    knee: float


class DataSplit:
    """v and its multiplier, for the fidelity Σ |v − z|ᵖ / (p·misfitᵖ⁻²) over the `seen` samples.

    Where nothing is seen, `z` holds a first guess of v.
    """

    def __init__(
        self,
        z: NDArray,
        seen: NDArray[np.bool_],
        p: float,
        misfit: float,
        penalty: float,
        robust: Robust | None,
    ) -> None:
        self._misfit, self._robust = misfit, robust
        self._z, self._seen, self._p = z, seen.view(np.uint8), p
        self._v, self._b = memory.copy(z), memory.zeros(z.shape, z.dtype)
        # What the linear step fits Kx to, and where it leaves Kx.
        self.buffer = memory.copy(z)
        self.penalty = penalty
        # Squared norms from the last `advance`.
        self.gap = self.primal = self.dual = 0.0

    def start(self, blurred: NDArray) -> None:
        """Begin at Kx = `blurred`, with the multiplier that would be optimal there."""
        self._v[...] = blurred
        misfit = (blurred - self._z) * self._seen
        if self._robust is not None:
            trust, clipped, knee = self._robust
            root = np.sqrt(trust)
            misfit = root * (root * misfit).clip(-knee, knee) * (misfit * clipped <= 0)
        elif self._p != 2:
            lengths = np.linalg.norm(misfit, axis=0) / self._misfit
            # The slope is bounded where it would be steep: it is only a guess.
            lengths = np.maximum(lengths, 0.3) if self._p < 2 else np.minimum(lengths, 1)
            misfit *= lengths ** (self._p - 2)
        np.divide(misfit, self.penalty, out=self._b)
        np.subtract(self._v, self._b, out=self.buffer)

    def advance(self, relaxation: float, next_penalty: float) -> None:
        """Update v and its multiplier from the Kx in `buffer`."""
        state = self.buffer, self._v, self._b, self._z
        arguments = (
            *state,
            *(self._robust or (self._seen,)),
            self.penalty * self._misfit ** (self._p - 2),
            self.penalty / next_penalty,
            relaxation,
        )

        def band(start: int, stop: int) -> tuple[float, float, float]:
            if self._robust is not None:
                return kernels.advance_robust(*arguments, start, stop)
            if self._p == 2:
                return kernels.advance_squares(*arguments, start, stop)
            return kernels.advance_power(*arguments, self._p, start, stop)

        self.gap, self.primal, self.dual = np.sum(in_bands(band, self._z.shape[1], self._z.size), 0)
        self.penalty = next_penalty
