"""What every solver is given, and what it gives back."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._blur import ForwardModel
from .._core.checks import Floats
from .regularisers import ctv2, svtv

# Called after each iteration with its number, its residual and the tolerance in force.
Report = Callable[[int, float, float], None]


@dataclass(frozen=True)
class Problem:
    """minimise λ1·SVTV(u) + λ2·CTV(u) + (1/p)·‖K̂u − z‖ₚᵖ, with every field already checked."""

    observed: Floats  # (H, W, 3); its float type is the working precision
    blur: ForwardModel
    lambda1: float
    lambda2: float
    alpha: float
    p: float = 2.0
    mask: NDArray[np.bool_] | None = None  # (H, W, 3), True where the sample counts
    # A camera's departures from the paper's model. They need p = 2 and the ADMM solver.
    trust: Floats | None = None  # (H, W, 3), from 0 to 1: multiplies each squared misfit
    clipped: NDArray[np.int8] | None = None  # (H, W, 3): 1 means at least z, and −1 at most z
    knee: float = math.inf  # past this size a trusted misfit costs only linearly, as Huber's
    # Gives each pixel of a scene a factor on both λ. The solver asks again as the scene settles.
    smoothing: Callable[[Floats], Floats] | None = None

    @property
    def periodic(self) -> bool:
        """Whether the differences wrap around."""
        return self.blur.boundary == "periodic"

    @property
    def robust(self) -> bool:
        """Whether the misfit is a camera's rather than the paper's."""
        return self.trust is not None or self.clipped is not None or self.knee < math.inf

    def objective(self, scene: Floats) -> float:
        """The value of the paper's model at `scene`, in float64."""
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


def as_scene(picture: Floats, blur: ForwardModel) -> Floats:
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
