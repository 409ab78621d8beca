"""Regions of a picture to estimate from, at any scale, without copying the whole of it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._blur import Blur
from .._core.pixels import grown, row_bands
from .._core.resize import block_means, shrunk
from .._core.threads import each
from .._sensor.light import stored_slope
from .._sensor.sensor import Sensor, Shot

Plane = NDArray[np.float32]
Mask = NDArray[np.bool_]
Box = tuple[slice, slice]

GREY = np.full(3, 1 / 3, np.float32)

_CELL = 16
_BAND = 16 * _CELL
_RING = np.array([(i, j) for i in (-2, 0, 2) for j in (-2, 0, 2) if i or j]).T


class Region(NamedTuple):
    """A part of one plane of the picture."""

    values: Plane
    clipped: Mask
    missing: Mask
    noise: float  # its standard deviation
    shown: Callable[[Plane], Plane] = np.asarray  # from values like these to gamma-encoded ones


class Photo:
    """(H, W, 3) samples without gaps, and where they were `missing` or are `stuck`."""

    def __init__(
        self, z: NDArray, sensor: Sensor, missing: Mask | None = None, stuck: Mask | None = None
    ) -> None:
        self._z, self.sensor, self._stuck = z, sensor, stuck
        self.shape = z.shape[0], z.shape[1]
        self.middle = np.divide(self.shape, 2)  # of the shot that it was cut from
        self.missing = np.zeros(self.shape, bool) if missing is None else missing
        self.clipped, self.coloured = np.empty(self.shape, bool), False
        for rows in row_bands(z):
            planes = np.moveaxis(z[rows], 2, 0)
            peak = np.maximum(np.maximum(planes[0], planes[1]), planes[2])
            self.clipped[rows] = peak >= sensor.clip_limits().white
            self.coloured |= bool((peak > planes).any())
        if stuck is not None:
            self.clipped &= ~stuck

    @classmethod
    def of(cls, shot: Shot) -> "Photo":
        """The search's grids are tied to the scene, so that a slight crop seldom moves them."""
        box, mask = _anchored(shot.pixels[..., 1]), shot.capture.mask
        z, mask = shot.pixels[box], None if mask is None else mask[box]
        # Specks are filled in well enough to be looked through.
        missing = None if mask is None else grown(~grown(mask.min(axis=2), 1), 1)
        sensor = shot.sensor.under(Blur([[1.0]]), z, mask)
        photo = cls(z, sensor, missing, shot.defects[box] > 0)
        photo.middle = np.divide(shot.pixels.shape[:2], 2) - (box[0].start, box[1].start)
        return photo

    def without(self, hidden: Mask) -> "Photo":
        """The same, with more pixels missing and painted over by their nearest neighbours."""
        missing = self.missing | hidden
        nearest = ndimage.distance_transform_edt(missing, None, False, True)
        photo = Photo(self._z[tuple(nearest)], self.sensor, missing, self._stuck)
        photo.middle = self.middle
        return photo

    def halved(self) -> "Photo":
        """At half the size, where the noise is read again and JPEG's blocks are gone."""
        z = shrunk(self._mended(np.s_[:, :]), 2)
        missing = _shrunk_mask(self.missing, 2)
        noise = replace(self.sensor.noise, level=self.sensor.noise.level / 2)
        sensor = replace(self.sensor, noise=noise, jpeg_step=None)
        valid = np.dstack([~missing] * 3) if 0 < missing.mean() < 1 else None
        return Photo(z, sensor.under(Blur([[1.0]]), z, valid), missing)

    def colours(self, box: Box, linear: bool) -> Plane:
        """(rows, cols, 3), with stuck pixels mended."""
        return self.as_seen(self._mended(box), linear)

    def _mended(self, box: Box) -> Plane:
        values = self._z[box].astype(np.float32)
        if self._stuck is not None and len((stuck := np.nonzero(self._stuck[box]))[0]):
            ring = zip(stuck, _RING, values.shape, strict=False)
            rows, cols = ((at[:, None] + step).clip(0, side - 1) for at, step, side in ring)
            values[stuck] = np.median(values[rows, cols], axis=1)
        return values

    def as_seen(self, samples: NDArray, linear: bool) -> Plane:
        """As light if `linear`, and otherwise without their pedestal."""
        curve = self.sensor.curve
        return curve.light_of(samples) if curve and linear else samples - self.sensor.pedestal


