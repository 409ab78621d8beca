"""The search for a blur that nobody named, or that is only a guess."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from numpy.typing import ArrayLike

from .._blind import DEPTH, FAMILIES, LEAST_SIDE
from .._blur import Blur, BlurField, require_blur, require_fit
from .._core.checks import one_of, whole_number
from .._core.pixels import as_colour
from .._model.observation import filled
from .._model.problem import Solution
from .._model.result import Findings, Progress, Result
from .._sensor.capture import Capture, Image
from .._sensor.sensor import Shot, measure
from . import doubts
from .options import Options, switch
from .progress import Callback

if TYPE_CHECKING:
    from .._blind.decide import Finding

_NO_BLUR = Blur([[1.0]], boundary="unknown")


class Request(NamedTuple):
    """What `restore`'s arguments ask of the search."""

    family: str | None
    guess: Blur | None
    fallback: Blur | None  # what the caller gave, which holds if nothing is found
    rank: int | None
    aim: str | None = None  # of the network, if it may take part

    @classmethod
    def checked(
        cls,
        capture: Capture,
        blur: object,
        refine: bool,
        weights: ArrayLike | None,
        anyway: bool = False,
        candidate: int | None = None,
    ) -> Request | None:
        """None if they ask for no search."""
        rank = 1 if switch("anyway", anyway) else None
        if candidate is not None:
            rank = whole_number("candidate", candidate, at_least=1)
        if isinstance(blur, str | None):
            family = (
                blur if blur is None else one_of("the family of blurs", blur, (*FAMILIES, DEPTH))
            )
            # Without a blur to find, a mixing of colours is still to be undone.
            mixing = None if weights is None else Blur([[1.0]], weights, "unknown")
            request = cls(family, None, mixing, rank)
        elif weights is not None:
            raise ValueError("weights are for a blur that is to be found; give yours to cstv.Blur")
        elif rank:
            raise ValueError("anyway and candidate are for a blur that is to be found: name none")
        elif not refine:
            return None
        else:
            require_fit(guess := require_blur(blur), capture.pixels.shape)
            request = cls(None, guess, guess, None)
        rows, cols = capture.pixels.shape[:2]
        if min(rows, cols) < LEAST_SIDE:
            raise ValueError(
                f"the picture ({cols}×{rows}) is too small to find its blur from: "
                f"that takes {LEAST_SIDE} pixels each way, so name the blur instead"
            )
        return request

    def with_network(self, is_allowed: bool, options: Options, is_region: bool) -> Request:
        """The same, with the network's part in it settled."""
        can_help = is_allowed and options.camera and self.fallback is None
        if self.family == DEPTH:
            if not can_help:
                raise ValueError(
                    "only the network can bring every depth into focus: do not forbid it, and ask "
                    "for no λ, mixing weights or other form of the paper's model"
                )
            return self._replace(family=None if is_region else "defocus", aim=DEPTH)
        if not can_help or self.family not in (None, "shake"):
            return self
        if is_region and self.family is None:
            return self._replace(aim=DEPTH)
        return self if options.has_prior else self._replace(aim="motion")

    def answer(self, shot: Shot, callback: Callback | None) -> Finding:
        """Search the shot."""
        from .._blind.decide import find_blur, refine_blur

        def report(fraction: float) -> None:
            if callback is not None:
                callback(Progress("finding the blur", fraction, 0, math.nan))

        if self.family == DEPTH:
            raise ValueError("blur that changes with depth has no kernel to save: restore with it")
        report(0.0)
        if self.guess is None:
            mixing = (self.fallback or _NO_BLUR).weights
            finding = find_blur(shot, mixing, self.family, self.rank, report)
        else:
            finding = refine_blur(shot, self.guess, report)
        report(1.0)
        return finding

    def blur_of(self, finding: Finding) -> Blur | BlurField | None:
        """The blur to restore under, if any."""
        return finding.chosen.blur if finding.chosen else self.fallback

    def least_sides(self) -> tuple[int, int]:
        """Of a picture that a search can work on."""
        rows, cols = (self.guess or _NO_BLUR).taps
        return max(rows, LEAST_SIDE), max(cols, LEAST_SIDE)


def estimate_blur(
    observed: Image,
    blur: Blur | str | None = None,
    *,
    weights: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    linear: bool | None = None,
    callback: Callback | None = None,
    anyway: bool = False,
) -> Blur | BlurField:
    """Find a picture's blur from the picture alone, as ``restore(observed)`` does.

    Parameters
    ----------
    observed
        The picture, at least 64 pixels each way.
    blur
        "shake", "defocus" or "lens" narrows the search. A `Blur` is a guess to improve.
    weights, mask, linear, callback, anyway
        As for `restore`.

    Returns
    -------
    Blur or BlurField
        With the unknown boundary. If no blur is convincing, a 1×1 kernel, with a warning.
    """
    capture = Capture.checked(observed, mask)
    request = Request.checked(capture, blur, True, weights, anyway)
    assert request is not None
    shot = measure(capture, linear=switch("linear", linear), least_sides=request.least_sides())
    finding = request.answer(shot, callback)
    if (found := request.blur_of(finding)) is None:
        doubts.warn([f"no blur was found: {finding.reason}"])
    return found or _NO_BLUR


def unchanged(capture: Capture) -> Result:
    """The result for a picture in which no blur was found."""
    scene, message = filled(as_colour(capture.pixels), capture.mask).copy(), "left as it was"
    return Result(
        scene[..., 0].copy() if capture.pixels.ndim == 2 else scene,
        True,
        *(0.0, 0.0, 0.0, None),
        message,
        blur=_NO_BLUR,
        findings=Findings(left_alone=1.0),
        _solution=Solution(scene, True, (), message),
    )


def with_finding(result: Result, finding: Finding) -> Result:
    """The same, saying what the search found."""
    confidence, gain = (
        (finding.chosen.confidence, finding.chosen.gain) if finding.chosen else (0.0, None)
    )
    findings = replace(
        result.findings, estimate=finding.reason, confidence=confidence, predicted_gain=gain
    )
    return replace(result, findings=findings, _ranking=finding.ranking)
