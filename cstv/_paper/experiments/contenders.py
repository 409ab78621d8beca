"""The methods in the comparison: what each knows of the blur, and which parameters are tuned."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._blur import Blur
from ..._core.checks import Floats
from ..._model.result import Result
from ..._pipeline.restore import restore
from ..baselines import baseline
from ..baselines.tuning import Point, Tuned, tune, typical_weight

_SEARCH_TOL = 0.02
# Past this, CTV_split is slow to solve and all but equal to its limit, CTV2, which stands in.
_LARGEST_PENALTY = 1.0


def true_blur(blur: Blur) -> Blur:
    return blur


def unmixed(blur: Blur) -> Blur:
    """Each channel's own kernel, as if the colours were not mixed."""
    return Blur(blur.kernels, np.eye(3), blur.boundary)


def transposed(blur: Blur) -> Blur:
    """K̂ᵀ, which a method that assumes a symmetric blur takes for K̂. Kernel sides must be odd."""
    kernels = [[row[i][::-1, ::-1] for row in blur.kernels] for i in range(3)]
    return Blur(kernels, blur.weights.T, blur.boundary)


@dataclass(frozen=True)
class Contender:
    """A model, and the blur that it believes in."""

    model: str
    belief: Callable[[Blur], Blur] = true_blur

    def tuned(self, z: Floats, blur: Blur, reference: Floats, noise: float) -> Tuned:
        """The keywords of `solve` that give the best PSNR."""
        weight = typical_weight(noise)
        # Much more would flatten all colour, and leave the search no slope to follow.
        both = {"value": weight / 2, "saturation": min(2 * weight, 0.03)}
        start = {
            "ctv-split": {"weight": weight, "penalty": min(250 * weight, _LARGEST_PENALTY)},
            "svtv": both,
            "cstv": both | {"ratio": 4.0},
        }.get(self.model, {"weight": weight})

        def solve(point: Point, x0: Result | None) -> Result:
            return self.solve(z, blur, self._weights(point), x0=x0)

        best = tune(solve, reference, start)
        return replace(best, point=self._weights(best.point))

    def solve(
        self,
        z: Floats,
        blur: Blur,
        weights: dict,
        *,
        x0: Result | None = None,
        tol: float = _SEARCH_TOL,
    ) -> Result:
        """Restore z with the keywords `weights`."""
        if self.model == "cstv":
            return restore(z, self.belief(blur), **weights, x0=x0, tol=tol)
        model = "ctv2" if self.model == "ctv-split" and "penalty" not in weights else self.model
        return baseline(z, self.belief(blur), model, **weights, x0=x0, tol=tol)

    def _weights(self, point: Point) -> Point:
        """The solver's keywords at a point of the search.

        Most of a photograph's gradient is value, so λ2 and αλ1 can stand in for each other. Their
        sum and their ratio can be searched one at a time, where they themselves cannot.
        """
        if point.get("penalty", 0) > _LARGEST_PENALTY:
            return {"weight": point["weight"]}
        if "value" not in point:
            return point
        lambda1, ratio = point["saturation"], point.get("ratio", 0.0)
        value = point["value"] / (1 + ratio)
        if self.model == "svtv":
            return {"weight": lambda1, "alpha": value / lambda1}
        return {"lambda1": lambda1, "lambda2": ratio * value, "alpha": value / lambda1}


FAIR = {
    "CTV1": Contender("ctv1"),
    "CTV2 = MTV": Contender("ctv2"),
    "CTV_split": Contender("ctv-split"),
    "SVTV": Contender("svtv"),
    "CSTV": Contender("cstv"),
}
# Readings of the paper's rows that are far worse than their models allow.
HANDICAPPED = {
    "CTV1, mixing ignored": Contender("ctv1", unmixed),
    "CTV2, mixing ignored": Contender("ctv2", unmixed),
    "CTV_split, blur transposed": Contender("ctv-split", transposed),
}
CONTENDERS = HANDICAPPED | FAIR
