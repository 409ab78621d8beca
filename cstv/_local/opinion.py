"""The network's verdict beside the search's. The two share no evidence."""

from .._blind import NO_FIT, shapes
from .._blind.decide import Finding, Proposal
from .._blind.proposals.turning import SHORT
from .._blind.select import CERTAIN, refusal
from .._blur import CameraPath
from .blend import Change

# Where sharpness is asked for, the network acts on any predicted gain above this, in dB.
_LEAST_ASKED = 0.05
_LEAST = 0.2


def is_better(change: Change, finding: Finding) -> bool:
    """Whether a change that was asked for promises more than what was found."""
    return change.scores.gain[0] > max(finding.chosen.gain if finding.chosen else 0, _LEAST_ASKED)


def is_open(finding: Finding) -> bool:
    """Whether the network has a say. It can take sharp stripes and lights for motion."""
    if finding.chosen:
        return finding.chosen.confidence <= CERTAIN
    return bool(finding.ranking) and finding.sharp < 0.5


def second_opinion(finding: Finding, motion: Change) -> tuple[Finding, Change | None]:
    """The finding as it then stands, and the change if that is to be made instead."""
    said = motion.scores
    if finding.chosen:
        is_meant = (reason := refusal(said.state)) != NO_FIT
        return Finding(reason, ranking=finding.ranking) if is_meant else finding, None
    path = next((one for one in finding.ranking if isinstance(one.blur, CameraPath)), None)
    if (
        path
        and said.state[2] > CERTAIN
        and path.gain > max(said.gain[0], _LEAST)
        and _is_short(path)
    ):
        others = (one for one in finding.ranking if one is not path)
        return Finding(path.description, path, ranking=(path, *others)), None
    return finding, motion if said.worth[0] > 0 else None


def _is_short(path: Proposal) -> bool:
    """Such a path leaves its pivot sharp, so the score fears that the whole picture is."""
    return shapes.spread(path.blur.near(0.5, 0.5).stencil.sum(axis=(0, 1))) < SHORT
