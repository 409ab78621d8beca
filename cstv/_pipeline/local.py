"""A shot's way to the network and back. It knows only gamma-encoded values from 0 to 1."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._blind.decide import Finding
from .._core.checks import Floats
from .._core.pixels import as_colour, row_bands
from .._core.resize import enlarged, shrunk
from .._core.tone import ToneCurve
from .._local.blend import Change, blended
from .._local.finish import finishing
from .._local.opinion import is_better, is_open, second_opinion
from .._local.reading import read
from .._model.result import Findings, Progress, Result
from .._sensor.capture import Capture
from .._sensor.sensor import Shot
from .blind import Request, unchanged
from .progress import Callback

# Unless it is asked for, the network works on at most so many pixels, to save time.
_UNASKED_PIXELS = 2_000_000
# What a restoration leaves is fine, and is lost in a picture that is shrunk further.
_MOST_FINISHED_SCALE = 2


class Local:
    """The network, for one shot."""

    def __init__(self, capture: Capture, shot: Shot, callback: Callback | None) -> None:
        self._capture, self._shot, self._callback = capture, shot, callback
        sample = shot.pixels[:: max(len(shot.pixels) // 256, 1), ::3]
        self._black = shot.sensor.pedestal
        bright = float(np.quantile(sample, 0.998)) - self._black
        is_usual = 0.2 < bright < 1.05 and not self._black and not capture.is_light
        self._unit = 1.0 if is_usual or bright <= 0 else bright
        self._curve = ToneCurve(None) if capture.is_light else None
        self._range = float(shot.pixels.min()), float(shot.pixels.max())
        if self._range[0] >= 0 and self._range[1] <= 1:
            self._range = 0, 1
        excess = shot.pixels[..., 0].size / _UNASKED_PIXELS
        self._thrifty = min(math.ceil(excess**0.5), max(min(shot.pixels.shape[:2]) // 64, 1))

    def weighed(self, request: Request) -> tuple[Finding, Change | None]:
        """What the search finds, in the light of the network; and its change, if that is better."""
        if request.aim == "depth":
            change, finding = self._change("depth", 1), Finding("it looks sharp at every depth")
            if not change.has_focus or request.family is None or request.rank:
                finding = request.answer(self._shot, self._callback)
            is_due = not (request.rank and finding.chosen) and is_better(change, finding)
            return finding, change if is_due else None
        finding = request.answer(self._shot, self._callback)
        if request.rank or not is_open(finding):
            return finding, None
        return second_opinion(finding, self._change("motion", self._thrifty))

    def result(self, change: Change) -> Result:
        """The picture with that change made."""
        result, said = unchanged(self._capture), change.scores
        self._add(change.values, change.scale, result.scene)
        findings = Findings(
            border=1 - self._shot.pixels.size / result.scene.size,
            left_alone=min(change.left_alone, 0.99),
            estimate=change.description,
            confidence=float(said.confidence[0]),
            predicted_gain=float(said.gain[0]),
            network=True,
        )
        image = result.scene if self._capture.pixels.ndim == 3 else result.scene.mean(axis=2)
        return replace(result, image=image, message="restored by the network", findings=findings)

    def finished(self, result: Result, gain: float) -> Result:
        """A found blur's result, with what is left of the blur undone."""
        if self._thrifty > _MOST_FINISHED_SCALE:
            return result
        pictures = self._shot.pixels, as_colour(result.image)[self._shot.inside]
        seen, start = (self._encoded(shrunk(one, self._thrifty)) for one in pictures)
        if (change := finishing(seen, start, gain, self._report)) is None:
            return result
        self._add(change, self._thrifty, image := as_colour(result.image).copy())
        image = image if result.image.ndim == 3 else image.mean(axis=2)
        return replace(result, image=image, findings=replace(result.findings, network=True))

    def _change(self, aim: str, least_scale: int) -> Change:
        return blended(read(self._encoded(self._shot.pixels), least_scale, self._report), aim)

    def _encoded(self, samples: NDArray) -> NDArray:
        if self._curve is None and self._unit == 1 and not self._black:
            return samples
        values = (samples - self._black) / self._unit
        if self._curve is not None:
            self._curve.to_samples(values)
        return values

    def _add(self, change: NDArray, scale: int, whole: Floats) -> None:
        """In place, and within the frame."""
        image = whole[self._shot.inside]
        change = change if scale == 1 else enlarged(change, scale, image.shape)
        is_grey = all(np.array_equal(image[::7, ::7, 0], image[::7, ::7, n]) for n in (1, 2))
        for rows in row_bands(image):
            before = self._encoded(image[rows])
            after = before + (change[rows].mean(axis=2, keepdims=True) if is_grey else change[rows])
            if self._curve is not None:
                before, after = map(self._curve.light_of, (before, after))
            low, high = (
                np.minimum(image[rows], self._range[0]),
                np.maximum(image[rows], self._range[1]),
            )
            image[rows] = (image[rows] + self._unit * (after - before)).clip(low, high)

    def _report(self, fraction: float) -> None:
        if self._callback is not None:
            self._callback(Progress("undoing local blur", fraction, 0, math.nan))
