"""What the network makes of a picture at two sizes. The smaller one reaches twice as far."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, special

from .._core.resize import block_means, enlarged, shrunk
from .._core.threads import each
from .._networks import unet
from .._networks.unet import AFTER, BEFORE, CELL, LENGTH, MOVED, RADIUS, WAY

# The sizes are chosen on a grid of so many patches each way, of this side.
_PROBES, _PROBE = 3, 96
_LARGE, _LEAST_SIDE = 1_500_000, 64  # pixels
_FEW = 30  # frequencies: the peaks of a few waves, under a Hann window


class Reading(NamedTuple):
    """Of a picture that is shrunk by `scale`."""

    changes: tuple[NDArray, NDArray]  # (H, W, 3): found at that size, and at half of it
    maps: NDArray  # (2, 7, rows, cols): the network's, at both
    scale: int

    def features(self) -> NDArray:
        """(features, rows, cols): of each cell, its surroundings and the whole."""
        fine, coarse = self.changes
        pairs = (fine, fine), (coarse, coarse), (fine, coarse)
        first, second, both = (products(*pair) for pair in pairs)
        errors = np.exp(self.maps[:, [BEFORE, AFTER]]).reshape(4, *first.shape)
        blurs = [
            plane
            for one in self.maps
            for plane in (one[LENGTH], one[RADIUS], special.expit(one[MOVED]), *one[WAY])
        ]
        # Plain parts say little of the blur.
        weight = np.sqrt(errors[0])
        sums = np.array([weight, first, second, both, *errors, *(weight * one for one in blurs)])
        pooled = (ndimage.gaussian_filter(sums, (0, near, near)) for near in (0.6, 2.5))
        whole = np.broadcast_to(sums.mean(axis=(1, 2), keepdims=True), sums.shape)
        return np.concatenate([_signs(one) for one in (*pooled, whole)], dtype=np.float32)


def read(
    picture: NDArray, least_scale: int = 1, report: Callable[[float], object] = lambda _: None
) -> Reading:
    """`picture` is (H, W, 3) and gamma-encoded."""
    scale = _best_scale(picture, min(least_scale, max(min(picture.shape[:2]) // _LEAST_SIDE, 1)))
    half = shrunk(picture := shrunk(picture, scale), 2)
    coarse, far = unet.run(half, half, lambda done: report(done / 5))
    fine, near = unet.run(picture, picture, lambda done: report((1 + 4 * done) / 5))
    far = np.array([enlarged(plane, 2, near.shape[1:], smooth=True) for plane in far])
    coarse = enlarged(coarse, 2, picture.shape)
    # What misleads the network at one size is not safe at the other.
    unet.drop_where_wild(fine, far)
    unet.drop_where_wild(coarse, near)
    return Reading((fine, coarse), np.array([near, far]), scale)


def is_grating(picture: NDArray) -> bool:
    """Whether a few waves hold most of the slopes. Blur only dims those, so it cannot be told."""
    grey = picture.mean(axis=2, dtype=np.float32)
    window = np.outer(*(np.hanning(side - 1).astype(np.float32) for side in grey.shape))
    slopes = np.diff(grey, axis=0)[:, 1:], np.diff(grey, axis=1)[1:]
    power = np.sum([abs(fft.rfft2(one * window)) ** 2 for one in slopes], axis=0).ravel()
    return bool(np.sort(power)[-_FEW:].sum() > power.sum() / 2)


def products(first: NDArray, second: NDArray) -> NDArray:
    """The mean product of two pictures in each cell."""
    plane = np.einsum("yxc,yxc->yx", first, second) / 3
    return block_means(np.pad(plane, [(0, -side % CELL) for side in plane.shape], "edge"), CELL)


def _signs(sums: NDArray) -> list[NDArray]:
    weight, first, second, both, *errors = sums[:8]
    signs = [np.log(one + 1e-7) for one in (first, second, errors[0], errors[2])]
    signs += [np.log(errors[1] / errors[0]), np.log(errors[3] / errors[2])]
    signs += [np.log((first + 1e-7) / errors[0]), both / np.sqrt(first * second + 1e-14)]
    fine, coarse = np.split(sums[8:] / weight, 2)
    # Motion keeps its direction, from place to place and at any size; a scene's grain does not.
    ways = [np.hypot(*one) for one in (fine[3:], coarse[3:], fine[3:] - 2 * coarse[3:])]
    return [*signs, *fine[:3], *coarse[:3], *ways]


def _best_scale(picture: NDArray, scale: int) -> int:
    """A large picture's blur may be out of reach, and then the network changes more when shrunk."""

    def change_at(scale: int) -> float:
        side = _PROBE * scale
        corners = (np.linspace(0, n - side, _PROBES + 2)[1:-1] for n in picture.shape[:2])
        boxes = product(*(starts.astype(int) for starts in corners))
        patches = (shrunk(picture[y : y + side, x : x + side], scale) for y, x in boxes)
        return sum(each(lambda one: float(np.mean(unet.run(one, one)[0] ** 2)), patches))

    def is_large(scale: int) -> bool:
        rows, cols = np.divide(picture.shape[:2], scale)
        return rows * cols > _LARGE and min(rows, cols) >= 4 * _PROBE

    while is_large(scale) and change_at(4 * scale) > change_at(scale):
        scale *= 2
    return scale
