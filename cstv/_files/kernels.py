"""Kernels by name, as in `gaussian:5,5`, and from pictures, .npy, .mat and text files."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from .array_formats import read_mat, read_npy, split_variable
from .formats import KINDS
from .picture import full_scale
from .read import opened, read_samples
from .text import decode_text, parse_number, parse_table

_NAMED: dict[str, tuple[Callable[..., NDArray], str]] = {
    "gaussian": (kernels.gaussian, "SIZE,SIGMA"),
    "motion": (kernels.motion, "LENGTH,ANGLE"),
    "disk": (kernels.disk, "RADIUS"),
    "average": (kernels.average, "SIZE"),
}
KERNEL_FORMS = ", ".join(f"{name}:{arguments}" for name, (_, arguments) in _NAMED.items())
_MAX_VALUES = 3 * 4097**2


def named_kernel(text: str) -> NDArray | None:
    """The kernel that `text` names, or None if it starts with no kernel's name."""
    name, _, rest = (part.strip().lower() for part in text.partition(":"))
    if name == "none" and not rest:
        return np.ones((1, 1))
    if name not in _NAMED:
        return None
    make, arguments = _NAMED[name]
    numbers = [parse_number(word) for word in rest.split(",")]
    if None in numbers or len(numbers) != len(arguments.split(",")):
        raise ValueError(f"write '{text}' as {name}:{arguments}, with numbers")
    return make(*(int(n) if n is not None and n.is_integer() else n for n in numbers))


def read_kernel(path: Path) -> NDArray[np.float64]:
    """A 2-D kernel as stored, or (kh, kw, 3) where the file has one for each colour."""
    values = _read_array(path)
    if values is None:
        values = _kernel_of_picture(path)
    values = np.atleast_2d(values).astype(np.float64)
    if values.shape[2:] not in ((), (1,), (3,)):
        raise ValueError(f"{path}: has shape {values.shape}; a kernel is (kh, kw) or (kh, kw, 3)")
    if not np.isfinite(values).all():
        raise ValueError(f"{path}: holds NaN or infinite values")
    if values.ndim == 3 and (values == values[..., :1]).all():
        return values[..., 0]
    return values


def read_weights(text: str) -> NDArray[np.float64]:
    """W from nine numbers, row by row, or from the file that `text` names."""
    numbers = [parse_number(word) for word in re.findall(r"[^\s,;\[\]]+", text)]
    if None not in numbers:
        values: NDArray | None = np.array(numbers)
    else:
        values = _read_array(Path(text)) if split_variable(Path(text))[0].exists() else None
    if values is None or values.shape not in ((9,), (1, 9), (3, 3)):
        raise ValueError(f"{text}: the mixing matrix must be nine numbers, or a file of 3×3")
    return values.reshape(3, 3).astype(np.float64)


def normalised(kernel: NDArray, name: object) -> NDArray[np.float64]:
    """The kernel scaled to sum to 1, so that it keeps a picture's brightness."""
    if not kernel.any():
        raise ValueError(f"{name}: the kernel is all zero")
    if kernel.sum() <= 1e-6 * np.abs(kernel).sum():
        raise ValueError(f"{name}: the kernel sums to {kernel.sum():.3g}; a blur's sum is positive")
    return kernel / kernel.sum()


def _read_array(path: Path) -> NDArray | None:
    """The numbers in an array file or a text table; None for a picture."""
    with opened(path) as (file, form, variable):
        if form is KINDS[".npy"]:
            return read_npy(file, _check_shape)
        if form is KINDS[".mat"]:
            return read_mat(file, variable, _check_shape)[1]
        if form is not None:
            return None
        return parse_table(decode_text(file.read()))


def _check_shape(shape: tuple[int, ...]) -> None:
    if not 0 < math.prod(shape) <= _MAX_VALUES:
        raise ValueError(f"has shape {shape}, which is no kernel's")


def _kernel_of_picture(path: Path) -> NDArray:
    samples = read_samples(path)
    if samples.cmyk:
        raise ValueError(f"{path}: is CMYK; save the kernel as grey or RGB")
    values = samples.values
    light = values[..., :3] if values.shape[2] >= 3 else values[..., :1]
    if values.shape[2] in (2, 4) and not samples.premultiplied:
        light = light * (values[..., -1:] / full_scale(values.dtype))
    if samples.measured:
        return light
    grey = light.mean(axis=2)
    corners = grey[[0, 0, -1, -1], [0, -1, 0, -1]]
    if min(corners.min(), np.median(grey)) > 0.9 * grey.max() > 2 * grey.min():
        raise ValueError(f"{path}: is dark on white, but a kernel is light on black; invert it")
    return light
