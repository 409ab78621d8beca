"""Whether a camera's path explains a picture better than one kernel.

The score was fitted on single kernels, and flatters a path that hardly rolls. So a second model,
from `training/turning.py`, reads what the score says and what the cepstra say.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.threads import each
from .._networks import Network, network
from . import shapes
from .candidate import Candidate
from .evidence.features import Evidence, weigh
from .families import LINE
from .poses import Sheet, roll_of
from .proposals.cepstrum import WIDEST, Cepstra, Support
from .proposals.turning import is_long
from .search import Search
from .select import Scores, scores
from .views import View

# To save time, fewer paths are tried in a picture that is this likely sharp, and from a kernel
# that promises this gain.
_SHARP, _SOUND = 0.7, 3.5


def is_hopeless(kernels: list[Candidate], scored: Scores) -> bool:
    """Long paths are slow to fit, and would leave no part of the picture looking sharp."""
    return is_long(kernels[int(scored.worth.argmax())]) and scored.state[2] < 0.5


def paths_and_table(
    search: Search, kernels: list[Candidate], evidence: Evidence, scored: Scores
) -> tuple[list[Candidate], NDArray]:
    """The paths that start from the best of `kernels`; features for that one, and for each path."""
    best, count = kernels[at := int(scored.worth.argmax())], len(kernels)
    is_round = best.lens is not None or best.family not in (None, LINE)
    is_likely = scored.state[0] < _SHARP and not (is_round and scored.worth[at] > 0)
    paths = search.turns(best, is_sound=scored.gain[at] > _SOUND, is_likely=is_likely)
    if not paths:
        return [], np.zeros(0)
    scale = min(max(c.path.scale, shapes.spread(c.kernel) / WIDEST) for c in paths if c.path)
    cepstra = {view: Cepstra(view, scale) for view in search.views}

    def supports(one: Candidate) -> dict[View, Support]:
        return {view: own.support(one.path or one.kernel) for view, own in cepstra.items()}

    heard = each(supports, [best, *paths])
    first = int(np.argmax([max(said.values()).varying for said in heard[1:]]))
    # A kernel that does not fit says little of the tone curve, so the best path tries both.
    paths += [paths[first]._replace(view=view) for view in search.views if view is not best.view]
    heard += [heard[1 + first]] * (len(search.views) - 1)
    evidence = weigh([*kernels, *paths], search.departed, evidence)
    most = np.max([list(said.values()) for said in heard], axis=(0, 1))
    shared = [
        *np.arcsinh([scored.gain[at], scored.worth[at]]),
        *(*scored.state[:2], most[0], np.log(shapes.spread(best.kernel) + 1)),
    ]

    def row(one: Candidate, n: int, said: dict[View, Support]) -> list[float]:
        # Paths that share a start are no witnesses for each other.
        table = evidence.table(np.union1d(range(count), n))
        outputs = network("score")(table[[min(n, count)]])[0, :3]
        alike = one.view is best.view, 1 if one is best else evidence.likeness[at, n]
        own, wholes = said[one.view], np.array([whole for _, whole in said.values()])
        lead = np.tanh(20 * (own.whole - wholes.mean()) / (abs(wholes).sum() + 0.02))
        return [*shared, *_of_path(one), *own, *own - most, lead, *alike, *outputs]

    numbers = at, *range(count, count + len(paths))
    return paths, np.array([*map(row, [best, *paths], numbers, heard)], np.float32)


def path_scores(fitted: Network, table: NDArray, kernel_worth: float) -> Scores:
    """A path's worth is that of the best kernel, plus its lead over that."""
    gain, worth, confidence, state = scores(fitted, table)
    lead = worth[1:] - max(worth[0], 0)
    return Scores(gain[1:], max(kernel_worth, 0) + lead, confidence[1:], state)


def _of_path(one: Candidate) -> list[float]:
    if (path := one.path) is None:
        return [one.view.linear, *[0] * 5]
    sizes = roll_of(path) / path.scale + 0.1, shapes.spread(one.kernel) / path.scale + 1
    kinds = (0, 1) if isinstance(path, Sheet) else (path.is_arc, 0)
    return [one.view.linear, 1, *kinds, *np.log(sizes)]
