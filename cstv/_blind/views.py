"""Regions of a picture to estimate from, at any scale, without copying the whole of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

Plane = NDArray[np.float32]
Mask = NDArray[np.bool_]
Box = tuple[slice, slice]

GREY = np.full(3, 1 / 3, np.float32)

_CELL = 16
_BAND = 16 * _CELL
BURNT_OUT = 0.98
# A lone pixel this far from all its neighbours is the sensor's fault, or else too small to matter.
_STUCK = 0.1


@dataclass(frozen=True)
class Region:
    """A part of one plane of the picture."""

    values: Plane
    clipped: Mask
    missing: Mask

    @cached_property
    def noise(self) -> float:
        """The noise's standard deviation, from the finest detail of the flatter blocks."""
        fine = (np.diff(np.diff(self.values, 2, axis=0), 2, axis=1) / 6) ** 2
        side = min(_CELL, *fine.shape)
        spoilt = block_means((self.clipped | self.missing)[1:-1, 1:-1], side) > 0.1
        levels = block_means(fine, side)
        return float(np.quantile(levels if spoilt.all() else levels[~spoilt], 0.3)) ** 0.5


class Photo:
    """A picture of stored values, (H, W, 3) or (H, W), and which of its pixels are `valid`."""

    def __init__(self, z: NDArray, valid: Mask | None) -> None:
        self._z = np.atleast_3d(z)
        self.shape = z.shape[0], z.shape[1]
        self.missing = np.zeros(self.shape, bool)
        self.clipped = np.zeros(self.shape, bool)
        if valid is not None:
            self.missing |= ~np.atleast_3d(valid).all(axis=2)
        top, self.coloured = 0.0, False
        for rows in self.bands():
            planes = np.moveaxis(self._z[rows], 2, 0)
            peak = np.maximum(np.maximum(planes[0], planes[len(planes) // 2]), planes[-1])
            self.missing[rows] |= ~np.isfinite(peak)
            self.clipped[rows] = (peak >= BURNT_OUT) & (peak < 1.001)
            self.coloured |= bool((peak > planes).any())
            top = max(top, peak.max(where=~self.missing[rows], initial=0))
        self.top = float(top)

    def bands(self) -> list[slice]:
        """Runs of rows that are small enough to copy."""
        return [slice(top, top + _BAND) for top in range(0, self.shape[0], _BAND)]

    def colours(self, box: Box, linear: bool) -> Plane:
        """(rows, cols, channels), as light by sRGB's curve if `linear`. Gaps are filled."""
        values, missing = self._z[box].astype(np.float32), self.missing[box]
        if missing.all():
            values[:] = 0
        elif missing.any():
            nearest = ndimage.distance_transform_edt(missing, None, False, True)
            values = values[tuple(nearest)]
        if linear:
            curved = ((np.maximum(values, 0.04045) + 0.055) / 1.055) ** 2.4
            return np.where(values > 0.04045, curved, values / 12.92)
        return values


class View:
    """One mixture of a photo's channels, as stored or as light, with stuck pixels mended."""

    def __init__(self, photo: Photo, linear: bool, mixture: NDArray = GREY) -> None:
        self.photo, self.linear, self.shape = photo, linear, photo.shape
        self.values = np.empty(self.shape, np.float32)
        self.clipped = photo.clipped.copy()
        for rows in photo.bands():
            colours = photo.colours((rows, slice(None)), linear)
            plane = (
                colours @ mixture.astype(np.float32) if colours.shape[2] == 3 else colours[..., 0]
            )
            self.clipped[rows] &= ~mend(plane)
            self.values[rows] = plane
        # A dim picture is brightened and a huge one dimmed, so that one noise floor suits all.
        bright = float(np.quantile(abs(self.values[::3, ::3]), 0.999))
        self._gain = min(max(bright, 0.5), 1) / bright if bright > 1e-20 else 1.0
        self.values *= self._gain

    @property
    def has_detail(self) -> bool:
        """Whether any coarse structure stands out from the noise, as none does in a clear sky."""
        region = self.region(1.0, 512)
        coarse = ndimage.laplace(block_means(region.values, 4))[1:-1, 1:-1]
        # Noise alone leaves √20/4 of its level there.
        return bool(np.quantile(abs(coarse), 0.998) > max(5 * region.noise, 0.004))

    def channels(self, box: Box, scale: float, unmixing: NDArray) -> list[Region]:
        """Like `cut`, for each of the three mixtures of channels in the rows of `unmixing`."""
        whole = self.cut(box, scale)
        planes = np.tensordot(
            unmixing.astype(np.float32), self.photo.colours(box, self.linear), (1, 2)
        )
        for plane in planes:
            mend(plane)
        return [replace(whole, values=shrunk(self._gain * plane, scale)) for plane in planes]

    def region(self, scale: float, side: int) -> Region:
        """The part with the most edges, shrunk by `scale`, and then at most `side` square."""
        return self.cut(self.busiest(round(side * scale)), scale)

    def cut(self, box: Box, scale: float = 1.0) -> Region:
        """The part in `box`, shrunk by `scale`."""
        values, clipped, missing = self.values[box], self.clipped[box], self.photo.missing[box]
        if scale == 1:
            return Region(values, clipped, missing)
        return Region(
            shrunk(values, scale), _shrunk_mask(clipped, scale), _shrunk_mask(missing, scale)
        )

    def busiest(self, side: int, interest: Plane | None = None) -> Box:
        """The box of about `side`² pixels that holds the most `interest`; by default, edges."""
        if side**2 >= self.values.size:
            return np.s_[0 : self.shape[0], 0 : self.shape[1]]
        interest = self.edges if interest is None else interest
        rows = min(self.shape[0], max(side, side**2 // self.shape[1]))
        sides = rows, min(self.shape[1], side**2 // rows)
        down, across = (side // _CELL for side in sides)
        sums = np.pad(interest, (1, 0)).cumsum(0, np.float64).cumsum(1)
        sums = sums[down:] - sums[:-down]
        sums = sums[:, across:] - sums[:, :-across]
        corner = np.array(np.unravel_index(sums.argmax(), sums.shape)) * _CELL
        top, left = np.minimum(corner, np.subtract(self.shape, sides)).tolist()
        return np.s_[top : top + sides[0], left : left + sides[1]]

    def busiest_within(self, start: NDArray, stop: NDArray, side: int) -> Box:
        """A box of at most `side` pixels each way, around the best edges between two corners."""
        low, high = start // _CELL, np.maximum(stop // _CELL, start // _CELL + 1)
        edges = self.edges[low[0] : high[0], low[1] : high[1]]
        edges = ndimage.uniform_filter(edges, side // _CELL, mode="constant")
        peak = (low + np.unravel_index(edges.argmax(), edges.shape) + 0.5) * _CELL
        sides = np.minimum(side, stop - start)
        top, left = np.clip(peak - sides / 2, start, stop - sides).astype(int).tolist()
        return np.s_[top : top + sides[0], left : left + sides[1]]

    @cached_property
    def edges(self) -> Plane:
        """For each cell, the contrast in its weakest direction; less towards the frame's edge."""
        down, across = np.array(np.gradient(block_means(self.values, 4)))
        a, b, c = (
            ndimage.uniform_filter(block_means(product, _CELL // 4), 3)
            for product in (down**2, down * across, across**2)
        )
        weakest = np.sqrt(np.maximum(a + c - np.hypot(a - c, 2 * b), 0))
        y, x = np.meshgrid(*(np.linspace(-1, 1, n) for n in a.shape), indexing="ij")
        spoilt = block_means(self.clipped | self.photo.missing, _CELL) > 0
        return weakest * np.where(spoilt, 0.2, 1) * (1 - 0.25 * (x**2 + y**2))

    @cached_property
    def crispness(self) -> Plane:
        """For each cell, the energy of fine detail, which peaks where the picture is sharpest."""
        cells = []
        for rows in self.photo.bands():
            band = self.values[rows]
            cells.append(block_means(ndimage.laplace(band) ** 2, _CELL))
        return np.concatenate(cells) ** 2


def block_means(plane: NDArray, side: int) -> Plane:
    """The mean of each whole `side` × `side` block."""
    rows, cols = (length // side for length in plane.shape)
    strips = plane[: rows * side, : cols * side].reshape(rows, side, cols * side)
    return strips.mean(axis=1, dtype=np.float32).reshape(rows, cols, side).mean(axis=2)


def shrunk(plane: Plane, scale: float) -> Plane:
    """Smaller by exactly `scale`."""
    if scale == 1:
        return plane
    rows, cols = (int(side / scale) for side in plane.shape)
    box = 0, 0, min(cols * scale, plane.shape[1]), min(rows * scale, plane.shape[0])
    picture = Image.fromarray(np.ascontiguousarray(plane))
    return np.asarray(picture.resize((cols, rows), Image.Resampling.BICUBIC, box, 3.0))


def mend(plane: Plane) -> Mask:
    """Replace stuck pixels by their neighbours, in place, and return where they were."""
    rows, cols = plane.shape
    padded = np.pad(plane, 1, "reflect")
    around = [padded[i : i + rows, j : j + cols] for i, j in np.ndindex(3, 3) if (i, j) != (1, 1)]
    low, high = around[0].copy(), around[0].copy()
    for neighbour in around[1:]:
        np.minimum(low, neighbour, out=low)
        np.maximum(high, neighbour, out=high)
    stuck = np.maximum(plane - high, low - plane) > np.maximum(_STUCK, (high - low) / 2)
    plane[stuck] = np.median([neighbour[stuck] for neighbour in around], axis=0)
    return stuck


def _shrunk_mask(mask: Mask, scale: float) -> Mask:
    if not mask.any():
        return np.zeros([int(side / scale) for side in mask.shape], bool)
    return shrunk(mask.astype(np.float32), scale) > 0.3
