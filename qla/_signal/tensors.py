"""Unfoldings and mode products of quaternion arrays, and three channels as pure quaternions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray, QuaternionLike, from_parts
from qla._arrays.floats import Floats


def unfold(T: QuaternionLike, mode: int) -> QuaternionArray:
    """The matrix whose columns are the fibres of T along one axis.

    Parameters
    ----------
    T : array_like
        A quaternion array.
    mode : int
        The axis that becomes the rows, counted from 0. The others keep their order, and the last
        varies fastest.

    Returns
    -------
    QuaternionArray, shape (T.shape[mode], T.size / T.shape[mode])
        A view where possible, as from `reshape`.

    References
    ----------
    T. G. Kolda and B. W. Bader, "Tensor decompositions and applications", SIAM Review 51 (2009),
    where the first of the other axes varies fastest.

    Examples
    --------
    >>> import qla
    >>> qla.unfold(qla.zeros((2, 3, 5)), 1).shape
    (3, 10)
    """
    floats = _floats.float_form(T)
    rows = np.moveaxis(floats, normalize_axis_index(mode, floats.ndim - 1), 0)
    return QuaternionArray(rows.reshape(len(rows), math.prod(rows.shape[1:-1]), 4))


def fold(M: QuaternionLike, mode: int, shape: Sequence[int]) -> QuaternionArray:
    """The inverse of `unfold`.

    Parameters
    ----------
    M : array_like
        A quaternion matrix.
    mode : int
        The axis that its rows become.
    shape : tuple of int
        The shape of the result.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> import qla
    >>> qla.fold(qla.zeros((3, 10)), 1, (2, 3, 5)).shape
    (2, 3, 5)
    """
    floats, others = _floats.float_form(M), list(shape)
    mode = normalize_axis_index(mode, len(others))
    rows = others.pop(mode)
    if floats.shape[:-1] != (rows, math.prod(others)):
        raise ValueError(
            f"mode {mode} of shape {tuple(shape)} unfolds to {(rows, math.prod(others))}, "
            f"not {floats.shape[:-1]}"
        )
    return QuaternionArray(np.moveaxis(floats.reshape(rows, *others, 4), 0, mode))


def mode_product(
    T: QuaternionLike, M: QuaternionLike, mode: int, side: Literal["left", "right"] = "left"
) -> QuaternionArray:
    """The product Y[…, i, …] = Σ M[i, j]·T[…, j, …] along one axis of T.

    Products along different axes do not commute, unless they are from different sides.

    Parameters
    ----------
    T : array_like
        A quaternion array.
    M : array_like, shape (k, T.shape[mode])
        A quaternion or real matrix.
    mode : int
        The axis, counted from 0.
    side : {"left", "right"}
        "right" sums T[…, j, …]·M[i, j].

    Returns
    -------
    QuaternionArray
        Of the shape of T, with k in place of ``T.shape[mode]``.

    Examples
    --------
    >>> import qla
    >>> qla.mode_product(qla.zeros((2, 3, 5)), qla.zeros((7, 3)), 1).shape
    (2, 7, 5)
    """
    T = QuaternionArray(T)
    matrix = QuaternionArray(_operands.components(M, T.dtype, lambda shape: len(shape) == 2))
    fibres, shape = unfold(T, mode), list(T.shape)
    if matrix.shape[1:] != fibres.shape[:1]:
        raise ValueError(
            f"M must be a matrix with {len(fibres)} columns to match mode {mode} of shape "
            f"{T.shape}, not of shape {matrix.shape}"
        )
    if side not in ("left", "right"):
        raise ValueError(f"side must be 'left' or 'right', not {side!r}")
    shape[mode] = len(matrix)
    return fold(matrix @ fibres if side == "left" else (fibres.T @ matrix.T).T, mode, shape)


def from_rgb(rgb: ArrayLike) -> QuaternionArray:
    """The pure quaternions r·i + g·j + b·k.

    Parameters
    ----------
    rgb : array_like, shape (…, 3)
        Real values, which are not rescaled.

    Returns
    -------
    QuaternionArray, shape (…)

    Examples
    --------
    >>> import qla
    >>> qla.from_rgb([255, 128, 0])
    QuaternionArray([  0., 255., 128.,   0.])
    """
    channels = np.asarray(rgb)
    if channels.shape[-1:] != (3,):
        raise ValueError(f"rgb needs a last axis of 3 channels, not shape {channels.shape}")
    return from_parts(0, *np.moveaxis(channels, -1, 0))


def to_rgb(q: QuaternionLike) -> Floats:
    """The three imaginary parts, side by side. The real part is dropped, and nothing is clipped.

    Parameters
    ----------
    q : array_like
        A quaternion array.

    Returns
    -------
    numpy.ndarray, shape (…, 3)
        A copy.

    Examples
    --------
    >>> import qla
    >>> qla.to_rgb([9, 1, 2, 3])
    array([1., 2., 3.])
    """
    return _floats.float_form(q)[..., 1:].copy()
