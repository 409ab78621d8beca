"""Fit the score, which predicts each candidate's gain after the check.

python -m training.score CACHE

CACHE comes from `training.trials`, and `training.check` comes first.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from scipy import optimize, special
from torch.nn import functional

from cstv._blind.select import BETTER, WORSE, scores
from cstv._networks import Network, network

from .corpus import TRAINING
from .perceptrons import Ensemble, save
from .trials import Record, checked_gain, load

_STEPS, _BATCH, _JITTER = 1500, 48, 0.3
# Any change to a picture that is meant as it is counts as at least this loss, in dB.
MEDDLING = -1.0
# No less than this predicted gain is worth a change. A loss costs this many times its size.
_LEAST, REGRET = 0.2, 15.0


class Example(NamedTuple):
    """One picture's candidates."""

    table: np.ndarray
    gains: np.ndarray  # NaN where a candidate was not tried
    state: int  # sharp, sharp in part, or blurred


def examples(records: list[Record], check: Network | None, variants: bool = False) -> list[Example]:
    """The `variants` are the same pictures, known to have no tone curve."""
    made = []
    for one in records:
        if one.evidence is None:
            continue
        gains = np.array([checked_gain(t, check) if t else np.nan for t in one.trials])
        gains = np.fmin(gains, MEDDLING) if one.is_meant else gains
        state = {"none": 0, "subject": 1}.get(one.blur, 2)
        made.append(Example(one.evidence.table(), gains, state))
        linear = one.evidence.kinds[:, 0]
        if variants and not one.linear and (~linear).any():
            made.append(Example(one.evidence.table(~linear), gains[~linear], state))
    return made


def fit(
    made: list[Example], steps: int = _STEPS, decay: float = 0.3, hidden: tuple[int, ...] = (40, 20)
) -> Ensemble:
    most = max(len(one.gains) for one in made)
    tables = torch.tensor(
        np.array([np.resize(one.table, (most, one.table.shape[1])) for one in made])
    )
    gains = np.array([np.r_[one.gains, [np.nan] * (most - len(one.gains))] for one in made])
    known, gains = (
        torch.tensor(np.isfinite(gains)),
        torch.tensor(np.nan_to_num(gains).clip(-3)).float(),
    )
    states = torch.tensor([one.state for one in made])
    model = Ensemble(np.concatenate([one.table for one in made]), (*hidden, 6), 6)
    step, rng = model.optimiser(steps, 6e-3, decay), np.random.default_rng(0)
    for batch in torch.tensor(rng.integers(len(made), size=(steps, _BATCH))):
        tried, true = known[batch], gains[batch]
        case, rows = tried.nonzero()[:, 0], true[tried]
        out = model(tables[batch][tried], _JITTER)
        gain, better, worse = out[..., 0], out[..., 1], out[..., 2]
        loss = 2 * (gain - rows.asinh()).square().mean()
        for said, happened in (better, rows > BETTER), (worse, rows < WORSE):
            loss += functional.binary_cross_entropy_with_logits(
                said, happened.float().expand_as(said)
            )
        loss += 0.5 * functional.cross_entropy(
            out[..., 3:].flatten(0, 1), states[batch][case].repeat(len(out))
        )
        # The order within a picture matters more than the size of the gains.
        first, second = ((case[:, None] == case) & (rows[:, None] > rows.clamp(0))).nonzero().T
        lead = (gain[:, first].sinh() - gain[:, second].sinh()).clamp(-8, 8)
        stake = (rows[first] - rows[second].clamp(0)).clamp(max=2)
        step(loss + 2 * (stake * functional.softplus(-2 * lead)).sum() / max(lead.numel(), 1))
    return model


def choices(score: Network, made: list[Example]) -> np.ndarray:
    """For each picture, the best candidate's true gain, its worth and its confidence."""
    rows = []
    for one in made:
        said = scores(score, one.table)
        best = said.worth.argmax()
        rows.append((one.gains[best], said.worth[best], said.confidence[best]))
    return np.array(rows)


def calibrated(model: Ensemble, made: list[Example]) -> dict:
    """Set the price of risk, and then the confidence's slope and shift, on unseen scenes."""

    def under(price: float) -> dict:
        return model.stored(price=price, least=_LEAST, slope=1.0, shift=0.0)

    def utility(price: float) -> float:
        gains, worths, _ = choices(Network(under(price)), made).T
        return float(np.minimum(gains, REGRET * gains) @ special.expit(worths / 0.3))

    stored = under(max((1.0, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0), key=utility))
    gains, worths, said = choices(Network(stored), made).T
    logits, signs = special.logit(said.clip(1e-6, 1 - 1e-6)), np.sign(gains - BETTER)

    def surprise(line: np.ndarray) -> float:
        return -special.log_expit(signs * (line[0] * logits + line[1]))[worths > 0].sum()

    slope, shift = optimize.minimize(surprise, [1.0, 0.0]).x.round(3).tolist()
    stored["coefficients"] |= {"slope": slope, "shift": shift}
    return stored


def summary(gains: np.ndarray, acts: np.ndarray) -> str:
    gains = np.where(acts, gains, 0)
    losses = f"{np.sum(gains < WORSE)} lose 0.3 dB, {np.sum(gains < -1)} lose 1 dB"
    return f"acts on {acts.sum()} of {len(acts)}, mean {gains.mean():.2f} dB, {losses}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    cache, check = parser.parse_args().cache, network("check")
    unseen = examples(load(cache, "tune"), check)
    save("score", stored := calibrated(fit(examples(load(cache, *TRAINING), check, True)), unseen))
    gains, worths, _ = choices(Network(stored), unseen).T
    print(stored["coefficients"], summary(gains, worths > 0))


if __name__ == "__main__":
    main()
