"""Trial restorations of a part of the picture. Under the wrong tone curve they ring."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._blur import require_blur
from .._core.checks import Floats
from .._core.pixels import extreme_within, grown
from .._model.observation import filled
from .._model.problem import Problem, Solution
from .._solvers import chosen_solver
from .._weights import Given, choose_weights
from .camera import Camera

# The part's side is a quarter of the picture's, within these bounds, and at least this many blurs.
_SIDES, _BLURS = (144, 320), 3
_STEPS = 16


def signs_of_trials(
    problem: Problem, middle: tuple[float, float], cameras: Sequence[Camera], has_lamps: bool
) -> list[list[float]]:
    """For each camera, from the part around `middle`, which is in fractions of the frame."""
    part, noise = _part(problem, middle), cameras[0].sensor.noise
    given = Given(None, None, None, None, 1.0)
    weights = choose_weights(part, given, lambda *_: None, noise, exact=False)
    part = replace(part, lambda1=weights.lambda1, lambda2=weights.lambda2, alpha=weights.alpha)
    # Around lamps a solve settles last, so there a trial rings under either curve.
    burnt = np.logical_and(part.observed.max(axis=2) >= cameras[0].bounds.white, has_lamps)
    far = ~grown(burnt, max(part.blur.taps) // 2 + 2)[..., None]
    return [_signs(part, one, one.restore(part, None, _solve)[0].scene, far) for one in cameras]


def _part(problem: Problem, middle: tuple[float, float]) -> Problem:
    shape, blur = np.array(problem.observed.shape[:2]), require_blur(problem.blur.near(*middle))
    side = np.clip(math.sqrt(shape.prod()) / 4, *_SIDES)
    sides = np.minimum(np.maximum(side, _BLURS * np.array(blur.taps)), shape).astype(int)
    top, left = np.clip(middle * shape - sides / 2, 0, shape - sides).astype(int)
    box = np.s_[top : top + sides[0], left : left + sides[1]]
    mask = None if problem.mask is None or problem.mask[box].all() else problem.mask[box]
    z = filled(problem.observed[box], mask).astype(np.float32)
    return Problem(z, blur.with_boundary("unknown"), 0.0, 0.0, 0.0, mask=mask)


def _solve(problem: Problem, start: Solution | None, _: float, tol: float | None) -> Solution:
    solver = chosen_solver("admm")
    return solver(problem, tol=tol, maxiter=_STEPS, start=start, report=lambda *_: None)


def _signs(part: Problem, camera: Camera, scene: Floats, far: NDArray) -> list[float]:
    z, curve, noise = part.observed, camera.curve, camera.sensor.noise.level
    predicted = np.ascontiguousarray(part.blur(scene if curve is None else curve.light_of(scene)))
    if curve is not None:
        curve.to_samples(predicted)
    counts = (z < camera.bounds.white) & (True if part.mask is None else part.mask)
    unit = float(np.ptp(z)) or 1.0
    misfit, noise = ((predicted - z) * counts).mean(axis=2) / unit, noise / unit + 1e-3
    after = np.where(far, scene[part.blur.frame(z.shape)], z)
    darkest = extreme_within(z, max(part.blur.taps) // 2 + 2, np.minimum)
    pooled = sliding_window_view(np.pad(misfit, 1, "symmetric"), (3, 3)).mean(axis=(2, 3))
    rims = np.minimum(after - z.min() - 0.8 * (darkest - z.min()), 0) / unit
    shown = after.clip(*camera.sensor.levels)
    slopes, own = _slopes(shown) / unit, _slopes(z) / unit
    ratios = [
        *(np.mean(slopes**power) / np.mean(own**power) for power in (0.25, 0.5, 1, 2)),
        *(np.mean(slopes**2) / slopes.mean() ** 2, np.median(slopes) / np.median(own)),
        *(np.mean(one**2) / noise**2 + 1e-3 for one in (misfit, pooled)),
        np.mean(rims**2) + 1e-6,
        np.mean((after - after.clip(z.min(), z.max())) ** 2) / unit**2 + 1e-6,
        np.mean((shown - z) ** 2) / unit**2 + 1e-6,
    ]
    return np.log(ratios).tolist()


def _slopes(picture: Floats) -> Floats:
    down, across = np.diff(picture, axis=0)[:, 1:], np.diff(picture, axis=1)[1:]
    return np.sqrt((down**2 + across**2).mean(axis=2)) + 1e-3 * (float(np.ptp(picture)) or 1.0)
