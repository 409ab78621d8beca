"""Small fitted models. Each JSON file here is written by a script in `training/`."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).parent


class Network:
    """The mean of several perceptrons with tanh between their layers, on standardised features."""

    def __init__(self, stored: dict) -> None:
        self._middle, self._spread, self._low, self._high = (
            np.array(stored[name], np.float32) for name in ("middle", "spread", "low", "high")
        )
        self._layers = [[np.array(part, np.float32) for part in one] for one in stored["layers"]]
        self.coefficients: dict[str, float] = stored["coefficients"]

    def __call__(self, features: NDArray) -> NDArray:
        """From (rows, features) to (rows, outputs). Nothing is extrapolated past what was seen."""
        values = (features.clip(self._low, self._high) - self._middle) / self._spread
        for depth, (weights, biases) in enumerate(self._layers):
            values = (np.tanh(values) if depth else values) @ weights + biases
        return values.mean(axis=0)


@cache
def network(name: str) -> Network:
    """The one that ships under this name."""
    return Network(json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8")))
