"""Train the network for local blur, and write its weights into the package.

python -m training.local CACHE [--rounds N] [--design NAME]

Each round draws new samples from its own seed, and leaves a checkpoint in CACHE to go on from.
The options are for comparing designs, and with them nothing is written into the package.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from cstv._networks.unet import ERROR_UNIT
from qla.runtime import atomic_write

from .design import DESIGNS, Network
from .export import export
from .samples import BLUR, SEEN, START, TRUTH, samples

_ROUNDS, _SAMPLES, _PASSES, _BATCH = 88, 480, 3, 8
_RATE, _DECAY, _AVERAGING = 1.5e-3, 0.03, 0.997
# Errors below this matter little, and the predicted errors are logarithms of multiples of it.
_FLOOR = ERROR_UNIT


class _Muon(torch.optim.Optimizer):
    """Momentum, made orthogonal (Jordan et al., 2024). PyTorch's takes no convolutions."""

    def __init__(self, weights: list[Tensor]) -> None:
        super().__init__(weights, {"lr": _RATE})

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


def _loss(model: Network, batch: Tensor) -> tuple[Tensor, Tensor]:
    """Also each sample's gain, in dB."""
    change, maps = model(batch[:, SEEN], batch[:, START])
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


def _drawn(seed: list[int], count: int) -> Tensor:
    return torch.from_numpy(samples(seed, count)).permute(0, 3, 1, 2)


def train(cache: Path, rounds: int, design: str) -> Network:
    """The running mean of the weights."""
    torch.manual_seed(0)
    model, mean = (Network(design).to(memory_format=torch.channels_last) for _ in range(2))
    ends = {"last.weight", "maps.weight"}
    inner = {name: w for name, w in model.named_parameters() if w.ndim > 1 and name not in ends}
    others = [w for name, w in model.named_parameters() if name not in inner]
    optimisers = _Muon([*inner.values()]), torch.optim.Adam(others, _RATE, (0.9, 0.99))
    parts, path, done = [model, mean, *optimisers], cache / f"{design}.pt", 0
    if path.exists():
        done, states = torch.load(path)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    unseen, each = _drawn([1], 160), _PASSES * _SAMPLES // _BATCH
    for number in range(done, rounds):
        began, drawn = time.process_time(), _drawn([0, number], _SAMPLES)
        rng = np.random.default_rng(number)
        order = np.concatenate([rng.permutation(_SAMPLES) for _ in range(_PASSES)])
        for step, rows in enumerate(order.reshape(each, _BATCH), number * each):
            rate = _RATE * min((step + 1) / 40, 1, 0.02 + (1 - step / (rounds * each)) / 0.6)
            model.zero_grad()
            _loss(model, _turned(drawn[rows], int(rng.integers(8))))[0].backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 2.0, error_if_nonfinite=True)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = rate
                optimiser.step()
            for old, new in zip(mean.parameters(), model.parameters(), strict=True):
                old.data.lerp_(new.data, max(1 - _AVERAGING, 10 / (step + 10)))
        with atomic_write(path) as file:
            torch.save((number + 1, [part.state_dict() for part in parts]), file)
        with torch.no_grad():
            gains = torch.cat([_loss(mean, batch)[1] for batch in unseen.split(_BATCH)])
        seconds = time.process_time() - began
        print(f"round {number + 1}: {gains.mean():.3f} dB in {seconds:.0f} s", flush=True)
    return mean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--rounds", type=int, default=_ROUNDS)
    parser.add_argument("--design", choices=DESIGNS, default=DESIGNS[0])
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    model = train(options.cache, options.rounds, options.design)
    if (options.rounds, options.design) == (_ROUNDS, DESIGNS[0]):
        export(model)


if __name__ == "__main__":
    main()
