"""Try every candidate of every case against its truth, and keep what the fits need.

python -m training.trials DATA CACHE [--splits NAME ...] [--part I N]

Each case gives one file in CACHE, and is skipped if that exists. N processes share the work.
"""

import argparse
import pickle
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from benchmarks.photographs import best_shift
from cstv._blind import check, shapes
from cstv._blind.candidate import Candidate
from cstv._blind.evidence.features import Evidence, weigh
from cstv._blind.search import Search
from cstv._blind.views import Photo
from cstv._core.pixels import as_colour
from cstv._networks import Network
from cstv._pipeline.job import Job
from cstv._pipeline.options import Options
from cstv._sensor.capture import Capture
from cstv._sensor.sensor import measure
from cstv._weights import Given
from qla.runtime import atomic_write

from .command import arguments
from .corpus import SIZES, TRAINING, Case, case

DEFAULTS = Options.checked(
    Given(None, None, None, None, 1),
    p=2,
    tol=None,
    maxiter=None,
    prior="cstv",
    linear=None,
    camera=None,
)
FLOOR = 1e-5  # A mean squared error below this is no better than this.
_DROP, _REACH = 15, 5  # as in `aligned_psnr`


class Trial(NamedTuple):
    """One candidate's restoration. Its squared error is a quadratic in the shares kept.

    The truth is aligned with the input, and then with the restoration.
    """

    features: np.ndarray | None  # (cells, features); None if it is not checked
    gram: np.ndarray  # (cells, 3, 3): products of the parts of the change
    cross: np.ndarray  # (2, cells, 3): their products with the input's error
    error: np.ndarray  # (2,): the input's


class Record(NamedTuple):
    """One case."""

    scene: str
    blur: str
    is_meant: bool
    linear: bool
    evidence: Evidence | None  # None if nothing was proposed
    trials: list[Trial | None]
    descriptions: list[str]


def gain(trial: Trial, shares: np.ndarray) -> float:
    """In dB, under the better of the two alignments."""
    square = np.einsum("ci,cij,cj->", shares, trial.gram, shares)
    errors = trial.error + 2 * np.einsum("aci,ci->a", trial.cross, shares) + square
    return float(10 * np.log10((trial.error[0] + FLOOR) / (errors.min() + FLOOR)))


def checked_gain(trial: Trial, network: Network | None) -> float:
    if network is None or trial.features is None:
        return gain(trial, np.ones(trial.gram.shape[:2]))
    return gain(trial, check.kept_shares(network(trial.features.astype(np.float32))).clip(0, 1))


def record_of(one: Case, rng: np.random.Generator | None = None) -> Record:
    """With `rng`, most candidates of little promise go untried, to save time."""
    capture = Capture.checked(one.file, None)
    shot = measure(capture, least_sides=(64, 64))
    search = Search(Photo.of(shot), np.eye(3))
    candidates = []
    if one.blur != "spared" and search.views[0].has_detail:
        candidates = search.candidates(None, lambda _: None)
    truth = as_colour(one.pixels).copy()
    truth[one.inside] = as_colour(one.truth)
    counted = np.zeros(truth.shape[:2], np.float32)
    counted[one.inside][_DROP:-_DROP, _DROP:-_DROP] = 1
    truth, counted = truth[shot.inside].astype(np.float32), counted[shot.inside]
    truths = truth, aligned(truth, shot.pixels)
    evidence, trials = None, []
    if one.blur == "spared" and one.kernel is not None:
        # The search seldom finds a kernel behind a sharp subject, so the check is given it.
        known = Candidate(shapes.odd(one.kernel), search.views[-1 if one.linear else 0])
        trials = [_trial(capture, shot, search, known, truths, counted)]
    if candidates:
        evidence = weigh(candidates, search.departed)
        ranks = np.argsort(np.argsort(-evidence.own[:, :2].sum(axis=1)))
        for each, rank in zip(candidates, ranks, strict=True):
            is_due = rank < 2 or each.is_drawn or (each.lens and not one.is_meant)
            is_due = (
                is_due or rng is None or rng.random() < (0.6 - 0.07 * rank) * (not one.is_meant)
            )
            trials.append(_trial(capture, shot, search, each, truths, counted) if is_due else None)
    kinds = one.scene, one.blur, one.is_meant, one.linear
    return Record(*kinds, evidence, trials, [each.describe() for each in candidates])


