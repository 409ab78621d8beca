"""Rival explanations of a picture's blur, and the choice among them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from qla.runtime import in_bands

from . import families, shapes
from .evidence import climb
from .evidence.judge import Judge, Verdict
from .families import DISK, GAUSSIAN, LINE, Family, covariance_of
from .proposals import cartoon
from .proposals.cartoon import Draft
from .proposals.rings import disk_radius
from .shapes import Kernel
from .vetoes import is_a_path
from .views import View

T = TypeVar("T")
U = TypeVar("U")

SIDE = 384
# Kernels narrower than this, in pixels of standard deviation, are those of sharp photographs.
SHARP = 0.85
# A family is tried if one of its members is this like the free kernel.
_ALIKE = 0.85
# In nats a pixel. A free kernel can fit the scene as well as the blur, so it must win by a margin.
_FREE_HANDICAP, _NAMED_HANDICAP = 0.06, 0.04
# A shake is seldom a blob, and a free blob is speckled in ways that the judge hardly sees.
_BLOB, _BLOB_HANDICAP = 0.92, 0.12
# The first search suits short kernels, and on long ones the second wins by more than this.
_LATE_HANDICAP = 0.03
# For a kernel that fits everywhere, and more if lights drew it.
_FIT_BONUS, _DRAWN_BONUS = 0.04, 0.12
# The least share of a kernel that is spread over all the streak of a light.
_STREAK_SHARE = 0.2
# Longer kernels are judged on a shrunk picture, where their small errors matter less.
_JUDGED_REACH = 20
# At full size a camera's own softness and its compression would outvote the blur.
_JUDGED_SCALES = 2**0.5, 2.0
# A longer Gaussian than this, over its width, is a poor likeness of a shake.
_MOST_OVAL = 2.5
_SAME_RADIUS = 0.2
_KINDS = {
    None: [DISK, GAUSSIAN, LINE],
    "shake": [LINE],
    "defocus": [DISK, GAUSSIAN],
    "lens": [GAUSSIAN],
}


class Candidate(NamedTuple):
    """A kernel in the picture's own pixels, and the family it belongs to unless it is free."""

    kernel: Kernel
    family: Family | None = None
    sizes: NDArray = np.zeros(0)
    is_drawn: bool = False  # by lights, which is evidence that the judge does not see
    is_blob: bool = False  # free, yet much like a Gaussian


class Choice(NamedTuple):
    """A candidate as judged on one view."""

    candidate: Candidate
    view: View
    verdict: Verdict

    @property
    def score(self) -> float:
        """What the choice goes by."""
        family = self.candidate.family
        # A resampled guess is never quite the exact shape that another family draws.
        handicap = _NAMED_HANDICAP * (family is not None and family.name == "named")
        # A tiny disk suits any blurred picture a little, so being simple earns it nothing.
        if family is None or shapes.spread(self.candidate.kernel) < SHARP:
            handicap = _BLOB_HANDICAP if self.candidate.is_blob else _FREE_HANDICAP
        bonus = (_FIT_BONUS + _DRAWN_BONUS * self.candidate.is_drawn) * self.verdict.fit
        return self.verdict.evidence + bonus - handicap


def each(work: Callable[[T], U], items: Sequence[T]) -> list[U]:
    """``map``, on as many threads as there are."""
    runs = in_bands(lambda a, b: [work(item) for item in items[a:b]], len(items), 10**9)
    return [result for run in runs for result in run]


def rough_kernel(view: View) -> Draft:
    """The best of several searches, carried on to full size."""
    drafts = [
        draft
        for draft in cartoon.beginnings(view)
        if is_a_path(draft.kernel) and _fits(draft.at(1), view.shape)
    ]
    if not drafts:
        return Draft(shapes.framed(shapes.POINT, (1, 1)), 1.0)
    rivals = [Candidate(draft.at(1)) for draft in drafts]
    judged = judge([view], [rivals], [max(draft.scale for draft in drafts)], 256)
    scores = [one.score - _LATE_HANDICAP * place for place, one in enumerate(judged)]
    return cartoon.finish(view, drafts[int(np.argmax(scores))])


