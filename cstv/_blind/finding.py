"""The outcome of a search for the blur."""

from dataclasses import dataclass
from typing import NamedTuple

from .._blur import Blur, BlurField


class Proposal(NamedTuple):
    """A candidate as scored."""

    blur: Blur | BlurField
    description: str
    linear: bool  # It acted on light, behind the tone curve.
    gain: float  # predicted, in dB
    confidence: float


@dataclass(frozen=True)
class Finding:
    """What a picture says of its own blur."""

    reason: str  # what was found, or why nothing was
    chosen: Proposal | None = None  # None: leave the picture as it is
    is_doubtful: bool = False  # chosen only because the caller insisted
    ranking: tuple[Proposal, ...] = ()  # the best first
