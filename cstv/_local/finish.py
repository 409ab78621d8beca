"""The network on a first restoration: it takes on the blur and the ringing that are left.

That helps a poor result and harms a very good one, so `training/finish.py` fits its share.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from .._core.resize import enlarged
from .._networks import coefficients, unet
from .._networks.unet import AFTER, BEFORE, CELL
from .reading import products


def finishing(
    seen: NDArray, start: NDArray, gain: float, report: Callable[[float], object]
) -> NDArray | None:
    """The change to `start`, whose predicted `gain` is in dB; None if that leaves too little."""
    if gain > coefficients("finish")["most_gain"]:
        return None
    change, maps = unet.run(seen, start, report)
    shares = special.expit(
        np.tensordot(coefficients("finish")["share"], signs(change, maps, gain), 1)
    )
    change *= enlarged(shares, CELL, change.shape, smooth=True)[..., None]
    return change


def signs(change: NDArray, maps: NDArray, gain: float) -> NDArray:
    """(features, rows, cols)."""
    sums = np.array([products(change, change) / 1e-4 + 1e-3, *np.exp(maps[[BEFORE, AFTER]])])
    energy, before, after = np.log(ndimage.gaussian_filter(sums, (0, 1.5, 1.5)))
    whole = np.log(sums[0].mean() / sums[1].mean())
    return np.array(
        np.broadcast_arrays(1, gain / 3, whole, energy - before, before, before - after)
    )
