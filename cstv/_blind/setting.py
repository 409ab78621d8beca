"""What is settled about a picture before any kernel is sought."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .candidates import SIDE
from .proposals import channels, streaks
from .shapes import Kernel
from .views import Mask, Photo, View

_DISTINCT = 0.16
# The log odds that the blur acted on light, before its kernel is seen; and among bright lights.
_ODDS, _NIGHT_ODDS = 0.6, 4.0
# Past this condition number, unmixing the channels leaves mostly noise.
_UNMIXABLE = 10


class Setting(NamedTuple):
    """The planes to search on, and what else the picture offers."""

    views: list[View]  # as stored, as light, or both
    linear: bool | None  # as the caller gave it
    odds: float  # on light, as a logarithm
    mixing: NDArray
    unmixing: NDArray
    distinct: bool  # The channels have kernels of their own, so the views are of green alone.
    drawn: Kernel | None  # by lights
    lit: View | None  # with those lights, which the `views` leave out


def setting_of(z: NDArray, valid: Mask | None, mixing: NDArray, linear: bool | None) -> Setting:
    """`mixing` is the matrix W."""
    photo = Photo(z, valid)
    separable = np.linalg.cond(mixing) < _UNMIXABLE
    unmixing = np.linalg.inv(mixing) if separable else np.eye(3)
    # Values beyond white are no camera's sRGB.
    either = (False, True) if photo.top < 1.5 else (False,)
    curves = either if linear is None else (linear,)
    views = [View(photo, curve) for curve in curves]
    odds, drawn, lit = _ODDS, None, None
    # Lights pass for sharp edges, so the search goes on without them.
    if views[-1].linear and (glare := streaks.glare(views[-1])) is not None:
        odds, drawn = _NIGHT_ODDS, streaks.drawn_by_lights(views[-1])
        lit = None if drawn is None else views[-1]
        photo = Photo(z, ~(glare | photo.missing))
        views = [View(photo, curve) for curve in curves]
    distinct = bool(photo.coloured and separable and _channels_differ(views[0], unmixing))
    if distinct:
        views = [View(photo, curve, unmixing[1]) for curve in curves]
    return Setting(views, linear, odds, mixing, unmixing, distinct, drawn, lit)


def _channels_differ(view: View, unmixing: NDArray) -> bool:
    red, green, blue = view.channels(view.busiest(SIDE), 1.0, unmixing)
    return max(channels.disparity(green, other) for other in (red, blue)) > _DISTINCT
