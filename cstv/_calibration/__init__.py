"""Measure a blur from a sharp and a blurred picture of one scene."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._blur import Blur
from .._core.checks import picture
from .fit import ChannelFit, fit_channels, misfit_and_grain
from .support import find_window, given_window

# More pixels than a square of this side add time but little accuracy.
_REGION_SIDE = 768
_MIN_SIDE = 32
_WORST_WEIGHT_ERROR = 0.05
_NO_COLOUR = (
    "the sharp picture has too little colour to tell its channels apart; "
    "use a larger or more colourful scene, or two grey pictures for a single kernel"
)


@dataclass(frozen=True)
class Calibration:
    """A measured blur, the root-mean-square misfit it leaves, and any reason to distrust it."""

    blur: Blur
    misfit: float
    doubts: tuple[str, ...]


def calibrate(
    sharp: ArrayLike, blurred: ArrayLike, *, size: int | tuple[int, int] | None = None
) -> Blur:
    """Estimate all nine kernels and W from two aligned pictures of one scene.

    For each blurred channel zᵢ it minimises ‖Σⱼ Sᵢⱼ ⋆ uⱼ − zᵢ‖² over Sᵢⱼ ≥ 0, away from the frame,
    with a prior whose weight is chosen from the pair. Wᵢⱼ is the sum of Sᵢⱼ, and Kᵢⱼ = Sᵢⱼ / Wᵢⱼ.
    It warns if the blur does not explain the pair.

    Parameters
    ----------
    sharp, blurred
        (H, W, 3) pictures, with 1 as white. Two grey pictures give a one-kernel blur.
    size
        The kernels' odd side, or (rows, columns). By default it is chosen from the pair.

    Returns
    -------
    Blur

    Examples
    --------
    >>> sharp = np.random.default_rng(0).random((64, 64, 3))
    >>> blur = calibrate(sharp, Blur.preset("paper-symmetric")(sharp))
    >>> blur.stencil.shape, blur.weights[0].round(3)
    ((3, 3, 5, 5), array([0.7 , 0.15, 0.15]))
    """
    calibration = measure(sharp, blurred, size)
    for doubt in calibration.doubts:
        warnings.warn(doubt, stacklevel=2)
    return calibration.blur


def measure(
    sharp: ArrayLike, blurred: ArrayLike, size: int | tuple[int, int] | None
) -> Calibration:
    """`calibrate`, with its findings returned rather than warned of."""
    sources, results = _planes(sharp, blurred)
    doubts = []
    if size is None:
        window, complete = find_window(sources, results)
        if not complete:
            doubts.append("the blur may reach further than its kernels; are the pictures aligned?")
    else:
        window = given_window(size, sources.shape[1:])
    regression, fits = fit_channels(sources, results, window)
    _check_weights(fits, regression.shape)
    for fit in fits:
        fit.smooth()

    if (_contrast(results) > 1.2 * _contrast(sources)).all():
        doubts.append("the blurred picture is the sharper one; are the two the wrong way round?")
    misfit, grain = misfit_and_grain(fits)
    if misfit > max(2 * grain, 0.01):
        doubts.append(
            f"the blur leaves a misfit of {misfit:.3f}, well above the fine noise of {grain:.3f}: "
            "the pictures may be misaligned, compressed or lit differently, or the size too small"
        )
    stencil = np.array([fit.taps.reshape(regression.shape)[:, ::-1, ::-1] for fit in fits])
    return Calibration(_blur_of(stencil), misfit, tuple(doubts))


def _planes(sharp: ArrayLike, blurred: ArrayLike) -> tuple[NDArray, NDArray]:
    """The most detailed region of both pictures, as (channels, rows, columns)."""
    source = picture("the sharp picture", sharp, grey=True)
    result = picture("the blurred picture", blurred, grey=True)
    if source.shape != result.shape:
        raise ValueError(
            f"the pictures must be aligned, but their shapes are {source.shape} and {result.shape}"
        )
    if min(source.shape[:2]) < _MIN_SIDE:
        raise ValueError(f"the pictures must be at least {_MIN_SIDE} pixels a side")
    source, result = np.atleast_3d(source), np.atleast_3d(result)
    region = max(_regions(source.shape), key=lambda region: _detail(source[region]))
    if not _detail(source[region]):
        raise ValueError("the sharp picture has too little detail to fix the blur")
    sources, results = (
        np.moveaxis(whole[region], 2, 0).astype(np.float64, order="C") for whole in (source, result)
    )
    if (sources == sources[0]).all() and (results == results[0]).all():
        return sources[:1], results[:1]
    energies = np.linalg.eigvalsh(np.tensordot(sources, sources, axes=([1, 2], [1, 2])))
    if energies[0] < 1e-8 * energies[-1]:
        raise ValueError(_NO_COLOUR)
    return sources, results


def _regions(shape: tuple[int, ...]) -> list[tuple[slice, slice]]:
    rows, columns = (
        [
            slice(start, start + _REGION_SIDE)
            for start in np.linspace(
                0, max(side - _REGION_SIDE, 0), math.ceil(side / _REGION_SIDE), dtype=int
            )
        ]
        for side in shape[:2]
    )
    return [(down, across) for down in rows for across in columns]


def _detail(region: NDArray) -> float:
    """The variance of fine detail in the colour that has least, which limits the accuracy."""
    steps = np.diff(np.diff(region, axis=0), axis=1).reshape(-1, region.shape[2])
    variances = np.linalg.eigvalsh((steps.T @ steps).astype(np.float64))
    return float(max(variances[0], 1e-6 * variances[-1]))


def _contrast(planes: NDArray) -> NDArray:
    """The share of the variance that lies in fine detail: with white noise, and without it."""
    grey = planes.mean(axis=0)
    steps = np.diff(grey, axis=0).T, np.diff(grey, axis=1)
    # Steps along adjacent rows share their edges, but not their noise.
    energies = [(np.mean(step**2), np.mean(step[1:] * step[:-1])) for step in steps]
    return np.sum(energies, axis=0) / grey.var()


def _check_weights(fits: list[ChannelFit], shape: tuple[int, int, int]) -> None:
    membership = np.repeat(np.eye(shape[0]), shape[1] * shape[2], axis=1)
    for fit in fits:
        sums = membership[:, fit.taps > 0]
        if np.diag(sums @ fit.covariance() @ sums.T).max() > _WORST_WEIGHT_ERROR**2:
            raise ValueError(_NO_COLOUR)


def _blur_of(stencil: NDArray) -> Blur:
    weights = stencil.sum(axis=(2, 3))
    kernels = stencil / np.where(weights > 0, weights, 1)[..., None, None]
    return Blur(kernels, weights) if len(stencil) == 3 else Blur(kernels[0, 0], weights * np.eye(3))
