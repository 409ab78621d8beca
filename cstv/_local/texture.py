"""The picture's own texture in each cell. It tells stripes and lights from blur."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._core.resize import block_means
from .._core.threads import each
from .._networks.unet import CELL

_WHITE = 0.97
_BAND = 8 * CELL  # rows at a time, to spare memory


def cell_means(plane: NDArray) -> NDArray:
    """The last cells are filled up with the plane's edge."""
    return block_means(np.pad(plane, [(0, -side % CELL) for side in plane.shape], "edge"), CELL)


def texture_sums(picture: NDArray, fine: NDArray, coarse: NDArray) -> NDArray:
    """(10, rows, cols): of a picture, and the network's two changes to it."""

    def of_band(top: int) -> NDArray:
        rows, above = slice(top, top + _BAND), min(top, 1)
        wide, own = _grey(picture[top - above : top + _BAND + 1]), slice(above, above + _BAND)
        down, across, curvature = (one[own] for one in (*np.gradient(wide), ndimage.laplace(wide)))
        square = across**2 + down**2
        planes = (
            *(square, across**2 - down**2, 2 * across * down, np.sqrt(square)),
            *(curvature**2, abs(curvature), *(_grey(c[rows]) * curvature for c in (fine, coarse))),
            *(np.maximum.reduce([*np.moveaxis(picture[rows], 2, 0)]) > _WHITE, wide[own]),
        )
        return np.array([cell_means(plane) for plane in planes])

    return np.concatenate(each(of_band, range(0, len(picture), _BAND)), axis=1)


def texture_signs(sums: NDArray, way: NDArray, energies: NDArray) -> list[NDArray]:
    """`way` is the motion's direction at twice its angle; `energies` are those of the changes."""
    square, grain, slope, bend, kink = sums[0] + 1e-8, sums[1:3], sums[3], sums[4] + 1e-8, sums[5]
    return [
        *(np.log(sums[8] + 1e-3), sums[9], np.log(square), np.log(bend / square)),
        # Motion flattens the slopes along its way; and sharp edges are sparse.
        np.hypot(*grain) / square,
        (grain * way).sum(axis=0) / square / (np.hypot(*way) + 0.02),
        *(slope**2 / square, kink**2 / bend),
        # How far each change is a plain unsharp mask.
        *(sums[6:8] / np.sqrt(bend * energies + 1e-14)),
    ]


def _grey(picture: NDArray) -> NDArray:
    return np.einsum("yxc->yx", picture).astype(np.float32, copy=False) / 3
