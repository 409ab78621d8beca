"""A small periodic problem that stands for any other while weights are chosen."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._core.boundary import reach
from .._core.fourier import fast_side
from .._model.observation import filled
from .._model.problem import Problem
from .._sensor.sample import corners, patches

# The mosaic takes about this share of the pixels, within these bounds.
_SHARE, _LEAST_PIXELS, _MOST_PIXELS = 0.3, 80_000, 500_000
_CANDIDATES_PER_PATCH = 6
_NEARLY_WHOLE = 0.998


@dataclass(frozen=True)
class Mosaic:
    """Patches of a picture side by side. `problem.mask` holds the caller's gaps only."""

    problem: Problem
    seams: NDArray[np.bool_] | None  # (rows, cols, 1): samples whose blur would span two patches
    counts: NDArray[np.float32]  # how much each sample counts; it broadcasts to the picture


def mosaic(problem: Problem) -> Mosaic:
    """Patches of `problem`, or all of it if it is small.

    Busy patches hold most of the error: they are drawn more often, and count for less in
    proportion.
    """
    z, blur = problem.observed, problem.blur.convolution
    if blur is None:
        return _whole(problem)
    pixels, taps = z.shape[0] * z.shape[1], blur.taps
    rows, cols = (min(fast_side(32 + 4 * t), side) for t, side in zip(taps, z.shape, strict=False))
    budget = np.clip(_SHARE * pixels, _LEAST_PIXELS, _MOST_PIXELS)
    across = max(round(math.sqrt(budget / (rows * cols))), 3)
    # Filling the seams costs about as much as the search, and a whole periodic picture has none.
    saving = 1.2 if max(taps) == 1 else 2.5 if problem.periodic else 1.8
    if pixels > saving * across**2 * rows * cols:
        where = corners(z.shape, (rows, cols), _CANDIDATES_PER_PATCH * across**2, step=0.5)
    elif problem.periodic:
        return _whole(replace(problem, blur=blur))
    else:
        across, (rows, cols, _) = 1, z.shape
        where = corners(z.shape, (rows, cols), 1)

    candidates = patches(z, (rows, cols), where)
    valid = np.ones((len(candidates), 1, 1, 1), bool)
    if problem.mask is not None:
        valid = patches(problem.mask, (rows, cols), where)
    chosen, shares = _draw(candidates, valid, across**2)

    def laid_out(parts: NDArray, mode: str) -> NDArray:
        grid = np.broadcast_to(parts, (across**2, parts.shape[1], rows, cols))
        grid = grid.reshape(across, across, -1, rows, cols).transpose(0, 3, 1, 4, 2)
        sides = across * rows, across * cols
        padding = [(0, fast_side(side) - side) for side in sides]
        return np.pad(grid.reshape(*sides, -1), [*padding, (0, 0)], mode)  # type: ignore[call-overload]

    mask = None if problem.mask is None else laid_out(valid[chosen], "symmetric")
    picture = filled(laid_out(candidates[chosen], "symmetric"), mask)
    # A few specks are as well filled in, and a mask would slow the trials and bias them.
    mask = None if mask is None or mask.mean() > _NEARLY_WHOLE else mask
    trust = np.outer(_trust(rows, taps[0]), _trust(cols, taps[1]))[None, None]
    seams = laid_out(trust, "constant") == 0
    counts = laid_out((trust * shares[:, None, None, None]).astype(np.float32), "constant")
    small = replace(problem, observed=picture, blur=blur.with_boundary("periodic"), mask=mask)
    return Mosaic(small, seams if seams.any() else None, counts if mask is None else counts * mask)


def _whole(problem: Problem) -> Mosaic:
    counts = np.ones((1, 1, 1), bool) if problem.mask is None else problem.mask
    picture = filled(problem.observed, problem.mask)
    return Mosaic(replace(problem, observed=picture), None, counts.astype(np.float32))


def _trust(side: int, taps: int) -> NDArray:
    """Zero where the blur reaches out of a patch, rising to one a kernel's length further in."""
    before, after = reach(taps)
    depth = np.minimum(np.arange(side) - before, np.arange(side)[::-1] - after) + 1
    return np.clip(depth / taps, 0, 1) ** 2


def _draw(candidates: NDArray, valid: NDArray, count: int) -> tuple[NDArray, NDArray]:
    """Systematic sampling in order of activity: the patches drawn, and what each stands for."""
    every_fourth = np.s_[:, :, ::4, ::4]
    coarse = np.where(valid[every_fourth], candidates[every_fourth], np.nan).astype(np.float64)
    steps = [np.nan_to_num(np.diff(coarse, axis=axis)) for axis in (2, 3)]
    activity = np.sqrt(sum((step**2).sum(axis=(1, 2, 3)) for step in steps))
    chance = (activity + (activity.mean() or 1) / 2) * (valid.mean(axis=(1, 2, 3)) + 1e-6)
    order = np.argsort(activity)
    marks = (np.arange(count) + 0.5) / count * chance.sum()
    chosen = order[np.searchsorted(chance[order].cumsum(), marks)]
    return chosen, chance[chosen].min() / chance[chosen]
