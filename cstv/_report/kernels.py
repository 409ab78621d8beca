"""A blur as a picture."""

import numpy as np
from numpy.typing import NDArray

from .._blur import CameraPath, ForwardModel

_RULE = 0.35  # the grey between cells
_MOST_DRAWN = 5  # of a path's kernels, along the frame


def kernel_sheet(blur: ForwardModel) -> tuple[NDArray, str] | None:
    """What the blur makes of points of light, as RGB from 0 to 1, and a caption.

    None if the blur has no kernels.
    """
    if blur.convolution is None:
        return None
    stencil, (down, across) = blur.convolution.stencil, blur.cells
    size = "{1}×{0} pixels".format(*blur.taps)
    if is_path := isinstance(blur, CameraPath):
        down, across = (max(round(_MOST_DRAWN * n / max(blur.shape)), 2) for n in blur.shape)
    if down * across > 1:
        places = [
            [((i + 0.5) / down, (j + 0.5) / across) for j in range(across)] for i in range(down)
        ]
        near = ([blur.near(*place).convolution for place in row] for row in places)
        cells = [[each.stencil.sum(axis=1) for each in row if each is not None] for row in near]
        caption = f"Blur of a white point across the frame, each {size}"
        if is_path:
            caption = f"The camera's path, as points across the frame draw it, each {size}"
    elif stencil[~np.eye(3, dtype=bool)].any():
        cells = [list(stencil.swapaxes(0, 1))]
        caption = f"Blur of a red, a green and a blue point, each {size}"
    else:
        cells, caption = [[stencil.sum(axis=1)]], f"Blur of a white point, {size}"
    sheet = np.block([[_framed(cell) for cell in row] for row in cells])
    return np.moveaxis(sheet[:, :-1, :-1], 0, 2), caption


def _framed(planes: NDArray) -> NDArray:
    """At full brightness, with a black margin and a rule below and to the right."""
    # The root shows faint tails, as a screen's own curve would.
    bright = np.sqrt(planes.clip(0) / (planes.max() if planes.max() > 0 else 1))
    inner = np.pad(bright, [(0, 0), (1, 1), (1, 1)])
    return np.pad(inner, [(0, 0), (0, 1), (0, 1)], constant_values=_RULE)
