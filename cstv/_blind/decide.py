"""From a shot to a finding: propose, weigh, score and choose."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur, BlurField, CameraPath
from .._core.threads import each
from .._networks import network
from .._sensor.sensor import Shot
from . import NO_FIT
from .candidate import Candidate
from .evidence.features import weigh
from .proposals.guess import refined
from .search import MEMBERS, Search
from .select import Scores, refusal, scores
from .turns import is_hopeless, path_scores, paths_and_table
from .views import Photo

_NO_EDGES = "the picture has no edges to tell a blur from"
# With less confidence than this, a verdict needs a second opinion, from the picture at half
# size: the score knows crisp scenes, which large photographs are only if shrunk.
_SURE = 0.8


class Proposal(NamedTuple):
    """A candidate as scored."""

    blur: Blur | BlurField
    description: str
    linear: bool  # It acted on light, behind the tone curve.
    gain: float  # predicted, in dB
    confidence: float
    worth: float  # the gain, less a price on the chance of a loss


class Finding(NamedTuple):
    """What a picture says of its own blur."""

    reason: str  # what was found, or why nothing was
    chosen: Proposal | None = None  # None: leave the picture as it is
    is_doubtful: bool = False  # chosen only because the caller insisted
    ranking: tuple[Proposal, ...] = ()  # the best first
    sharp: float = 0.0  # of a picture that is left: the chance that it has no blur anywhere


def find_blur(
    shot: Shot,
    mixing: NDArray,
    family: str | None,
    rank: int | None,
    progress: Callable[[float], object],
) -> Finding:
    """With a `rank`, counted from 1, the candidate in that place is chosen however doubtful."""
    search = Search(Photo.of(shot), mixing)
    if not (search.views[0].has_detail or rank):
        return Finding(_NO_EDGES)
    progress(0.1)

    def look(at: Search, report: Callable[[float], object]) -> tuple[list[Proposal], NDArray]:
        candidates = at.candidates(family, report)
        progress(0.8)
        allowed = [
            n for n, c in enumerate(candidates) if _is_allowed(c, family, shot.sensor.linear)
        ]
        if not allowed:
            return [], np.zeros(3)
        evidence = weigh(candidates, at.departed)
        scored = scores(network("score"), evidence.table())
        found = {n: candidates[n].enlarged(at.scale) for n in allowed}
        made = [_proposal(search.blur(one), one, scored, n, shot) for n, one in found.items()]
        if at is search and family in (None, "shake") and not is_hopeless(candidates, scored):
            paths, table = paths_and_table(search, candidates, evidence, scored)
            for n, one in enumerate(paths):
                if _is_allowed(one, family, shot.sensor.linear):
                    said = path_scores(network("turning"), table, scored.worth.max())
                    made.append(_proposal(search.blur(one), one, said, n, shot))
        return sorted(made, key=lambda one: -one.worth), scored.state

    proposals, state = look(search, progress)
    if not proposals:
        return Finding("the lens shows no softness or fringes" if family == "lens" else NO_FIT)
    is_unsure = proposals[0].worth > 0 and proposals[0].confidence < _SURE
    is_path = isinstance(proposals[0].blur, CameraPath)
    if is_unsure and not is_path and family != "lens" and (halved := search.halved()):
        others, _ = look(halved, lambda _: None)
        if others and others[0].worth > 0:
            proposals += others
        else:
            proposals = [one._replace(worth=min(one.worth, 0)) for one in proposals]
    ranking = tuple(sorted(proposals, key=lambda one: -one.worth))
    if (rank or 1) > len(ranking):
        raise ValueError(f"there is no candidate {rank}: only {len(ranking)} were found")
    chosen = ranking[(rank or 1) - 1]
    is_doubtful = chosen.worth <= 0
    # A lens that was asked for is measured, to serve other pictures too.
    if is_doubtful and not rank and family != "lens":
        return Finding(refusal(state), ranking=ranking, sharp=float(state[0]))
    fringed = search.departed.any() and isinstance(chosen.blur, Blur)
    reason = chosen.description + ", with colour fringes" * bool(fringed)
    return Finding(reason, chosen, is_doubtful, ranking)


def refine_blur(shot: Shot, guess: Blur, progress: Callable[[float], object]) -> Finding:
    """The score chooses between the best that each view makes of the `guess`."""
    search = Search(Photo.of(shot), guess.weights)
    if not search.views[0].has_detail:
        return Finding(_NO_EDGES)
    candidates, blurs = zip(*each(lambda view: refined(view, guess), search.views), strict=True)
    # The search's own candidates cannot be chosen, but their agreement is evidence.
    scored = _scored(search, [*candidates, *search.candidates("shake", progress)])
    at = len(blurs) - 1 if shot.sensor.linear else int(scored.worth[: len(blurs)].argmax())
    if blurs[at] is not guess and scored.gain[at] <= 0:
        return Finding("the picture suggests nothing better than the named blur")
    chosen = _proposal(blurs[at], candidates[at], scored, at, shot)
    return Finding("the named blur fits best" if blurs[at] is guess else chosen.description, chosen)


def _is_allowed(one: Candidate, family: str | None, linear: bool | None) -> bool:
    if linear and not one.view.linear and one.lens is None:
        return False
    is_shake = family == "shake" and one.family is None
    return family in (None, "lens") or is_shake or one.family in MEMBERS[family]


def _scored(search: Search, candidates: Sequence[Candidate]) -> Scores:
    return scores(network("score"), weigh(candidates, search.departed).table())


def _proposal(
    blur: Blur | BlurField, one: Candidate, scored: Scores, at: int, shot: Shot
) -> Proposal:
    linear = bool(one.view.linear or shot.sensor.linear)
    said = (float(column[at]) for column in (scored.gain, scored.confidence, scored.worth))
    return Proposal(blur, one.describe(), linear, *said)
