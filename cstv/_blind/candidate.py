"""One explanation of a picture's blur."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import shapes
from .families import Family
from .shapes import Kernel
from .views import View

if TYPE_CHECKING:
    from .proposals.lens import Lens

SIDE = 384  # of the region that a kernel is fitted on


class Candidate(NamedTuple):
    """A kernel in the picture's own pixels, for one view of it."""

    kernel: Kernel
    view: View
    family: Family | None = None  # None if the kernel is free
    sizes: NDArray = np.zeros(0)
    is_drawn: bool = False  # by lights
    lens: "Lens | None" = None  # the field that the kernel is the mean of

    def enlarged(self, factor: int) -> "Candidate":
        """The same blur, in the pixels of a picture that is `factor` times as large."""
        if factor == 1:
            return self
        if self.family is None:
            return self._replace(kernel=shapes.zoomed(self.kernel, factor))
        sizes = factor * self.sizes
        return self._replace(kernel=self.family.kernel(sizes), sizes=sizes)

    def describe(self) -> str:
        """In words."""
        if self.lens is not None:
            return self.lens.describe()
        if self.family is not None:
            return self.family.describe(self.sizes)
        rows, cols = (np.ptp(taps) + 1 for taps in np.nonzero(self.kernel > self.kernel.max() / 20))
        return f"shake over {cols}×{rows} pixels"
