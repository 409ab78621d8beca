"""Fit how much of the local network's change is made in each place, and the verdict on that.

python -m training.blend DATA CACHE

`training.local` comes first. CACHE keeps the cases, which do not depend on it.
"""

import argparse
import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from cstv._core.pixels import as_colour
from cstv._local.blend import AIMS, MOST_SHARE, cell_rows, picture_row, shares_of
from cstv._local.reading import products, read
from cstv._networks import Network
from qla.runtime import atomic_write

from . import score
from .command import arguments
from .corpus import SIZES, case
from .perceptrons import Ensemble, kept_shares, save
from .trials import FLOOR

_STEPS, _BATCH = 6000, 24
_CAUTION = 1.5  # A loss weighs this many times as much as a gain.


class Record(NamedTuple):
    """A case. Under each aim, its squared error is a quadratic in the shares."""

    features: np.ndarray
    maps: np.ndarray
    gram: np.ndarray  # (cells, 2, 2): products of the two changes
    cross: np.ndarray  # (aims, cells, 2): their products with the input's error
    errors: np.ndarray  # (aims,): the input's; NaN if the truth is unknown
    is_due: np.ndarray  # (aims,): whether there is any blur to undo
    state: int


def pictures(split: str, number: int, data: Path, cache: Path) -> tuple:
    """The input, the truth, the kind of blur, whether it is meant, and whether it is motion."""
    if not (path := cache / f"{split}-{number:04}.pickle").exists():
        one = case(split, number, data)
        pair = np.float16([one.pixels[one.inside], one.truth])
        with atomic_write(path) as file:
            pickle.dump((*pair, one.blur, one.is_meant, one.moves), file)
    return pickle.loads(path.read_bytes())


def state_of(seen: np.ndarray, truth: np.ndarray, blur: str, is_meant: bool) -> int:
    """Sharp, sharp in part with the rest out of focus, or blurred."""
    if is_meant:
        return int(blur != "none")
    kept, whole = (products(*[np.diff(one, axis=0)] * 2) for one in (seen, truth))
    return (
        1
        if blur == "depths" and np.mean((kept > whole / 2)[whole >= np.median(whole)]) > 0.1
        else 2
    )


def record_of(
    seen: np.ndarray, truth: np.ndarray, blur: str, is_meant: bool, moves: bool
) -> Record:
    seen, truth = (np.float32(as_colour(one)) for one in (seen, truth))
    reading, wrong = read(seen), seen - truth
    changes, error = reading.changes, np.mean(wrong**2)
    gram = np.array([[products(a, b).ravel() for a in changes] for b in changes]).T
    cross = np.array([products(wrong, one).ravel() for one in changes]).T
    # Softness is for `motion` to leave as it is. A soft background's truth is not drawn.
    errors = [
        error if moves else min(error, 1e-4),
        np.nan if is_meant and blur != "none" else error,
    ]
    return Record(
        *(reading.features(), reading.maps, gram, np.array([moves * cross, cross])),
        *(
            np.array(errors),
            np.array([moves, not is_meant]),
            state_of(seen, truth, blur, is_meant),
        ),
    )


def fit(records: list[Record]) -> dict:
    tables = [torch.tensor(cell_rows(one.features)) for one in records]
    model = Ensemble(np.concatenate([table[::7] for table in tables]), (32, 16, 2 * len(AIMS)), 2)
    step, rng = model.optimiser(_STEPS, 6e-3, 0.05), np.random.default_rng(0)
    for numbers in rng.integers(len(records), size=(_STEPS, _BATCH)):
        batch = [records[number] for number in numbers]
        gram = torch.tensor(np.concatenate([one.gram / len(one.gram) for one in batch]))
        cross = torch.tensor(np.hstack([one.cross / len(one.gram) for one in batch])).float()
        owner = torch.tensor(np.repeat(np.arange(_BATCH), [len(one.gram) for one in batch]))
        before = torch.tensor(np.array([one.errors for one in batch]).T).float()
        outputs = model(torch.cat([tables[number] for number in numbers]), 0.1)
        shares = MOST_SHARE * kept_shares(outputs)
        shares = shares.unflatten(-1, (len(AIMS), 2)).transpose(1, 2)
        cells = ((2 * cross + (gram * shares[..., None]).sum(-2)) * shares).sum(-1)
        known, before = before.isfinite(), before.nan_to_num(1.0) + FLOOR
        after = before + torch.zeros(*cells.shape[:2], _BATCH).index_add(2, owner, cells)
        gains = 10 * torch.log10(before / after.clamp(FLOOR)) * known
        step(-torch.minimum(gains, _CAUTION * gains).mean())
    return model.stored()


def examples(records: list[Record], blend: Network, aim: str) -> list[score.Example]:
    made, at = [], AIMS.index(aim)
    for one in (one for one in records if np.isfinite(one.errors[at])):
        shares = shares_of(blend(cell_rows(one.features)), aim)
        energy = np.einsum("ci,cij,cj->c", shares, one.gram, shares).clip(0)
        after = one.errors[at] + energy.mean() + 2 * (one.cross[at] * shares).sum(axis=1).mean()
        gain = 10 * np.log10((one.errors[at] + FLOOR) / (max(after, 0) + FLOOR))
        # Any change to a picture that has nothing to undo counts as a loss.
        gain = gain if one.is_due[at] else min(gain, -0.5)
        grid = one.features.shape[1:]
        row = picture_row(
            one.features, one.maps, shares.T.reshape(2, *grid), energy.reshape(grid), aim
        )
        made.append(score.Example(row[None], np.array([gain]), one.state))
    return made


def main() -> None:
    options = arguments(argparse.ArgumentParser(description=__doc__))
    usual, striped, unseen = (
        [record_of(*pictures(split, n, options.data, options.cache)) for n in range(SIZES[split])]
        for split in ("local", "local-stripes", "local-tune")
    )
    # Sharp stripes pass for motion, and are too rare among the usual cases to be learnt from.
    # They count only for motion, which nobody asked to undo: for depth, the caution costs too much.
    seen = usual + [one._replace(errors=one.errors * [1, np.nan]) for one in striped]
    save("blend", stored := fit(seen))
    blend = Network(stored)
    fitting, tuning = (
        [one for aim in AIMS for one in examples(records, blend, aim)] for records in (seen, unseen)
    )
    save("verdict", stored := score.calibrated(score.fit(fitting, 4000), tuning))
    for aim in AIMS:
        gains, worths, _ = score.choices(Network(stored), examples(unseen, blend, aim)).T
        print(aim, stored["coefficients"], score.summary(gains, worths > 0))


if __name__ == "__main__":
    main()
