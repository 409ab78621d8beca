"""Whether a camera's path explains a picture better than one kernel.

The score was fitted on single kernels, and flatters a path that hardly rolls. A few coefficients
from `training/turning.py` correct it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._networks import coefficients, network
from . import shapes
from .candidate import Candidate
from .evidence.features import Evidence, weigh
from .families import LINE
from .poses import roll_of
from .search import Search
from .select import Scores, scores, scores_of

# To save time, no path is sought in a picture that is this likely sharp, and only one from a kernel
# that promises this gain.
_SHARP, _SOUND = 0.7, 3.5


def paths_and_features(
    search: Search, kernels: list[Candidate], evidence: Evidence, scored: Scores
) -> tuple[list[Candidate], NDArray]:
    """The paths that start from the best of `kernels`, and a row of features for each."""
    best, count = kernels[at := int(scored.worth.argmax())], len(kernels)
    is_round = best.lens is not None or best.family not in (None, LINE)
    paths = []
    if scored.state[0] < _SHARP and not (is_round and scored.worth[at] > 0):
        paths = search.turns(best, scored.gain[at] > _SOUND)
    if not paths:
        return [], np.zeros(0)
    evidence = weigh([*kernels, *paths], search.departed, evidence)
    leader = paths[scores(network("score"), evidence.table()).worth[count:].argmax()]
    # A kernel that does not fit says little of the tone curve, so the best path tries both.
    paths += [leader._replace(view=view) for view in search.views if view is not leader.view]
    evidence = weigh([*kernels, *paths], search.departed, evidence)
    rows = []
    for n, one in enumerate(paths, count):
        assert one.path is not None
        # Paths that share a start are no witnesses for each other.
        table = evidence.table(np.r_[:count, n])[[at, -1]]
        kernel, path = network("score")(table)[:, :3]
        roll, spread = (
            roll_of(one.path) / one.path.scale,
            shapes.spread(one.kernel) / one.path.scale,
        )
        lead = table[1, :2] - table[0, :2]
        rows.append([*path, kernel[0], kernel[2], *lead, np.log(roll + 0.1), np.log(spread + 1)])
    return paths, np.array(rows)


def path_scores(features: NDArray, fitted: dict | None = None) -> Scores:
    """From the rows of `paths_and_features`."""
    fitted = fitted or coefficients("turning")
    said = scores_of(features[:, :3], network("score").coefficients)
    roll, spread = np.exp(features[:, -2:]).T
    terms = np.array([np.ones(len(roll)), np.log(spread), roll**2 / 4, said.worth - said.gain])
    worth = said.worth - fitted["handicap"] @ terms
    confidence = special.expit(np.polyval(fitted["confidence"], np.arcsinh(worth)))
    return said._replace(gain=fitted["gain"] * said.gain, worth=worth, confidence=confidence)
