"""Find a picture's blur from the picture alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._blur import Blur, BlurField
from ..._checks import one_of

__all__ = ["FAMILIES", "Finding", "find_blur"]

FAMILIES = ("shake", "defocus", "lens")

_LEAST_SIDE = 64


@dataclass(frozen=True)
class Finding:
    """What a picture says of its own blur."""

    blur: Blur | BlurField | None  # None: nothing convincing, so leave the picture as it is
    family: str | None
    confidence: float  # from 0 to 1
    reason: str  # what was found, or why nothing was
    linear: bool | None  # whether the blur acts on light by sRGB's curve; None if undecided


def find_blur(
    z: NDArray,
    *,
    family: str | None = None,
    start: Blur | None = None,
    weights: ArrayLike | None = None,
    valid: NDArray[np.bool_] | None = None,
    linear: bool | None = None,
    progress: Callable[[float], object] | None = None,
) -> Finding:
    """Estimate the blur of `z`, stored values with white 1 of shape (H, W, 3) or (H, W)."""
    if family is not None:
        one_of("the family of blurs", family, FAMILIES)
    if min(z.shape[:2]) < _LEAST_SIDE:
        raise ValueError(
            f"the picture ({z.shape[1]}×{z.shape[0]}) is too small to find its blur from: "
            f"that takes {_LEAST_SIDE} pixels each way, so name the blur instead"
        )
    from . import candidates, shapes
    from .views import Photo, View

    view = View(Photo(z, valid), bool(linear))
    guess = None if start is None else shapes.normalised(start.stencil.sum(axis=(0, 1)))
    guess = None if guess is None else shapes.framed(guess, shapes.reach(guess))
    rivals = list(candidates.propose(view, family, guess, progress or (lambda _: None)))
    best, verdict = candidates.choose(view, rivals)
    if verdict.confidence < 0.5 or shapes.spread(best.kernel) < 0.8:
        return Finding(None, None, verdict.confidence, "the picture is already sharp", linear)
    blur = Blur(best.kernel, weights, "unknown")
    return Finding(blur, best.family, verdict.confidence, best.description, linear)