def propose(
    view: View, rough: Draft, family: str | None, named: Family | None, drawn: Kernel | None
) -> Iterator[Candidate]:
    """Free kernels, and the best member of each family that may be behind the rough one."""
    scale = rough.scale
    region = cartoon.region_for(view, rough.kernel, scale, SIDE)
    free = climb.freely(region, shapes.centred(rough.kernel, exactly=True))

    def member(kind: Family, sizes: NDArray) -> Iterator[Candidate]:
        if _fits(kind.kernel(sizes), region.values.shape):
            sizes = scale * climb.within(region, kind, sizes)
            yield Candidate(kind.kernel(sizes), kind, sizes)

    if family in (None, "shake"):
        whole = shapes.centred(shapes.zoomed(free, scale), exactly=True)
        yield Candidate(whole, is_blob=families.nearest(GAUSSIAN, free)[1] > _BLOB)
        if drawn is not None and view.linear and _fits(drawn, view.shape):
            yield Candidate(drawn, is_drawn=True)
            yield Candidate(_along(view, drawn, whole), is_drawn=True)
    kinds = _KINDS[family]
    if named is not None:
        sizes = families.nearest(named, free)[0]
        guess = named.kernel(sizes * scale)
        yield from member(named, sizes)
        kinds = [max(kinds, key=lambda kind: families.nearest(kind, guess)[1])]
    radius = disk_radius(region) if DISK in kinds else 0.0
    if radius:
        yield from member(DISK, np.array([radius]))
    for kind in kinds:
        # The likelihood fills a disk with speckle, and the cartoon does not.
        sizes, likeness = families.nearest(kind, rough.kernel if kind is DISK else free)
        too_oval = kind is GAUSSIAN and np.linalg.cond(covariance_of(sizes)) > _MOST_OVAL**2
        if kind is DISK and abs(sizes[0] / radius - 1) < _SAME_RADIUS:
            continue
        if family is not None or (likeness > _ALIKE and not too_oval):
            yield from member(kind, sizes)


def judge(
    views: Sequence[View],
    rivals: Sequence[Sequence[Candidate]],
    scales: Sequence[float] = _JUDGED_SCALES,
    side: int = 320,
) -> list[Choice]:
    """What the sharpest part of each view, shrunk by each of the `scales`, says of its rivals."""
    radii = [shapes.reach(one.kernel) for run in rivals for one in run]
    down, across = np.max(radii or [(0, 0)], axis=0)
    least, most = max(down, across) / _JUDGED_REACH, min(views[0].shape) / 32
    scales = sorted({min(max(scale, least), most) for scale in scales})

    def verdicts(index: int, scale: float) -> list[Verdict]:
        region = views[index].cut(views[0].busiest(round(side * scale), crispness), scale)
        weigh = Judge(region, (int(down / scale) + 2, int(across / scale) + 2))
        return [weigh(shapes.zoomed(one.kernel, 1 / scale)) for one in rivals[index]]

    def on(index: int) -> Iterator[Choice]:
        runs = [verdicts(index, scale) for scale in scales]
        for one, *said in zip(rivals[index], *runs, strict=True):
            # Shrinking hides a sharp subject, so the finest scale has the say on the fit.
            evidence = float(np.mean([verdict.evidence for verdict in said]))
            yield Choice(one, views[index], said[0]._replace(evidence=evidence))

    crispness = views[0].crispness
    return [choice for run in each(lambda i: list(on(i)), range(len(views))) for choice in run]


def _along(view: View, drawn: Kernel, free: Kernel) -> Kernel:
    """A clipped streak shows where the kernel runs, and the rest of the scene where it lingers."""
    scale = max(1.0, max(shapes.reach(drawn)) / _JUDGED_REACH)
    streak = shapes.zoomed(drawn, 1 / scale)
    ridge = ndimage.gaussian_filter(streak, 1, mode="constant") ** 3
    ridge /= ridge.sum()

    def held(kernel: Kernel) -> Kernel:
        wide = np.pad(kernel, max(streak.shape))
        overlaps = np.einsum("yxij,ij->yx", sliding_window_view(wide, ridge.shape), ridge)
        top, left = np.unravel_index(overlaps.argmax(), overlaps.shape)
        inside = wide[top:, left:][: len(streak), : streak.shape[1]] * (streak > 0.1 * streak.max())
        return (1 - _STREAK_SHARE) * shapes.normalised(inside) + _STREAK_SHARE * ridge

    kernel = climb.freely(view.region(scale, SIDE), held(shapes.zoomed(free, 1 / scale)))
    return shapes.centred(shapes.zoomed(held(kernel), scale), exactly=True)


def _fits(kernel: Kernel, shape: tuple[int, ...]) -> bool:
    return all(2 * taps <= side for taps, side in zip(kernel.shape, shape, strict=True))
