"""Whether a plain array beside a quaternion array holds real entries or components."""

import sys
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._arrays.numbers import NumberArray

# Whether the operation at hand could take an operand whose entries have this shape.
Fits = Callable[[tuple[int, ...]], bool]


class PerComponent(np.ndarray):
    """Real values whose last axis, of length 1, stands for the components and not for entries."""


def warn(message: str) -> None:
    """Warn at the first caller outside qla."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "qla":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def warn_of_two_readings(shape: tuple[int, ...]) -> None:
    warn(
        f"a plain array x of shape {shape} could hold real entries or the components of "
        "quaternions, and is read as components; write qla.asarray(x) for that, or "
        "qla.from_parts(x) for real entries"
    )


def broadcasts_with(shape: tuple[int, ...]) -> Fits:
    return lambda other: all(
        m == n or 1 in (m, n) for m, n in zip(shape[::-1], other[::-1], strict=False)
    )


def broadcasts_to(shape: tuple[int, ...]) -> Fits:
    def fits(other: tuple[int, ...]) -> bool:
        padded = (1,) * (len(other) - len(shape)) + shape
        return all(n in (1, m) for m, n in zip(padded[::-1], other[::-1], strict=False))

    return fits


def holds_quaternions(value: Any) -> bool:
    """Whether `value` is a dense quaternion array, or a nested list that starts with one."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    return hasattr(value, "_floats")


def is_plain(value: Any) -> bool:
    """Whether `value` is real data that does not say whether it holds entries or components."""
    return not holds_quaternions(value) and np.asarray(value).dtype.kind in "biuf"


def real_entries(value: Any, fits: Fits) -> np.ndarray | None:
    """`value` as an array of real entries, or None if it is to be read as quaternions."""
    if holds_quaternions(value):
        return None
    if isinstance(value, PerComponent) and value.shape[-1:] == (1,):
        raise ValueError(
            "np.linalg.norm(a, axis=-1, keepdims=True) fits np.asarray(a), not a; use abs(a) for "
            "the moduli, or qla.norm(a, axis=-1, keepdims=True) for the norms of rows"
        )
    array = np.asarray(float(value) if _floats.is_real_scalar(value) else value)
    if array.dtype.kind not in "biuf":
        return None
    if array.shape[-1:] != (4,) or isinstance(value, NumberArray):
        return array
    if not fits(array.shape):
        return None
    if array.dtype == bool or not fits(array.shape[:-1]):
        return array
    warn_of_two_readings(array.shape)
    return None


def weak_type(real: np.ndarray, dtype: DTypeLike) -> np.dtype:
    """The type of real entries beside components of `dtype`: numbers and masks do not widen it."""
    is_weak = real.ndim == 0 or real.dtype == bool
    return np.dtype(dtype) if is_weak else _floats.float_dtype(real.dtype)


def components(value: Any, dtype: DTypeLike, fits: Fits) -> Floats:
    """The float form of an operand, which may be real, beside components of type `dtype`."""
    real = real_entries(value, fits)
    if real is None:
        return _floats.float_form(value)
    return _floats.from_real(real, weak_type(real, dtype))
