"""`cstv.restore` with nothing named: its quality, and whether its confidence predicts its gain.

python -m benchmarks.blind DATA [--sets NAME ...] [--every N] [--each]

DATA holds levin.npz and the folders koehler, bsds and defocus.
"""

import argparse
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import cstv

from .blind_cases import SETS, Case
from .timing import print_table

_HARMLESS = "unblurred", "traps"


class Outcome(NamedTuple):
    """Scores in dB; `peer` is NaN where there is none."""

    before: float
    after: float
    peer: float
    confidence: float
    forced: float  # the gain of the best kernel, even if it was turned down


def restored(case: Case, blur: object = None, **options: object) -> tuple[float, cstv.Result]:
    result = cstv.restore(case.picture, blur, **options)
    if not result.converged:
        raise RuntimeError(f"{case.name}: {result.message}")
    return case.score(result.image.clip(0, 1)), result


def measure(case: Case) -> Outcome:
    after, result = restored(case, case.guess, refine=case.guess is not None)
    peer = restored(case, case.peer)[0] if isinstance(case.peer, cstv.Blur) else case.peer
    before = case.score(case.pixels)
    return Outcome(before, after, peer or np.nan, result.findings.confidence, after - before)
