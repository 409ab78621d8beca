"""Fit when a camera's path is looked for, and how its score is corrected.

python -m training.turning DATA CACHE

The score was fitted on single kernels. This tries the paths of the `tune` and `rolled` splits
against their truths, going on from the files in CACHE, and fits a few coefficients on them.
"""

import argparse
import pickle
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from benchmarks.photographs import aligned_psnr
from cstv._blind.evidence.features import weigh
from cstv._blind.search import Search
from cstv._blind.select import BETTER, WORSE, scores
from cstv._blind.turns import path_scores, paths_and_features
from cstv._blind.views import Photo
from cstv._networks import network
from cstv._pipeline.job import Job
from cstv._sensor.capture import Capture
from cstv._sensor.sensor import measure
from qla.runtime import atomic_write

from .command import arguments
from .corpus import SIZES, Case, case
from .perceptrons import save
from .score import MEDDLING, REGRET, summary
from .trials import DEFAULTS

CASES = [("tune", n) for n in range(150)] + [("rolled", n) for n in range(SIZES["rolled"])]
_RIDGE = 0.02


class Record(NamedTuple):
    """A case. The gains are those of its best kernel, and then of each path."""

    is_meant: bool
    kernel: np.ndarray  # the score's gain, worth and confidence for the best one
    features: np.ndarray  # of each path
    gains: np.ndarray


def record_of(one: Case) -> Record | None:
    capture = Capture.checked(one.file, None)
    shot = measure(capture, least_sides=(64, 64))
    search = Search(Photo.of(shot), np.eye(3))
    if not (search.views[0].has_detail and (kernels := search.candidates(None, lambda _: None))):
        return None
    evidence = weigh(kernels, search.departed)
    said = scores(network("score"), evidence.table())
    paths, features = paths_and_features(search, kernels, evidence, said)
    best, images = said.worth.argmax(), []
    for candidate in kernels[best], *paths:
        on_light = shot.on_light(candidate.view.linear)
        job = Job(capture, search.blur(candidate), DEFAULTS, shot=on_light)
        images.append(job.run(job.plan()).image[one.inside].clip(0, 1))
    before = aligned_psnr(one.truth, one.pixels[one.inside])
    gains = np.array([aligned_psnr(one.truth, image) - before for image in images])
    return Record(one.is_meant, np.array(said[:3])[:, best], features, gains)


def gather(data: Path, cache: Path) -> list[Record | None]:
    """A record for each of `CASES`."""
    records = []
    for split, number in CASES:
        if not (path := cache / f"turning-{split}-{number:04}.pickle").exists():
            with atomic_write(path) as file:
                one = record_of(case(split, number, data))
                pickle.dump(one and tuple(one), file)
        one = pickle.loads(path.read_bytes())
        records.append(one and Record(*one))
    return records


def choices(records: list[Record], fitted: dict) -> tuple[np.ndarray, np.ndarray]:
    """For each case, the worths and true gains of no change, of the kernel and of the paths."""
    worths, gains = np.full((2, len(records), 8), -99.0)
    for worth, gain, one in zip(worths, gains, records, strict=True):
        own = np.r_[0, one.kernel[1], path_scores(one.features, fitted).worth]
        worth[: len(own)] = own
        gain[: len(own)] = np.r_[0, np.fmin(one.gains, MEDDLING) if one.is_meant else one.gains]
    return worths, gains


def fit(records: list[Record]) -> dict:
    """The handicap that gains the most, where a loss costs as it does for the score."""
    fitted = {"gain": 1.0, "confidence": [1.0, 0.0]}

    def cost(handicap: np.ndarray) -> float:
        worths, gains = choices(records, fitted | {"handicap": handicap})
        chances, gains = special.softmax(worths / 0.3, axis=1), gains.clip(-3)
        utility = np.where(gains < WORSE, REGRET * gains, gains)
        return _RIDGE * handicap @ handicap - (chances * utility).sum(axis=1).mean()

    fitted["handicap"] = optimize.minimize(cost, np.zeros(4)).x.round(2).tolist()
    rows = []
    for one in records:
        said = path_scores(one.features, fitted)
        if said.worth[at := said.worth.argmax()] > max(one.kernel[1], 0) - 1:
            rows.append((said.worth[at], said.gain[at], one.gains[1 + at]))
    worths, promised, gains = np.transpose(rows)

    def surprise(line: np.ndarray) -> float:
        logits = np.polyval(line, np.arcsinh(worths))
        return -special.log_expit(np.sign(gains - BETTER) * logits).sum()

    fitted["confidence"] = optimize.minimize(surprise, [1.0, 0.0]).x.round(2).tolist()
    return fitted | {"gain": round(float(promised @ gains.clip(0) / (promised @ promised)), 2)}


def main() -> None:
    options = arguments(argparse.ArgumentParser(description=__doc__))
    warnings.simplefilter("ignore")
    records = [one for one in gather(options.data, options.cache) if one and len(one.features)]
    save("turning", fitted := fit(records))
    worths, gains = choices(records, fitted)
    for name, count in ("kernels", 2), ("and paths", None):
        best = worths[:, :count].argmax(axis=1)
        print(name, summary(gains[np.arange(len(best)), best], best > 0))


if __name__ == "__main__":
    main()
