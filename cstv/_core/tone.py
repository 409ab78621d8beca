"""The tone curve between samples and linear light."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .pixels import row_bands

_RELATIVE_COLORIMETRIC = 1
_CURVE_STEPS = 8192


def profile_space(profile: bytes | None) -> str | None:
    """The colour space that an ICC profile describes: "rgb", "gray", "cmyk" and so on."""
    return profile[16:20].decode("latin-1").strip().lower() if profile else None


def srgb_light(samples: NDArray) -> NDArray:
    return np.where(samples <= 0.04045, samples / 12.92, ((samples + 0.055) / 1.055) ** 2.4)


def converted(values: NDArray, source: bytes | None, target: bytes, **options: Any) -> NDArray:
    import imagecodecs

    try:
        return imagecodecs.cms_transform(values, source, target, **options)
    except imagecodecs.CmsError as error:
        raise ValueError("its colour profile is damaged") from error


class ToneCurve:
    """The map from samples to linear light: an ICC profile's grey axis, or else sRGB's curve.

    Both directions are tables on even grids, which need no search. Past black and white they go
    on in straight lines.
    """

    def __init__(self, profile: bytes | None) -> None:
        grid = np.linspace(0, 1, _CURVE_STEPS + 1)
        if profile is None:
            light = srgb_light(grid)
        else:
            light = np.maximum.accumulate(_profile_light(grid, profile))
        if not light[-1] > light[0]:
            raise ValueError("its colour profile is damaged")
        self._light = (light - light[0]) / (light[-1] - light[0])
        # Samples are nearly linear in the square root of light.
        self._samples = np.interp(grid**2, *_without_flats(self._light, grid))
        end = _CURVE_STEPS // 16
        self._slopes = 16 * np.maximum([self._light[end], 1 - self._light[-1 - end]], 1e-4)

    @property
    def gamma(self) -> float:
        """That of the power law which meets the curve at middle grey."""
        return math.log(self._light[_CURVE_STEPS // 2], 0.5)

    def light_of(self, samples: NDArray) -> NDArray:
        """The linear light behind samples of any shape, as a new array."""
        light = np.array(samples, order="C")
        self.to_light(light.reshape(-1, math.prod(light.shape[-2:])))
        return light

    def to_light(self, pixels: NDArray) -> None:
        """Convert samples to linear light, in place."""
        _look_up(pixels, self._light, np.asarray, self._slopes)

    def to_samples(self, pixels: NDArray) -> None:
        """Convert linear light to samples, in place."""
        _look_up(pixels, self._samples, np.sqrt, 1 / self._slopes)


def _profile_light(ramp: NDArray, profile: bytes) -> NDArray:
    import imagecodecs

    space = profile_space(profile)
    greys = ramp[None] if space == "gray" else np.dstack([ramp] * 3)
    light = converted(
        greys.astype(np.float32),
        profile,
        imagecodecs.cms_profile("gray", gamma=1.0),
        colorspace=space,
        outcolorspace="gray",
        intent=_RELATIVE_COLORIMETRIC,
    )
    return light.ravel().astype(np.float64)


def _without_flats(light: NDArray, samples: NDArray) -> tuple[NDArray, NDArray]:
    """Tabulated profiles have flat steps, which have no inverse."""
    distinct, first = np.unique(light, return_index=True)
    return distinct, samples[first]


def _look_up(
    pixels: NDArray, table: NDArray, warp: Callable[..., NDArray], slopes: NDArray
) -> None:
    """Replace x by `table` at warp(x) within [0, 1], and continue with `slopes` outside."""
    table, rises = (part.astype(pixels.dtype) for part in (table, np.diff(table, append=table[-1])))
    below, above = slopes.astype(pixels.dtype)
    for rows in row_bands(pixels):
        band = pixels[rows]
        within = band.clip(0, 1)
        position = warp(within) * _CURVE_STEPS
        step = np.floor(position)
        index = step.astype(np.intp)
        position -= step
        position *= rises.take(index)
        if (beyond := band - within).any():
            position += beyond * np.where(beyond < 0, below, above)
        np.add(table.take(index), position, out=band)
