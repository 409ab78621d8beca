"""Hot and dead pixels and lines: they stand alone, far above the detail around them."""

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur
from .._core.checks import Floats
from .._core.pixels import row_bands
from .._core.threads import each

Flags = NDArray[np.bool_]
Defects = NDArray[np.uint8]

# The bits of a pixel's entry. Demosaicing and JPEG spread a point into a blot.
_ROW, _COLUMN, _POINT, _BLOT = 1, 2, 4, 8
_SIGMAS = 5  # by which a defect stands out of the noise
_LEAST_JUMP = 0.03  # of the picture's range
_ALONE = 5  # times the typical detail nearby, which print and sparkle have plenty of


def find_defects(z: Floats, rim: tuple[slice, slice]) -> Defects:
    """For each pixel, the kinds of defect that it may be. All lines outside `rim` are defects."""
    found = np.zeros(z.shape[:2], np.uint8)
    if min(z.shape[:2]) < 16:
        return found
    least = max(_SIGMAS * _rough_noise(z), _LEAST_JUMP * float(np.ptp(z[::4, ::4])))
    for axis, bit in enumerate((_ROW, _COLUMN)):
        lines, odd = z.swapaxes(0, axis), np.ones(z.shape[axis], bool)
        odd[rim[axis]] = False
        odd[1:-1] |= _stands_out(lines[:, :: max(lines.shape[1] // 256, 1)], least)
        found.swapaxes(0, axis)[odd] |= bit
    for radius, bit in (1, _POINT), (2, _BLOT):
        _flag_spikes(z, radius, least, found, bit)
    return found


def stuck_under(blur: Blur, defects: Defects) -> Flags:
    """Those that are sharper than anything seen through `blur`; the others may be the scene's."""
    return defects & np.uint8(smears(blur) @ np.array([_ROW, _COLUMN, _POINT, _BLOT])) > 0


def smears(blur: Blur) -> Flags:
    """Whether it leaves nothing sharp of a row, a column, a point and a blot."""
    kernel = blur.stencil.sum(axis=(0, 1))
    peaks = kernel.sum(axis=1).max(), kernel.sum(axis=0).max(), kernel.max(), kernel.max()
    return np.array(peaks) < np.array([0.4, 0.4, 0.3, 0.1]) * kernel.sum()


def _rough_noise(z: Floats) -> float:
    lines = z[:: max(len(z) // 128, 1)]
    return float(np.median(abs(np.diff(lines, 2, axis=1)))) / (0.6745 * 6**0.5)


def _stands_out(lines: Floats, least: float) -> Flags:
    """For each inner line, whether most of it lies well outside both neighbours."""
    before, after = lines[1:-1] - lines[:-2], lines[1:-1] - lines[2:]
    jumps = np.minimum(abs(before), abs(after))
    odd = (jumps > least + 2 * abs(before - after)).any(axis=2).mean(axis=1) > 0.5
    bends = np.pad(abs(before + after).mean(axis=(1, 2)) / 2, 4, "reflect")
    nearby = np.median([np.roll(bends, step) for step in (-4, -3, -2, 2, 3, 4)], axis=0)
    return odd & (bends > _ALONE * nearby)[4:-4]


def _flag_spikes(z: Floats, radius: int, least: float, found: Defects, bit: int) -> None:
    margin = 4 * radius
    steps = np.mgrid[-3:4, -3:4].reshape(2, -1) * radius
    down, across = steps[:, abs(steps).max(axis=0) > radius]

    def spikes_in(band: slice) -> tuple[NDArray, NDArray]:
        top, bottom = band.start, min(band.stop, len(z))
        above, below = min(top, margin), min(len(z) - bottom, margin)
        padding = (margin - above, margin - below), (margin, margin), (0, 0)
        part = np.pad(z[top - above : bottom + below], padding, "reflect")
        inner, before, after = slice(radius, -radius), slice(-2 * radius), slice(2 * radius, None)
        around = part[before, inner] + part[after, inner] + part[inner, before] + part[inner, after]
        detail, rim = abs(part[inner, inner] - around / 4), margin - radius
        stands_out = detail[rim:-rim, rim:-rim] > least
        rows, cols, channels = np.unravel_index(np.flatnonzero(stands_out), stands_out.shape)
        is_spike = _spikes(part, rows + margin, cols + margin, channels, radius, least)
        rows, cols, channels = rows[is_spike] + rim, cols[is_spike] + rim, channels[is_spike]
        nearby = detail[rows[:, None] + down, cols[:, None] + across, channels[:, None]]
        alone = detail[rows, cols, channels] > _ALONE * np.quantile(nearby, 0.8, axis=1)
        return rows[alone] - rim + top, cols[alone] - rim

    for rows, cols in each(spikes_in, row_bands(z)):
        fresh = found[rows, cols] & ~np.uint8(bit) == 0
        for i, j in np.ndindex(2 * radius - 1, 2 * radius - 1):
            y, x = rows[fresh] + i - radius + 1, cols[fresh] + j - radius + 1
            found[y.clip(0, len(z) - 1), x.clip(0, z.shape[1] - 1)] |= bit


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
