"""Telling a quaternion matrix from a map that is linear only over the reals."""

import numpy as np

from qla._arrays.floats import modulus
from qla._arrays.operator import LinearOperator
from qla._arrays.space import Space
from qla._kernels import vector

# A unit quaternion that commutes with none that anybody would choose.
_TURN = 0.1, 0.5, -0.7, 0.5


def is_quaternion_linear(A: LinearOperator, space: Space | None = None) -> bool:
    """Whether A(x·q) = A(x)·q, by two products unless that is known."""
    if A._quaternion_linear:
        return True
    space = space or Space(A.shape[1])
    x = (space.generator(0).random((A.shape[1], 4)) - 0.5).astype(A.dtype)
    image, turned = np.empty((2, A.shape[0], 4), A.dtype)
    A._apply(x, image)
    vector.combine(x, x, 0.0, x, _TURN)
    A._apply(x, turned)
    vector.combine(turned, turned, -1.0, image, _TURN)
    # Row by row, so that one huge entry hides nothing. The bound allows for single precision
    # inside, and for transforms that spread their rounding errors over all rows.
    sizes = modulus(image)
    rounding = 10 * np.finfo(A.dtype).eps * space.largest(sizes.max(initial=0))
    return not space.largest(bool((modulus(turned) > 1e-4 * sizes + rounding).any()))


def require_quaternion_linear(A: LinearOperator, name: str, space: Space | None = None) -> None:
    if not is_quaternion_linear(A, space):
        raise ValueError(
            f"{name} is linear only over the reals, so it is no quaternion matrix; "
            f"give {name}.to_scipy() to SciPy"
        )
