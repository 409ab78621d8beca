"""What each place in a region says of a kernel and of the restoration under it."""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._core.resize import block_means
from .. import shapes
from ..shapes import Kernel
from ..views import Plane, Region
from .posterior import Posterior

CELL = 12
# At about this exponent the prior has no taste in contrast, which deblurring raises.
_SPARSITY = 0.85
_PASSES = 6
_PART, _MARGIN = 72, 6
# The first of `signs`, and the first of `Judge.cells`.
EVIDENCE, TRUST, CHANGE = 0, 0, 1

# Gives the kernel at a place in the region.
Field = Callable[[NDArray], Kernel]


class Judge:
    """Compares kernels that reach at most `radii` on one region."""

    def __init__(self, region: Region, radii: tuple[int, int]) -> None:
        self._region, self._radii = region, radii
        belief = self._belief(shapes.POINT)
        self._trust = belief.canvas.trust[belief.canvas.inside] ** 2 + np.float32(1e-3)
        self._sharp, self._seen = belief.evidence(), region.shown(region.values)
        self._slopes = _slopes(self._seen)
        self._darkest = ndimage.minimum_filter(self._seen, 2 * max(*radii, 5) + 1)
        self._own = self._means(
            [*_moments(self._slopes), self._seen, self._seen**2, region.clipped]
        )

    def evidence(self, kernel: Kernel) -> float:
        """The log-likelihood ratio against no blur, in nats a pixel."""
        return float(np.average(self._belief(kernel).evidence() - self._sharp, weights=self._trust))

    def cells(self, kernel: Kernel | Field, restored: Plane | None = None) -> Plane:
        """(sums, rows, cols), which `signs` reads once they are pooled over any cells.

        Without a `restored` picture, the posterior's mean stands in for it.
        """
        scene, evidence, misfit, doubt = (self._in_parts if callable(kernel) else self._whole)(
            kernel
        )
        after = self._region.shown(scene) if restored is None else restored
        slopes, change = _slopes(after), (after - self._seen) ** 2
        planes = [
            *(np.float32(1), change, evidence - self._sharp),
            *(misfit**2, doubt, change**2),
            np.minimum(after - 0.8 * self._darkest, 0) ** 2,
            slopes[0] * self._slopes[0] + slopes[1] * self._slopes[1],
            *_moments(slopes),
        ]
        return np.concatenate([self._means(planes), self._own])

    def _whole(self, kernel: Any) -> Sequence[Any]:
        return _read(self._belief(kernel))

    def _in_parts(self, field: Any) -> Sequence[Any]:
        """Each part is judged under the kernel at its middle, with a margin."""
        region, shape = self._region, self._trust.shape
        whole, planes = self._belief(field(np.divide(shape, 2))), np.empty((4, *shape), np.float32)
        side = max(_PART, 3 * max(self._radii))
        cuts = [np.linspace(0, n, max(round(n / side), 1) + 1).astype(int) for n in shape]
        for own in product(*map(pairwise, cuts)):
            first, last = np.transpose(own)
            start = np.maximum(first - self._radii - _MARGIN, 0)
            box = tuple(map(slice, start, last + self._radii + _MARGIN))
            part = Region(
                region.values[box], region.clipped[box], region.missing[box], region.noise
            )
            belief = Posterior(part, self._radii, _SPARSITY)
            belief.update(field((first + last) / 2), _PASSES, whole)
            inner = tuple(map(slice, first - start, last - start))
            for plane, read in zip(planes, _read(belief), strict=True):
                plane[tuple(map(slice, first, last))] = read[inner] if read.ndim else read
        return list(planes)

    def _belief(self, kernel: Kernel) -> Posterior:
        belief = Posterior(self._region, self._radii, _SPARSITY)
        belief.update(kernel, _PASSES)
        return belief

    def _means(self, planes: list) -> Plane:
        side = min(CELL, *self._trust.shape)
        return np.array([block_means(plane * self._trust, side) for plane in planes])


def _read(belief: Posterior) -> tuple[Any, ...]:
    inside = belief.canvas.inside
    return belief.scene[inside], belief.evidence(), belief.misfit[inside], np.float32(belief.doubt)


def signs(sums: NDArray) -> Plane:
    """Features along the first axis. A wrong kernel rings, which raises the total variation."""
    change, evidence, misfit, doubt, change4, rims, along, *rest = sums[1:] / sums[TRUST]
    (sharp, soft), (mean, square, clipped) = (rest[:5], rest[5:10]), rest[10:]

    def log(value: NDArray, over: NDArray | float = 1.0, floor: float = 1e-7) -> NDArray:
        return np.log((value + floor) / (over + floor))

    def sparsity(root: NDArray, length: NDArray, energy: NDArray, fourth: NDArray) -> list[NDArray]:
        return [log(root**2, length), log(length**2, energy), log(fourth.clip(0) ** 0.5, energy)]

    return np.array(
        [
            *(np.arcsinh(4 * evidence), log(change), log(change, soft[2]), log(change, doubt)),
            *(log(misfit), log(change4**0.5, change), np.sqrt(rims / (change + 1e-7))),
            along / np.sqrt(sharp[2] * soft[2] + 1e-14),
            *(log(after, before) for after, before in zip(sharp, soft, strict=True)),
            *sparsity(*sharp[:4]),
            *sparsity(*soft[:4]),
            *(log(soft[2]), log(soft[4], soft[2]), log(soft[2], (square - mean**2).clip(0))),
            *(mean, np.sqrt(clipped)),
        ],
        np.float32,
    )


def _slopes(plane: Plane) -> tuple[Plane, Plane]:
    return np.diff(plane, axis=0, append=plane[-1:]), np.diff(plane, append=plane[:, -1:])


def _moments(slopes: tuple[Plane, Plane]) -> list[Plane]:
    """Four powers of the gradient's length, and the squared Laplacian."""
    down, across = slopes
    energy = down**2 + across**2
    length = np.sqrt(energy)
    bend = np.diff(down, axis=0, prepend=down[:1]) + np.diff(across, prepend=across[:, :1])
    return [np.sqrt(length), length, energy, energy**2, bend**2]
