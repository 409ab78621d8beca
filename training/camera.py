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
from torch.nn import functional

from benchmarks.photographs import psnr
from cstv._pipeline.job import Job
from cstv._pipeline.survey import OF_THE_CURVE
from cstv._sensor.capture import Capture
from qla.runtime import atomic_write

from .command import arguments
from .corpus import SIZES, Case, as_blur, case
from .perceptrons import Ensemble, save
from .trials import DEFAULTS

_STEPS, _BATCH = 1600, 128
# Falling this far in dB below the plain way, which for a guess allows for its error, costs this
# many times as much again. So does falling below the input.
_SHORTFALL, _REGRET = 0.5, 2.0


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


def _with_no_curve(cases: Record) -> Record:
    """The cases that do best without a tone curve, as they look if the file has none."""
    plain = cases.scores[:, :2].max(axis=1) > cases.scores[:, 2:].max(axis=1)
    some = Record(*(column[plain] for column in cases))
    return some._replace(
        features=np.pad(some.features[:, :-OF_THE_CURVE], [(0, 0), (0, OF_THE_CURVE)]),
        scores=some.scores[:, [0, 1, 0, 1]] - [0, 0, 1, 1],
        is_linear=np.zeros_like(some.is_linear),
    )


def fit(cases: Record) -> Ensemble:
    """The first four outputs are the log odds of a policy whose expected cost is least.

    The fifth is the log odds of linear light. The rest predict differences of the scores, which
    steadies the fit.
    """
    both = zip(cases, _with_no_curve(cases), strict=True)
    features, scores, before, is_guessed, is_linear = map(np.concatenate, both)
    due = np.where(is_guessed, scores[:, 1], scores[:, 0]) - _SHORTFALL
    costs = _REGRET * sum((floor[:, None] - scores).clip(0) for floor in (due, before)) - scores
    costs = (costs - costs.min(axis=1, keepdims=True)).clip(max=20)
    differences = np.arcsinh(scores[:, 1:] - scores[:, [0, 0, 2]])
    columns = [torch.tensor(one).float() for one in (features, costs, is_linear, differences)]
    model = Ensemble(features, (32, 8), 8)
    step, rng = model.optimiser(_STEPS, 8e-3, 0.3), np.random.default_rng(0)
    for batch in torch.tensor(rng.integers(len(features), size=(_STEPS, _BATCH))):
        table, cost, linear, difference = (column[batch] for column in columns)
        odds, curve, said = model(table, 0.1).split([4, 1, 3], dim=-1)
        chances, curve = odds.softmax(-1), curve[..., 0]
        # The convex second term keeps the policy from settling early.
        policy = (cost * (chances - 0.3 * (1 - chances).clamp(1e-6).log())).sum(-1).mean()
        step(
            policy
            + functional.binary_cross_entropy_with_logits(curve, linear.expand_as(curve))
            + functional.smooth_l1_loss(said, difference.expand_as(said))
        )
    return model


def main() -> None:
    options = arguments(argparse.ArgumentParser(description=__doc__))
    warnings.simplefilter("ignore")
    save("camera", fit(gather(options.data, options.cache)).stored())


if __name__ == "__main__":
    main()
