"""Train a few small perceptrons side by side, and store them as `cstv._networks` reads them."""

import json
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch

from cstv._networks import FOLDER
from qla.runtime import atomic_write


class Ensemble(torch.nn.Module):
    """Maps (rows, features) to (members, rows, outputs). `sample` sets the features' scales."""

    def __init__(self, sample: np.ndarray, widths: Sequence[int], members: int) -> None:
        super().__init__()
        torch.manual_seed(0)
        sample = sample.astype(np.float64)
        low, high = np.quantile(sample, [0.001, 0.999], axis=0)
        sample = sample.clip(low, high)
        scales = {
            "middle": sample.mean(0),
            "spread": sample.std(0) + 0.01,
            "low": low,
            "high": high,
        }
        self.scales = {name: torch.tensor(one, dtype=torch.float32) for name, one in scales.items()}
        sizes = list(pairwise([sample.shape[1], *widths]))
        self.weights = torch.nn.ParameterList(
            0.7 * torch.randn(members, *size) / size[0] ** 0.5 for size in sizes
        )
        self.biases = torch.nn.ParameterList(torch.zeros(members, 1, size[1]) for size in sizes)

    def forward(self, features: torch.Tensor, jitter: float = 0.0) -> torch.Tensor:
        """`jitter` is noise on the standardised features, against overfitting."""
        middle, spread, low, high = self.scales.values()
        values = (features.float().clamp(low, high) - middle) / spread
        if jitter:
            values = values + jitter * torch.randn(len(self.weights[0]), *values.shape)
        for depth, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            values = (values.tanh() if depth else values) @ weights + biases
        return values

    def optimiser(self, steps: int, rate: float, decay: float):
        """A function that takes one of `steps` steps down a loss."""
        groups = [{"params": self.weights}, {"params": self.biases, "weight_decay": 0}]
        adam = torch.optim.AdamW(groups, rate, weight_decay=decay)
        schedule = torch.optim.lr_scheduler.OneCycleLR(adam, rate, total_steps=steps)

        def step(loss: torch.Tensor) -> None:
            adam.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self.parameters(), 1.0)
            adam.step()
            schedule.step()

        return step

    def stored(self, **coefficients: float) -> dict:
        def listed(tensor: torch.Tensor) -> list:
            return tensor.detach().double().numpy().round(4).tolist()

        layers = [list(map(listed, pair)) for pair in zip(self.weights, self.biases, strict=True)]
        scales = {name: listed(scale) for name, scale in self.scales.items()}
        return {**scales, "layers": layers, "coefficients": coefficients}


def kept_shares(outputs: torch.Tensor) -> torch.Tensor:
    """As the product's, but a tenth of what lies past 0 and 1 stays, so that it has a gradient."""
    wide = 0.5 + 0.55 * outputs.tanh()
    return wide + 0.9 * (wide.clamp(0, 1) - wide)


def save(name: str, stored: dict) -> None:
    with atomic_write(FOLDER / f"{name}.json") as file:
        file.write(json.dumps(stored, separators=(",", ":")).encode() + b"\n")
