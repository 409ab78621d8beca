"""Blind deconvolution by `cstv.restore`: its quality, and whether its confidence predicts its gain.

python -m benchmarks.blind DATA [--sets NAME ...] [--every N] [--each]

DATA holds levin.npz and the folders koehler, bsds and defocus.
"""

import argparse
import warnings
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import cstv

from .blind_cases import SETS, Case
from .timing import print_table

# These have no blur, so an unchanged picture scores infinity, which is shown as _IDENTICAL.
_HARMLESS, _IDENTICAL = ("unblurred", "traps"), 99.0
_BANDS = 0.0, 0.6, 0.8, 0.9, 0.95, 1.01


class Outcome(NamedTuple):
    """Scores in dB; `peer` is NaN where there is none."""

    before: float
    after: float
    peer: float
    confidence: float
    reason: str


def restored(case: Case, blur: object = None, **options: object) -> tuple[float, cstv.Result]:
    result = cstv.restore(case.picture, blur, **options)
    if not result.converged:
        raise RuntimeError(f"{case.name}: {result.message}")
    return case.score(result.image.clip(0, 1)), result


def measure(case: Case) -> Outcome:
    after, result = restored(case, case.guess or case.family, refine=case.guess is not None)
    peer = restored(case, case.peer)[0] if callable(case.peer) else case.peer
    before, after = (min(score, _IDENTICAL) for score in (case.score(case.pixels), after))
    found = result.findings
    return Outcome(before, after, peer or np.nan, found.confidence, str(found))


def summary(name: str, outcomes: list[Outcome]) -> list[object]:
    before, after, peer = np.array([outcome[:3] for outcome in outcomes]).T
    figures = before.mean(), after.mean(), peer.mean(), min(after - before), min(after - peer)
    return [name, len(outcomes), *(f"{figure:.2f}" for figure in (*figures, after.min()))]


def print_confidence(outcomes: list[Outcome]) -> None:
    confidences = np.array([outcome.confidence for outcome in outcomes])
    gains = np.array([outcome.after - outcome.before for outcome in outcomes])
    rows = (
        [f"{low:.2f} to {min(high, 1):.2f}", len(band), f"{band.mean():.2f}", f"{band.min():.2f}"]
        for low, high in pairwise(_BANDS)
        if len(band := gains[(low <= confidences) & (confidences < high)])
    )
    print_table(["Confidence", "Pictures", "Mean gain", "Least gain"], rows)
    print(f"Rank correlation: {stats.spearmanr(confidences, gains).statistic:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--every", type=int, default=1, help="use every nth picture")
    parser.add_argument("--each", action="store_true", help="print every picture's scores")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    outcomes: dict[str, list[Outcome]] = {name: [] for name in options.sets}
    for name, run in outcomes.items():
        for case in islice(SETS[name](options.data), 0, None, options.every):
            run.append(outcome := measure(case))
            if options.each:
                figures = (f"{figure:6.2f}" for figure in outcome[:4])
                print(f"{name} {case.name:16}", *figures, outcome.reason, flush=True)
    header = ["Set", "Pictures", "Input", "Result", "Peer", "Least gain", "Least lead", "Lowest"]
    print_table(header, (summary(name, run) for name, run in outcomes.items()))
    if blurred := [one for name, run in outcomes.items() if name not in _HARMLESS for one in run]:
        print_confidence(blurred)


if __name__ == "__main__":
    main()
