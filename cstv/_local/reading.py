"""What the network makes of a picture at two sizes. The smaller one reaches twice as far."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from .._core.resize import enlarged, shrunk
from .._core.threads import each
from .._networks import unet
from .._networks.gratings import slope_power
from .._networks.unet import AFTER, BEFORE, LENGTH, MOVED, RADIUS, WAY
from .texture import cell_means, texture_signs, texture_sums

# The sizes are chosen on a grid of so many patches each way, of this side.
_PROBES, _PROBE = 3, 96
_LARGE, _LEAST_SIDE = 1_500_000, 64  # pixels
_FEW = 30  # frequencies: the peaks of a few waves, under a Hann window


class Reading(NamedTuple):
    """Of a picture that is shrunk by `scale`."""

    changes: tuple[NDArray, NDArray]  # (H, W, 3): found at that size, and at half of it
    maps: NDArray  # (2, 7, rows, cols): the network's, at both
    texture: NDArray  # (sums, rows, cols)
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
        blurs = [weight * one for one in blurs]
        sums = np.array([weight, first, second, both, *errors, *blurs, *self.texture])
        pooled = (ndimage.gaussian_filter(sums, (0, near, near)) for near in (0.6, 2.5))
        # A patterned part must not speak for the whole, and a mesh has no change to judge.
        votes = ((first > 0) + 1e-4) / (weight + np.median(weight))
        whole = _signs(np.average(sums, (1, 2), votes, keepdims=True))
        near, wide = map(_signs, pooled)
        return np.concatenate([near, wide, np.broadcast_to(whole, near.shape)], dtype=np.float32)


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
    return Reading(
        (fine, coarse), np.array([near, far]), texture_sums(picture, fine, coarse), scale
    )


def is_grating(picture: NDArray) -> bool:
    """Whether a few waves hold most of the slopes. Blur only dims those, so it cannot be told."""
    power = slope_power(picture.mean(axis=2, dtype=np.float32)).ravel()
    return bool(np.sort(power)[-_FEW:].sum() > power.sum() / 2)


def products(first: NDArray, second: NDArray) -> NDArray:
    """The mean product of two pictures in each cell."""
    return cell_means(np.einsum("yxc,yxc->yx", first, second) / 3)


def _signs(sums: NDArray) -> NDArray:
    weight, first, second, both, *errors = sums[:8]
    signs = [np.log(one + 1e-7) for one in (first, second, errors[0], errors[2])]
    signs += [np.log(errors[1] / errors[0]), np.log(errors[3] / errors[2])]
    signs += [np.log((first + 1e-7) / errors[0]), both / np.sqrt(first * second + 1e-14)]
    fine, coarse = np.split(sums[8:18] / weight, 2)
    # Motion keeps its direction, from place to place and at any size; a scene's grain does not.
    ways = [np.hypot(*one) for one in (fine[3:], coarse[3:], fine[3:] - 2 * coarse[3:])]
    texture = texture_signs(sums[18:], fine[3:], sums[1:3])
    return np.array([*texture, *signs, *fine[:3], *coarse[:3], *ways])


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
