"""One part of a picture restored, and the rest spared."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._blur import Blur, BlurField, blur_of_part
from .._core.checks import whole_number
from .._core.pixels import as_colour
from .._model.result import Result
from .._sensor.capture import Capture
from .blind import unchanged

# A smaller region is restored with some of its surroundings.
_LEAST_SIDE = 96
# Towards its edges the region fades into the picture, over this share of it or so many pixels.
_FADE_SHARE, _FADE = 0.1, 12


class Region(NamedTuple):
    """Rows and columns of a picture."""

    own: tuple[slice, slice]
    wide: tuple[slice, slice]  # what is restored

    @classmethod
    def checked(
        cls, region: Sequence[int], shape: tuple[int, ...], taps: Sequence[int]
    ) -> "Region":
        """From `restore`'s argument, for a blur with so many `taps`."""
        if isinstance(region, str) or np.ndim(region) != 1 or len(region) != 4:
            raise ValueError(f"region must be four numbers, (x, y, width, height), not {region!r}")
        names = "x", "y", "width", "height"
        x, y, width, height = (
            whole_number(f"the region's {name}", value, at_least=int(len(name) > 1))
            for name, value in zip(names, region, strict=True)
        )
        if x + width > shape[1] or y + height > shape[0]:
            raise ValueError(
                f"the region reaches to x = {x + width} and y = {y + height}, but the picture is "
                f"{shape[1]}×{shape[0]}: give its left, top, width and height, in pixels"
            )

        def widened(start: int, length: int, side: int, taps: int) -> slice:
            wide = min(max(length + 2 * (taps - 1), _LEAST_SIDE), side)
            first = min(max(start - (wide - length) // 2, 0), side - wide)
            return slice(first, first + wide)

        wide = widened(y, height, shape[0], taps[0]), widened(x, width, shape[1], taps[1])
        return cls(np.s_[y : y + height, x : x + width], wide)

    def pasted(self, capture: Capture, part: Result) -> Result:
        """The whole picture, with the result for its `wide` part faded in."""
        scene, shares, inner = unchanged(capture).scene, [], []
        for own, wide, side in zip(self.own, self.wide, scene.shape, strict=False):
            lines = np.arange(own.start, own.stop)
            # At the picture's own edge there is nothing to fade into.
            before = np.where(own.start > 0, lines - own.start + 1, np.inf)
            after = np.where(own.stop < side, own.stop - lines, np.inf)
            shares.append(
                (np.minimum(before, after) / min(_FADE_SHARE * len(lines), _FADE)).clip(0, 1)
            )
            inner.append(slice(own.start - wide.start, own.stop - wide.start))
        change = as_colour(part.image)[*inner] - scene[self.own]
        scene[self.own] += np.outer(*shares)[..., None] * change
        image = scene[..., 0].copy() if capture.pixels.ndim == 2 else scene
        return replace(part, image=image, _solution=replace(part._solution, scene=scene, dual=None))


def cut_out(capture: Capture, blur: object, region: Sequence[int]) -> tuple[Capture, Any, Region]:
    """The part of the picture that is to be restored, and its blur."""
    shape = capture.pixels.shape
    if isinstance(blur, str | None):
        box = Region.checked(region, shape, (1, 1))
    elif isinstance(blur, Blur | BlurField):
        box = Region.checked(region, shape, blur.taps)
        blur = blur_of_part(blur, np.r_[box.wide[0]], np.r_[box.wide[1]], shape)
        blur = blur.with_boundary("unknown")
    else:
        raise ValueError("region needs a cstv.Blur, or none: a matrix or operator cannot be cut up")
    if capture.mask is not None and not capture.mask[box.own].any():
        raise ValueError("the mask leaves no valid pixel in the region")
    return capture.within(box.wide), blur, box
