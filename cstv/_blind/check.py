"""The check on a result: place by place, it backs off where a found blur does not fit.

The change that the restoration made is split into a coarse part, a fine part, and what dips below
the darkest input nearby, as black rims do. A fitted network says how much of each to keep.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._blur import require_blur
from .._core.checks import Floats
from .._core.pixels import extreme_within
from .._core.resize import enlarged, shrunk
from .._model.problem import Problem
from .._networks import network
from .._sensor.sensor import Sensor
from . import shapes
from .evidence.features import of_shape
from .evidence.judge import CELL, Judge, signs
from .shapes import Kernel
from .views import Photo, View

# A picture is shrunk until its blur reaches no further than the first; to save time, on towards
# the second while it has more than so many pixels.
_JUDGED_REACH, _LEAST_REACH, _JUDGED_PIXELS = 14, 8, 250_000
# Rims are what lies below this share of the darkest input within the kernel's reach.
_FLOOR = 0.8
# Past this condition number, unmixing the channels leaves mostly noise.
UNMIXABLE = 10


class Change(NamedTuple):
    """What a restoration did."""

    before: Floats  # (H, W, 3)
    parts: list[Floats]  # three of that shape, which sum to the change
    features: NDArray  # (rows, cols, features), for square cells
    cell: float  # their side in pixels


def back_off(
    restored: Floats, problem: Problem, sensor: Sensor, linear: bool, *, insist: bool = False
) -> float:
    """Mend `restored` in place, and return the share of it that is left mostly as it was.

    To `insist` keeps the whole change where the blur fits best, however poorly.
    """
    blur = require_blur(problem.blur.convolution)
    if min(restored.shape[:2]) < 32 or np.linalg.cond(blur.stencil.sum(axis=(2, 3))) > UNMIXABLE:
        return 0.0
    before, parts, features, cell = change_of(restored, problem, sensor, linear)
    shares = kept_shares(network("check")(features.reshape(-1, features.shape[2])))
    if insist:
        shares[:, :2] = (shares[:, :2] + 0.01) / (np.quantile(shares[:, :2], 0.8, axis=0) + 0.01)
    shares = shares.clip(0, 1).T.reshape(3, *features.shape[:2])
    checked = before.copy()
    for part, share in zip(parts, shares, strict=True):
        checked += part * enlarged(share, cell, restored.shape, smooth=True)[..., None]
    np.copyto(restored, checked, where=True if problem.mask is None else problem.mask)
    return float(np.mean(shares[0] < 1 / 3))


def kept_shares(outputs: NDArray) -> NDArray:
    """From the network's outputs. They reach a little past 0 and 1, so as to reach those."""
    return 0.5 + 0.55 * np.tanh(outputs)


def change_of(restored: Floats, problem: Problem, sensor: Sensor, linear: bool) -> Change:
    """Split the change, and gather the signs around each cell, from near to far."""
    stencil = require_blur(problem.blur.near(0.5, 0.5)).stencil
    before = problem.observed @ np.linalg.inv(stencil.sum(axis=(2, 3))).T.astype(restored.dtype)

    def kernel_at(down: float, across: float) -> Kernel:
        own = require_blur(problem.blur.near(down, across)).stencil
        return shapes.trimmed(shapes.odd(own.sum(axis=(0, 1))))

    is_even = problem.blur.cells == (1, 1)
    kernel = kernel_at(0.5, 0.5)
    widest = kernel if is_even else shapes.odd(np.ones(problem.blur.taps))
    reach = max(shapes.reach(widest))
    after = restored.clip(*sensor.levels)
    if before.min() >= 0 and 0.05 < before.max() <= 1:
        after = after.clip(0, 1)
    darkest = extreme_within(before, max(reach, 5), np.minimum) - sensor.pedestal
    rims = np.minimum(after - sensor.pedestal - _FLOOR * darkest, 0)
    fine = after - before - rims
    width = 2 * int(shapes.spread(kernel) / 3) + 3
    coarse = ndimage.uniform_filter(fine, width, axes=(0, 1))
    coarse = ndimage.uniform_filter(coarse, width, axes=(0, 1))
    fine -= coarse

    thrifty = min(reach / _LEAST_REACH, (before.size / 3 / _JUDGED_PIXELS) ** 0.5)
    scale = min(max(1.0, reach / _JUDGED_REACH, thrifty), min(before.shape[:2]) / 32)
    view, kernel = View(Photo(before, sensor), linear), shapes.zoomed(kernel, 1 / scale)
    region = view.cut(np.s_[:, :], scale)
    shown = region.shown(shrunk(view.mixed(after), scale))

    def field(place: NDArray) -> Kernel:
        return shapes.zoomed(kernel_at(*place / shown.shape), 1 / scale)

    judge = Judge(region, shapes.reach(shapes.zoomed(widest, 1 / scale)))
    cells = judge.cells(kernel if is_even else field, shown)
    local = [signs(ndimage.gaussian_filter(cells, (0, near, near))) for near in (0.8, 2.5)]
    whole = np.r_[
        signs(cells.sum(axis=(1, 2), dtype=np.float64)),
        of_shape(kernel),
        np.log([region.noise + 1e-3, 1 + (sensor.jpeg_step or 0)]),
        linear,
    ]
    everywhere = np.broadcast_to(whole[:, None, None], (len(whole), *cells.shape[1:]))
    features = np.concatenate([*local, everywhere], dtype=np.float32)
    return Change(before, [coarse, fine, rims], np.moveaxis(features, 0, 2), CELL * scale)
