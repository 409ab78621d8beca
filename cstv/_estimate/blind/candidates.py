"""Rival explanations of a picture's blur, and the choice among them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from qla.runtime import in_bands

from . import cartoon, families, refine, shapes
from .cartoon import Draft
from .families import DISK, GAUSSIAN, LINE, Family
from .judge import Judge, Verdict
from .rings import disk_radius
from .shapes import Kernel
from .streaks import drawn_by_lights
from .views import View

T = TypeVar("T")
U = TypeVar("U")

SIDE = 384
# A family is tried if one of its members is this like the free kernel.
_ALIKE = 0.85
# In nats a pixel. A free kernel can fit the scene as well as the blur, so it must win by a margin;
# and the judge's model of noise suits stored values better than it does light.
_FREE_HANDICAP, _LIGHT_BONUS = 0.03, 0.05
# Longer kernels are judged on a shrunk picture, where their small errors matter less.
_JUDGED_REACH = 20


class Candidate(NamedTuple):
    """A kernel in the picture's own pixels, and the family it belongs to unless it is free."""

    kernel: Kernel
    family: Family | None = None
    sizes: NDArray = np.zeros(0)


class Choice(NamedTuple):
    """A candidate as judged on one view."""

    candidate: Candidate
    view: View
    verdict: Verdict

    @property
    def score(self) -> float:
        """What the choice goes by."""
        handicap = _FREE_HANDICAP * (self.candidate.family is None)
        return self.verdict.evidence + _LIGHT_BONUS * self.view.linear - handicap


def each(work: Callable[[T], U], items: Sequence[T]) -> list[U]:
    """``map``, on as many threads as there are."""
    runs = in_bands(lambda a, b: [work(item) for item in items[a:b]], len(items), 10**9)
    return [result for run in runs for result in run]


def rough_kernel(views: Sequence[View], progress: Callable[[float], object]) -> Draft:
    """The best of several searches, finished on the view that it explains best."""
    drafts = [draft for run in each(cartoon.beginnings, views) for draft in run]
    progress(0.35)
    scale = max(draft.scale for draft in drafts)
    rivals = [Candidate(draft.at(1)) for draft in drafts]
    judged = judge(views, [rivals] * len(views), scale, 256)
    best = max(range(len(judged)), key=lambda index: judged[index].score)
    progress(0.45)
    return cartoon.finish(judged[best].view, drafts[best % len(drafts)])


def propose(
    view: View, rough: Draft, family: str | None, named: Family | None
) -> Iterator[Candidate]:
    """Free kernels, and the best member of each family that may be behind the rough one."""
    scale = rough.scale
    region = cartoon.region_for(view, rough.kernel, scale, SIDE)
    free = refine.freely(region, shapes.centred(rough.kernel, exactly=True))

    def member(kind: Family, sizes: NDArray) -> Candidate:
        sizes = scale * refine.within(region, kind, sizes)
        return Candidate(kind.kernel(sizes), kind, sizes)

    if family in (None, "shake"):
        yield Candidate(shapes.centred(shapes.zoomed(free, scale), exactly=True))
        if view.linear and (drawn := drawn_by_lights(view)) is not None:
            yield Candidate(drawn)
    if family in (None, "defocus"):
        yield member(DISK, np.array([disk_radius(region)]))
    for kind, serves in (GAUSSIAN, ("defocus", "lens")), (LINE, ("shake",)):
        sizes, likeness = families.nearest(kind, free)
        if family in serves or (family is None and likeness > _ALIKE):
            yield member(kind, sizes)
    if named is not None:
        yield member(named, families.nearest(named, free)[0])


def judge(
    views: Sequence[View],
    rivals: Sequence[Sequence[Candidate]],
    scale: float = 1.0,
    side: int = SIDE,
) -> list[Choice]:
    """What the sharpest part of each view, shrunk by at least `scale`, says of its rivals."""
    down, across = np.max([shapes.reach(one.kernel) for run in rivals for one in run], axis=0)
    scale = min(max(scale, max(down, across) / _JUDGED_REACH), min(views[0].shape) / 32)
    box = views[0].busiest(round(side * scale), views[0].crispness)

    def on(index: int) -> list[Choice]:
        view = views[index]
        weigh = Judge(view.cut(box, scale), (int(down / scale) + 2, int(across / scale) + 2))
        return [Choice(c, view, weigh(shapes.zoomed(c.kernel, 1 / scale))) for c in rivals[index]]

    return [choice for run in each(on, range(len(views))) for choice in run]
