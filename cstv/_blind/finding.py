"""The outcome of a search for the blur."""

from dataclasses import dataclass

from .._blur import Blur, BlurField


@dataclass(frozen=True)
class Finding:
    """What a picture says of its own blur."""

    blur: Blur | BlurField | None  # None: nothing convincing, so leave the picture as it is
    is_new: bool  # False if `blur` is only what the caller gave
    confidence: float  # from 0 to 1
    reason: str  # what was found, or why nothing was
    linear: bool | None  # whether the blur acts on light by sRGB's curve; None if undecided
    evidence: float = 0.0  # for a single blur, as in `Verdict`
