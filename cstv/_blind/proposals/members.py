"""The disk, the Gaussian and the line that may be behind a free kernel."""

from collections.abc import Iterator, Sequence

import numpy as np

from .. import families, shapes
from ..candidate import Candidate
from ..evidence import climb
from ..families import DISK, GAUSSIAN, LINE, Family
from ..views import View
from .cartoon import Draft
from .rings import disk_radius

# To save time, a family is passed over unless one of its members is this like a free kernel.
_ALIKE = 0.85
_SAME_RADIUS = 0.2


def propose(view: View, drafts: Sequence[Draft], asked: Sequence[Family]) -> Iterator[Candidate]:
    """The families that were `asked` for are tried whatever the `drafts` look like."""
    scale = min(draft.scale for draft in drafts)
    kernels = [draft.at(scale) for draft in drafts]
    region = Draft(max(kernels, key=np.size), scale).region_of(view)
    radius = disk_radius(region)
    starts = [(DISK, np.array([radius]))] if radius else []
    for family in DISK, GAUSSIAN, LINE:
        nearest = (families.nearest(family, kernel) for kernel in kernels)
        sizes, likeness = max(nearest, key=lambda pair: pair[1])
        is_tried = family is DISK and abs(sizes[0] - radius) < _SAME_RADIUS * radius
        if (likeness > _ALIKE or family in asked) and not is_tried:
            starts.append((family, sizes))
    for family, sizes in starts:
        if shapes.fits(family.kernel(sizes), region.values.shape):
            sizes = scale * climb.within(region, family, sizes)
            yield Candidate(family.kernel(sizes), view, family, sizes)
