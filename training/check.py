"""Fit the check on a result, so that the shares it keeps give the greatest gain in PSNR.

python -m training.check CACHE

CACHE comes from `training.trials`.
"""

import argparse
from pathlib import Path

import numpy as np
import torch

from cstv._networks import Network

from .corpus import TRAINING
from .perceptrons import Ensemble, kept_shares, save
from .trials import FLOOR, Record, checked_gain, load

_STEPS, _BATCH = 5000, 24
# A loss weighs this many times as much as a gain.
_CAUTION = 2.0


def fit(records: list[Record]) -> dict:
    # Where softness is meant, it is for the score to refuse: the check cannot tell.
    cases = [
        tried
        for one in records
        if not (one.is_meant and one.blur == "subject")
        and (tried := [trial for trial in one.trials if trial and trial.features is not None])
    ]
    trials = [trial for tried in cases for trial in tried]
    # The better candidates of a case are the likelier to be chosen.
    odds = [np.exp([0.4 * checked_gain(trial, None) for trial in tried]) for tried in cases]
    chances = np.concatenate([(run / run.sum() + 0.3 / len(run)) for run in odds])
    model = Ensemble(np.concatenate([trial.features[::9] for trial in trials]), (32, 16, 3), 2)
    step, rng = model.optimiser(_STEPS, 6e-3, 0.05), np.random.default_rng(0)
    for numbers in rng.choice(len(trials), (_STEPS, _BATCH), p=chances / chances.sum()):
        batch = [trials[number] for number in numbers]
        features, gram, cross = (
            torch.tensor(
                np.concatenate([trial[field] for trial in batch], axis), dtype=torch.float32
            )
            for field, axis in enumerate((0, 0, 1))
        )
        owner = torch.tensor(np.repeat(np.arange(_BATCH), [len(trial.gram) for trial in batch]))
        before = torch.tensor(np.array([trial.error for trial in batch]).T, dtype=torch.float32)
        shares = kept_shares(model(features))
        square = ((gram * shares[..., None]).sum(-2) * shares).sum(-1)
        cells = 2 * (cross * shares[:, None]).sum(-1) + square[:, None]
        after = before + torch.zeros(*cells.shape[:2], _BATCH).index_add(2, owner, cells)
        gains = 10 * torch.log10((before[0] + FLOOR) / (after.amin(1).clamp(0) + FLOOR))
        step(-torch.minimum(gains, _CAUTION * gains).mean())
    return model.stored()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    cache = parser.parse_args().cache
    save("check", stored := fit(load(cache, *TRAINING)))
    trials = [t for one in load(cache, "tune") if not one.is_meant for t in one.trials if t]
    for name, network in ("unchecked", None), ("checked", Network(stored)):
        gains = np.array([checked_gain(trial, network) for trial in trials])
        print(f"{name}: mean {gains.mean():.2f} dB, and {np.mean(gains < -0.3):.1%} lose 0.3 dB")


if __name__ == "__main__":
    main()
