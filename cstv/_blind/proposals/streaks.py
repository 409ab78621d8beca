"""At night, every small light draws the kernel (Hu, Cho, Wang and Yang, CVPR 2014)."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from .. import shapes
from ..candidate import SIDE, Candidate
from ..evidence import climb
from ..shapes import Kernel
from ..views import Mask, Plane, View, shrunk

_MOST_PIXELS = 1_000_000
_THICKEST, _LONGEST = 11, 150
_MOST_LIGHTS, _FEWEST_LIGHTS = 16, 3
_ALIKE = 0.8
# The least share of a kernel that is spread over all the streak, and the reach it is fitted at.
_STREAK_SHARE, _FITTED_REACH = 0.2, 20
# At night all but a twentieth of the picture is darker than this, and lights outshine that level.
_DARK, _OUTSHINE, _WHITISH, _HALO = 0.25, 3.0, 0.8, 9


def glare(view: View) -> Mask | None:
    """Where burnt-out lights outshine a dark scene, if they do. `view` must be linear."""
    level = float(np.quantile(view.values[::3, ::3], 0.95))
    if level > _DARK:
        return None
    lights = view.values > max(_OUTSHINE * level, _DARK)
    burnt = np.count_nonzero(view.photo.clipped & (view.values > _WHITISH))
    return ndimage.maximum_filter(lights, _HALO) if burnt > _HALO**2 else None


def drawn_by_lights(view: View) -> Kernel | None:
    """The mean of the streaks that look alike, if enough of them do. `view` must be linear."""
    scale = max(1.0, math.sqrt(view.values.size / _MOST_PIXELS))
    streaks = _streaks(shrunk(view.values, scale))
    if len(streaks) < _FEWEST_LIGHTS:
        return None
    down, across = np.max([shapes.reach(streak) for streak in streaks], axis=0) + 2
    stack = np.array([shapes.framed(streak, (down, across)) for streak in streaks])
    shape = stack.shape[1:]
    spectra = fft.rfft2(stack / np.linalg.norm(stack, axis=(1, 2), keepdims=True))
    overlaps = np.array([fft.irfft2(one * spectra.conj(), shape) for one in spectra])
    overlaps = overlaps.reshape(len(stack), len(stack), -1)
    alike = overlaps.max(axis=2) > _ALIKE
    typical = alike.sum(axis=1).argmax()
    if alike[typical].sum() < _FEWEST_LIGHTS:
        return None
    total = sum(
        np.roll(stack[other], np.unravel_index(overlaps[typical, other].argmax(), shape), (0, 1))
        for other in np.flatnonzero(alike[typical])
    )
    mean = shapes.pruned(shapes.normalised(np.asarray(total)), 0.05, 0.05)
    return shapes.centred(shapes.zoomed(mean, scale), exactly=True)


def propose(view: View, drawn: Kernel, free: Kernel) -> list[Candidate]:
    """A clipped streak shows where the kernel runs, and the rest of the scene how long it stays."""
    scale = max(1.0, max(shapes.reach(drawn)) / _FITTED_REACH)
    streak = shapes.zoomed(drawn, 1 / scale)
    ridge = ndimage.gaussian_filter(streak, 1, mode="constant") ** 3
    ridge /= ridge.sum()

    def held(kernel: Kernel) -> Kernel:
        wide = np.pad(kernel, max(streak.shape))
        overlaps = np.einsum("yxij,ij->yx", sliding_window_view(wide, ridge.shape), ridge)
        top, left = np.unravel_index(overlaps.argmax(), overlaps.shape)
        inside = wide[top:, left:][: len(streak), : streak.shape[1]] * (streak > 0.1 * streak.max())
        return (1 - _STREAK_SHARE) * shapes.normalised(inside) + _STREAK_SHARE * ridge

    kernel = climb.freely(view.region(scale, SIDE), held(shapes.zoomed(free, 1 / scale)))
    fitted = shapes.centred(shapes.zoomed(held(kernel), scale), exactly=True)
    return [Candidate(one, view, is_drawn=True) for one in (drawn, fitted)]


def _streaks(light: Plane) -> list[Kernel]:
    """The brightest thin shapes that outshine their background."""
    background = ndimage.grey_opening(light, _THICKEST)
    excess = light - background
    labels, count = ndimage.label(excess > np.maximum(background, 0.03), shapes.NEIGHBOURS)
    boxes = ndimage.find_objects(labels)
    totals = np.bincount(labels.ravel(), excess.ravel(), count + 1)[1:]
    streaks = []
    for index in np.argsort(-totals, kind="stable")[: 3 * _MOST_LIGHTS]:
        if 5 <= max(labels[boxes[index]].shape) <= _LONGEST:
            box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in boxes[index])
            streak = excess[box] * ndimage.binary_dilation(labels[box] == index + 1)
            streaks.append(shapes.centred(shapes.framed(streak, shapes.reach(streak))))
    return [shapes.normalised(streak) for streak in streaks[:_MOST_LIGHTS]]
