"""What every solver is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._blur import Blur
from ._checks import Floats
from ._model import ctv2, svtv

if TYPE_CHECKING:
    from ._blur.operator import OperatorBlur

# Called after each iteration with its number, its residual and the tolerance in force.
Report = Callable[[int, float, float], None]


@dataclass(frozen=True)
class Problem:
    """minimise λ1·SVTV(u) + λ2·CTV(u) + (1/p)·‖K̂u − z‖ₚᵖ, with every field already checked."""

    observed: Floats  # (H, W, 3); its float type is the working precision
    blur: Blur | OperatorBlur
    lambda1: float
    lambda2: float
    alpha: float
    p: float = 2.0
    mask: NDArray[np.bool_] | None = None  # (H, W, 3), True where the sample counts

    @property
    def periodic(self) -> bool:
        """Whether the differences wrap around."""
        return self.blur.boundary == "periodic"

    def objective(self, scene: Floats) -> float:
        """The model's value at `scene`, in float64."""
        scene = scene.astype(np.float64, copy=False)
        misfit = self.blur(scene) - self.observed
        if self.mask is not None:
            misfit = np.where(self.mask, misfit, 0)
        # The p-norm of a quaternion vector takes the modulus of each pixel.
        fidelity = float((np.linalg.norm(misfit, axis=2) ** self.p).sum()) / self.p
        return (
            self.lambda1 * svtv(scene, self.alpha, periodic=self.periodic)
            + self.lambda2 * ctv2(scene, periodic=self.periodic)
            + fidelity
        )


def as_scene(picture: Floats, blur: Blur | OperatorBlur) -> Floats:
    """A picture of the observation's size, with its edges continued over the whole scene."""
    sides = zip(blur.frame(picture.shape), blur.scene_shape(picture.shape), strict=True)
    return np.pad(picture, [*((part.start, n - part.stop) for part, n in sides), (0, 0)], "edge")


@dataclass(frozen=True)
class Solution:
    """A solver's answer. It also serves as the start of another solve."""

    scene: Floats  # (*blur.scene_shape(observed.shape), 3)
    converged: bool
    history: tuple[float, ...]  # the stopping rule's residual at each iteration
    message: str
    # Makes y, shaped as `gradient(scene)` and in RGB, with K̂ᵀ(K̂u − z) + ∇ᵀy = 0 at the optimum.
    dual: Callable[[], Floats] | None = None
