"""A long path of the camera in a large picture is undone at a smaller size.

Its product costs time for every tap at every pixel, and it was found at such a size anyway.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._blur import CameraPath
from .._core.pixels import as_colour
from .._core.resize import enlarged, shrunk
from .._model.observation import filled
from .._model.problem import as_scene
from .._model.result import Result
from .._sensor.capture import Capture

_MOST_PRODUCTS = 6e8


def reduction(blur: object, shape: tuple[int, ...]) -> int:
    """By how much to shrink a picture under `blur`."""
    if not (isinstance(blur, CameraPath) and blur.found):
        return 1
    taps = np.count_nonzero(blur._kernels) / np.prod(blur.cells)
    return int(np.ceil((shape[0] * shape[1] * taps / _MOST_PRODUCTS) ** (1 / 3.5)))


def restored_smaller(
    capture: Capture,
    inside: tuple[slice, slice],
    path: CameraPath,
    factor: int,
    restore: Callable[[Capture, CameraPath], Result],
) -> Result:
    """The change that `restore` makes `inside` the frame is enlarged, and added to the picture."""
    whole = filled(as_colour(capture.pixels), capture.mask).copy()
    small = shrunk(whole[inside], factor)
    mask = None if capture.mask is None else shrunk(capture.mask[inside], factor) > 0.9
    result = restore(
        replace(capture, pixels=small, mask=mask, jpeg_step=None),
        path._with(shape=small.shape, focal=path.focal / factor),
    )
    low, high = min(whole.min(), result.image.min()), max(whole.max(), result.image.max())
    whole[inside] += enlarged(result.image - small, factor, whole[inside].shape)
    whole.clip(low, high, out=whole)
    solution = replace(result._solution, scene=as_scene(whole, path), dual=None)
    image = (
        whole.mean(axis=2) if capture.pixels.ndim == 2 else solution.scene[path.frame(whole.shape)]
    )
    message = f"{result.message}, at 1/{factor} of the size"
    return replace(result, image=image, message=message, blur=path, _solution=solution)
