"""Planes and pictures at other sizes, with their top left corners kept in place."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from .threads import each

Plane = NDArray[np.float32]


def block_means(plane: NDArray, side: int) -> Plane:
    """The mean of each whole `side` × `side` block."""
    rows, cols = (length // side for length in plane.shape)
    strips = plane[: rows * side, : cols * side].reshape(rows, side, cols * side)
    return strips.mean(axis=1, dtype=np.float32).reshape(rows, cols, side).mean(axis=2)


def shrunk(plane: NDArray, scale: float) -> Plane:
    """A plane or an (H, W, 3) picture, smaller by exactly `scale`."""
    if scale == 1:
        return plane
    if plane.ndim == 3:
        return np.dstack(each(lambda one: shrunk(one, scale), np.moveaxis(plane, 2, 0)))
    rows, cols = (int(side / scale) for side in plane.shape)
    box = 0, 0, min(cols * scale, plane.shape[1]), min(rows * scale, plane.shape[0])
    picture = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    return np.asarray(picture.resize((cols, rows), Image.Resampling.BICUBIC, box, 3.0))


def enlarged(
    plane: NDArray, scale: float, shape: tuple[int, ...], *, smooth: bool = False, top: int = 0
) -> Plane:
    """The inverse of `shrunk`, on to `shape` from row `top`. If `smooth` it never overshoots."""
    if plane.ndim == 3:
        # One channel at a time, to save memory.
        picture = np.empty((*shape[:2], 3), np.float32)
        for channel in range(3):
            picture[..., channel] = enlarged(plane[..., channel], scale, shape, top=top)
        return picture
    rows, cols = shape[:2]
    wider = Image.fromarray(np.pad(np.float32(plane), (0, 1), "edge"))
    box = 0, top / scale, min(cols / scale, wider.width), min((top + rows) / scale, wider.height)
    how = Image.Resampling.BILINEAR if smooth else Image.Resampling.BICUBIC
    return np.array(wider.resize((cols, rows), how, box))
