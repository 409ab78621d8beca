"""How far a picture is from having been made by a given blur.

A blur all but erases some frequencies. If the picture holds more than noise there, the blur is not
quite the picture's own. The spectrum is fitted by S·(R + ε·(1 − R)) + N, where R is the blur's
response, S a photograph's smooth spectrum and N the noise's: ε is the share that leaks past R.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur, ForwardModel, require_blur
from .._core.checks import Floats
from .._core.colour import P
from .._core.fourier import laplacian
from .._model.observation import filled
from .sample import corners, patches

_MOST_WINDOWS, _MOST_PIXELS, _MOST_FREQUENCIES = 64, 1_500_000, 4000
_MOST_BLURS = 32
_HIGHEST = 0.35  # cycles a pixel; past it, cameras and JPEG decide the spectrum
# The power of saturation in a photograph, and of value, along the axes of P.
_AXIS_POWER = np.array([0.03, 0.03, 1])
# A window's harm is its share of clipped samples; a gap that is filled in counts for less.
_HARMLESS, _HARM_OF_A_GAP = 1e-4, 0.01
_USUAL_SLOPE, _LEAST_LEAK = -2.3, 1e-4


class Fit(NamedTuple):
    """The fitted spectrum."""

    leak: float  # ε
    slope: float  # of log S against log frequency
    depth: float = 0.0  # of the spectrum's dips, over those of R


class Spectrum:
    """Tapered windows of a picture, and what the blur leaves at each of their frequencies."""

    def __init__(
        self, z: Floats, blur: ForwardModel, mask: NDArray[np.bool_] | None, white: float
    ) -> None:
        """The windows avoid gaps in the `mask`, and samples that reach `white`."""
        shape = rows, cols = tuple(min(max(64, 5 * max(blur.taps)), side) for side in z.shape[:2])
        most = min(_MOST_WINDOWS, max(_MOST_PIXELS // (rows * cols), 4))
        where = corners(z.shape, (rows, cols), most, step=0.4)
        taper = np.outer(np.hanning(rows + 2)[1:-1], np.hanning(cols + 2)[1:-1])
        self._taper = taper / np.linalg.norm(taper)
        windows = patches(z, (rows, cols), where)
        valid = (
            np.broadcast_to(True, windows.shape)
            if mask is None
            else patches(mask, (rows, cols), where)
        )
        harms = np.where(valid, windows >= white, np.float32(_HARM_OF_A_GAP))
        harm = np.einsum("ncyx,yx->n", harms, np.float32(self._taper**2))
        chosen = np.flatnonzero(harm <= max(np.quantile(harm, 0.25), _HARMLESS))
        self.windows = windows[chosen]
        self.gaps = 0.0 if mask is None else 1 - float(mask[::3, ::3].mean())
        for window, known in zip(self.windows, valid[chosen], strict=True):
            window.T[...] = filled(window.T, known.T)

        down, across = np.meshgrid(np.fft.fftfreq(rows), np.fft.rfftfreq(cols), indexing="ij")
        radius = np.hypot(down, across).ravel()
        used = np.flatnonzero((radius > 2.5 / min(shape)) & (radius < _HIGHEST))
        self._used = used = used[:: len(used) // _MOST_FREQUENCIES + 1]
        self._radius, self._angle = radius[used], np.arctan2(down, across).ravel()[used]
        middles = [
            ((top + rows / 2) / len(z), (left + cols / 2) / z.shape[1])
            for top, left in product(*where)
        ]
        # Under a field, each window has its own blur, and the busy ones make the spectrum.
        shares = np.diff(self.windows[:, 1, ::3, ::3]).var((1, 2), float) + 1e-300
        busiest = np.argsort(-shares)[: 1 if blur.cells == (1, 1) else _MOST_BLURS]
        self.busiest = middles[chosen[busiest[0]]]
        blurs = (require_blur(blur.near(*middles[chosen[at]])) for at in busiest)
        response = np.average(
            [grey_response(one, (rows, cols)) for one in blurs], 0, shares[busiest]
        )
        self.response = self._smeared(response).ravel()[used]
        # Without zeros to leak through, a blur that is too wide only flattens the slope.
        zeros = np.mean(self.response > 3 * response.ravel()[used] + 1e-4)
        self.is_smooth = bool(zeros < 0.01)
        logs, trend = np.log(self.response + 1e-4), np.vander(self._radius, 5)
        self.is_bell = (
            self.is_smooth and np.std(logs - trend @ np.linalg.lstsq(trend, logs)[0]) < 0.3
        )

    def fit(self, windows: Floats, noise: float) -> Fit:
        """Fit `windows`, which are `self.windows` through a tone curve, with about `noise`."""
        grey = windows.mean(axis=1, dtype=np.float64)
        grey -= (grey * self._taper).sum(axis=(1, 2), keepdims=True) / self._taper.sum()
        power = (abs(np.fft.rfft2(grey * self._taper)) ** 2).mean(axis=0).ravel()[self._used]
        if not (power.min() > 0 and np.isfinite(power.max())):
            return Fit(0.0, _USUAL_SLOPE)
        fit = _fit(logs := np.log(power), self.response, self._radius, self._angle, noise**2 / 3)
        return fit if self.is_bell else fit._replace(depth=self._depth(logs))

    def _depth(self, logs: NDArray) -> float:
        """By plain regression, which sees dips filled in even where noise could be the cause."""
        turns = [wave(k * self._angle) for k in (2, 4) for wave in (np.cos, np.sin)]
        trend = np.vander(np.log(self._radius / 0.1), 4)
        roots = np.sqrt((self._radius < 0.2) / self._radius)
        design = np.column_stack([trend, *turns, np.log(self.response)]) * roots[:, None]
        return float(np.linalg.lstsq(design, logs * roots)[0][-1])

    def _smeared(self, response: NDArray) -> NDArray:
        """The taper fills in the blur's zeros, mostly from the lower frequencies."""
        shape = self._taper.shape
        smear = np.fft.irfft2(abs(np.fft.rfft2(self._taper)) ** 2, shape)
        natural = 1 / (laplacian(shape) + (2 * np.pi / min(shape)) ** 2)
        seen, whole = np.fft.rfft2(np.fft.irfft2([natural * response, natural], shape) * smear).real
        return np.maximum(seen / whole, 1e-9)


