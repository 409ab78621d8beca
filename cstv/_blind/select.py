"""The one score: it ranks the candidates, says whether to act, and gives the confidence.

It is fitted by `training/score.py`, on cases in which the true gain of each candidate is known.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._networks import Network
from . import NO_FIT, PARTLY

BETTER, WORSE = 0.5, -0.3  # gains in dB
CERTAIN = 0.9  # a chance that leaves little doubt


class Scores(NamedTuple):
    """What is predicted of each candidate, and of the picture."""

    gain: NDArray  # in dB, after the check
    worth: NDArray  # the same, less a price on the chance of a loss; act if this is positive
    confidence: NDArray  # the chance that the gain is above `BETTER`
    state: NDArray  # the chances that the picture is sharp, sharp in part, and blurred


def scores(network: Network, table: NDArray) -> Scores:
    """`table` has a row for each candidate."""
    gain, better, worse, *state = network(table).T
    fitted = network.coefficients
    return Scores(
        np.sinh(gain),
        np.sinh(gain) - fitted["price"] * special.expit(worse) - fitted["least"],
        special.expit(fitted["slope"] * better + fitted["shift"]),
        special.softmax(np.mean(state, axis=1)),
    )


def refusal(state: NDArray) -> str:
    """Why nothing was worth doing. A picture is called sharp only if there is little doubt."""
    sharp, partly, _ = state
    if sharp > CERTAIN:
        return "the picture looks sharp"
    if sharp + partly > CERTAIN:
        return PARTLY
    return NO_FIT
