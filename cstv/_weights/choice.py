"""Fills in the weights that the caller left out."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.checks import number
from .._model.problem import Problem
from .._model.regularisers import DEFAULT_ALPHA
from .._sensor.noise import Noise, measure_noise
from .._sensor.sample import blur_power
from .mosaic import mosaic

# Of the contrast. Exact data still need some smoothing where the blur erased them.
_LEAST_NOISE = 5e-5
# A model's error steepens the first restoration, which puts the guess too low by about this much.
_CAUTION = 1.5


class Given(NamedTuple):
    """What the caller fixed."""

    lambda1: float | None
    lambda2: float | None
    alpha: float | None
    noise: float | None
    strength: float

    @classmethod
    def checked(cls, *values: float | None) -> "Given":
        """Check `restore`'s arguments of the same names."""
        lambda1, lambda2, alpha, noise = (
            None if value is None else number(name, value, at_least=0)
            for name, value in zip(cls._fields[:4], values, strict=False)
        )
        return cls(lambda1, lambda2, alpha, noise, number("strength", values[4], above=0))

    def fixed(self) -> "Weights":
        """The weights, once both λ are known."""
        assert self.lambda1 is not None and self.lambda2 is not None
        alpha = DEFAULT_ALPHA if self.alpha is None else self.alpha
        return Weights(
            self.strength * self.lambda1, self.strength * self.lambda2, alpha, self.noise
        )


class Weights(NamedTuple):
    """The weights to use, and the noise level behind them."""

    lambda1: float
    lambda2: float
    alpha: float
    noise: float | None


def choose_weights(
    problem: Problem,
    given: Given,
    report: Callable[[int, int], None],
    noise: Noise | None = None,
    *,
    exact: bool = True,
) -> Weights:
    """The weights for `problem`, whose own are ignored. `report` gets steps done and in all.

    Unless the model is `exact`, SURE would take its error for detail, and is not asked. So it would
    the error of a varying blur's mean, under which the trials run.
    """
    if given.lambda1 is None or given.lambda2 is None:
        noise = noise or measure_noise(problem.observed, problem.blur, problem.mask)
        if given.noise is not None:
            noise = replace(noise, level=given.noise)
        exact = exact and problem.blur.cells == (1, 1)
        given = Given(*_choose(problem, given, noise, report, exact), noise.level, given.strength)
    return given.fixed()


def _choose(
    problem: Problem, given: Given, noise: Noise, report: Callable[[int, int], None], exact: bool
) -> tuple[float, float, float]:
    """λ1, λ2 and α, by way of two strengths: how hard to smooth saturation, and value."""
    from .sure import MOST_TRIALS, SHARES, Risk, search

    report(0, MOST_TRIALS)
    sample = mosaic(problem)
    z = sample.problem.observed
    gain, middle = problem.blur.gain, float(np.median(z[::4, ::4]))
    contrast = max(float(np.ptp(z)), 1e-3 * abs(middle)) or 1.0
    sigma = max(noise.level / contrast, _LEAST_NOISE) * (3**0.5 if noise.grey else 1)
    # The share of white noise that passes the blur: one without blur, 0.2 for a 5×5 box.
    sharpness = math.sqrt(blur_power(problem.blur, (64, 64))[1].mean()) / gain
    strengths = sigma**1.5 * sharpness**0.6 * np.array([4.5, 1.5])
    if problem.p != 2 or sigma <= 2 * _LEAST_NOISE or min(z.shape[:2]) < 8:
        strengths = _for_exponent(strengths, sigma, sharpness, problem.p)
        return _spread(gain * contrast ** (problem.p - 1) * strengths, SHARES[0], given)

    def spread(strengths: NDArray, share: float) -> tuple[float, float, float]:
        lambda1, lambda2, alpha = _spread(gain * contrast * strengths, share, given)
        return lambda1 / contrast, lambda2 / contrast, alpha

    lambda1, lambda2, alpha = spread(strengths, SHARES[0])
    unit = np.divide(z, contrast, dtype=np.float64).astype(np.float32)
    first = replace(sample.problem, observed=unit, lambda1=lambda1, lambda2=lambda2, alpha=alpha)
    risk = Risk(
        replace(sample, problem=first), noise.level / contrast, noise.relative(z), noise.grey
    )
    # A fit to the best weights of photographs puts the search within a factor of about 1.4.
    slopes = np.maximum(risk.slopes() * gain / sigma, 0.02)
    guess = (
        sigma
        * np.array([0.65, 0.75])
        * sharpness ** np.array([0.85, 1.1])
        * slopes ** np.array([-0.28, -0.6])
    )
    if not exact:
        return _spread(_CAUTION * gain * contrast * guess, SHARES[0], given)
    together = any(weight is not None for weight in given[:3])
    strengths, share = search(
        risk,
        guess,
        spread,
        lambda trial: report(trial, MOST_TRIALS),
        together=together,
        white=noise.white,
        blurred=sharpness < 0.6,
    )
    return _spread(gain * contrast * strengths, share, given)


def _for_exponent(quadratic: NDArray, sigma: float, sharpness: float, p: float) -> NDArray:
    """Strengths for a fidelity other than the quadratic one, where SURE does not apply.

    At p = 1 they do not depend on the noise: they must just make an impulse dearer to explain
    than to ignore. They are interpolated from there, as λ scales with σ to the power p − 1.
    """
    if p > 2:
        return quadratic * (2 * sigma) ** (p - 2)
    against_impulses = sharpness**1.3 * np.array([1.0, 0.5])
    return against_impulses ** (2 - p) * quadratic ** (p - 1)


def _spread(strengths: NDArray, share: float, given: Given) -> tuple[float, float, float]:
    """λ1, λ2 and α that keep what was given and come near λ1 = saturation, αλ1 + λ2 = value."""
    saturation, value = map(float, strengths)
    lambda1, lambda2, alpha = given[:3]
    if lambda1 is None:
        lambda1 = saturation
        if alpha and lambda2 is None:
            lambda1 = min(saturation, value / alpha)
        elif alpha and lambda2 is not None:
            lambda1 = min(max((value - lambda2) / alpha, saturation / 4), 2 * saturation)
    if alpha is None:
        left = (1 - share) * value if lambda2 is None else max(value - lambda2, 0)
        alpha = left / lambda1 if lambda1 else DEFAULT_ALPHA
    return lambda1, max(value - alpha * lambda1, 0) if lambda2 is None else lambda2, alpha
