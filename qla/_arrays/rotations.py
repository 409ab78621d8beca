"""Conversions to and from SciPy's rotations, whose default order is (x, y, z, w)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from qla._arrays import floats as _floats
from qla._arrays.dense import QuaternionArray


def from_rotation(rotation: Rotation) -> QuaternionArray:
    """The unit quaternions q with q·v·q̄ = `rotation.apply(v)`.

    Parameters
    ----------
    rotation
        One `scipy.spatial.transform.Rotation`, or a stack.

    Returns
    -------
    QuaternionArray
        A scalar, or an array of the stack's shape. The signs are those that SciPy holds.

    Examples
    --------
    >>> from scipy.spatial.transform import Rotation
    >>> from_rotation(Rotation.from_quat([0, 0, 0.6, 0.8]))
    QuaternionArray([0.8, 0. , 0. , 0.6])
    """
    if not isinstance(rotation, Rotation):
        raise TypeError(
            f"expected a SciPy Rotation, not {type(rotation).__name__}; "
            "for (x, y, z, w) numbers, pass Rotation.from_quat(numbers)"
        )
    return QuaternionArray(rotation.as_quat(scalar_first=True))


def to_rotation(q: ArrayLike) -> Rotation:
    """The rotations v ↦ q·v·q⁻¹.

    Parameters
    ----------
    q
        Quaternions (w, x, y, z) that are not zero. SciPy before 1.17 takes one, or a vector.

    Returns
    -------
    scipy.spatial.transform.Rotation

    Examples
    --------
    >>> to_rotation([0.8, 0, 0, 0.6]).as_quat()
    array([0. , 0. , 0.6, 0.8])
    """
    floats = _floats.float_form(q, np.float64)
    _floats.require_finite(floats, "q")
    sizes = _floats.modulus(floats)
    if not sizes.all():
        raise ValueError("a zero quaternion is no rotation")
    return Rotation.from_quat(floats / sizes[..., None], scalar_first=True)
