"""Convolution of quaternion arrays, by real Fourier transforms of their parts."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Literal

import numpy as np
import scipy.fft

from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._arrays.operator import LinearOperator, NativeOperator
from qla._kernels import algebra
from qla._signal.fourier import workers_for

Mode = Literal["full", "same", "valid", "circular"]


def convolve(a: QuaternionLike, b: QuaternionLike, mode: Mode = "full") -> QuaternionArray:
    """The convolution c[n] = Σ a[m]·b[n − m], over all axes. The order of a and b matters.

    Parameters
    ----------
    a, b : array_like
        Finite quaternion arrays with the same number of axes. One of them may be real.
    mode : {"full", "same", "valid", "circular"}
        The first three are as in `numpy.convolve`, along each axis: every overlap, the middle
        part of the longer length, or only complete overlaps. "circular" takes n − m modulo the
        longer length.

    Returns
    -------
    QuaternionArray
        Its rounding errors are relative to ‖a‖·‖b‖, not to each entry.

    Examples
    --------
    >>> import qla
    >>> i, j = qla.from_parts(0, [1, 2]), qla.from_parts(0, 0, [1, 1, 1])
    >>> qla.convolve(i, j).parts[3].round(9)
    array([1., 3., 3., 2.])
    """
    # One operand is surely quaternions. Its axes tell how to read the other.
    could_be_first = _operands.holds_quaternions(a) or np.shape(a)[-1:] == (4,)
    if could_be_first and not _operands.holds_quaternions(b):
        left = _floats.float_form(a)
        right = _with_axes(b, left.ndim - 1)
    else:
        right = _operands.components(b, np.float64, lambda _: False)
        left = _with_axes(a, right.ndim - 1)
    _floats.require_finite(right, "b")
    left = left.astype(np.result_type(left, right), copy=False)
    return QuaternionArray(_Convolution(left, "a", right.shape[:-1], mode).forward(right).copy())


def convolution_operator(
    kernel: QuaternionLike, shape: int | Sequence[int], mode: Mode = "same"
) -> LinearOperator:
    """The operator x ↦ ``convolve(kernel, x.reshape(shape), mode).ravel()``, with its adjoint.

    The kernel multiplies from the left, so the operator is a quaternion matrix and suits every
    solver. The kernel is transformed once.

    Parameters
    ----------
    kernel : array_like
        A finite quaternion or real array, with as many axes as `shape`.
    shape : int or tuple of int
        The shape of the arrays that the operator's vectors hold, row by row.
    mode : {"same", "full", "valid", "circular"}
        As in `convolve`.

    Returns
    -------
    LinearOperator

    Examples
    --------
    >>> import qla
    >>> qla.convolution_operator(qla.gallery.random_dense((3, 3), rng=0), (10, 20), "valid").shape
    (144, 200)
    """
    sizes = tuple(map(operator.index, np.atleast_1d(shape)))
    plan = _Convolution(_with_axes(kernel, len(sizes)), "kernel", sizes, mode)
    matrix_shape = math.prod(plan.result_shape), math.prod(sizes)
    return NativeOperator(matrix_shape, plan.dtype, plan.apply, plan.apply_adjoint)


def _with_axes(values: QuaternionLike, count: int) -> Floats:
    return _operands.components(values, np.float64, lambda shape: len(shape) == count)


class _Convolution:
    """Convolution with one kernel on the left, as a window of a circular convolution."""

    def __init__(self, kernel: Floats, name: str, shape: tuple[int, ...], mode: str) -> None:
        own = kernel.shape[:-1]
        if len(own) != len(shape) or min((*own, *shape), default=0) < 1:
            raise ValueError(
                f"convolution needs the same number of axes, none empty; got {own} and {shape}"
            )
        _floats.require_finite(kernel, name)
        short, long = np.minimum(own, shape), np.maximum(own, shape)
        windows = {
            "full": (0 * short, long + short - 1),
            "same": ((short - 1) // 2, long),
            "valid": (short - 1, long - short + 1),
            "circular": (0 * short, long),
        }
        if mode not in windows:
            raise ValueError(f"mode must be one of {tuple(windows)}, not {mode!r}")
        if mode == "valid" and tuple(long) not in (own, shape):
            raise ValueError(f'for "valid", one of {own} and {shape} must contain the other')
        starts, lengths = windows[mode]
        # What wraps around may land before the window.
        needed = long + short - 1 - starts
        fast = [scipy.fft.next_fast_len(int(size), real=True) for size in needed]
        self._period = long.tolist() if mode == "circular" else fast
        self._window = tuple(map(slice, starts, starts + lengths))
        self._shape, self.result_shape, self.dtype = shape, lengths.tolist(), kernel.dtype
        self._spectra = self._transform(kernel)

    def _transform(self, floats: Floats) -> list[np.ndarray]:
        workers = workers_for(floats)
        return [scipy.fft.rfftn(floats[..., p], self._period, workers=workers) for p in range(4)]

    def _circular(self, spectra: algebra.Parts, x: Floats) -> Floats:
        # The transforms' complex unit commutes with i, j and k, so Hamilton's formula still holds.
        product = algebra.hamilton(spectra, self._transform(x))
        parts = [scipy.fft.irfftn(part, self._period, workers=workers_for(x)) for part in product]
        return np.stack(parts, axis=-1)

    def forward(self, x: Floats) -> Floats:
        return self._circular(self._spectra, x)[self._window]

    def apply(self, x: Floats, out: Floats) -> None:
        out[...] = self.forward(x.reshape(*self._shape, 4)).reshape(out.shape)

    def apply_adjoint(self, y: Floats, out: Floats) -> None:
        padded = np.zeros((*self._period, 4), y.dtype)
        padded[self._window] = y.reshape(*self.result_shape, 4)
        spectra = algebra.conjugate([spectrum.conj() for spectrum in self._spectra])
        out[...] = self._circular(spectra, padded)[tuple(map(slice, self._shape))].reshape(
            out.shape
        )
