"""Discrete quaternion Fourier transforms, each as two complex ones."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
import scipy.fft
from numpy.lib.array_utils import normalize_axis_tuple

from qla._arrays import floats as _floats
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._kernels import algebra
from qla._kernels.simd import add_weighted, load, store, zero
from qla.runtime import in_bands, kernel, thread_count

Side = Literal["left", "right"]
Sides = Literal["left", "right", "two-sided"]
Scaling = Literal["backward", "ortho", "forward"]

_I = (0, 1, 0, 0)
_OPPOSITE = {"backward": "forward", "ortho": "ortho", "forward": "backward"}


def fft(
    x: QuaternionLike,
    mu: QuaternionLike = _I,
    side: Side = "left",
    *,
    n: int | None = None,
    axis: int = -1,
    norm: Scaling = "backward",
) -> QuaternionArray:
    """The quaternion Fourier transform X[k] = Σ exp(−μ·2πkn/N)·x[n].

    Parameters
    ----------
    x : array_like
        A quaternion array.
    mu : array_like
        The axis μ: a pure quaternion, or its three imaginary parts. It is scaled to length 1.
    side : {"left", "right"}
        The side of x on which the exponential stands.
    n : int, optional
        Crop x to this length, or pad it with zeros.
    axis : int
        The axis of `x.shape` to transform.
    norm : {"backward", "ortho", "forward"}
        Which direction divides by N, as in `scipy.fft`. "ortho" makes both unitary.

    Returns
    -------
    QuaternionArray

    References
    ----------
    T. A. Ell and S. J. Sangwine, "Hypercomplex Fourier transforms of color images", IEEE Trans.
    Image Process. 16 (2007).

    Examples
    --------
    >>> import qla
    >>> j = [0, 0, 1, 0]
    >>> qla.fft(qla.from_parts([0, 1, 0, 0]), mu=j).parts[2]
    array([ 0., -1.,  0.,  1.])
    """
    return _transform(x, mu, None, side, None if n is None else [n], [axis], norm, inverse=False)


def ifft(
    x: QuaternionLike,
    mu: QuaternionLike = _I,
    side: Side = "left",
    *,
    n: int | None = None,
    axis: int = -1,
    norm: Scaling = "backward",
) -> QuaternionArray:
    """The inverse of `fft`: Σ exp(μ·2πkn/N)·x[k] / N.

    Parameters
    ----------
    x, mu, side, n, axis, norm
        As in `fft`.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> import numpy as np, qla
    >>> x, grey = qla.gallery.random_dense(5, rng=0), [1, 1, 1]
    >>> np.allclose(qla.ifft(qla.fft(x, grey, "right"), grey, "right"), x)
    True
    """
    return _transform(x, mu, None, side, None if n is None else [n], [axis], norm, inverse=True)


def fft2(
    x: QuaternionLike,
    mu: QuaternionLike = _I,
    side: Sides = "left",
    *,
    nu: QuaternionLike | None = None,
    s: Sequence[int] | None = None,
    axes: Sequence[int] = (-2, -1),
    norm: Scaling = "backward",
) -> QuaternionArray:
    """The two-dimensional quaternion Fourier transform.

    With α = 2πkm/M and β = 2πln/N, X[k, l] is the sum over m and n of

    - exp(−μ·(α + β))·x[m, n], for "left";
    - x[m, n]·exp(−μ·(α + β)), for "right";
    - exp(−μ·α)·x[m, n]·exp(−ν·β), for "two-sided".

    Parameters
    ----------
    x : array_like
        A quaternion array of at least two axes.
    mu : array_like
        The axis μ: a pure quaternion, or its three imaginary parts. It is scaled to length 1.
    side : {"left", "right", "two-sided"}
        Where the exponentials stand.
    nu : array_like, optional
        The axis ν of the two-sided transform, at any angle to μ. By default it is μ.
    s : pair of int, optional
        Crop x to these lengths, or pad it with zeros.
    axes : pair of int
        The axes of `x.shape` that m and n count.
    norm : {"backward", "ortho", "forward"}
        As in `fft`.

    Returns
    -------
    QuaternionArray

    References
    ----------
    E. Hitzer and S. J. Sangwine, "The orthogonal 2D planes split of quaternions and steerable
    quaternion Fourier transformations", in Quaternion and Clifford Fourier Transforms and
    Wavelets (2013).

    Examples
    --------
    >>> import numpy as np, qla
    >>> picture = qla.from_rgb(np.ones((2, 3, 3)))
    >>> qla.fft2(picture, [1, 0, 0], "two-sided", nu=[0, 1, 0])[0, 0].parts[1].round(9)
    np.float64(6.0)
    """
    return _transform(x, mu, nu, side, s, _pair(axes), norm, inverse=False)


def ifft2(
    x: QuaternionLike,
    mu: QuaternionLike = _I,
    side: Sides = "left",
    *,
    nu: QuaternionLike | None = None,
    s: Sequence[int] | None = None,
    axes: Sequence[int] = (-2, -1),
    norm: Scaling = "backward",
) -> QuaternionArray:
    """The inverse of `fft2`: the same sum with −μ and −ν, divided by M·N.

    Parameters
    ----------
    x, mu, side, nu, s, axes, norm
        As in `fft2`.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> import numpy as np, qla
    >>> x = qla.gallery.random_dense((3, 5), rng=0)
    >>> np.allclose(qla.ifft2(qla.fft2(x, side="two-sided"), side="two-sided"), x)
    True
    """
    return _transform(x, mu, nu, side, s, _pair(axes), norm, inverse=True)


def workers_for(floats: Floats) -> int:
    """The threads that a transform of this array is worth."""
    return thread_count() if floats.size >= 2**17 else 1


def _pair(axes: Sequence[int]) -> Sequence[int]:
    if np.shape(axes) != (2,):
        raise ValueError(f"axes must be a pair, not {axes}")
    return axes


def _unit_axis(value: QuaternionLike, name: str) -> tuple[float, ...]:
    axis = np.asarray(value)
    axis = np.append(0, axis) if axis.shape == (3,) else axis
    if axis.shape != (4,) and axis.dtype.name != "quaternion":
        raise ValueError(f"{name} must be one pure quaternion, or three numbers, not {value!r}")
    w, *vector = _floats.float_form(axis, float)
    length = np.hypot.reduce(vector)
    if not (0 < length < np.inf and abs(w) <= 1e-6 * length):
        raise ValueError(f"{name} must be a pure quaternion, finite and not 0, not {value!r}")
    return 0.0, *(np.array(vector) / length).tolist()


@lru_cache(maxsize=64)
def _basis(mu: tuple[float, ...], nu: tuple[float, ...], side: str) -> np.ndarray:
    """Orthonormal rows, in whose coordinates the transform is two complex ones."""
    halves = np.array([algebra.split_planes(unit, mu, nu) for unit in np.eye(4).tolist()])
    lengths = np.linalg.norm(halves, axis=-1)
    first, second = ((halves[:, p] / lengths[:, p].max())[lengths[:, p].argmax()] for p in (0, 1))
    return np.array(algebra.plane_basis(mu, first, second, side))


@kernel
def _combine_rows(start: int, stop: int, x: Floats, matrix: Floats, out: Floats) -> None:
    rows = load(matrix, 0), load(matrix, 1), load(matrix, 2), load(matrix, 3)
    for i in range(start, stop):
        store(out, i, add_weighted(zero(), load(x, i), rows))


def _change_basis(x: Floats, matrix: np.ndarray, out: Floats) -> Floats:
    """out ← x @ matrix, where the C-contiguous `out` may be x."""
    arrays = _floats.for_kernels(x).reshape(-1, 4), matrix.copy(), out.reshape(-1, 4)
    in_bands(lambda start, stop: _combine_rows(start, stop, *arrays), x.size // 4, x.size // 4)
    return out


def _transform(
    x: QuaternionLike,
    mu: QuaternionLike,
    nu: QuaternionLike | None,
    side: str,
    sizes: Sequence[int] | None,
    axes: Sequence[int],
    norm: str | None,
    *,
    inverse: bool,
) -> QuaternionArray:
    floats = _floats.float_form(x)
    sides = ("left", "right", "two-sided")[: len(axes) + 1]
    if side not in sides:
        raise ValueError(f"side must be one of {sides} in {len(axes)}-D, not {side!r}")
    if nu is not None and side != "two-sided":
        raise ValueError('nu is the second axis of side="two-sided"')
    if floats.ndim <= len(axes):
        raise ValueError(f"a {len(axes)}-D transform does not fit shape {floats.shape[:-1]}")
    axes = normalize_axis_tuple(axes, floats.ndim - 1)
    first = _unit_axis(mu, "mu")
    basis = _basis(first, first if nu is None else _unit_axis(nu, "nu"), side)
    is_standard = np.array_equal(basis, np.eye(4))
    if is_standard:
        coordinates = np.ascontiguousarray(floats)
    else:
        coordinates = _change_basis(floats, basis.T, np.empty(floats.shape, floats.dtype))
    pairs = coordinates.view(np.result_type(floats, np.complex64))
    along, against = (scipy.fft.fftn, scipy.fft.ifftn)[:: -1 if inverse else 1]
    options = {"workers": workers_for(floats), "overwrite_x": not is_standard}
    if side != "two-sided":
        pairs = along(pairs, sizes, axes, norm, **options)
    else:
        # In the second plane ν acts as −μ, so there the second axis runs the other way.
        if sizes is not None and tuple(sizes) != tuple(pairs.shape[axis] for axis in axes):
            pairs = _resized(pairs, sizes, axes)
        pairs = along(pairs, None, axes[:1], norm, **options)
        options["overwrite_x"] = True
        for plane, run, scaling in (0, along, norm), (1, against, _OPPOSITE[norm or "backward"]):
            result = run(pairs[..., plane], None, axes[1:], scaling, **options)
            if not np.may_share_memory(result, pairs):
                pairs[..., plane] = result
    result = np.ascontiguousarray(pairs).view(floats.dtype)
    return QuaternionArray(result if is_standard else _change_basis(result, basis, result))


def _resized(pairs: np.ndarray, sizes: Sequence[int], axes: Sequence[int]) -> np.ndarray:
    if len(sizes) != len(axes) or min(sizes) < 1:
        raise ValueError(f"s must be a positive length for each axis, not {sizes}")
    shape = list(pairs.shape)
    for axis, size in zip(axes, sizes, strict=True):
        shape[axis] = size
    result, common = np.zeros(shape, pairs.dtype), tuple(map(slice, np.minimum(shape, pairs.shape)))
    result[common] = pairs[common]
    return result
