"""One look over a whole picture, to learn how its camera departs from the paper's model."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur
from .._core.checks import Floats
from .._core.tone import ToneCurve
from .._model.observation import filled
from .._model.problem import Problem
from .._sensor.capture import Capture
from .._sensor.defects import clipping_levels, has_lamps
from .._sensor.jpeg import step_of_pixels
from .._sensor.light import read_both_ways
from .._sensor.model_error import Spectrum
from .._sensor.noise import Noise, measure_noise
from .camera import Camera

# The noise that does as much harm as JPEG's error, for each level of its quantisation step.
_NOISE_PER_STEP = 0.3 / 255
# An exact blur seems to leak this much, since no photograph's spectrum is quite smooth.
_INNOCENT_LEAK = 7e-4
# A kernel that was fitted to the picture understates its error; and it has been judged to fit, so
# a large error is that of lamps.
_FOUND_LEAKS = 7e-4, 0.08
# A photograph's spectrum falls faster than this. One that does not has less blur than was named.
_FLATTEST_SLOPE, _LEAK_PER_SLOPE = -1.35, 0.006
# The log odds that a blur acted on light, before its spectrum is seen. A camera's file, or a scene
# that outshines white, speaks for it.
_ODDS, _JPEG_ODDS, _CAMERA_ODDS, _LAMP_ODDS = -0.6, -0.3, 1.4, 6.0
# A bell-shaped kernel has no zeros to tell by, and if it is too wide it rings far more in light.
_BELL_ODDS = -1.2
# Noise above this level, as a share of the picture's range, feigns a leak.
_QUIET, _LEAK_OF_NOISE = 0.015, 35


def survey(
    capture: Capture,
    problem: Problem,
    linear: bool | None,
    noise: float | None,
    white: float | None,
) -> Camera:
    """`problem` holds the capture with its flaws masked; the rest are the caller's overrides."""
    z, blur, mask = problem.observed, problem.blur.convolution, problem.mask
    assert blur is not None
    if mask is not None and not np.isfinite(z).all():
        z = filled(z, mask)
    levels = clipping_levels(z)
    if white is not None:
        levels = levels._replace(white=white)
    step = capture.jpeg_step or step_of_pixels(z)
    grain = measure_noise(z, blur, mask, exact=False)
    if step:
        grain = _with_jpeg(grain, step)
    camera = Camera(grain, levels, None, 0.0, step)

    linear = False if capture.is_light else linear
    may_be_light = linear is None and _is_displayable(z)
    curve = ToneCurve(capture.profile) if (linear or may_be_light) else None
    if min(z.shape[:2]) >= 32 and max(blur.taps) > 1 and np.ptp(z[::4, ::4]) > 0:
        odds = _odds_on_light(capture, z, blur, camera) if may_be_light else math.inf
        curve, leak = _light_and_leak(z, blur, mask, camera, curve, odds)
        camera = replace(camera, leak=leak)
    elif not linear:
        curve = None
    if blur.found:
        camera = replace(camera, leak=float(np.clip(camera.leak, *_FOUND_LEAKS)))
    camera = replace(camera, curve=curve)
    if noise is not None:
        # With `linear`, a caller's noise is that of the light.
        slope = float(np.median(camera.slope_at_samples(z[::8, ::8]))) if linear else 1.0
        camera = replace(camera, noise=replace(grain, level=noise * slope))
    return camera


def _odds_on_light(capture: Capture, z: Floats, blur: Blur, camera: Camera) -> float:
    if has_lamps(z, blur, capture.mask, camera.clip_limits().white):
        return _LAMP_ODDS
    if capture.from_camera:
        return _CAMERA_ODDS
    return _JPEG_ODDS if capture.jpeg_step else _ODDS


def _with_jpeg(noise: Noise, step: float) -> Noise:
    level = max(noise.level, _NOISE_PER_STEP * step)
    return Noise(level, noise.grey, white=False)


def _is_displayable(z: Floats) -> bool:
    """Only values from black at 0 to white at 1 can have passed through a tone curve."""
    low, high = np.quantile(z[:: max(len(z) // 128, 1), :: max(z.shape[1] // 128, 1)], [0.02, 0.98])
    return bool(low > -0.05 and 0.05 < high < 1.05)


def _light_and_leak(
    z: Floats,
    blur: Blur,
    mask: NDArray[np.bool_] | None,
    camera: Camera,
    curve: ToneCurve | None,
    odds: float,
) -> tuple[ToneCurve | None, float]:
    """Keep `curve` if the blur fits better behind it; and how much of the picture it then leaks."""
    spectrum = Spectrum(z, blur, mask, camera.clip_limits().white)
    level = camera.noise.level * (3**0.5 if camera.noise.grey else 1)
    excess = max(level / float(np.ptp(z[::4, ::4])) - _QUIET, 0)
    of_noise = _LEAK_OF_NOISE * excess**2 * camera.noise.white
    if curve is None:
        fit = spectrum.fit(spectrum.windows, level)
    else:
        read = read_both_ways(spectrum, curve, level, of_noise)
        on_light = odds + read.odds + _BELL_ODDS * spectrum.is_bell > 0
        fit, curve = (read.light, curve) if on_light else (read.stored, None)
    too_wide = _LEAK_PER_SLOPE * min(max(fit.slope - _FLATTEST_SLOPE, 0), 1) * spectrum.is_smooth
    return curve, max(fit.leak - _INNOCENT_LEAK - of_noise, 0) + too_wide
