"""Find a picture's blur from the picture alone."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._blur import Blur
from .._core.checks import one_of
from .finding import Finding

__all__ = ["FAMILIES", "Finding", "find_blur"]

FAMILIES = ("shake", "defocus", "lens")

_LEAST_SIDE = 64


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
    from .decide import decide
    from .setting import setting_of

    if weights is None and start is not None:
        weights = start.weights
    mixing = Blur([[1.0]], weights).weights
    report = progress or (lambda _: None)
    finding = decide(setting_of(z, valid, mixing, linear), family, start, report)
    report(1.0)
    return finding
