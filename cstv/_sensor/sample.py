"""Patches and spectra that stand for a whole picture, so that estimates cost little at any size."""

import math

import numpy as np
from numpy.typing import NDArray

from .._blur import ForwardModel


def corners(
    shape: tuple[int, ...], patch: tuple[int, int], most: int, step: float = 1
) -> list[NDArray]:
    """The rows and the columns of an even grid of about `most` patches or fewer.

    Neighbours are at least `step` patches apart.
    """
    room = [
        (side - length) / (length * step) + 1 for side, length in zip(shape, patch, strict=False)
    ]
    thinning = max(math.sqrt(room[0] * room[1] / most), 1)
    counts = [max(int(count / thinning), 1) for count in room]
    return [
        np.linspace(0, side - length, count).astype(np.intp)
        if count > 1
        else np.array([(side - length) // 2])
        for side, length, count in zip(shape, patch, counts, strict=False)
    ]


def patches(picture: NDArray, patch: tuple[int, int], where: list[NDArray]) -> NDArray:
    """Copies of the patches at `corners`, of shape (count, 3, *patch)."""
    windows = np.lib.stride_tricks.sliding_window_view(picture, patch, axis=(0, 1))
    return windows[np.ix_(*where)].reshape(-1, 3, *patch)


def blur_power(blur: ForwardModel, shape: tuple[int, int]) -> NDArray:
    """|K̂|² for a wave of saturation and one of value, on the grid of an ``rfft2`` of `shape`."""
    power = blur.response(shape)
    return np.array([(power[0] + power[1]) / 2, power[2]])
