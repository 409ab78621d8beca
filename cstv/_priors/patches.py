"""The non-local prior: similar patches, side by side, form a matrix of low rank.

References
----------
Lebrun, Buades and Morel, "A nonlocal Bayesian image denoising algorithm", 2013.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qla.runtime import in_bands

from .._core.checks import Floats
from .._core.colour import P
from .._core.simd import LANES
from .._model.problem import Problem, Solution
from .loop import Schedule, iterate
from .misfit import mixed
from .patch_kernels import SIDE, WINDOW, shrink_groups

SCHEDULE = Schedule(rounds=14, sigma=(9.0, 1.6), weight=(0.33, 0.77), relaxation=1.0, local=True)

_GROUP = 28  # a multiple of four
# The variance to remove from saturation, saturation and value, over the one that the loop names.
_VARIANCES = np.array([2.5, 2.5, 1.0])
_SHARPNESS = 0.4
# A patch's distance is multiplied by this: near patches are more often truly alike.
_OFFSETS = np.arange(-WINDOW, WINDOW, dtype=np.float32)
_REMOTENESS = 1 + np.hypot(_OFFSETS[:, None], _OFFSETS) / 16

# Strips of this many rows stay in cache, and give the same sums on any number of threads.
_STRIP = 32
_LEAST_SIDE = WINDOW + SIDE - 1


def refine(
    problem: Problem, start: Solution, noise: float, report: Callable[[float], None]
) -> Solution:
    """The loop around `denoise`."""
    return iterate(problem, start, noise, report, denoise, SCHEDULE)


def denoise(noisy: Floats, pilot: Floats, sigma: Floats, number: int) -> Floats:
    """`noisy` planes without their noise, of size `sigma` at each pixel.

    `pilot` is a cleaner estimate, on which the groups are found and their ranks judged. Each
    `number` lays the grid of groups differently.
    """
    _, rows, cols = noisy.shape
    unit = float(sigma.mean())
    short = [(0, max(_LEAST_SIDE - side, 0)) for side in (rows, cols)]

    def prepared(planes: Floats) -> NDArray[np.float32]:
        planes = planes.astype(np.float32, copy=False)
        return np.pad(planes, [(0, 0), *short], "symmetric") if np.any(short) else planes

    seen, known = (prepared(mixed(P / unit, planes)) for planes in (noisy, pilot))
    removed = _noise_of(seen, known, prepared(sigma[None] / unit)[0], number)
    return noisy - mixed(P.T * unit, removed[:, :rows, :cols].astype(noisy.dtype, copy=False))


def _noise_of(noisy: NDArray, pilot: NDArray, sigma: NDArray, number: int) -> NDArray:
    """At each pixel, the mean of what the groups that hold it take for noise."""
    _, rows, cols = noisy.shape
    ys, xs = _grids(rows, cols, number)
    strips = np.split(ys, range(_STRIP // SIDE, len(ys), _STRIP // SIDE))

    def strip(ys: NDArray) -> tuple[slice, NDArray]:
        top = np.clip(ys[[0, -1]] - WINDOW // 2, 0, rows - _LEAST_SIDE)
        part = slice(top[0], top[1] + _LEAST_SIDE)
        return part, _sums(noisy[:, part], pilot[:, part], sigma[part], ys - top[0], xs)

    total = np.zeros((4, rows, cols), np.float32)
    for band in in_bands(lambda a, b: list(map(strip, strips[a:b])), len(strips), 8 * noisy.size):
        for part, sums in band:
            total[:, part] += sums
    return total[:3] / np.maximum(total[3], 1)


def _sums(noisy: NDArray, pilot: NDArray, sigma: NDArray, ys: NDArray, xs: NDArray) -> NDArray:
    """Three planes of noise summed over the groups at `ys` × `xs`, and a fourth that counts."""
    _, rows, cols = noisy.shape
    places = rows - SIDE + 1
    quads = [
        np.stack([planes[:, i : i + places] for i in range(SIDE)], axis=3)
        for planes in (noisy, pilot)
    ]
    removed = np.zeros((4, places, cols, SIDE), np.float32)
    squares = np.tile(np.eye(LANES, dtype=np.float32), (4, 1, 1))
    work = np.empty(_GROUP, np.intp), np.empty((2, _GROUP, LANES), np.float32), squares
    shrink_groups(
        *quads, pilot[2], ys, xs, _REMOTENESS, sigma, _VARIANCES, _SHARPNESS, *work, removed
    )
    sums = np.zeros((4, rows, cols), np.float32)
    for i in range(SIDE):
        sums[:, i : i + places] += removed[..., i]
    return sums


def _grids(rows: int, cols: int, number: int) -> list[NDArray[np.intp]]:
    """The rows and columns at which patches start that cover the picture, end to end."""
    shifts = 2 * number + number // 4, 3 * number + number // 2
    return [
        np.unique(np.r_[0, np.arange(shift % SIDE, side - SIDE, SIDE), side - SIDE])
        for side, shift in zip((rows, cols), shifts, strict=True)
    ]
