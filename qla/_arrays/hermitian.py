"""Cheap tests that an operator is Hermitian, for the methods that need it."""

import math
from typing import Any

import numpy as np

from qla._arrays.floats import Floats
from qla._arrays.operator import LinearOperator, aslinearoperator
from qla._arrays.space import Space
from qla._kernels import vector


def _probe(space: Space, seed: int, dtype: np.dtype) -> Floats:
    x = space.generator(seed).random((space.length, 4), np.float32) - np.float32(0.5)
    return x.astype(dtype)


def is_hermitian(matrix: Any, space: Space | None = None) -> bool:
    """A test on random vectors: one product for a stored matrix, two for an operator."""
    A = aslinearoperator(matrix)
    space = space or Space(A.shape[0])
    x = _probe(space, 0, A.dtype)
    if not A._is_stored:
        return _is_symmetric_on(A, space, x, _probe(space, 1, A.dtype))
    image = np.empty_like(x)
    A._apply(x, image)
    # The imaginary part of xᴴAx is about ‖A − Aᴴ‖_F, and ‖Ax‖ is about ‖A‖_F.
    square, _, *skew = space.total((vector.real_inner(image, image), *vector.inner(x, image)))
    return not math.hypot(*skew) > math.sqrt(np.finfo(A.dtype).eps) * space.root(image, square)


def require_hermitian(
    A: LinearOperator, name: str, space: Space | None = None, *, probe_operator: bool = False
) -> None:
    """Raise ValueError if a stored matrix, or on request any operator, is not Hermitian."""
    if (probe_operator or A._is_stored) and not is_hermitian(A, space):
        raise ValueError(f"{name} must be Hermitian for this method; use gmres or bicgstab")


def _is_symmetric_on(A: LinearOperator, space: Space, x: Floats, y: Floats) -> bool:
    """Whether Re(yᴴAx) = Re(xᴴAy)."""
    image, other = np.empty((2, *x.shape), x.dtype)
    A._apply(x, image)
    A._apply(y, other)
    gap = abs(space.total(vector.real_inner(y, image) - vector.real_inner(x, other)))
    size = space.norm(y) * space.norm(image) + space.norm(x) * space.norm(other)
    # The bound allows for operators that work in single precision inside.
    return not gap > 1e-4 * size


def fails_spot_check(A: LinearOperator, space: Space, step: int, x: Floats, y: Floats) -> bool:
    """Test a matrix-free A at steps 32, 64, 128, …, so that a wrong one cannot run for ever."""
    due = not A._is_stored and step >= 32 and step.bit_count() == 1
    return due and not _is_symmetric_on(A, space, x, y)
