"""A shot's way to the network and back. It knows only gamma-encoded values from 0 to 1."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._core.checks import Floats
from .._core.resize import enlarged
from .._core.tone import ToneCurve
from .._sensor.sensor import Shot

_BAND = 256  # rows


class Encoding:
    """Changes are made in place, to a `whole` picture of which the shot is the framed part."""

    def __init__(self, shot: Shot) -> None:
        self._shot, is_light = shot, shot.capture.is_light
        sample = shot.pixels[:: max(len(shot.pixels) // 256, 1), ::3]
        self._black = shot.sensor.pedestal
        bright = float(np.quantile(sample, 0.998)) - self._black
        is_usual = 0.2 < bright < 1.05 and not self._black and not is_light
        self._unit = 1.0 if is_usual or bright <= 0 else bright
        self._curve = ToneCurve(None) if is_light else None
        self._range = float(shot.pixels.min()), float(shot.pixels.max())
        if self._range[0] >= 0 and self._range[1] <= 1:
            self._range = 0, 1

    def __call__(self, samples: NDArray) -> NDArray:
        """As the network takes them."""
        if self._curve is None and self._unit == 1 and not self._black:
            return samples
        values = (samples - self._black) / self._unit
        if self._curve is not None:
            self._curve.to_samples(values)
        return values

    def add(self, change: NDArray, scale: int, whole: Floats) -> None:
        """A `change` of the network's, which it made to the shot shrunk by `scale`."""
        image = whole[self._shot.inside]
        is_grey = all(np.array_equal(image[::7, ::7, 0], image[::7, ::7, n]) for n in (1, 2))
        for rows, step in _in_bands(change, scale, image):
            before = self(image[rows])
            after = before + (step.mean(axis=2, keepdims=True) if is_grey else step)
            if self._curve is not None:
                before, after = map(self._curve.light_of, (before, after))
            self._move(image[rows], self._unit * (after - before))

    def keep(self, shares: NDArray, cell: int, whole: Floats) -> None:
        """Each `cell` keeps its share of how it differs from the shot. What was filled in stays."""
        image, seen, mask = whole[self._shot.inside], self._shot.pixels, self._shot.capture.mask
        for rows, undone in _in_bands(1 - shares, cell, image):
            undone[self._shot.defects[rows] > 0] = 0
            step = undone[..., None] * (seen[rows] - image[rows])
            self._move(image[rows], step if mask is None else step * mask[rows])

    def _move(self, image: Floats, step: NDArray) -> None:
        """No further out of the picture's range."""
        low, high = np.minimum(image, self._range[0]), np.maximum(image, self._range[1])
        np.clip(image + step, low, high, out=image)


def _in_bands(small: NDArray, scale: int, image: Floats) -> Iterator[tuple[slice, NDArray]]:
    """A picture or a smooth plane, enlarged to fit `image` some rows at a time, to save memory."""
    for top in range(0, len(image), _BAND):
        rows = slice(top, top + _BAND)
        if scale == 1:
            yield rows, small[rows]
        else:
            yield rows, enlarged(small, scale, image[rows].shape, smooth=small.ndim == 2, top=top)
