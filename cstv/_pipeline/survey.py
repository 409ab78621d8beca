"""One look over a whole picture, to learn how well its blur fits, and behind which tone curve."""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model.observation import filled
from .._model.problem import Problem
from .._networks import network
from .._sensor.clipping import Levels, has_lamps, is_page
from .._sensor.light import read_both_ways
from .._sensor.model_error import Fit, Spectrum
from .._sensor.sensor import Sensor
from .camera import Camera
from .tiles import WHOLE_PIXELS
from .trial import signs_of_trials

# An exact blur seems to leak this much, since no photograph's spectrum is quite smooth.
_INNOCENT_LEAK = 7e-4
# A kernel that was fitted to the picture understates its error; and it has been judged to fit, so
# a large error is that of lamps.
_FOUND_LEAKS = 7e-4, 0.08
# The kernels of a path fill each other's zeros, which feigns a leak. It counts up to this.
_PATH_LEAK = 3e-3
# Large photographs are soft, and under a found kernel they gain little from the solver's last
# steps. Small crisp ones can gain over 1 dB.
_LARGE_TOL = 0.04
# A photograph's spectrum falls faster than this. One that does not has less blur than was named.
_FLATTEST_SLOPE, _LEAK_PER_SLOPE = -1.35, 0.006
# Noise above this level, as a share of the picture's range, feigns a leak.
_QUIET, _LEAK_OF_NOISE = 0.015, 35
# Between these log odds that the blur leaks, only a part of the leak is allowed for.
_UNDECIDED = -1, 3
OF_THE_CURVE = 20  # The last features are zero where there is no tone curve.


class Survey(NamedTuple):
    """The ways to undo a blur: as exact and as leaking, and then the same behind the tone curve."""

    cameras: list[Camera]
    features: NDArray | None = None  # None if there is no choice to make
    has_lamps: bool = False

    def best(self) -> Camera:
        """By the network that `training/camera.py` fits."""
        if self.features is None:
            return self.cameras[-1]
        said = network("camera")(self.features[None])[0]
        odds, is_light = said[:4].reshape(2, 2), said[4] > 0
        # The odds lean to the paper's model, as the safe side. Among lamps it is not.
        if not self.has_lamps:
            is_light = np.logaddexp(*odds[1]) > np.logaddexp(*odds[0])
        likelier = is_light and len(self.cameras) > 2
        on_light = int(self.cameras[0].sensor.linear or likelier)
        exact, leaking = self.cameras[2 * on_light :][:2]
        share = float(np.interp(odds[on_light, 1] - odds[on_light, 0], _UNDECIDED, (0, 1))) ** 2
        return replace(exact, leak=exact.leak + share * (leaking.leak - exact.leak))


def survey(problem: Problem, sensor: Sensor, is_found: bool) -> Survey:
    """`problem` holds the shot, with its defects masked."""
    z, blur, mask = problem.observed, problem.blur.convolution, problem.mask
    assert blur is not None
    if mask is not None and not np.isfinite(z).all():
        z = filled(z, mask)
    sensor = sensor.under(blur, z, mask)
    black, white = sensor.clip_limits()
    lamps = cache(lambda: has_lamps(z, blur, mask, white))
    sample, reach = z[::4, ::4], max(blur.taps) // 4 + 2
    # A page's colour is exact, and not the end of the sensor's range.
    bounds = Levels(
        -math.inf if is_page(sample <= black, reach) else black,
        math.inf if is_page(sample >= white, reach) and not lamps() else white,
    )
    curve, unit = sensor.curve, float(np.ptp(sample))
    tol = _LARGE_TOL if is_found and z[..., 0].size > WHOLE_PIXELS else None

    def camera(on_light: object, leak: float) -> Camera:
        if is_found and problem.blur.cells != (1, 1) and not lamps():
            leak = min(leak, _PATH_LEAK)
        leak = float(np.clip(leak, *_FOUND_LEAKS)) if is_found else leak
        return Camera(sensor, curve if on_light else None, leak, bounds, is_found, tol)

    if min(z.shape[:2]) < 32 or max(blur.taps) == 1 or not unit:
        return Survey([camera(sensor.linear, 0.0)])
    spectrum = Spectrum(z, problem.blur, mask, bounds.white)
    level = sensor.noise.level * (3**0.5 if sensor.noise.grey else 1)
    of_noise = _LEAK_OF_NOISE * max(level / unit - _QUIET, 0) ** 2 * sensor.noise.white

    def leak_of(fit: Fit) -> float:
        too_wide = _LEAK_PER_SLOPE * np.clip(fit.slope - _FLATTEST_SLOPE, 0, 1) * spectrum.is_smooth
        return max(fit.leak - _INNOCENT_LEAK - of_noise, 0) + float(too_wide)

    read = None if curve is None else read_both_ways(spectrum, curve, level, of_noise)
    fits = [spectrum.fit(spectrum.windows, level)] if read is None else [read.stored, read.light]
    cameras = [camera(n, leak) for n, fit in enumerate(fits) for leak in (0.0, leak_of(fit))]
    if (is_found and sensor.linear is not None) or (read is None and not cameras[1].leak):
        return Survey(cameras)

    trials = signs_of_trials(problem, spectrum.busiest, cameras[::2], lamps())
    signs = [
        [math.log(fit.leak + 1e-4), math.log(leak_of(fit) + 1e-4), fit.slope, fit.depth, *trial]
        for fit, trial in zip(fits, trials, strict=True)
    ]
    known = [
        *(spectrum.is_smooth, spectrum.is_bell, math.log(np.mean(spectrum.response) + 1e-4)),
        *(math.log1p(sensor.jpeg_step or 0), sensor.noise.white, np.mean(sample >= white) ** 0.5),
        *_tones(spectrum.windows, level),
    ]
    of_curve = [0.0] * 5 if read is None else [1, *read[2:], lamps(), sensor.from_camera]
    differences = np.subtract(signs[-1], signs[0])
    features = np.r_[known, signs[0], of_curve, differences].astype(np.float32)
    return Survey(cameras, features, lamps())


def _tones(windows: NDArray, noise: float) -> list[float]:
    """Signs of print, which is of two tones and has a spectrum unlike a photograph's."""
    grey = windows.mean(axis=1, dtype=np.float32)
    low, high = np.quantile(grey, [0.005, 0.995])
    unit, counts = max(high - low, 1e-20), np.histogram(grey.clip(low, high), 16)[0]
    slope = abs(np.diff(grey)).mean() + abs(np.diff(grey, axis=1)).mean()
    logs = np.log([slope / unit + 1e-6, noise / unit + 1e-4])
    return [*logs, counts.max() / grey.size, (grey.mean() - low) / unit]
