"""One explanation of a picture's blur."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import shapes
from .families import Family
from .poses import Path, kernel_of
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
    path: Path | None = None  # of a turning camera; the kernel is that in the middle

    @classmethod
    def along(cls, path: Path, view: View) -> "Candidate":
        """A camera that turned."""
        one = cls(shapes.POINT, view, path=path)
        return one._replace(kernel=one.near(np.divide(view.shape, 2), 1))

    @property
    def reach(self) -> tuple[int, int]:
        """Of its largest kernel."""
        if self.path is None:
            return shapes.reach(self.kernel)
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * self.view.shape
        down, across = np.max([shapes.reach(self.near(at, 1)) for at in corners], axis=0).tolist()
        return down, across

    @property
    def roll(self) -> float:
        """From end to end, in degrees."""
        if self.path is None:
            return 0.0
        return float(np.ptp(self.path.optics.turns(self.path.visits()[0]).as_rotvec(True)[:, 2]))

    def near(self, place: NDArray, scale: float) -> Kernel:
        """The kernel at a place in the view, for the picture shrunk by `scale`."""
        if self.path is None:
            return shapes.zoomed(self.kernel, 1 / scale)
        return kernel_of(self.path, place - self.view.photo.middle, scale)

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
        if self.path is not None:
            shake = self._replace(path=None).describe()
            return f"a camera that rolled by {self.roll:.1f}°, with {shake}"
        if self.family is not None:
            return self.family.describe(self.sizes)
        rows, cols = (np.ptp(taps) + 1 for taps in np.nonzero(self.kernel > self.kernel.max() / 20))
        return f"shake over {cols}×{rows} pixels"
