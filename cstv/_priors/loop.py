"""Plug-and-play ADMM: the misfit and a denoiser take turns, starting from the CSTV solution.

References
----------
Venkatakrishnan, Bouman and Wohlberg, "Plug-and-play priors for model based reconstruction", 2013.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._core.checks import Floats
from .._model.problem import Problem, Solution
from .guide import guide
from .misfit import Misfit, picture_of

# Takes noisy planes, the last round's clean ones, the noise at each pixel and the round's number.
Step = Callable[[Floats, Floats, Floats, int], Floats]

# Of the contrast. Exact data still need some smoothing where the blur erased them.
_LEAST_NOISE = 1e-4
# The share of each round in the running mean. Their errors differ, so it beats the last round.
_NEWEST = 0.6
# The result is refused if it fits the observation this much worse than its start and the noise, or
# if most of it has moved by more than this many of the guide's sigmas.
_MOST_MISFIT, _MOST_CHANGE = 1.5, 1.0


@dataclass(frozen=True)
class Schedule:
    """How hard to denoise. Pairs are for the first round and the last."""

    rounds: int
    sigma: tuple[float, float]  # in units of `Guide.sigma`, which is about the noise
    weight: tuple[float, float]  # of the prior; 1 would take the denoiser at its word
    relaxation: float  # ADMM's over-relaxation, less one
    local: bool  # whether the denoiser can follow a sigma that changes across the picture


def iterate(
    problem: Problem,
    start: Solution,
    noise: float,
    report: Callable[[float], None],
    step: Step,
    schedule: Schedule,
) -> Solution:
    """Go on from `start`; or return it as a failure, if the denoiser did harm."""
    contrast = float(np.ptp(start.scene))
    # A flat scene varies by its rounding alone.
    if not 100 * np.finfo(start.scene.dtype).eps * abs(start.scene).max() < contrast < np.inf:
        return start
    noise = max(noise, _LEAST_NOISE * contrast * problem.blur.gain)
    if _is_grey(problem):
        noise *= 3**0.5  # Its three channels share one noise, all of it in the value.
    misfit = Misfit(problem, start.scene, noise)
    first = misfit.x.copy()
    level, weight, kept = guide(first, misfit.local_noise, misfit.sharpness)
    if not schedule.local:
        level[...] = np.median(level)
    clean, mean, dual, last = first, first.copy(), np.zeros_like(first), 1.0
    sigmas, weights = (
        np.geomspace(*ends, schedule.rounds).tolist() for ends in (schedule.sigma, schedule.weight)
    )
    stiffness = weight * (misfit.noise / level) ** 2
    for number, (sigma, share) in enumerate(zip(sigmas, weights, strict=True)):
        penalty = share / sigma**2
        dual *= last / penalty
        last = penalty
        misfit.approach(clean - dual, penalty * stiffness)
        noisy = misfit.x + dual + schedule.relaxation * (misfit.x - clean)
        clean = step(noisy, clean, sigma * level, number)
        dual = noisy - clean
        mean += _NEWEST * (clean - mean)
        report((number + 1) / schedule.rounds)
    mean += kept * (first - mean)
    if fault := _fault(mean, first, misfit, level):
        message = f"the prior {fault}, so this is the CSTV result, which {start.message}"
        return replace(start, converged=False, message=message)
    message = f"{start.message}, then {schedule.rounds} rounds of the prior"
    return replace(start, scene=np.ascontiguousarray(picture_of(mean)), message=message, dual=None)


def _is_grey(problem: Problem) -> bool:
    z = problem.observed if problem.mask is None else np.where(problem.mask, problem.observed, 0)
    return bool((z == z[..., :1]).all())


def _fault(scene: Floats, first: Floats, misfit: Misfit, sigma: Floats) -> str:
    """What shows that `scene` is worse than `first`, if anything does."""
    if not misfit.size(scene) <= _MOST_MISFIT * max(misfit.size(first), misfit.noise):
        return "no longer fits the observation"
    if not np.median(abs(scene - first) / sigma) <= _MOST_CHANGE:
        return "let the noise grow"
    return ""
