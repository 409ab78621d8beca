"""The choice between the best kernel for the stored values and the best for the light."""

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur
from .._core.pixels import as_colour
from .._core.tone import ToneCurve
from .._sensor.light import read_both_ways
from .._sensor.model_error import Spectrum
from .candidates import Choice, each
from .shapes import area
from .views import BURNT_OUT, Region, mend

_SIDE = 800
# Log odds for each nat by which the light's kernel leads.
_PER_NAT = 6.0


def odds_on_light(stored: Choice, light: Choice, green: NDArray | None) -> float:
    """Their logarithm. With `green`, the kernels are for that mixture of the channels alone.

    The judge's scores are poor guides here, since its model of noise suits the stored values.
    """
    view, box = stored.view, stored.view.busiest(_SIDE)
    z = view.photo.colours(box, linear=False)
    z = as_colour(z if green is None else z @ green.astype(np.float32)).copy()
    for plane in np.moveaxis(z, 2, 0):
        mend(plane)
    valid = as_colour(~view.photo.missing[box])
    noise = Region(z.mean(axis=2), view.clipped[box], ~valid[..., 0]).noise * 3**0.5

    def odds_under(choice: Choice) -> float:
        spectrum = Spectrum(z, Blur(choice.candidate.kernel), valid, BURNT_OUT)
        return read_both_ways(spectrum, ToneCurve(None), noise, 0.0).odds

    # A kernel that is too narrow has no dips to tell by.
    widths = [area(one.candidate.kernel) for one in (stored, light)]
    odds = float(np.average(each(odds_under, [stored, light]), weights=np.square(widths)))
    return odds + _PER_NAT * (light.score - stored.score)
