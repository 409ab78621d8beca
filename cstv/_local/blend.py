"""How much of the network's change to make in each place, and whether that is worth it.

`training/blend.py` fits both.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._blind.check import kept_shares
from .._blind.select import Scores, scores
from .._core.pixels import row_bands
from .._core.resize import enlarged
from .._networks import network
from .._networks.unet import BEFORE, CELL, LENGTH, MOVED, RADIUS
from .reading import Reading, products

# To undo motion alone, or all blur.
AIMS = "motion", "depth"
MOST_SHARE = 1.3
_IN_FOCUS = 1.5  # a radius


class Change(NamedTuple):
    """A blend, for a picture that is shrunk by `scale`."""

    values: NDArray
    scale: int
    scores: Scores
    description: str
    left_alone: float
    has_focus: bool  # Some part is in focus, so no one defocus can explain the picture.


def blended(reading: Reading, aim: str) -> Change:
    """It takes over the reading's memory."""
    features = reading.features()
    shares = shares_of(network("blend")(cell_rows(features)), aim).T.reshape(2, *features.shape[1:])
    values, coarse = reading.changes
    near, far = (enlarged(one, CELL, values.shape, smooth=True)[..., None] for one in shares)
    for rows in row_bands(values):
        values[rows] = near[rows] * values[rows] + far[rows] * coarse[rows]
    energy = products(values, values)
    said = scores(
        network("verdict"), picture_row(features, reading.maps, shares, energy, aim)[None]
    )

    def size(channel: int, unit: int, weights: NDArray, share: float) -> float:
        fine, rough = reading.maps[:, channel] * unit * reading.scale
        sizes = np.where(shares[1] > shares[0], 2 * rough, fine).clip(0)
        return float(np.quantile(sizes, share, weights=weights + 1e-20, method="inverted_cdf"))

    length, radius = size(LENGTH, 10, energy, 0.9), size(RADIUS, 4, energy, 0.9)
    description = f"local motion of up to {length:.0f} pixels"
    if aim == "depth" and np.average(reading.maps[0, MOVED], weights=energy + 1e-20) < 0:
        description = f"local defocus of up to {radius:.0f} pixels in radius"
    has_focus = size(RADIUS, 4, np.exp(reading.maps[0, BEFORE] / 2), 0.05) < _IN_FOCUS
    left_alone = float(np.mean(shares.sum(axis=0) < 1 / 3))
    return Change(values, reading.scale, said, description, left_alone, has_focus)


def cell_rows(features: NDArray) -> NDArray:
    """(cells, features)."""
    return features.reshape(len(features), -1).T


def shares_of(outputs: NDArray, aim: str) -> NDArray:
    """(cells, 2): of the fine change and the coarse one."""
    first = 2 * AIMS.index(aim)
    return MOST_SHARE * kept_shares(outputs[:, first : first + 2]).clip(0, 1)


def picture_row(
    features: NDArray, maps: NDArray, shares: NDArray, energy: NDArray, aim: str
) -> NDArray:
    """The verdict's features: of the whole, and of where the blend's `energy` lies."""
    own, errors = len(features) // 3, np.exp(maps[0, BEFORE])
    cells = cell_rows(np.concatenate([features[:own], shares]))
    changed = np.average(cells, 0, energy.ravel() + 1e-12)
    sizes = np.log([energy.mean() + 1e-8, (energy.mean() + 1e-8) / errors.mean()])
    spread = np.average(shares.sum(axis=0), weights=np.sqrt(errors))
    return np.r_[features[-own:, 0, 0], changed, sizes, spread, AIMS.index(aim)].astype(np.float32)
