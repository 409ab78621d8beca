"""Checks of the arguments that solvers and preconditioners share."""

import math
import numbers
from typing import Any

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._arrays.operator import LinearOperator, aslinearoperator

REAL_HINT = "; pass a real representation through scipy.sparse.linalg.aslinearoperator"


def checked_count(value: Any, name: str, default: int) -> int:
    if value is None:
        return max(default, 1)
    if not (isinstance(value, numbers.Real) and 1 <= float(value) < math.inf and value % 1 == 0):
        raise ValueError(f"{name} must be a positive integer, not {value!r}")
    return int(float(value))


def checked_tolerance(value: Any, name: str) -> float:
    if not (_floats.is_real_scalar(value) and 0 <= value < math.inf):
        raise ValueError(f"{name} must be a finite number that is not negative, not {value!r}")
    return float(value)


def checked_vector(values: Any, name: str, length: int, shape: tuple[int, int]) -> Floats:
    floats = _floats.float_form(values)
    if floats.shape not in ((length, 4), (length, 1, 4)):
        hint = REAL_HINT if floats.size == length else ""
        raise ValueError(f"{name} has shape {floats.shape[:-1]}, but A has shape {shape}{hint}")
    _floats.require_finite(floats, name)
    return floats.reshape(length, 4)


def checked_operator(values: Any, name: str) -> LinearOperator:
    operator = aslinearoperator(values)
    operator._require_finite(name)
    return operator
