"""`restore`'s options, checked."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import number, whole_number
from .._priors import Denoiser, Prior, chosen_prior
from .._sensor.capture import Capture
from .._sensor.sensor import Shot, measure
from .._solvers import Solver, chosen_solver
from .._solvers.splitting.options import Splitting
from .._weights import Given


@dataclass(frozen=True)
class Options:
    """The fields are `restore`'s arguments of the same names; `camera` is decided."""

    given: Given
    p: float
    solver: Solver
    is_splitting: bool
    prior: Prior
    has_prior: bool  # other than CSTV
    tol: float | None
    maxiter: int | None
    tile: int | None
    linear: bool | None
    camera: bool
    saturated: float | None

    @classmethod
    def checked(
        cls,
        given: Given,
        *,
        p: float,
        tol: float | None,
        maxiter: int | None,
        prior: str | Denoiser,
        linear: bool | None,
        camera: bool | None,
        saturated: float | None = None,
        method: str | Splitting = "admm",
        tile: int | None = None,
    ) -> "Options":
        """Check each of them, and that they go together."""
        p, solver = number("p", p, at_least=1, at_most=100), chosen_solver(method)
        own_model = p != 2 or method != "admm" or any(w is not None for w in given[:2])
        if switch("camera", camera) and own_model:
            raise ValueError("camera=True needs p = 2, the ADMM method, and no λ of your own")
        return cls(
            given,
            p,
            solver,
            method != "admm",
            chosen_prior(prior),
            prior != "cstv",
            None if tol is None else number("tol", tol, above=0, at_most=1),
            None if maxiter is None else whole_number("maxiter", maxiter, at_least=1),
            None if tile is None else whole_number("tile", tile, at_least=0),
            switch("linear", linear),
            not own_model if camera is None else bool(camera),
            None if saturated is None else number("saturated", saturated, above=0),
        )

    def measured(self, capture: Capture, least_sides: ArrayLike) -> Shot:
        """What the sensor did, given what the caller says of it."""
        return measure(
            capture,
            linear=self.linear,
            noise=self.given.noise,
            saturated=self.saturated,
            least_sides=least_sides,
        )


def switch(name: str, value: object) -> bool | None:
    if not isinstance(value, bool | np.bool_ | None):
        raise TypeError(f"{name} must be True, False or None, not {value!r}")
    return None if value is None else bool(value)
