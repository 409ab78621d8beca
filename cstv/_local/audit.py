"""The network's audit of a restoration. It sees the result, which the search did not.

Three changes are on offer: the restoration's, the network's finish of that, and the network's own
change for motion. Cell by cell, one fitted model mixes them by how well they agree and by the error
that the network sees left. Another predicts the gain of the mix. `training/audit.py` fits both.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._blind import shapes
from .._blind.check import kept_shares
from .._blind.decide import Finding, Proposal
from .._blind.select import CERTAIN
from .._blur import Blur, CameraPath
from .._networks import Network, unet
from .._networks.unet import AFTER, BEFORE, ERROR_UNIT
from .blend import Change, blended, cell_rows
from .reading import Reading, products

MOST_SHARES = np.array([1.2, 1, 1], np.float32)
# Below these chances of a sharp picture, a refused blur may be tried, and the network act alone.
SHARP_ON_TRIAL, SHARP_ALONE = 0.7, 0.5
_PLAIN_GAIN = 4.0  # To save time, a sure blur that promises more dB is not finished.
# As a kernel's σ in pixels: the longest blur that the network was trained on, a short path, and
# the least blur that can be judged in a picture that was shrunk.
_REACHED, _SHORT_PATH, _VISIBLE = 8.0, 4.0, 2.0
_SIGNS, _OF_THE_READING = 11, 9  # how many features there are of each kind


class Opinion(NamedTuple):
    """What the network makes of the picture before it is restored."""

    reading: Reading
    motion: Change

    @classmethod
    def of(cls, reading: Reading) -> "Opinion":
        """The reading stays whole."""
        fine, coarse = reading.changes
        return cls(reading, blended(reading._replace(changes=(fine.copy(), coarse)), "motion"))


class Audit(NamedTuple):
    """Of a picture that is shrunk as the reading is."""

    changes: tuple[NDArray, NDArray, NDArray]  # each (H, W, 3)
    gram: NDArray  # (cells, 3, 3): their products
    cells: NDArray  # (cells, features)
    whole: NDArray  # the features of the picture
    error: float  # the input's, as the network sees it

    def shares(self, mix: Network) -> NDArray:
        """(cells, 3): of each change."""
        return MOST_SHARES * kept_shares(mix(self.cells)).clip(0, 1)

    def row(self, shares: NDArray) -> NDArray:
        """(1, features), for the verdict on those shares."""
        energy = np.einsum("ci,cij,cj->c", shares, self.gram, shares).clip(0) + 1e-12
        return np.r_[
            self.whole,
            np.log(energy.mean() / self.error + 1e-3),
            np.average(shares, 0, self.gram[:, 0, 0] + 1e-12),
            np.average(self.cells[:, :_SIGNS], 0, energy),
        ].astype(np.float32)[None]


def kept_whole(shares: NDArray) -> NDArray:
    """With all of the restoration, the same finish, and none of the change for motion."""
    whole = shares.copy()
    whole[:, ::2] = 1, 0
    return whole


def is_plain(chosen: Proposal) -> bool:
    """Whether a blur is too sure to need an audit. The network knows no lens's fringes."""
    is_lens = not getattr(chosen.blur, "found", False)
    return chosen.confidence > CERTAIN and (chosen.gain > _PLAIN_GAIN or is_lens)


def is_open(finding: Finding, most_sharp: float = SHARP_ON_TRIAL) -> bool:
    """Whether the network has a say in a refusal. It can take sharp stripes for motion."""
    return bool(finding.ranking) and finding.sharp < most_sharp


def most_promising(finding: Finding) -> Proposal | None:
    """Of the blurs that are quick to undo: kernels, and short paths."""

    def is_quick(one: Proposal) -> bool:
        is_path = isinstance(one.blur, CameraPath)
        return _spread(one) < _SHORT_PATH if is_path else isinstance(one.blur, Blur)

    return max(filter(is_quick, finding.ranking), key=lambda one: one.gain, default=None)


def worth_a_trial(finding: Finding, motion: Change) -> Proposal | None:
    """A blur that the search refused, if it promises a gain and the picture is surely blurred.

    It must be within the network's reach, as a shrunk picture hides fine ringing.
    """
    best = most_promising(finding)
    is_hopeful = best is not None and best.gain > 0 and scale_for(best) == 1
    return best if is_hopeful and motion.scores.state[2] > CERTAIN else None


def scale_for(chosen: Proposal) -> int:
    """By how much to shrink the picture, to bring the blur within the network's reach."""
    return max(math.ceil(_spread(chosen) / _REACHED), 1)


def is_visible(chosen: Proposal, scale: int) -> bool:
    """Whether enough of the blur is left to judge, in a picture that is shrunk by `scale`."""
    return _spread(chosen) / scale >= _VISIBLE


def _spread(chosen: Proposal) -> float:
    return shapes.spread(chosen.blur.near(0.5, 0.5).stencil.sum(axis=(0, 1)))


def audit(
    seen: NDArray,
    restored: NDArray,
    opinion: Opinion,
    finding: Finding,
    report: Callable[[float], object] = lambda _: None,
) -> Audit:
    """`restored` is `seen` under the blur that the `finding` chose."""
    (reading, motion), (finish, maps) = opinion, unet.run(seen, restored, report)
    changes = (made := restored - seen), finish, motion.values
    gram = np.array([[products(a, b) for a in changes] for b in changes])
    errors = ERROR_UNIT * np.exp([reading.maps[0, BEFORE], maps[BEFORE], maps[AFTER]])
    agreements = (products(a, b) for b in reading.changes for a in (made, b))
    sums = np.array([*errors, *gram[[0, 1, 2, 0, 1], [0, 1, 2, 1, 2]], *agreements])
    whole = np.r_[_signs(sums.mean(axis=(1, 2))), _said(finding, motion)]
    near = (cell_rows(_signs(ndimage.gaussian_filter(sums, (0, n, n)))) for n in (0.6, 2.5))
    cells = np.hstack([*near, np.tile(whole, (sums[0].size, 1))], dtype=np.float32)
    whole = np.r_[whole, reading.features()[-_OF_THE_READING:, 0, 0]]
    return Audit(changes, gram.reshape(3, 3, -1).T, cells, whole, float(errors[0].mean()))


def _signs(sums: NDArray) -> NDArray:
    seen, restored, finished, made, finish, moved, undone, alike, *rest = sums
    along_fine, fine, along_coarse, coarse = rest

    def size(energy: NDArray, error: NDArray) -> NDArray:
        return np.log((energy + 1e-9) / error + 1e-3)

    def cosine(product: NDArray, first: NDArray, second: NDArray) -> NDArray:
        return product / np.sqrt(first * second + 1e-14)

    return np.array(
        [
            *np.log([seen, restored / seen, finished / restored]),
            *(size(made, seen), size(finish, restored), size(moved, seen), size(fine, seen)),
            *(cosine(undone, made, finish), cosine(alike, finish, moved)),
            *(cosine(along_fine, made, fine), cosine(along_coarse, made, coarse)),
        ]
    )


def _said(finding: Finding, motion: Change) -> list[float]:
    """The verdicts so far."""
    chosen = finding.chosen
    assert chosen is not None
    return [
        *np.arcsinh([chosen.gain, chosen.worth, motion.scores.gain[0]]),
        *np.log(motion.scores.state[:2] + 0.01),
        *(finding.sharp, isinstance(chosen.blur, CameraPath)),
        np.log(_spread(chosen) / motion.scale + 1),
    ]
