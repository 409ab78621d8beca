"""Checks of arguments, each failing with one line that names the cause."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> float:
    """`value` as a finite float within the given bounds."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    real = float(value)
    if (
        math.isfinite(real)
        and (above is None or real > above)
        and (at_least is None or real >= at_least)
        and (at_most is None or real <= at_most)
    ):
        return real
    bounds = {"above": above, "at least": at_least, "at most": at_most}
    valid = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
    raise ValueError(f"{name} must be a finite number{valid and ' '}{valid}, not {real:g}")


def whole_number(name: str, value: object, *, at_least: int, at_most: int | None = None) -> int:
    """`value` as an int within the given bounds."""
    real = number(name, value, at_least=at_least, at_most=at_most)
    if not real.is_integer():
        raise ValueError(f"{name} must be a whole number, not {real:g}")
    return int(real)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """`value`, which must be among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def real_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """`values` as an array of real numbers, without a copy where possible."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def require_finite(name: str, array: NDArray[Any]) -> None:
    """Refuse NaN and infinity."""
    # min and max pass NaN on, and need no temporary of the array's size.
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise ValueError(f"{name} holds NaN or infinity, first at index {where}")


def stored_picture(
    name: str, values: ArrayLike, *, grey: bool = False, finite: bool = True
) -> NDArray[Any]:
    """`values` as an (H, W, 3) array of floats, uint8 or uint16; (H, W) too if `grey`."""
    array = real_array(name, values)
    if not ((array.ndim == 3 and array.shape[2] == 3) or (grey and array.ndim == 2)):
        shapes = "(H, W, 3) or (H, W)" if grey else "(H, W, 3)"
        raise ValueError(f"{name} must have shape {shapes}, not {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    if array.dtype.kind != "f" and not (array.dtype.kind == "u" and array.itemsize <= 2):
        raise TypeError(
            f"{name} must be float, uint8 or uint16, not {array.dtype}, whose white is unknown: "
            "convert it to floats in [0, 1]"
        )
    if finite and array.dtype.kind == "f":
        require_finite(name, array)
    return array


def picture(name: str, values: ArrayLike, *, grey: bool = False, finite: bool = True) -> Floats:
    """A `stored_picture` in float32 or float64. As in scikit-image, integers go to [0, 1]."""
    array = stored_picture(name, values, grey=grey, finite=finite)
    if array.dtype.kind == "u":
        return np.divide(array, np.iinfo(array.dtype).max, dtype=np.float32)
    return array.astype(np.float32 if array.itemsize <= 4 else np.float64, copy=False)


def scene_sides(shape: tuple[int, ...]) -> tuple[int, int]:
    """The (rows, cols) of an argument `shape`."""
    if np.ndim(shape) != 1 or len(shape) < 2 or tuple(shape[2:]) not in ((), (3,)):
        raise ValueError(f"shape must be (rows, cols) or (rows, cols, 3), not {shape}")
    rows, cols = (whole_number("a side of shape", side, at_least=1) for side in shape[:2])
    return rows, cols
