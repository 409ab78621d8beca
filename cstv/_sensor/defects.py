"""Samples that say little or nothing of the scene: clipped ones, stuck ones, and borders."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur
from .._core.checks import Floats
from .._core.pixels import row_bands

Flags = NDArray[np.bool_]

_SIGMAS = 5  # by which a flaw stands out of the noise
_LEAST_JUMP = 0.03  # of the picture's range
_LEAST_PILE = 16  # samples at one extreme value
_WIDEST_FILLED_BORDER = 2


class Levels(NamedTuple):
    """The values at which a picture is clipped; infinite where it is not."""

    black: float = -math.inf
    white: float = math.inf


class Flaws(NamedTuple):
    """What `find_flaws` finds."""

    stuck: Flags  # (H, W): hot and dead pixels and lines, which are to be filled in
    inside: tuple[slice, slice]  # the picture within any painted border, which is to be left alone


def clipping_levels(z: Floats) -> Levels:
    """Samples are clipped at 0 and 1 if they reach them, or at any extreme where they pile up."""
    low, high = float(z.min()), float(z.max())
    if low == high:
        return Levels()

    def clips(level: float, usual: float) -> bool:
        distances = [d[d < 0.02 * (high - low)] for d in (abs(z[r] - level) for r in row_bands(z))]
        near = np.concatenate(distances)
        pile = np.count_nonzero(near == 0)
        return bool(pile >= _LEAST_PILE and (level == usual or pile > len(near) / 2))

    return Levels(low if clips(low, 0) else -math.inf, high if clips(high, 1) else math.inf)


def find_flaws(z: Floats, blur: Blur) -> Flaws:
    """Points, lines and borders that are sharper than anything seen through `blur` can be."""
    stuck, inside = np.zeros(z.shape[:2], bool), [slice(0, side) for side in z.shape[:2]]
    if min(z.shape[:2]) < 16:
        return Flaws(stuck, (inside[0], inside[1]))
    least = max(_SIGMAS * _rough_noise(z), _LEAST_JUMP * float(np.ptp(z[::4, ::4])))
    kernel = blur.stencil.sum(axis=(0, 1))
    for axis in (0, 1):
        lines, flags = z.swapaxes(0, axis), stuck.swapaxes(0, axis)
        sample = lines[:, :: max(lines.shape[1] // 256, 1)]
        profile = kernel.sum(axis=1 - axis)
        if profile.max() > 0.4 * profile.sum():  # A line of the scene may be just as thin.
            continue
        flags[1:-1][_stands_out(sample, least)] = True
        first, last = _border(sample, least), _border(sample[::-1], least)
        flags[:first] = flags[len(lines) - last :] = True
        first, last = (width * (width > _WIDEST_FILLED_BORDER) for width in (first, last))
        inside[axis] = slice(first, len(lines) - last)
    # Demosaicing and JPEG spread a stuck pixel over its neighbours, hence the wider ring.
    for radius, most in (1, 0.3), (2, 0.1):
        if kernel.max() < most * kernel.sum():
            _flag_spikes(z, radius, least, stuck)
    return Flaws(stuck, (inside[0], inside[1]))


def has_lamps(z: Floats, blur: Blur, mask: Flags | None, white: float) -> bool:
    """Whether burnt-out patches end more abruptly than anything white can under `blur`."""
    if math.isinf(white):
        return False
    kernel = np.pad(blur.stencil.sum(axis=(0, 1)), 2)
    count = 0
    for band in row_bands(z):
        green = z[band, :, 1] if mask is None else np.where(mask[band, :, 1], z[band, :, 1], np.nan)
        for turns in range(4):
            lines, taps = np.rot90(green, turns), np.rot90(kernel, turns)
            # Two burnt-out samples in a row, so that a hot pixel is no lamp.
            burnt = np.minimum(lines[:-3], lines[1:-2]) >= white * (1 - _LEAST_JUMP)
            for step in 1, 2:
                steepest = abs(taps[step:] - taps[:-step]).sum() / (2 * taps.sum())
                dark = lines[1 + step :][: len(burnt)] < white * (1 - 3 * _LEAST_JUMP - steepest)
                count += int(np.count_nonzero(burnt & dark))
    return count >= _LEAST_PILE


def grown(flags: Flags, by: int) -> Flags:
    """`flags` dilated by a square that reaches `by` pixels."""
    wider = flags.copy()
    for lines in wider, wider.swapaxes(0, 1):
        done = 0
        while done < by:
            step = min(done + 1, by - done)
            lines[step:] |= lines[:-step]
            lines[:-step] |= lines[step:]
            done += step
    return wider


def _rough_noise(z: Floats) -> float:
    lines = z[:: max(len(z) // 128, 1)]
    return float(np.median(abs(np.diff(lines, 2, axis=1)))) / (0.6745 * 6**0.5)


def _stands_out(lines: Floats, least: float) -> Flags:
    """For each inner line, whether most of it lies well outside both neighbours."""
    before, after = lines[1:-1] - lines[:-2], lines[1:-1] - lines[2:]
    outside = np.minimum(abs(before), abs(after)) > least + 2 * abs(before - after)
    return outside.any(axis=2).mean(axis=1) > 0.5


def _border(lines: Floats, least: float) -> int:
    """How many of the first lines are of one colour, if they end abruptly."""
    most = len(lines) // 3
    even = np.median(abs(lines[:most] - np.median(lines[0], axis=0)), axis=1).max(axis=1)
    width = int(np.argmin(even < least / 3))
    if not width:
        return 0
    steps = np.median(abs(np.diff(lines[width - 1 : width + 3], axis=0)).max(axis=2), axis=1)
    return width if steps[0] > least + 3 * steps[1:].min() else 0


def _flag_spikes(z: Floats, radius: int, least: float, stuck: Flags) -> None:
    for band in row_bands(z):
        top, bottom = band.start, min(band.stop, len(z))
        above, below = min(top, radius), min(len(z) - bottom, radius)
        padding = (radius - above, radius - below), (radius, radius), (0, 0)
        part = np.pad(z[top - above : bottom + below], padding, "reflect")
        inner, before, after = slice(radius, -radius), slice(-2 * radius), slice(2 * radius, None)
        around = part[before, inner] + part[after, inner] + part[inner, before] + part[inner, after]
        rows, cols, channels = np.nonzero(abs(part[inner, inner] - around / 4) > least)
        found = _spikes(part, rows + radius, cols + radius, channels, radius, least)
        rows, cols = rows[found] + top, cols[found]
        if radius > 1:
            fresh = ~stuck[rows, cols]
            rows, cols = rows[fresh], cols[fresh]
        for down, across in np.ndindex(2 * radius - 1, 2 * radius - 1):
            y, x = rows + down - radius + 1, cols + across - radius + 1
            stuck[y.clip(0, len(z) - 1), x.clip(0, z.shape[1] - 1)] = True


def _spikes(
    z: NDArray,
    rows: NDArray,
    cols: NDArray,
    channels: NDArray,
    radius: int,
    least: float,
) -> Flags:
    """Which of these samples stand far above or below all but one of the ring around them."""
    down, across = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    on_ring = np.maximum(abs(down), abs(across)) == radius
    ring = z[rows[:, None] + down[on_ring], cols[:, None] + across[on_ring], channels[:, None]]
    ring.sort(axis=1)
    low, high, own = ring[:, 1], ring[:, -2], z[rows, cols, channels]
    return np.maximum(own - high, low - own) > least + high - low
