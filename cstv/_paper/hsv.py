"""Hue, saturation and value by quaternion products."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import qla

from .._core.checks import Floats, picture

# Before scaling to unit length: the grey axis μ, and ν, the direction of red seen along it.
GREY, RED = (1, 1, 1), (2, -1, -1)


def colour_and_grey(u: Any, mu: Any) -> tuple[Any, Any]:
    """The parts of the pure quaternion u across and along the unit axis μ."""
    mirrored = mu * u * mu
    return (u + mirrored) / 2, (u - mirrored) / 2


def cosine_and_sine(colour: Any, mu: Any, nu: Any) -> tuple[Any, Any]:
    """Quaternions whose real parts are |colour| times the cosine and the sine of the hue."""
    return -(colour * nu), -(colour * (mu * nu))


def quaternion_hsv(image: ArrayLike) -> Floats:
    """The hue, saturation and value that SVTV works with, along the last axis of the result.

    With the pixel u = red·i + green·j + blue·k and the grey axis μ = (i + j + k)/√3, saturation
    is ½|u + μuμ|, the distance from that axis, and value is ½|u − μuμ|, the distance along it.
    Hue is the angle about μ in radians: 0 for red and grey, 2π/3 for green, 4π/3 for blue.
    These are cylindrical coordinates, not the hexagonal HSV of image editors.

    Parameters
    ----------
    image
        An (H, W, 3) picture in RGB.

    Returns
    -------
    ndarray
        Hue, saturation and value, of shape (H, W, 3).

    Examples
    --------
    >>> quaternion_hsv([[[0.0, 1.0, 0.0], [1.0, 1.0, 1.0]]]).round(3)
    array([[[2.094, 0.816, 0.577],
            [0.   , 0.   , 1.732]]])
    """
    rgb = picture("the picture", image)
    mu, nu = (qla.asarray([0, *axis]) / np.linalg.norm(axis) for axis in (GREY, RED))
    colour, grey = colour_and_grey(qla.from_parts(0, *np.moveaxis(rgb, 2, 0)), mu)
    cosine, sine = (part.real for part in cosine_and_sine(colour, mu, nu))
    saturation, value = abs(colour), abs(grey)
    # Rounding must neither give grey a hue, nor tip red over to 2π.
    noise = 16 * np.finfo(np.float64).eps * (saturation + value)
    cosine, sine = (np.where(np.abs(part) > noise, part, 0) for part in (cosine, sine))
    hue = np.arctan2(sine, cosine) % (2 * np.pi)
    return np.stack([hue, saturation, value], axis=-1).astype(rgb.dtype)
