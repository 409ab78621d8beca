"""The network's part in a blind restoration: alone, or as the auditor of a found blur."""

import math
from dataclasses import replace

import numpy as np

from .._blind import DEPTH, NO_FIT
from .._blind.decide import Finding, Proposal
from .._blind.select import CERTAIN, refusal, scores
from .._core.pixels import as_colour
from .._core.resize import enlarged, shrunk
from .._local.audit import (
    SHARP_ALONE,
    Opinion,
    audit,
    is_open,
    is_plain,
    is_visible,
    kept_whole,
    scale_for,
    worth_a_trial,
)
from .._local.blend import Change, blended
from .._local.reading import Reading, is_grating, read
from .._model.result import Findings, Progress, Result
from .._networks import network
from .._networks.unet import CELL
from .._sensor.capture import Capture
from .._sensor.sensor import Shot
from .blind import Request, unchanged, with_finding
from .encoding import Encoding
from .progress import Callback

# Unless it is asked for, the network works on at most so many pixels, to save time.
_UNASKED_PIXELS = 2_000_000
# What a sure restoration leaves is fine, and is lost in a picture that is shrunk further.
_MOST_FINISHED_SCALE = 2
# Where sharpness is asked for, the network acts on any predicted gain above this, in dB.
_LEAST_ASKED = 0.05


