"""Elementwise functions of quaternions, on the float form."""

from collections.abc import Callable

import numpy as np

from qla._arrays.floats import Floats, from_real, modulus, multiply, reciprocal


def on_own_plane(function: Callable[[np.ndarray], np.ndarray], a: Floats) -> Floats:
    """A complex function of each w + v, in the plane of 1 and v/|v|, or of 1 and i if v is 0."""
    pure = a.copy()
    pure[..., 0] = 0
    length = np.asarray(modulus(pure))
    pure[..., 1] += length == 0
    pure /= np.where(length == 0, 1, length)[..., None]
    point = np.empty(length.shape, np.result_type(a, np.complex64))
    point.real, point.imag = a[..., 0], length
    image = np.asarray(function(point))
    result = np.zeros((*image.shape, 4), image.real.dtype)
    np.multiply(pure, image.imag[..., None], out=result, where=pure != 0)
    result[..., 0] = image.real
    return result


def sign(a: Floats) -> Floats:
    """a / |a|, or 0."""
    size = np.asarray(modulus(a))
    return a / np.where(size == 0, 1, size)[..., None]


def power(a: Floats, exponent: np.ndarray) -> Floats:
    """The principal power, for real exponents. Small whole ones are exact products."""
    if exponent.ndim == 0 and exponent in range(-4, 5):
        result = from_real(np.ones(a.shape[:-1]), a.dtype)
        for _ in range(abs(int(exponent))):
            result = multiply(result, a)
        return reciprocal(result) if exponent < 0 else result
    return on_own_plane(lambda z: z**exponent, a)
