"""Fit the audit of a restoration: the mix of its change and the network's, and the verdict on that.

python -m training.audit DATA CACHE

All the other scripts come first. CACHE keeps the restorations, which a new network leaves valid.
"""

import argparse
import warnings

import numpy as np
import torch

from cstv._local.audit import MOST_SHARES, kept_whole
from cstv._networks import Network

from . import score
from .command import arguments, gathered
from .perceptrons import Ensemble, kept_shares, save
from .restorations import Record, Restoration, audited, tried
from .trials import FLOOR

_STEPS, _BATCH, _MEMBERS, _JITTER = 800, 24, 3, 0.2
_CAUTION = 2.0  # A loss weighs this many times as much as a gain.
_WORST = -3.0  # dB; a greater loss counts as this


def example(record: Record, mix: Network, is_whole: bool = False) -> score.Example:
    shares = record.audit.shares(mix)
    if is_whole:
        shares = kept_whole(shares)
    gain = record.gain(shares)
    gain = gain if record.state == 2 else min(gain, score.MEDDLING)
    return score.Example(record.audit.row(shares), np.array([max(gain, _WORST)]), record.state)


def fit(records: list[Record]) -> dict:
    """The mix that gains the most."""
    model = Ensemble(np.concatenate([one.audit.cells[::7] for one in records]), (16, 3), _MEMBERS)
    step, rng = model.optimiser(_STEPS, 8e-3, 0.3), np.random.default_rng(0)
    for numbers in rng.integers(len(records), size=(_STEPS, _BATCH)):
        batch = [records[number] for number in numbers]
        columns = zip(*((one.audit.cells, one.gram, one.cross) for one in batch), strict=True)
        cells, gram, cross = (torch.tensor(np.concatenate(column)) for column in columns)
        owner = torch.tensor(np.repeat(np.arange(_BATCH), [len(one.gram) for one in batch]))
        before = torch.tensor(np.array([one.errors for one in batch])) + FLOOR
        # A picture's cells are jittered alike, or their mean would give its features away.
        jitter = _JITTER * model.scales["spread"] * torch.randn(_MEMBERS, _BATCH, cells.shape[1])
        shares = (torch.tensor(MOST_SHARES) * kept_shares(model(cells + jitter[:, owner])))[
            :, :, None
        ]
        rises = ((2 * cross + shares @ gram) * shares).sum(-1)
        after = before + torch.zeros(_MEMBERS, _BATCH, 2).index_add(1, owner, rises)
        gains = 10 * torch.log10(before[:, 0] / after.amin(-1).clamp(FLOOR))
        step(-torch.minimum(gains, _CAUTION * gains).mean())
    return model.stored()


def main() -> None:
    options = arguments(argparse.ArgumentParser(description=__doc__))
    warnings.simplefilter("ignore")
    seen, unseen = (
        [audited(Restoration(*one)) for one in gathered("restored", tried, split, options)]
        for split in ("uneven", "uneven-tune")
    )
    save("mix", stored := fit(seen))
    mix = Network(stored)
    # The mix seldom errs on its own cases, so the restorations kept whole show what a loss is like.
    fitting = [example(one, mix, is_whole) for one in seen for is_whole in (False, True)]
    tuning = [example(one, mix) for one in unseen if one.is_judged]
    save("audit", stored := score.calibrated(score.fit(fitting, hidden=(12,)), tuning))
    gains, worths, _ = score.choices(Network(stored), tuning).T
    print(stored["coefficients"], score.summary(gains, worths > 0))


if __name__ == "__main__":
    main()
