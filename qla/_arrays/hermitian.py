"""Cheap tests that an operator is Hermitian, for the methods that need it."""

import math
from typing import Any

import numpy as np

from qla._arrays.floats import Floats
from qla._arrays.operator import LinearOperator, aslinearoperator
from qla._kernels import vector


def _probe(length: int, seed: int) -> Floats:
    return np.random.default_rng(seed).random((length, 4), np.float32) - np.float32(0.5)


def is_hermitian(matrix: Any) -> bool:
    """A test on random vectors: one product for a stored matrix, two for an operator."""
    A = aslinearoperator(matrix)
    x = _probe(A.shape[0], 0).astype(A.dtype)
    image = np.empty_like(x)
    A._apply(x, image)
    if not A._is_stored:
        return is_symmetric_on(A, x, image, _probe(A.shape[0], 1).astype(A.dtype))
    # The imaginary part of xᴴAx is about ‖A − Aᴴ‖_F, and ‖Ax‖ is about ‖A‖_F.
    skew = math.hypot(*vector.inner(x, image)[1:])
    return not skew > math.sqrt(np.finfo(A.dtype).eps) * vector.norm(image)


def require_hermitian(A: LinearOperator, name: str, *, probe_operator: bool = False) -> None:
    """Raise ValueError if a stored matrix, or on request any operator, is not Hermitian."""
    if (probe_operator or A._is_stored) and not is_hermitian(A):
        raise ValueError(f"{name} must be Hermitian for this method; use gmres or bicgstab")


def is_symmetric_on(A: LinearOperator, x: Floats, image: Floats, y: Floats) -> bool:
    """Whether Re(yᴴAx) = Re(xᴴAy), given image = A·x."""
    other = np.empty_like(image)
    A._apply(y, other)
    gap = abs(vector.real_inner(y, image) - vector.real_inner(x, other))
    size = vector.norm(y) * vector.norm(image) + vector.norm(x) * vector.norm(other)
    # The bound allows for operators that work in single precision inside.
    return not gap > 1e-4 * size


def fails_spot_check(A: LinearOperator, step: int, x: Floats, image: Floats, y: Floats) -> bool:
    """Test a matrix-free A at steps 32, 64, 128, …, so that a wrong one cannot run for ever."""
    due = not A._is_stored and step >= 32 and step.bit_count() == 1
    return due and not is_symmetric_on(A, x, image, y)
