"""The one model of the camera, which serves both the search for a blur and the restoration."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._blur import Blur
from .._core.checks import Floats
from .._core.pixels import as_colour, grown
from .._core.tone import ToneCurve
from .._model.observation import filled
from .capture import Capture
from .clipping import Levels, clipping_levels
from .defects import Defects, find_defects
from .frame import inside_frame
from .jpeg import step_of_pixels
from .light import stored_slope
from .noise import Noise, measure_noise

# The noise that does as much harm as JPEG's error, for each level of its quantisation step.
_NOISE_PER_STEP = 0.3 / 255
# Noise and JPEG's ripple carry a clipped sample this far back from its level, at most.
_MOST_RIPPLE, _MOST_JPEG_RIPPLE = 0.012, 0.04
# A painted line or two along the edge is a defect to fill in, and no frame.
_THINNEST_FRAME = 3


@dataclass(frozen=True)
class Sensor:
    """What holds for every part of a picture, whatever its blur."""

    levels: Levels
    pedestal: float  # the darkest level, if it is far above zero or below it; otherwise 0
    noise: Noise  # in the gamma-encoded values
    noise_is_given: bool
    jpeg_step: float | None
    curve: ToneCurve | None  # None if the samples have passed through none, or it is not to matter
    linear: bool | None  # whether the blur acted behind the curve; None if that is to be found
    from_camera: bool
    focal: float | None = None  # the focal length, in pixels

    def under(self, blur: Blur, z: Floats, mask: np.ndarray | None) -> "Sensor":
        """A blur erases fine detail, and so lets the noise be read more closely."""
        grain = measure_noise(z - self.pedestal if self.pedestal else z, blur, mask, exact=False)
        grain = replace(grain, brightness=np.add(grain.brightness, self.pedestal))
        if self.jpeg_step:
            grain = Noise(max(grain.level, _NOISE_PER_STEP * self.jpeg_step), grain.grey, False)
        level = self.noise.level if self.noise_is_given else grain.level
        return replace(self, noise=replace(grain, level=level))

    def clip_limits(self) -> Levels:
        """The values from which on a sample counts as clipped."""
        black, white = self.levels
        if math.isinf(white):
            return self.levels
        span = abs(white - self.pedestal)
        ripple = min(2 * self.noise.level, _MOST_RIPPLE * span)
        if not self.noise.white:
            ripple = min(4 * self.noise.level, _MOST_JPEG_RIPPLE * span)
        return Levels(black, white - ripple)


@dataclass(frozen=True)
class Shot:
    """A capture as its sensor took it: without the frame, and with its defects marked."""

    capture: Capture
    inside: tuple[slice, slice]  # where it lies in the caller's picture
    defects: Defects
    sensor: Sensor

    @cached_property
    def pixels(self) -> Floats:
        """(H, W, 3), with the gaps filled in."""
        return filled(as_colour(self.capture.pixels), self.capture.mask)

    def on_light(self, linear: bool) -> "Shot":
        """The same, once it is settled whether the blur acted behind the tone curve."""
        curve = self.sensor.curve if linear else None
        return replace(self, sensor=replace(self.sensor, curve=curve, linear=linear))


def measure(
    capture: Capture,
    *,
    linear: bool | None = None,
    noise: float | None = None,
    saturated: float | None = None,
    least_sides: ArrayLike = (1, 1),
) -> Shot:
    """The options are `restore`'s. A frame that leaves less than `least_sides` is picture."""
    if saturated is not None:
        # A burnt-out patch says that the scene is at least so bright; a speck says nothing.
        over = capture.burnt_out(saturated)
        capture = capture.masked(as_colour(~over | grown(~grown(~over, 1), 1)))
    z = filled(as_colour(capture.pixels), capture.mask)
    step = capture.jpeg_step or step_of_pixels(z)
    inside, rim = _frame_and_rim(z, capture, least_sides)
    capture, z = capture.within(inside), z[inside]

    sample = z[:: max(len(z) // 128, 1), :: max(z.shape[1] // 128, 1)]
    darkest, low, high, brightest = np.quantile(sample, [0.002, 0.02, 0.98, 0.998], method="lower")
    linear = False if capture.is_light else linear
    is_offset = not -(brightest - darkest) / 4 <= darkest <= 4 * (brightest - darkest)
    pedestal = float(darkest) if is_offset and not linear else 0.0
    # Only values from black at 0 to white at 1 can have passed through a tone curve.
    if linear is None and (pedestal or not (low > -0.05 and 0.05 < high < 1.05)):
        linear = False
    curve = None if linear is False else ToneCurve(capture.profile)
    levels = clipping_levels(z)
    if saturated is not None:
        levels = levels._replace(white=saturated)
    if noise is not None and linear and curve is not None:
        # With `linear`, a caller's noise is that of the light.
        noise *= float(np.median(stored_slope(curve.gamma, curve.light_of(sample))))
    given = Noise(noise or 0.0, grey=False, white=True)
    of_file = capture.from_camera, capture.focal
    sensor = Sensor(levels, pedestal, given, noise is not None, step, curve, linear, *of_file)
    return Shot(capture, inside, find_defects(z, rim), sensor)


def _frame_and_rim(
    z: Floats, capture: Capture, least_sides: ArrayLike
) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
    """The picture within its frame; and within that, the picture less any thin painted rim."""
    found = inside_frame(z)
    is_blank = capture.mask is not None and not capture.mask[found].any()
    inside, rim = [], []
    for lines, side, least in zip(found, z.shape, np.ravel(least_sides), strict=False):
        lines = slice(0, side) if is_blank or lines.stop - lines.start < least else lines
        first, last = (n * (n >= _THINNEST_FRAME) for n in (lines.start, side - lines.stop))
        inside.append(slice(first, side - last))
        rim.append(slice(lines.start - first, lines.stop - first))
    return (inside[0], inside[1]), (rim[0], rim[1])
