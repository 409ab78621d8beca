"""The colour matrices C and P, and saturation, value and hue by quaternions."""

import sympy

from cstv._core import colour as _colour
from cstv._paper import hsv

from .._prove import exact, prove_equal
from ._common import reals, squared
from ._quaternion import Quaternion, colour_axes

COLOUR = reals("red green blue")


def p_is_orthogonal() -> None:
    """P is orthogonal, so CTV and distances are the same in its axes as in RGB."""
    p = exact(_colour.P)
    prove_equal(p * p.T, sympy.eye(3))
    prove_equal(p.T * p, sympy.eye(3))


def c_removes_grey() -> None:
    """C = 3I − 11ᵀ and CᵀC = 3C: C/3 is the orthogonal projection that removes grey."""
    c = exact(_colour.C)
    prove_equal(c, 3 * sympy.eye(3) - sympy.ones(3))
    prove_equal(c.T * c, 3 * c)


def p_diagonalises_c() -> None:
    """P·C·Pᵀ = diag(3, 3, 0)."""
    p = exact(_colour.P)
    prove_equal(p * exact(_colour.C) * p.T, sympy.diag(3, 3, 0))


def saturation_and_value() -> None:
    """|u|_s = ‖Cu‖/3 is the length of Pu's first two entries, and |u|_v that of its third."""
    rotated = exact(_colour.P) * COLOUR
    prove_equal(squared(exact(_colour.C) * COLOUR) / 9, squared(rotated[:2, :]))
    prove_equal(sum(COLOUR) ** 2 / 3, rotated[2] ** 2)


def quaternion_saturation_and_value() -> None:
    """½|u + μuμ| = |u|_s and ½|u − μuμ| = |u|_v."""
    mu, _ = colour_axes()
    colour, grey = hsv.colour_and_grey(Quaternion.pure(COLOUR), mu)
    prove_equal(colour.parts, [0, *(exact(_colour.C) * COLOUR / 3)])
    prove_equal(grey.parts, [0, *[sum(COLOUR) / 3] * 3])


def quaternion_hue() -> None:
    """quaternion_hsv's hue is the angle about the grey axis, from red towards green."""
    mu, nu = colour_axes()
    saturation, value, hue = reals("s v h")
    turned = [sympy.cos(hue - 2 * sympy.pi * channel / 3).expand(trig=True) for channel in range(3)]
    rgb = [saturation * sympy.sqrt(6) / 3 * part + value / sympy.sqrt(3) for part in turned]
    colour, _ = hsv.colour_and_grey(Quaternion.pure(rgb), mu)
    cosine, sine = (each.parts[0] for each in hsv.cosine_and_sine(colour, mu, nu))
    prove_equal([cosine, sine], [saturation * sympy.cos(hue), saturation * sympy.sin(hue)])