def _trial(capture, shot, search, candidate, truths, counted) -> Trial:
    changes = []

    def note(*arguments) -> float:
        changes.append(check.change_of(*arguments))
        return 0.0

    job = Job(capture, search.blur(candidate), DEFAULTS, shot=shot.on_light(candidate.view.linear))
    after = as_colour(job.run(job.plan(), note).image)[shot.inside].clip(0, 1)
    z = shot.pixels
    if changes:
        _, parts, features, cell = changes[0]
        down, across = (np.rint(np.arange(n) * cell).astype(int) for n in features.shape[:2])
        features = features.reshape(-1, features.shape[2]).astype(np.float16)
    else:
        parts, features, down, across = [after - z, 0 * z, 0 * z], None, [0], [0]

    def products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        plane = np.einsum("yxc,yxc->yx", first, second) * counted
        return np.add.reduceat(np.add.reduceat(plane, down), across, 1).ravel() / counted.sum() / 3

    errors = z - truths[1], z - aligned(truths[0], after)
    return Trial(
        features,
        np.moveaxis(np.array([[products(a, b) for a in parts] for b in parts]), 2, 0),
        np.array([[products(error, part) for part in parts] for error in errors]).swapaxes(1, 2),
        np.array([products(error, error).sum() for error in errors]),
    )


def aligned(truth: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """The truth, moved by the fraction of a pixel that suits the picture best."""
    sharp, seen = truth.mean(axis=2), picture.mean(axis=2)
    inner, first = np.s_[_DROP:-_DROP, _DROP:-_DROP], _DROP - _REACH
    whole = np.subtract(best_shift(sharp[inner], seen[first:-first, first:-first]), _REACH)
    moved = np.roll(sharp, whole, (0, 1))
    slopes = np.array([slope[inner].ravel() for slope in np.gradient((moved + seen) / 2)], float)
    rest = optimize.lsq_linear(
        slopes @ slopes.T, slopes @ (moved - seen)[inner].ravel(), (-0.6, 0.6)
    ).x
    return np.dstack(
        [ndimage.shift(p, whole + rest, mode="nearest") for p in truth.T.swapaxes(1, 2)]
    )


def load(cache: Path, *splits: str) -> list[Record]:
    """The cases of these splits that have been tried."""
    paths = (cache / f"{split}-{n:04}.pickle" for split in splits for n in range(SIZES[split]))
    stored = (pickle.loads(path.read_bytes()) for path in paths if path.exists())
    return [
        Record(*one[:5], [trial and Trial(*trial) for trial in one[5]], one[6]) for one in stored
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--splits", nargs="+", choices=SIZES, default=["fit", "long", "spared", "tune", "test"]
    )
    parser.add_argument("--part", nargs=2, type=int, default=(0, 1), metavar=("I", "N"))
    options = arguments(parser)
    warnings.simplefilter("ignore")
    # The splits advance together, so that a fit can be tried early.
    jobs = sorted(
        (n / SIZES[split], split, n) for split in options.splits for n in range(SIZES[split])
    )
    for _, split, number in jobs[options.part[0] :: options.part[1]]:
        if not (path := options.cache / f"{split}-{number:04}.pickle").exists():
            rng = np.random.default_rng(number) if split in TRAINING else None
            one = record_of(case(split, number, options.data), rng)
            with atomic_write(path) as file:
                pickle.dump(
                    (*one[:5], [t and tuple(t) for t in one.trials], one.descriptions), file
                )


if __name__ == "__main__":
    main()
