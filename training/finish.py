"""Fit the share of the local network's change that is made to a found blur's result.

python -m training.finish DATA CACHE

`training.turning` and `training.local` come first. The results are those that the former kept.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from cstv._blind.turns import path_scores
from cstv._core.pixels import as_colour
from cstv._local.finish import signs
from cstv._local.reading import products
from cstv._networks import unet

from .blend import pictures
from .perceptrons import save
from .trials import FLOOR, aligned
from .turning import CASES, gather

_CAUTION, _RIDGE = 2.0, 5e-4
_WORTHWHILE = 0.05  # dB; for less, the network's time is saved


class Record(NamedTuple):
    """A result. Its squared error is a quadratic in each cell's share."""

    promised: float
    signs: np.ndarray
    error: float
    cross: np.ndarray
    square: np.ndarray

    def gain(self, coefficients: np.ndarray) -> float:
        shares = special.expit(np.tensordot(coefficients, self.signs, 1))
        after = self.error + np.mean(shares * (2 * self.cross + shares * self.square))
        return 10 * np.log10((self.error + FLOOR) / (max(after, 0) + FLOOR))


def results(data: Path, cache: Path) -> list[Record]:
    made = []
    for (split, number), one in zip(CASES, gather(data, cache), strict=True):
        if one is None or one.is_meant:
            continue
        promised, worths = one.kernel[:2, None]
        if len(one.features):
            said = path_scores(one.features)
            promised, worths = np.r_[promised, said.gain], np.r_[worths, said.worth]
        if worths[at := worths.argmax()] > 0:
            pair = pictures(split, number, data, cache)[:2]
            seen, truth, start = (np.float32(as_colour(z)) for z in (*pair, one.images[at]))
            change, maps = unet.run(seen, start)
            # As in the benchmarks, the edges do not count.
            counted = np.pad(
                np.ones(np.subtract(seen.shape, (30, 30, 0))), [(15, 15)] * 2 + [(0, 0)]
            )
            wrong, inner = counted * (start - aligned(truth, start)), counted * change
            sums = products(wrong, wrong).mean(), products(wrong, inner), products(inner, inner)
            made.append(Record(promised[at], signs(change, maps, promised[at]), *sums))
    return made


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cache", type=Path)
    options = parser.parse_args()
    records = results(options.data, options.cache)

    def cost(coefficients: np.ndarray) -> float:
        gains = np.array([one.gain(coefficients) for one in records])
        return _RIDGE * coefficients @ coefficients - np.minimum(gains, _CAUTION * gains).mean()

    share = optimize.minimize(cost, np.zeros(len(records[0].signs))).x.round(2)
    promised, gains = np.transpose([(one.promised, one.gain(share)) for one in records])
    most = max(promised, key=lambda most: (gains - _WORTHWHILE)[promised <= most].sum())
    save("finish", fitted := {"share": share.tolist(), "most_gain": round(float(most), 1)})
    print(
        fitted, f"{len(gains)} results gain {gains.mean():.2f} dB, and at least {gains.min():.2f}"
    )


if __name__ == "__main__":
    main()
