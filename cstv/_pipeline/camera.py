"""A misfit that suits cameras: turns the paper's problem for one tile into a camera's, and back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._blur import VaryingBlur, require_blur
from .._core.checks import Floats
from .._core.pixels import grown
from .._core.tone import ToneCurve
from .._model.problem import Problem, Solution
from .._sensor.clipping import Levels, has_lamps
from .._sensor.detail import local_detail
from .._sensor.light import stored_slope
from .._sensor.sensor import Sensor

# A leak ε at local contrast c adds _HOLD·εᵖ·c to the weight on value, for p = _HOLD_POWER.
_HOLD, _HOLD_POWER, _MOST_LEAK = 1.4, 0.7, 0.08
# Under a doubtful blur, up to this share of the picture as it was is mixed into the result.
_MOST_DOUBT, _DOUBTFUL_LEAK = 0.3, 0.05
# Sharpness counts as a leak, and within _FADE the result fades into the picture as it was.
_LEAST_SHARPNESS, _SHARP_LEAK, _FADE = 0.01, 0.3, (0.1, 0.4)
_PLAINLY_SHARP, _PARTLY_SHARP = 0.6, (0.01, 0.03)
# Within these leaks the whole of it does, since the picture does not have this blur.
_ABSENT = 0.4, 0.8
# Around lamps: the rims' extra variance, Huber's knee in σ, and the tolerance, as they settle last.
_RIM_SPREAD, _KNEE, _LAMP_TOL = 20, 3.0, 0.015
_RIPPLE_SPREAD, _RIPPLE_REACH = 6, 5
_NEGLIGIBLE = 0.25

# Takes a problem, its start, the deviation of its most trusted misfits, and a default tolerance.
Solve = Callable[[Problem, Solution | None, float, float | None], Solution]


@dataclass(frozen=True)
class Camera:
    """How a picture departs from blur plus white noise."""

    sensor: Sensor
    curve: ToneCurve | None  # from stored values to the light that the blur acted on
    leak: float  # the share of the scene's detail that the blur fails to account for
    bounds: Levels  # Samples from these on only bound the scene.
    is_checked: bool = False  # The result is to be checked, so no doubts are due here.
    tol: float | None = None  # in place of the solver's default

    @property
    def is_exact(self) -> bool:
        """Whether the blur of the stored values, plus noise, explains the picture."""
        return self.curve is None and not self.leak

    def restore(
        self, problem: Problem, start: Solution | None, solve: Solve
    ) -> tuple[Solution, float]:
        """Solve a problem that is stated in stored values, with no gaps left unfilled.

        Also returns the share of the picture that was too sharp for the blur, and was left alone.
        """
        stored, limits, noise = problem.observed, self.bounds, self.sensor.noise.level
        clipped = (stored >= limits.white).view(np.int8) - (stored <= limits.black)
        spread, left_alone = self._spread(problem, clipped)
        if self.sensor.jpeg_step and problem.mask is not None:
            spread = np.add(spread, _ripples(~problem.mask.min(axis=2)))
        if self.curve is None and not clipped.any() and abs(spread - 1).max() < _NEGLIGIBLE:
            return solve(problem, start, noise, self.tol), 0.0

        rims = _rims_of_lamps(stored, clipped, noise) & (max(problem.blur.taps) > 1)
        light, gamma, lamps = self._light(stored), self._gamma(), bool(rims.any())
        knee = _KNEE * noise * math.sqrt(np.median(spread[::3, ::3])) if lamps else math.inf
        if lamps:
            spread = spread + np.float32(_RIM_SPREAD) * rims[..., None]
            spread += _ripples(rims) if self.sensor.jpeg_step else 0
        trust = np.broadcast_to(stored_slope(gamma, light) ** 2 / spread, stored.shape)
        top = float(trust.max())
        fitted = replace(
            problem,
            observed=light,
            lambda1=problem.lambda1 / top,
            lambda2=problem.lambda2 / top,
            trust=np.divide(trust, top, dtype=stored.dtype),
            clipped=clipped,
            smoothing=None if self.curve is None else partial(_smoothing, gamma),
            knee=knee / top**0.5,
        )
        if start is not None:
            start = replace(start, scene=self._light(start.scene), dual=None)
        if self.is_checked:
            lamps = lamps and has_lamps(
                stored, require_blur(problem.blur.convolution), None, limits.white
            )
        solution = solve(fitted, start, noise / top**0.5, _LAMP_TOL if lamps else self.tol)

        if self.curve is not None:
            self.curve.to_samples(solution.scene)
        doubt = _MOST_DOUBT * self.leak / (self.leak + _DOUBTFUL_LEAK)
        # If parts of the picture are sharp, the blur fades towards them.
        doubt += _MOST_DOUBT * float(np.interp(left_alone.mean(), _PARTLY_SHARP, (0, 1)))
        if (doubt or left_alone.any()) and not self.is_checked:
            frame = solution.scene[problem.blur.frame(stored.shape)]
            kept = (left_alone + doubt * (1 - left_alone))[..., None]
            if problem.mask is not None:
                kept = np.where(problem.mask, kept, left_alone[..., None])
            frame += kept * (stored - frame)
        dual = solution.dual and partial(_times, solution.dual, top)
        return replace(solution, dual=dual), float(left_alone.mean())

    def _spread(self, problem: Problem, clipped: NDArray) -> tuple[Floats, Floats]:
        """Each misfit's variance over the typical noise's, and how far to leave pixels alone."""
        stored, blur = problem.observed, require_blur(problem.blur.convolution)
        # The best weights rise with this power of the noise.
        spread = self.sensor.noise.relative(stored) ** 1.5
        strength = problem.lambda2 + problem.alpha * problem.lambda1
        if max(blur.taps) == 1 or min(stored.shape[:2]) < 16 or not strength:
            return spread, np.zeros((1, 1), np.float32)
        unit = float(np.ptp(stored[::3, ::3])) or 1.0
        # Independent noise in three channels averages out; JPEG's is mostly grey.
        noise = self.sensor.noise.level * (
            3**-0.5 if self.sensor.noise.white and not self.sensor.noise.grey else 1
        )
        grey = stored @ np.full(3, 1 / (3 * unit), stored.dtype)
        contrast, sharpness = local_detail(grey, blur, noise / unit)
        if isinstance(problem.blur, VaryingBlur) and sharpness.any():
            sharpness = local_detail(
                grey, problem.blur._envelope(grey.shape), noise / unit
            ).sharpness
        if not self.leak:
            # The blur fits as a whole, so only the plainly sharp counts: stripes can seem sharp.
            sharpness = (sharpness - _PLAINLY_SHARP).clip(0) / (1 - _PLAINLY_SHARP)
        if sharpness.any():
            # Clipping and gaps make edges of their own, which are no sign of a sharp scene.
            edges = clipped > 0 if problem.mask is None else (clipped > 0) | ~problem.mask
            sharpness *= ~grown(
                edges[..., 0] | edges[..., 1] | edges[..., 2], max(blur.taps) // 2 + 3
            )
        leak = min(self.leak, _MOST_LEAK) + _SHARP_LEAK * (sharpness - _LEAST_SHARPNESS).clip(0, 1)
        error = leak**_HOLD_POWER * contrast * (_HOLD * unit * blur.gain / strength)
        fade = (sharpness - _FADE[0]) / (_FADE[1] - _FADE[0])
        absent = (self.leak - _ABSENT[0]) / (_ABSENT[1] - _ABSENT[0])
        return spread + error[..., None], np.maximum(fade, absent).clip(0, 1)

    def _light(self, samples: Floats) -> Floats:
        return samples if self.curve is None else self.curve.light_of(samples)

    def _gamma(self) -> float:
        return 1.0 if self.curve is None else self.curve.gamma


def _smoothing(gamma: float, scene: Floats) -> Floats:
    """Factors that make the variation of light that of the stored values, so lamps are cheap."""
    grey = np.pad(scene @ np.full(3, 1 / 3, scene.dtype), 1, "edge")
    around = (grey[:-2, 1:-1] + grey[2:, 1:-1] + grey[1:-1, :-2] + grey[1:-1, 2:]) / 4
    return stored_slope(gamma, np.maximum(grey[1:-1, 1:-1], around))


def _rims_of_lamps(stored: Floats, clipped: NDArray, noise: float) -> NDArray[np.bool_]:
    """The steep rims of burnt-out highlights, where the least error of the blur shows."""
    red, green, blue = np.moveaxis(clipped > 0, 2, 0)
    if not (burnt := red | green | blue).any():
        return burnt
    near = grown(burnt, 2)
    white = float(stored.max())
    dark = stored @ np.full(3, 1 / 3, stored.dtype) < 0.8 * white - 6 * noise
    return grown(near & dark & ~burnt, 1) & near & ~(red & green & blue)


def _ripples(spikes: NDArray[np.bool_]) -> Floats:
    """The extra variance that JPEG spreads over the blocks of stuck pixels and lamps."""
    return np.float32(_RIPPLE_SPREAD) * grown(spikes, _RIPPLE_REACH)[..., None]


def _times(dual: Callable[[], Floats], factor: float) -> Floats:
    return dual() * factor