class Local:
    """The network, for one shot."""

    def __init__(self, capture: Capture, shot: Shot, callback: Callback | None) -> None:
        self._capture, self._shot, self._callback = capture, shot, callback
        self._encoding = Encoding(shot)
        self._thrifty = math.ceil((shot.pixels[..., 0].size / _UNASKED_PIXELS) ** 0.5)
        self._is_huge = self._thrifty > _MOST_FINISHED_SCALE
        self._opinions: dict[int, Opinion] = {}

    def in_depth(self, request: Request) -> tuple[Finding, Change | None]:
        """What the search finds, if it is needed; and the network's change, if that is better."""
        change, finding = blended(self._read(1), DEPTH), Finding("it looks sharp at every depth")
        if not change.has_focus or request.family is None or request.rank:
            finding = request.answer(self._shot, self._callback)
        least = max(finding.chosen.gain if finding.chosen else 0, _LEAST_ASKED)
        is_due = not (request.rank and finding.chosen) and change.scores.gain[0] > least
        return finding, change if is_due else None

    def on_trial(self, finding: Finding) -> Finding:
        """The same, with the blur chosen that is to be undone and audited."""
        if (chosen := finding.chosen) is None:
            hopeful = worth_a_trial(finding, self._opinion(1).motion) if is_open(finding) else None
            if hopeful and not self._hides(hopeful):
                return finding._replace(reason=hopeful.description, chosen=hopeful)
        elif scale_for(chosen) > 1 and chosen.confidence < 0.5:
            # The audit would see it shrunk, and so cannot settle the doubt.
            return finding._replace(
                reason=refusal(self._opinion(1).motion.scores.state), chosen=None
            )
        elif self._hides(chosen) and chosen.confidence <= CERTAIN:
            # With no audit to come, the network can only say whether the softness is meant.
            reason = refusal(self._opinion(1).motion.scores.state)
            return finding if reason == NO_FIT else finding._replace(reason=reason, chosen=None)
        return finding

    def alone(self, finding: Finding, doubt: float = 0.0) -> Result:
        """With no blur to undo: the network's change for motion, if it outweighs the `doubt`."""
        motion = self._opinion(1).motion if is_open(finding, SHARP_ALONE) else None
        if motion and motion.scores.worth[0] > doubt:
            seen = self._encoding(shrunk(self._shot.pixels, motion.scale))
            if not is_grating(seen):
                return self.result(motion, finding)
        return with_finding(unchanged(self._capture), finding)

    def result(self, change: Change, finding: Finding) -> Result:
        """The picture with that change made."""
        result, said = unchanged(self._capture), change.scores
        self._encoding.add(change.values, change.scale, result.scene)
        findings = Findings(
            border=1 - self._shot.pixels.size / result.scene.size,
            left_alone=min(change.left_alone, 0.99),
            estimate=change.description,
            confidence=float(said.confidence[0]),
            predicted_gain=float(said.gain[0]),
            network=True,
        )
        image = result.scene if self._capture.pixels.ndim == 3 else result.scene.mean(axis=2)
        result = replace(result, image=image, message="restored by the network", findings=findings)
        return replace(result, _ranking=finding.ranking)

    def audited(self, result: Result, finding: Finding, *, insist: bool) -> Result:
        """The `result` under the chosen blur, as far as it holds up, and with the network's help.

        A sure search has an equal say on a short blur. Its result is kept whole or not at all, and
        if the audit disagrees, the confidence is the audit's. If the caller would `insist`, it is
        kept.
        """
        chosen = finding.chosen
        assert chosen is not None
        is_sure = insist or chosen.confidence > CERTAIN
        if is_plain(chosen) or self._hides(chosen) or (is_sure and self._is_huge):
            return with_finding(result, finding)
        opinion, image = self._opinion(scale_for(chosen)), as_colour(result.image)
        scale, pictures = opinion.motion.scale, (self._shot.pixels, image[self._shot.inside])
        seen, restored = (self._encoding(shrunk(one, scale)) for one in pictures)
        found = audit(seen, restored, opinion, finding, self._report)
        shares, left_alone = found.shares(network("mix")), result.findings.left_alone
        said = scores(network("audit"), found.row(shares))
        # Errors that show even in a shrunk picture are gross, however sure the search is.
        promise = chosen.worth if is_sure and scale_for(chosen) == 1 else 0
        if said.worth[0] + promise <= 0 and not insist:
            reason = refusal(opinion.motion.scores.state)
            return self.alone(finding._replace(reason=reason, chosen=None), -said.worth[0])
        if not is_sure or (said.worth[0] <= 0 and not insist):
            chosen = chosen._replace(gain=float(said.gain[0]), confidence=float(said.confidence[0]))
            finding = finding._replace(chosen=chosen)
        if is_sure:
            shares = kept_whole(shares)
        else:
            left_alone = max(left_alone, float(np.mean(shares[:, 0] < 1 / 3)))
            of_blur, _, of_motion = np.einsum("ci,cii->i", shares**2, found.gram)
            if of_motion > of_blur:
                reason = f"{finding.reason}, and {opinion.motion.description}"
                finding = finding._replace(reason=reason)
                left_alone = min(left_alone, opinion.motion.left_alone)

        kept, *others = shares.T.reshape(3, *opinion.reading.maps.shape[2:])
        finish, motion = (
            enlarged(share, CELL, seen.shape, smooth=True)[..., None] * change
            for share, change in zip(others, found.changes[1:], strict=True)
        )
        self._encoding.keep(kept, CELL * scale, image := image.copy())
        self._encoding.add(finish + motion, scale, image)
        findings = replace(result.findings, network=True, left_alone=min(left_alone, 0.99))
        image = image if result.image.ndim == 3 else image.mean(axis=2)
        return with_finding(replace(result, image=image, findings=findings), finding)

    def _hides(self, one: Proposal) -> bool:
        return self._is_huge and not is_visible(one, self._thrifty)

    def _opinion(self, least_scale: int) -> Opinion:
        if (scale := max(least_scale, self._thrifty)) not in self._opinions:
            self._opinions[scale] = Opinion.of(self._read(scale))
        return self._opinions[scale]

    def _read(self, least_scale: int) -> Reading:
        return read(self._encoding(self._shot.pixels), least_scale, self._report)

    def _report(self, fraction: float) -> None:
        if self._callback is not None:
            self._callback(Progress("undoing local blur", fraction, 0, math.nan))
