"""Fit the choice among the ways to undo a named blur: on light or not, and as exact or not.

python -m training.camera DATA CACHE
"""

import argparse
import pickle
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import ndimage

from benchmarks.photographs import psnr
from cstv._pipeline.job import Job
from cstv._pipeline.survey import OF_THE_CURVE
from cstv._sensor.capture import Capture
from qla.runtime import atomic_write

from .corpus import SIZES, Case, as_blur, case
from .perceptrons import Ensemble, save
from .trials import DEFAULTS

_STEPS, _BATCH = 2500, 128
# Falling this far in dB below the plain way, which for a guess allows for its error, costs this
# many times as much.
_SHORTFALL, _REGRET = 0.5, 5.0


def job_of(one: Case, rng: np.random.Generator) -> tuple[Job, bool]:
    """Also whether its kernel is guessed, as a third are."""
    kernel = one.kernel
    assert kernel is not None
    if is_guessed := kernel.ndim == 2 and rng.random() < 1 / 3:
        middle, zoom = np.array(kernel.shape) // 2 + 4, np.exp(rng.normal(0, 0.15))
        kernel = ndimage.affine_transform(
            np.pad(kernel, 4), [zoom] * 2, middle * (1 - zoom), order=2
        )
        kernel = kernel.clip(0) / kernel.clip(0).sum()
    return Job(Capture.checked(one.file, None), as_blur(kernel), DEFAULTS), is_guessed


class Record(NamedTuple):
    """Of one case, or as columns of many."""

    features: Any
    scores: Any  # the PSNR of each way
    before: Any  # that of the input
    is_guessed: Any
    is_linear: Any


def tried(one: Case, rng: np.random.Generator) -> Record | None:
    job, is_guessed = job_of(one, rng)
    survey = job.survey()
    if survey.features is None or len(survey.cameras) < 4:
        return None
    ways = {(camera.curve is None, camera.leak): camera for camera in survey.cameras}
    scores = {
        way: psnr(one.truth, job.run(job.plan(camera)).image[one.inside].clip(0, 1))
        for way, camera in ways.items()
    }
    in_order = [scores[camera.curve is None, camera.leak] for camera in survey.cameras]
    before = psnr(one.truth, one.pixels[one.inside])
    return Record(survey.features, np.array(in_order), before, is_guessed, one.linear)


def gather(data: Path, cache: Path) -> Record:
    rows = []
    for number in range(SIZES["named"]):
        if not (path := cache / f"named-{number:04}.pickle").exists():
            with atomic_write(path) as file:
                record = tried(case("named", number, data), np.random.default_rng(number))
                pickle.dump(record and tuple(record), file)
        if row := pickle.loads(path.read_bytes()):
            rows.append(row)
    return Record(*map(np.array, zip(*rows, strict=True)))


def fit(features: np.ndarray, scores: np.ndarray, guessed: np.ndarray) -> Ensemble:
    """The outputs are the log odds of a policy whose expected cost is least."""
    # Without a tone curve, only the first two ways are open.
    plain = scores[:, :2].max(axis=1) > scores[:, 2:].max(axis=1)
    features = np.r_[features, np.pad(features[plain, :-OF_THE_CURVE], [(0, 0), (0, OF_THE_CURVE)])]
    scores = np.r_[scores, scores[plain][:, [0, 1, 0, 1]] - [0, 0, 1, 1]]
    due = np.where(np.r_[guessed, guessed[plain]], scores[:, 1], scores[:, 0])
    short = (due[:, None] - scores - _SHORTFALL).clip(0)
    costs = torch.tensor(scores.max(axis=1, keepdims=True) - scores + _REGRET * short).float()
    model, table = Ensemble(features, (32, 4), 8), torch.tensor(features)
    step, rng = model.optimiser(_STEPS, 8e-3, 0.3), np.random.default_rng(0)
    for batch in torch.tensor(rng.integers(len(table), size=(_STEPS, _BATCH))):
        logs, cost = model(table[batch], 0.2).log_softmax(-1), costs[batch].clamp(max=20)
        # The convex second term keeps the policy from settling early.
        convex = -(cost * (1 - logs.exp()).clamp(1e-6).log()).sum(-1)
        step(((logs.exp() * cost).sum(-1) + 0.3 * convex).mean())
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cache", type=Path)
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    save("camera", fit(gather(options.data, options.cache)).stored())


if __name__ == "__main__":
    main()
