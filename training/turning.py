"""Fit the score of a turning camera's paths.

python -m training.turning DATA CACHE

`training.score` comes first. It goes on from the files in CACHE.
"""

import argparse
import warnings

import numpy as np

from cstv._blind.turns import path_scores
from cstv._networks import Network

from . import score
from .command import arguments, gathered
from .paths import Record, tried
from .perceptrons import save


def example(record: Record) -> score.Example:
    gains = record.gains if record.state == 2 else np.fmin(record.gains, score.MEDDLING)
    return score.Example(record.table, gains, record.state)


def main() -> None:
    options = arguments(argparse.ArgumentParser(description=__doc__))
    warnings.simplefilter("ignore")
    seen, unseen = (
        [Record(*one) for one in gathered("turning", tried, split, options)]
        for split in ("rolled-fit", "rolled")
    )
    model = score.fit([*map(example, seen)], hidden=(24,))
    save("turning", stored := score.calibrated(model, [*map(example, unseen)]))
    print(stored["coefficients"])
    for name, count in ("kernels", 1), ("and paths", None):
        rows = []
        for one in unseen:
            said = path_scores(Network(stored), one.table, one.kernel_worth)
            worths = np.r_[one.kernel_worth, said.worth][:count]
            rows.append((example(one).gains[worths.argmax()], worths.max() > 0))
        print(name, score.summary(*map(np.array, zip(*rows, strict=True))))


if __name__ == "__main__":
    main()
