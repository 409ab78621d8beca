"""Spherical linear interpolation."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray, QuaternionLike


def slerp(
    p: QuaternionLike, q: QuaternionLike, t: ArrayLike, *, shortest: bool = False
) -> QuaternionArray:
    """The point p·(p⁻¹·q)ᵗ, which moves along a great circle from p to q at constant speed.

    Parameters
    ----------
    p, q : array_like
        Nonzero quaternions. Moduli other than 1 are interpolated geometrically.
    t : array_like
        Real; 0 gives p and 1 gives q. It broadcasts with p and q.
    shortest : bool
        Go to −q where that is nearer. It is the same rotation as q, so pass True to interpolate
        rotations the short way round.

    Returns
    -------
    QuaternionArray

    Raises
    ------
    ValueError
        If p or q is 0 or not finite, or if they are opposite, so that no one arc joins them.

    References
    ----------
    K. Shoemake, "Animating rotation with quaternion curves", SIGGRAPH 1985.

    Examples
    --------
    >>> import qla
    >>> qla.slerp([1, 0, 0, 0], [0, 0, 1, 0], [0, 1 / 3, 1]).parts[2].round(9)
    array([0. , 0.5, 1. ])
    """
    start, end = QuaternionArray(p), QuaternionArray(q)
    if not _operands.is_plain(t):
        raise TypeError("t must be real")
    for name, point in ("p", start), ("q", end):
        _floats.require_finite(np.asarray(point), name)
        if not np.all(abs(point)):
            raise ValueError(f"{name} has an entry that is 0, and so has no direction")
    step = start.reciprocal() * end
    is_obtuse = np.asarray(step.real < 0)
    if shortest:
        np.asarray(step)[is_obtuse] *= -1
    elif np.any(is_obtuse & (abs(step - step.real) <= 4 * np.finfo(step.dtype).eps * abs(step))):
        raise ValueError("p and q are opposite, so no one arc joins them; try shortest=True")
    return start * step**t
