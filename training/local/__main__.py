"""Train the network for local blur, and write its weights into the package.

python -m training.local PANORAMAS CACHE [--rounds N] [--design NAME]

Each round draws new samples from its own seed, and leaves a checkpoint in CACHE to go on from.
The options are for comparing designs, and with them nothing is written into the package.
"""

import argparse
import copy
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from cstv._networks.unet import ERROR_UNIT
from qla.runtime import atomic_write

from .design import DESIGNS, Network
from .export import export
from .samples import BLUR, LARGE, SEEN, SMALL, START, TRUTH, Diet, samples


class Stage(NamedTuple):
    """A run of rounds, which starts from the last one's weights."""

    diet: Diet
    seed: int
    rounds: int
    batch: int
    rate: float
    cooling: float  # the last share of the rounds, over which the rate falls
    is_halved: bool = False  # in bfloat16, where the processor has it


_STAGES = Stage(SMALL, 0, 88, 8, 1.5e-3, 0.6), Stage(LARGE, 2, 150, 4, 1e-3, 0.85, True)
_STEPS, _PASSES = 180, 3  # of a round
_DECAY, _AVERAGING = 0.03, 0.997
# Errors below this matter little, and the predicted errors are logarithms of multiples of it.
_FLOOR = ERROR_UNIT


class _Muon(torch.optim.Optimizer):
    """Momentum, made orthogonal (Jordan et al., 2024). PyTorch's takes no convolutions."""

    def __init__(self, weights: list[Tensor]) -> None:
        super().__init__(weights, {"lr": 0.0})

    @torch.no_grad()
    def step(self) -> None:
        rate = self.param_groups[0]["lr"]
        for weight in self.param_groups[0]["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            way = weight.grad.lerp(momentum.lerp_(weight.grad, 0.07), 0.93).flatten(1)
            is_tall = way.shape[0] > way.shape[1]
            way = (way.T if is_tall else way) / (way.norm() + 1e-12)
            # The iteration runs on the small Gram matrix.
            gram, total = way @ way.T, torch.eye(len(way))
            for _ in range(4):
                factor = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
                factor.diagonal().add_(3.4445)
                gram, total = factor @ gram @ factor, factor @ total
            way = total @ way * (0.2 * way.shape[1] ** 0.5)
            weight.mul_(1 - rate * _DECAY).sub_(
                (way.T if is_tall else way).reshape(weight.shape), alpha=rate
            )


def _turned(batch: Tensor, turn: int) -> Tensor:
    """One of the square's eight symmetries, applied to the motion's direction too."""
    batch = batch.flip([axis for axis in (2, 3) if turn & (axis - 1)])
    batch = batch.transpose(2, 3) if turn & 4 else batch
    batch[:, -2] *= -1 if turn & 4 else 1
    batch[:, -1] *= -1 if turn % 4 in (1, 2) else 1
    return batch.contiguous()


def _loss(model: Network, batch: Tensor, is_halved: bool) -> tuple[Tensor, Tensor]:
    """Also each sample's gain, in dB."""
    with torch.autocast("cpu", torch.bfloat16, is_halved):
        change, maps = (one.float() for one in model(batch[:, SEEN], batch[:, START]))
    wrong = batch[:, START] - batch[:, TRUTH]
    errors = torch.stack([wrong.square().mean(1), (wrong + change).square().mean(1)], 1)
    before, after = (errors[..., 4:-4, 4:-4].mean((2, 3)) + _FLOOR).log().T
    blur = functional.avg_pool2d(batch[:, BLUR], 4)
    cells = functional.avg_pool2d(errors.detach(), 4) / _FLOOR + 0.1
    # A restoration hides its picture's blur.
    is_raw = (batch[:, SEEN] == batch[:, START]).flatten(1).all(1)[:, None, None, None]
    of_blur = is_raw * (
        functional.smooth_l1_loss(maps[:, [0, 1, 3, 4]], blur[:, [0, 1, 3, 4]], reduction="none")
        + 0.15
        * functional.binary_cross_entropy_with_logits(
            maps[:, 2:3], blur[:, 2:3], None, reduction="none"
        )
    )
    of_errors = functional.smooth_l1_loss(maps[:, 5:], cells.log())
    loss = after.mean() + 0.5 * of_blur.mean() + 0.02 * of_errors
    return loss, (before - after).detach() * 10 / np.log(10)


def _rounds(stage: Stage, first: int, panoramas: Path) -> Iterator[Tensor]:
    """The samples of each round, drawn by a second process while the last are in use."""
    draw = partial(
        samples, count=_STEPS * stage.batch // _PASSES, diet=stage.diet, folder=panoramas
    )
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        coming = pool.submit(draw, [stage.seed, first])
        for number in range(first + 1, stage.rounds + 1):
            drawn, coming = coming.result(), pool.submit(draw, [stage.seed, number])
            yield torch.from_numpy(drawn).permute(0, 3, 1, 2)


def train(stage: Stage, model: Network, path: Path, panoramas: Path) -> Network:
    """The running mean of the weights, rounded as the package stores them."""
    mean, ends = copy.deepcopy(model), {"last.weight", "maps.weight"}
    inner = {name: w for name, w in model.named_parameters() if w.ndim > 1 and name not in ends}
    others = [w for name, w in model.named_parameters() if name not in inner]
    optimisers = _Muon([*inner.values()]), torch.optim.Adam(others, stage.rate, (0.9, 0.99))
    parts, done = [model, mean, *optimisers], 0
    is_halved = stage.is_halved and torch.cpu.get_capabilities().get("avx512_bf16", False)
    if path.exists():
        done, states = torch.load(path)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    for number, drawn in enumerate(_rounds(stage, done, panoramas), done):
        began, rng, gains = time.process_time(), np.random.default_rng(number), []
        order = np.concatenate([rng.permutation(len(drawn)) for _ in range(_PASSES)])
        for step, rows in enumerate(order.reshape(_STEPS, stage.batch), number * _STEPS):
            left = 1 - step / (stage.rounds * _STEPS)
            model.zero_grad()
            loss, gain = _loss(model, _turned(drawn[rows], int(rng.integers(8))), is_halved)
            loss.backward()
            gains.append(gain)
            torch.nn.utils.clip_grad_norm_(model.parameters(), 2.0, error_if_nonfinite=True)
            for optimiser in optimisers:
                rate = stage.rate * min((step + 1) / 40, 1, 0.02 + left / stage.cooling)
                optimiser.param_groups[0]["lr"] = rate
                optimiser.step()
            for old, new in zip(mean.parameters(), model.parameters(), strict=True):
                old.data.lerp_(new.data, max(1 - _AVERAGING, 10 / (step + 10)))
        with atomic_write(path) as file:
            torch.save((number + 1, [part.state_dict() for part in parts]), file)
        fresh, seconds = torch.cat(gains)[: len(drawn)], time.process_time() - began
        print(
            f"{path.stem}, round {number + 1}: {fresh.mean():.2f} dB, {seconds:.0f} s", flush=True
        )
    return mean.half().float()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panoramas", type=Path)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--rounds", type=int, help="train only the first stage, for so long")
    parser.add_argument("--design", choices=DESIGNS, default=DESIGNS[0])
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(0)
    model = Network(options.design).to(memory_format=torch.channels_last)
    stages = [_STAGES[0]._replace(rounds=options.rounds)] if options.rounds else _STAGES
    for number, stage in enumerate(stages, 1):
        path = options.cache / f"{options.design}-{number}.pt"
        model = train(stage, model, path, options.panoramas)
    if not options.rounds and options.design == DESIGNS[0]:
        export(model)


if __name__ == "__main__":
    main()
