"""The w-step and the v-step of Algorithm 2: total variation denoising, warm-started."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from qla.runtime import in_bands

from ..._core.checks import Floats
from .compiled import add_adjoint, ascend, variation

T = TypeVar("T")

# ‖∇‖² ≤ 8, so plain steps converge below 2/8 and accelerated ones up to 1/8.
_LONG_STEP, _STEP = 0.21, 1 / 8
_PLAIN_STEPS, _MAX_STEPS = 6, 500
_FLAT_SLOPE = 1e-4


class Denoiser:
    """argmin over w of weight·TV(w) + penalty/2·‖w − u‖², for (3, rows, cols) planes u.

    TV is SVTV with the given `alpha`, or CTV if that is None. The solver is projected
    gradient on the dual: it needs no linear solve, and its duality gap says when to stop.
    """

    def __init__(
        self, like: Floats, weight: float, alpha: float | None, penalty: float, periodic: bool
    ) -> None:
        self.penalty = penalty
        radii = np.array([1, alpha or 0], like.dtype) * (weight / penalty)
        self._shape_of_tv = radii, alpha is not None, periodic
        self._dual = np.zeros((2, *like.shape), like.dtype)
        unit_slope = float(radii.sum()) * like[0].size
        # The total variation of a picture that is all but flat, and that of w's rounding errors.
        self._flat = _FLAT_SLOPE * unit_slope
        self._noise = float(np.finfo(like.dtype).eps) / 8 * unit_slope
        self.relative_gap = math.inf

    def solve(self, u: Floats, w: Floats, rtol: float, error: float) -> None:
        """Put the minimiser in w, to a relative gap of `rtol` and an `error` in its force."""
        dual, steps = self._dual, 0
        self._run(add_adjoint, u, -1.0, dual, w)
        # A warm start mostly needs a few long steps, which move half the data of accelerated ones.
        for _ in range(_PLAIN_STEPS // 2):
            for _ in range(2):
                self._run(ascend, w, dual, None, *self._shape_of_tv, _LONG_STEP, 0.0)
                squares = self._run(add_adjoint, u, -1.0, dual, w)
            if self._is_settled(w, sum(squares), rtol, error):
                return
        ahead = dual.copy()
        while steps < _MAX_STEPS:
            for _ in range(max(4, steps // 2)):
                steps += 1
                self._run(add_adjoint, u, -1.0, ahead, w)
                self._run(ascend, w, dual, ahead, *self._shape_of_tv, _STEP, steps / (steps + 3))
            if self._is_settled(w, sum(self._run(add_adjoint, u, -1.0, dual, w)), rtol, error):
                return

    def add_force(self, total: Floats | None, out: Floats) -> None:
        """out = total + penalty·(u − w), from the dual: the difference itself would cancel."""
        self._run(add_adjoint, total, self.penalty, self._dual, out)

    def dual(self) -> Floats:
        """The field y of shape (2, rows, cols, 3) whose ∇ᵀy is the force."""
        return np.moveaxis(self.penalty * self._dual, 1, 3)

    def _is_settled(self, w: Floats, squared_distance: float, rtol: float, error: float) -> bool:
        total, bound = np.sum(self._run(variation, w, self._dual, *self._shape_of_tv), axis=0)
        gap = max(float(total - bound) - self._noise, 0)
        self.relative_gap = gap and gap / (float(total) + squared_distance / 2 + self._flat)
        # By strong convexity, w is within √(2·gap) of the minimiser.
        return self.relative_gap <= rtol and self.penalty * math.sqrt(2 * gap) <= error

    def _run(self, kernel: Callable[..., T], *arguments: object) -> list[T]:
        return in_bands(partial(kernel, *arguments), self._dual.shape[2], self._dual[0].size)