class View:
    """One mixture of a photo's channels, as stored or as light."""

    def __init__(self, photo: Photo, linear: bool, mixture: NDArray = GREY) -> None:
        self.photo, self.linear, self.shape = photo, linear, photo.shape
        self._mixture, self.values = mixture.astype(np.float32), np.empty(self.shape, np.float32)

        def mix(rows: slice) -> None:
            self.values[rows] = photo.colours((rows, slice(None)), linear) @ self._mixture

        each(mix, self._bands())
        noise, curve = photo.sensor.noise, photo.sensor.curve
        level = noise.level * (1 if noise.grey else float(np.linalg.norm(mixture)))
        self._gamma = curve.gamma if curve and linear else 1.0
        level *= float(np.mean(stored_slope(self._gamma, self.values[::3, ::3]) ** -2.0)) ** 0.5
        # A dim picture is brightened and a huge one dimmed, so that one noise floor suits all.
        bright = float(np.quantile(abs(self.values[::3, ::3]), 0.999))
        self._gain = min(max(bright, 0.5), 1) / bright if bright > 1e-20 else 1.0
        self.values *= self._gain
        self._noise = self._gain * level

    def mixed(self, samples: NDArray) -> Plane:
        """Another picture, seen the same way."""
        seen = self.photo.as_seen(samples.astype(np.float32), self.linear)
        return self._gain * seen @ self._mixture

    @property
    def has_detail(self) -> bool:
        """Whether any coarse structure stands out from the noise, as none does in a clear sky."""
        region = self.region(1.0, 512)
        coarse = ndimage.laplace(block_means(region.values, 4))[1:-1, 1:-1]
        # Noise alone leaves √20/4 of its level there.
        return bool(np.quantile(abs(coarse), 0.998) > max(5 * region.noise, 0.004))

    def channels(self, box: Box, unmixing: NDArray) -> Plane:
        """(3, rows, cols): the mixtures of channels in the rows of `unmixing`."""
        colours = self._gain * self.photo.colours(box, self.linear)
        return np.tensordot(unmixing.astype(np.float32), colours, (1, 2))

    def region(self, scale: float, side: int) -> Region:
        """The part with the most edges, shrunk by `scale`, and then at most `side` square."""
        return self.cut(self.busiest(round(side * scale)), scale)

    def cut(self, box: Box, scale: float = 1.0) -> Region:
        """The part in `box`, shrunk by `scale`."""
        masks = self.photo.clipped[box], self.photo.missing[box]
        clipped, missing = (_shrunk_mask(mask, scale) for mask in masks)
        noise = self._noise * (0.85 / scale if scale > 1 else 1)
        return Region(shrunk(self.values[box], scale), clipped, missing, noise, self._shown)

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

    def cells(self, counts: NDArray, side: int) -> list[Box]:
        """In each cell of a grid, a box of at most `side` pixels each way around the best edges."""
        corners = [np.multiply(self.shape, at) for at in np.ndindex(*counts)]
        return [self._within(at // counts, (at + self.shape) // counts, side) for at in corners]

    def _shown(self, values: Plane) -> Plane:
        return values.clip(0, 1) ** (1 / self._gamma) if self.linear else values

    def _bands(self) -> list[slice]:
        return [slice(top, top + _BAND) for top in range(0, self.shape[0], _BAND)]

    def _within(self, start: NDArray, stop: NDArray, side: int) -> Box:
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
        spoilt = block_means(self.photo.clipped | self.photo.missing, _CELL) > 0
        return weakest * np.where(spoilt, 0.2, 1) * (1 - 0.25 * (x**2 + y**2))

    @cached_property
    def crispness(self) -> Plane:
        """For each cell, the energy of fine detail, which peaks where the picture is sharpest."""
        bands = (ndimage.laplace(self.values[rows]) ** 2 for rows in self._bands())
        return np.concatenate([block_means(band, _CELL) for band in bands]) ** 2


def _shrunk_mask(mask: Mask, scale: float) -> Mask:
    if not mask.any():
        return np.zeros([int(side / scale) for side in mask.shape], bool)
    return shrunk(mask.astype(np.float32), scale) > 0.3


def _anchored(plane: NDArray) -> Box:
    """Most of the plane, with its sides at whole steps from its steepest spot."""
    slopes = abs(plane[2:, 2:] - plane[:-2, :-2]) + abs(plane[2:, :-2] - plane[:-2, 2:])
    step = min(2 ** int(math.log2(min(plane.shape) / 13)), 32)
    top, left = (int(at) % step for at in np.unravel_index(slopes.argmax(), slopes.shape))
    rows, cols = (np.subtract(plane.shape, (top, left)) // step * step).tolist()
    return np.s_[top : top + rows, left : left + cols]
