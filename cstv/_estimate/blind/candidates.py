"""Rival explanations of a picture's blur, and the choice among them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from . import cartoon, families, refine, shapes
from .families import DISK, GAUSSIAN, LINE, Family
from .judge import Judge, Verdict
from .rings import disk_radius
from .shapes import Kernel
from .views import View

_SIDE = 400
# A family is tried if one of its members is this like the free kernel.
_ALIKE = 0.85
# A free kernel can fit the scene as well as the blur, so it must win by this many nats a pixel.
_HANDICAP = 0.02
# Longer kernels are judged on a shrunk picture, where their small errors matter less.
_JUDGED_REACH = 20


class Candidate(NamedTuple):
    """A kernel in the picture's own pixels."""

    kernel: Kernel
    family: str
    description: str
    handicap: float = 0.0


def propose(
    view: View, family: str | None, start: Kernel | None, progress: Callable[[float], None]
) -> Iterator[Candidate]:
    """The free kernel, and the best member of each family that may be behind it."""
    rough, scale = cartoon.search(view, progress)
    region = cartoon.region_for(view, rough, scale, _SIDE)
    free = refine.freely(region, rough)

    def member(kind: Family, sizes: np.ndarray) -> Candidate:
        sizes = scale * refine.within(region, kind, sizes)
        return Candidate(kind.kernel(sizes), kind.name, kind.describe(sizes))

    if family in (None, "shake"):
        kernel = shapes.zoomed(free, scale)
        rows, cols = (np.ptp(taps) + 1 for taps in np.nonzero(kernel > 0.05 * kernel.max()))
        yield Candidate(kernel, "shake", f"shake over {cols}×{rows} pixels", _HANDICAP)
    if family in (None, "defocus"):
        yield member(DISK, np.array([disk_radius(region)]))
    for kind, serves in (GAUSSIAN, ("defocus", "lens")), (LINE, ("shake",)):
        sizes, likeness = families.nearest(kind, free)
        if family in serves or (family is None and likeness > _ALIKE):
            yield member(kind, sizes)
    if start is not None:
        yield Candidate(start, "shake", "the named blur")


def choose(view: View, candidates: list[Candidate]) -> tuple[Candidate, Verdict]:
    """The likeliest candidate, and what the sharpest part of the picture says of it."""
    down, across = np.max([shapes.reach(each.kernel) for each in candidates], axis=0)
    scale = max(1.0, max(down, across) / _JUDGED_REACH)
    box = view.busiest(round(_SIDE * scale), view.crispness)
    judge = Judge(view.cut(box, scale), (int(down / scale) + 2, int(across / scale) + 2))
    verdicts = [(each, judge(shapes.zoomed(each.kernel, 1 / scale))) for each in candidates]
    return max(verdicts, key=lambda pair: pair[1].evidence - pair[0].handicap)
