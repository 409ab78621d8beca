"""Matrices that are constant along their diagonals, applied by Fourier transforms."""

from __future__ import annotations

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._arrays.operator import LinearOperator
from qla._signal.convolution import convolution_operator


def _line(values: QuaternionLike, name: str) -> Floats:
    line = _operands.components(values, np.float64, lambda shape: len(shape) == 1)
    if line.ndim != 2 or not len(line):
        raise ValueError(
            f"{name} must be a vector with some entries, not of shape {line.shape[:-1]}"
        )
    _floats.require_finite(line, name)
    return line


def toeplitz_operator(c: QuaternionLike, r: QuaternionLike | None = None) -> LinearOperator:
    """The matrix of `scipy.linalg.toeplitz`, whose product takes O(n·log n) time.

    Parameters
    ----------
    c
        The first column: a quaternion or real vector.
    r
        The first row, of which r[0] is not read. By default it is the conjugate of c.

    Returns
    -------
    LinearOperator, shape (len(c), len(r))

    Examples
    --------
    >>> import qla
    >>> T = qla.toeplitz_operator([1, 2], [1, 3, 4])
    >>> (T @ qla.from_parts([100, 10, 1])).parts[0].round(9)
    array([134., 213.])
    """
    column = _line(c, "c")
    row = _floats.conjugate(column) if r is None else _line(r, "r")
    kernel = QuaternionArray(np.concatenate([row[:0:-1], column]))
    return convolution_operator(kernel, len(row), "valid")


def circulant_operator(c: QuaternionLike) -> LinearOperator:
    """The matrix of `scipy.linalg.circulant`, whose product takes O(n·log n) time.

    Parameters
    ----------
    c
        The first column: a quaternion or real vector.

    Returns
    -------
    LinearOperator, shape (len(c), len(c))

    Examples
    --------
    >>> import qla
    >>> (qla.circulant_operator([1, 2, 3]) @ qla.from_parts([0, 1, 0])).parts[0].round(9)
    array([3., 1., 2.])
    """
    column = _line(c, "c")
    return convolution_operator(QuaternionArray(column), len(column), "circular")
