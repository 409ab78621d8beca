"""How far the blur reaches."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from .._core.checks import whole_number
from .fit import NO_MATCH, ChannelFit, fit_channels
from .regression import Window

# The normal equations of a colour kernel with this many pixels fill half a gigabyte.
_MAX_AREA = 51 * 51
# A tap that fits only noise lowers the misfit by one or two noise variances.
_COST_OF_A_TAP = 2.0
_COST_OF_A_RING = 6.0
# With little noise, rounding errors are significant too, but they hold no light.
_NEGLIGIBLE_LIGHT = 5e-4


def given_window(size: int | tuple[int, int], frame: tuple[int, ...]) -> Window:
    """The window that the caller asked for, checked."""
    sides = np.atleast_1d(size).tolist()
    if len(sides) not in (1, 2):
        raise ValueError("size must be one side, or (rows, columns)")
    kh, kw = (whole_number("size", side, at_least=1) for side in (sides[0], sides[-1]))
    if kh % 2 == 0 or kw % 2 == 0 or _feasible((kh, kw), frame) != (kh, kw):
        raise ValueError(
            f"size must be odd, at most half of each side of the picture, and at most "
            f"{_MAX_AREA} pixels in all, not {kh}×{kw}"
        )
    return kh, kw


def find_window(sources: NDArray, results: NDArray) -> tuple[Window, bool]:
    """Grow a window until the blur ends inside it. False if it could not grow that far."""
    frame = sources.shape[1:]
    rough = _rough_window(sources.mean(axis=0), results.mean(axis=0))
    if math.prod(rough) > 1.5 * _MAX_AREA:
        raise ValueError(f"{NO_MATCH}, or the blur covers more than {_MAX_AREA} pixels")
    window = _feasible(rough, frame)
    while True:
        regression, fits = fit_channels(sources, results, window)
        needed = _needed_window(fits, regression.shape)
        if needed[0] < window[0] and needed[1] < window[1]:
            return needed, True
        kh, kw = (
            need + (2 * max(3, side // 5) if need == side else 2)
            for need, side in zip(needed, window, strict=True)
        )
        larger = _feasible((max(kh, window[0]), max(kw, window[1])), frame)
        if math.prod(larger) <= math.prod(window):
            return needed, False
        window = larger


def _feasible(window: Window, frame: tuple[int, ...]) -> Window:
    kh, kw = (min(side, (limit // 2 - 1) | 1) for side, limit in zip(window, frame, strict=True))
    while kh * kw > _MAX_AREA:
        kh, kw = (kh - 2, kw) if kh > kw else (kh, kw - 2)
    return kh, kw


def _rough_window(sharp: NDArray, blurred: NDArray) -> Window:
    """A first guess, from a smooth Wiener estimate of the blur between two grey pictures."""
    taper = np.outer(*(np.hanning(side) for side in sharp.shape))
    source, result = (fft.rfft2((plane - plane.mean()) * taper) for plane in (sharp, blurred))
    power = np.abs(source) ** 2
    transfer = result * source.conj() / (power + np.quantile(power, 0.9) + 1e-12 * power.max())
    kernel = fft.fftshift(fft.irfft2(transfer, sharp.shape))
    scatter = 1.48 * np.median(np.abs(kernel))
    found = np.argwhere(kernel > max(10 * scatter, 0.1 * kernel.max()))
    if len(found) == 0:
        raise ValueError(NO_MATCH)
    kh, kw = 2 * np.abs(found - np.array(sharp.shape) // 2).max(axis=0) + 5
    return int(kh), int(kw)


def _needed_window(fits: Sequence[ChannelFit], shape: tuple[int, int, int]) -> Window:
    """The smallest centred window outside which the fitted taps explain no more than noise."""
    covariances = [fit.covariance() for fit in fits]
    offsets = np.indices(shape).reshape(3, -1)
    sides = []
    for axis in (1, 2):
        distance = np.abs(offsets[axis] - shape[axis] // 2)
        radii = np.arange(shape[axis] // 2 + 1)
        cost = _COST_OF_A_RING * radii
        light = np.zeros(len(radii))
        for fit, covariance in zip(fits, covariances, strict=True):
            # With the outermost taps first, one factor gives Wald's statistic for every radius.
            used = fit.taps > 0
            order = np.argsort(-distance[used], kind="stable")
            taps, outside = fit.taps[used][order], distance[used][order] > radii[:, None]
            factor = linalg.cholesky(covariance[np.ix_(order, order)], lower=True)
            scores = linalg.solve_triangular(factor, taps, lower=True) ** 2
            cost += outside @ (scores - _COST_OF_A_TAP)
            light = np.maximum(light, outside @ taps / taps.sum())
        sides.append(2 * int(min(cost.argmin(), np.argmax(light < _NEGLIGIBLE_LIGHT))) + 1)
    return sides[0], sides[1]
