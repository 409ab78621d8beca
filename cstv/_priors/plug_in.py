"""A caller's own denoiser as the prior."""

from collections.abc import Callable

import numpy as np

from .._core.checks import Floats, require_finite
from .._model.problem import Problem, Solution
from . import Denoiser
from .loop import Schedule, iterate
from .misfit import picture_of, planes_of

SCHEDULE = Schedule(rounds=8, sigma=(3.0, 2.0), weight=(0.5, 0.6), relaxation=0.0, local=False)


def refine(
    problem: Problem,
    start: Solution,
    noise: float,
    report: Callable[[float], None],
    *,
    denoiser: Denoiser,
) -> Solution:
    """The loop around `denoiser`, whose every answer is checked."""

    def step(noisy: Floats, pilot: Floats, sigma: Floats, number: int) -> Floats:
        # A copy, since the function may work in place.
        image = picture_of(noisy).copy()
        return planes_of(_checked(denoiser(image, float(sigma[0, 0])), image))

    return iterate(problem, start, noise, report, step, SCHEDULE)


def _checked(answer: object, image: Floats) -> Floats:
    array = np.asarray(answer) if hasattr(answer, "__array__") else None
    if array is None or array.dtype.kind != "f":
        kind = type(answer).__name__ if array is None else array.dtype
        raise TypeError(f"the prior must return an array of floats, as it was given, not {kind}")
    if array.shape != image.shape:
        raise ValueError(
            f"the prior must return the shape that it was given, {image.shape}, not {array.shape}"
        )
    require_finite("the picture that the prior returned", array)
    return array.astype(image.dtype)
