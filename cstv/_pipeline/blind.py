"""The search for a blur that nobody named, or that is only a guess."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._blur import Blur, BlurField, require_blur
from .._core.pixels import as_colour
from .._model.observation import filled
from .._model.problem import Solution
from .._model.result import Findings, Progress, Result
from .._sensor.capture import Capture, Image
from . import doubts

if TYPE_CHECKING:
    from .._blind import Finding
    from .progress import Callback

_NO_BLUR = Blur([[1.0]], boundary="unknown")


def estimate_blur(
    observed: Image,
    blur: Blur | str | None = None,
    *,
    weights: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    linear: bool | None = None,
    callback: Callback | None = None,
) -> Blur | BlurField:
    """Find a picture's blur from the picture alone, as ``restore(observed)`` does.

    Parameters
    ----------
    observed
        The picture, at least 64 pixels each way.
    blur
        "shake", "defocus" or "lens" narrows the search. A `Blur` is a guess to improve.
    weights, mask, linear, callback
        As for `restore`.

    Returns
    -------
    Blur or BlurField
        With the unknown boundary. If no blur is convincing, a 1×1 kernel, with a warning.
    """
    capture = Capture.checked(observed, mask)
    guessed = not isinstance(blur, str | None)
    finding = search_for_blur(capture, blur, guessed, weights, linear, callback)
    assert finding is not None
    if finding.blur is None:
        doubts.warn([f"no blur was found: {finding.reason}"])
    return finding.blur or _NO_BLUR


def search_for_blur(
    capture: Capture,
    blur: object,
    refine: bool,
    weights: ArrayLike | None,
    linear: bool | None,
    callback: Callback | None,
) -> Finding | None:
    """Search as `restore`'s arguments of these names ask; None if they ask for no search."""
    start, family = None, blur if isinstance(blur, str) else None
    if not isinstance(blur, str | None):
        if weights is not None:
            raise ValueError("weights are for a blur that is to be found; give yours to cstv.Blur")
        if not refine:
            return None
        start = require_blur(blur)
    # Without a blur to find, a mixing of colours is still to be undone.
    fallback = start or (None if weights is None else Blur([[1.0]], weights, "unknown"))

    from .._blind import find_blur

    def report(fraction: float) -> None:
        if callback is not None:
            callback(Progress("finding the blur", fraction, 0, math.nan))

    z = _filled_pixels(capture)
    if not 0.05 < (top := float(np.quantile(z[::8, ::8], 0.99))) < 1.5 and top > 0:
        z, linear = z / top, linear or False
    report(0.0)
    finding = find_blur(
        z,
        family=family,
        start=start,
        weights=weights,
        valid=None if capture.mask is None else capture.mask.min(axis=2),
        linear=False if capture.is_light else linear,
        progress=report,
    )
    found = finding.blur or fallback
    if start is not None and found is not None:
        found = found.with_boundary(start.boundary)
    return replace(finding, blur=found)


def unchanged(capture: Capture, finding: Finding) -> Result:
    """The result for a picture in which no blur was found."""
    image = _filled_pixels(capture).copy()
    message = "left as it was"
    return Result(
        image,
        True,
        *(0.0, 0.0, 0.0, None),
        message,
        blur=_NO_BLUR,
        findings=Findings(estimate=finding.reason, confidence=finding.confidence, left_alone=1.0),
        _solution=Solution(as_colour(image), True, (), message),
    )


def _filled_pixels(capture: Capture) -> np.ndarray:
    z = filled(as_colour(capture.pixels), capture.mask)
    return z[..., 0] if capture.pixels.ndim == 2 else z
