"""Blur kernels, named and shaped as by MATLAB's ``fspecial``. Each sums to one."""

import math
import warnings

import numpy as np
from numpy.typing import NDArray

from ._core.checks import number, whole_number

__all__ = ["average", "disk", "gaussian", "motion"]

# Far above any real blur; a typing slip must not allocate gigabytes.
_MAX_SIDE = 4097


def gaussian(size: int, sigma: float) -> NDArray[np.float64]:
    """Samples of exp(−r² / 2σ²) on a `size` × `size` grid.

    Parameters
    ----------
    size
        The side, in pixels. About 6σ holds the whole bell.
    sigma
        The standard deviation σ, in pixels.

    Returns
    -------
    ndarray
        The kernel.

    Examples
    --------
    >>> gaussian(3, 0.5).round(4)[1]
    array([0.0838, 0.6193, 0.0838])
    """
    size = whole_number(
        "the Gaussian's size, which comes before sigma,", size, at_least=1, at_most=_MAX_SIDE
    )
    sigma = number("the Gaussian's sigma", sigma, above=0)
    if sigma > size:
        warnings.warn(
            f"a Gaussian of size {size} and sigma {sigma:g} is flat: the size comes first, "
            f"so did you mean size {sigma:g} and sigma {size}?",
            stacklevel=2,
        )
    squares = (np.arange(size) - (size - 1) / 2) ** 2
    with np.errstate(over="ignore"):
        profile = np.exp(-(squares - squares.min()) / sigma / sigma / 2)
    return _normalised(np.outer(profile, profile))


def average(size: int) -> NDArray[np.float64]:
    """The mean over a `size` × `size` square.

    Parameters
    ----------
    size
        The side, in pixels.

    Returns
    -------
    ndarray
        The kernel.

    Examples
    --------
    >>> average(2)
    array([[0.25, 0.25],
           [0.25, 0.25]])
    """
    size = whole_number("the average's size", size, at_least=1, at_most=_MAX_SIDE)
    return _normalised(np.ones((size, size)))


def motion(length: float, angle: float = 0.0) -> NDArray[np.float64]:
    """Straight motion at a steady speed.

    A pixel weighs max(0, 1 − its distance to the centred segment of length `length` − 1).

    Parameters
    ----------
    length
        In pixels, at least 1.
    angle
        In degrees, anticlockwise from the horizontal.

    Returns
    -------
    ndarray
        The kernel, with odd sides and no empty border.

    Examples
    --------
    >>> motion(5)
    array([[0.2, 0.2, 0.2, 0.2, 0.2]])
    """
    length = number("the motion's length", length, at_least=1, at_most=_MAX_SIDE)
    radians = math.radians(number("the motion's angle", angle))
    half = (length - 1) / 2
    right, down = math.cos(radians), -math.sin(radians)
    reach_y, reach_x = math.ceil(half * abs(down)), math.ceil(half * abs(right))
    y, x = np.ogrid[-reach_y : reach_y + 1, -reach_x : reach_x + 1]
    along = np.clip(x * right + y * down, -half, half)
    return _trimmed(1 - np.hypot(x - along * right, y - along * down))


def disk(radius: float) -> NDArray[np.float64]:
    """Defocus: a pixel weighs the area it shares with a disk of this `radius`.

    Parameters
    ----------
    radius
        In pixels; it need not be whole.

    Returns
    -------
    ndarray
        The kernel, with odd sides and no empty border.

    Examples
    --------
    >>> disk(1).round(4)[1]
    array([0.1453, 0.3183, 0.1453])
    """
    radius = number("the disk's radius", radius, above=0, at_most=_MAX_SIDE // 2)
    radius = max(radius, 0.5)  # Every smaller disk lies inside the central pixel too.
    reach = math.ceil(radius - 0.5)
    edges = np.clip((np.arange(-reach, reach + 2) - 0.5) / radius, -1, 1)
    area = _unit_disk_area(edges[:, None], edges[None, :])
    return _trimmed(np.diff(np.diff(area, axis=0), axis=1))


def _unit_disk_area(y: NDArray[np.float64], x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Signed area of the unit disk inside the rectangle from the origin to (y, x)."""

    def under_arc(t: NDArray[np.float64]) -> NDArray[np.float64]:
        return (t * np.sqrt(1 - t * t) + np.arcsin(t)) / 2

    flat = np.minimum(abs(x), np.sqrt(1 - y * y))
    return np.sign(x * y) * (flat * abs(y) + under_arc(abs(x)) - under_arc(flat))


def _trimmed(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Drop negative weights, rounding dust, and the empty border of a point-symmetric kernel."""
    used = weights > 1e-9 * weights.max()
    return _normalised(np.where(used, weights, 0)[used.any(axis=1)][:, used.any(axis=0)])


def _normalised(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    return weights / weights.sum()
