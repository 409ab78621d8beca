"""Priors that go on from the CSTV solution. Each is a module with a function `refine`."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from .._core.checks import Floats
from .._model.problem import Problem, Solution

Denoiser = Callable[[Floats, float], Floats]
"""``denoiser(image, sigma)`` returns the (H, W, 3) `image` without its white noise of that size."""

# Takes one tile, its CSTV solution, the deviation of its misfit, and where to report from 0 to 1.
Prior = Callable[[Problem, Solution, float, Callable[[float], None]], Solution]

# The name that users give, and its module.
PRIORS = {
    "cstv": ".total_variation",
    "patches": ".patches",
}


def chosen_prior(prior: str | Denoiser) -> Prior:
    """The prior for `restore`'s argument. It can be pickled if the argument can."""
    if callable(prior):
        from .plug_in import refine

        return partial(refine, denoiser=prior)
    if not isinstance(prior, str) or prior not in PRIORS:
        kind = ValueError if isinstance(prior, str) else TypeError
        given = repr(prior) if isinstance(prior, str) else type(prior).__name__
        raise kind(
            f"prior must be one of {', '.join(PRIORS)}, or a function (image, sigma) -> image, "
            f"not {given}"
        )
    refine_by_name: Prior = import_module(PRIORS[prior], __name__).refine
    return refine_by_name