def grey_response(blur: Blur, shape: tuple[int, int]) -> NDArray:
    """The share of a photograph's power that reaches the mean of the channels."""
    kernels = np.einsum("jyx,aj->ayx", blur.stencil.sum(axis=0), P)
    power = np.tensordot(_AXIS_POWER, abs(np.fft.rfft2(kernels, shape)) ** 2, 1)
    return power / (power[0, 0] or 1)


def _fit(logs: NDArray, response: NDArray, radius: NDArray, angle: NDArray, noise: float) -> Fit:
    """Gauss–Newton steps on the logarithm, in Huber's loss, with weak priors."""
    scale = np.log(radius / 0.1)
    turns = [wave(k * angle) for k in (2, 4, 6, 8) for wave in (np.cos, np.sin)]
    design = np.column_stack([np.ones_like(scale), scale, scale**2, *turns])
    fall = radius / 0.1 - 1  # Compression and demosaicing let the noise fall with frequency.
    stopped, weights = 1 - np.minimum(response, 1), 1 / radius / (1 / radius).sum()
    passed = response >= np.quantile(response, 0.95)
    level = np.median((logs - np.log(response) - _USUAL_SLOPE * scale)[passed])
    floor = np.log(max(noise, 1e-9 * np.exp(level)))
    # The coefficients of log S, then log ε, log N and the fall of log N.
    prior = np.r_[level, _USUAL_SLOPE, np.zeros(9), np.log(_LEAST_LEAK), floor, 0]
    stiffness = np.r_[1e-6, 2e-3, 0.1, np.full(8, 2e-3), 1e-4, 2e-3, 2e-3]
    values = prior.copy()
    values[-3] = np.log(0.01)
    for _ in range(30):
        picture = np.exp(design @ values[:-3])
        leaked, grain = (
            picture * stopped * np.exp(values[-3]),
            np.exp(values[-2] - values[-1] * fall),
        )
        total = picture * response + leaked + grain
        error = logs - np.log(total)
        slopes = np.c_[design * (total - grain)[:, None], leaked, grain, -grain * fall]
        slopes /= total[:, None]
        weighted = slopes.T * (weights / np.maximum(2 * abs(error), 1))
        step = np.linalg.solve(
            weighted @ slopes + np.diag(stiffness), weighted @ error - stiffness * (values - prior)
        )
        values += step / max(abs(step).max(), 1)
        if abs(step).max() < 0.02:
            break
    return Fit(min(float(np.exp(values[-3])), 1.0), float(values[1]))
