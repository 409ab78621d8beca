"""What each part of the search is worth, on the test split.

python -m training.ablate CACHE

CACHE comes from `training.trials --splits test`. The score is not fitted again.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table
from cstv._blind.select import WORSE, scores
from cstv._networks import network

from .trials import Record, checked_gain, load


def gain(one: Record, without: str) -> float:
    if one.evidence is None:
        return 0.0
    linear, free, drawn = one.evidence.kinds.T
    is_lens = np.array([trial.features is None for trial in one.trials])
    barred = {
        "linear light": linear,
        "disks, Gaussians and lines": ~free & ~is_lens,
        "streaks of lights": drawn,
        "lenses": is_lens,
    }.get(without, np.zeros_like(free))
    said = scores(network("score"), one.evidence.table())
    worth = {
        "the price on risk": said.gain,
        "the score": one.evidence.own[:, :2].mean(axis=1) - 0.5,
    }
    worth = np.where(barred, -np.inf, worth.get(without, said.worth))
    check = None if without == "the check" else network("check")
    return checked_gain(one.trials[worth.argmax()], check) if worth.max() > 0 else 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    records, rows = load(parser.parse_args().cache, "test"), []
    for without in (
        *("nothing", "the score", "the price on risk", "the check", "linear light"),
        *("disks, Gaussians and lines", "streaks of lights", "lenses"),
    ):
        gains = np.array([gain(one, without) for one in records])
        rows.append([without, f"{gains.mean():.2f}", sum(gains < WORSE), sum(gains < -1)])
    print_table(
        [f"Of {len(records)} cases, without", "Mean gain", "Lose 0.3 dB", "Lose 1 dB"], rows
    )


if __name__ == "__main__":
    main()
