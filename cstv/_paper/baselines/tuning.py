"""One search for the weights of every method, so that none is tuned better than another."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..._core.checks import Floats
from ..._core.metrics import psnr
from ..._model.result import Result

Point = dict[str, float]
# Restores at a point, starting from an earlier result if there is one.
Solve = Callable[[Point, Result | None], Result]

# A walk ends at a step that gains less than this, and the search at a sweep that does, in dB.
_STEP_GAIN, _SWEEP_GAIN = 0.001, 0.01
_MAX_STEPS, _MAX_SWEEPS = 12, 6


@dataclass(frozen=True)
class Tuned:
    """The best point found. It is `settled` unless the search ran out of steps while gaining."""

    point: Point
    result: Result
    solves: int
    settled: bool


def typical_weight(noise: float) -> float:
    """Where a search starts. On photographs the best weight grows about as σ^1.5."""
    return max(noise, 1e-3) ** 1.5


def tune(solve: Solve, reference: Floats, start: Mapping[str, float]) -> Tuned:
    """Maximise the PSNR over positive parameters, one at a time, on a logarithmic scale.

    Each is doubled or halved for as long as that pays, and then moved to the vertex of a parabola.
    Later sweeps do the same with steps of √2. There is no range, and so no edge to be caught at.
    """
    search = _Search(solve, reference, dict(start))
    settled = False
    for sweep in range(_MAX_SWEEPS):
        before = search.score
        peaks = [search.climb(name, math.sqrt(2) if sweep else 2) for name in start]
        if sweep and search.score < before + _SWEEP_GAIN:
            settled = all(peaks)
            break
    return Tuned(search.point, search.result, search.solves, settled)


class _Search:
    """The best point so far. Every solve starts from its result."""

    def __init__(self, solve: Solve, reference: Floats, start: Point) -> None:
        self._solve, self._reference = solve, reference
        self.point, self.result, self.solves = start, solve(start, None), 1
        self.score = self._score(self.result)

    def climb(self, name: str, factor: float) -> bool:
        """Improve one parameter, and say whether it stopped gaining."""
        origin, scores = self.point, {0: self.score}

        def visit(steps: float) -> float:
            return self._visit(origin | {name: origin[name] * factor**steps})

        here = 0
        for direction in 1, -1:
            while (ahead := here + direction) not in scores:
                if abs(ahead) > _MAX_STEPS:
                    return False
                scores[ahead] = visit(ahead)
                if scores[ahead] > scores[here] + _STEP_GAIN:
                    here = ahead
        left, middle, right = (scores[here + offset] for offset in (-1, 0, 1))
        if -math.inf < (curvature := left - 2 * middle + right) < 0:
            visit(here + float(np.clip((left - right) / (2 * curvature), -0.5, 0.5)))
        return True

    def _visit(self, point: Point) -> float:
        result = self._solve(point, self.result if self.result.converged else None)
        self.solves += 1
        score = self._score(result)
        if score > self.score:
            self.point, self.result, self.score = point, result, score
        return score

    def _score(self, result: Result) -> float:
        return psnr(self._reference, result.image) if result.converged else -math.inf
