"""From a shot to its candidates, and from a candidate to its blur."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

import qla

from .._blur import Blur, BlurField, CameraPath
from .._core.threads import each
from . import shapes
from .candidate import Candidate
from .check import UNMIXABLE
from .families import DISK, GAUSSIAN, LINE
from .poses import centred_visits
from .proposals import cartoon, channels, lens, members, streaks, turning
from .shapes import Kernel
from .views import GREY, Photo, View

MEMBERS = {None: [], "shake": [LINE], "defocus": [DISK, GAUSSIAN], "lens": []}
_LEAST_SIDE = 200  # of a shrunk copy, and of a picture in which a lens is read
_MILD = 2.5  # To save time, a lens is read only if the blur may be this mild.
_MOST_ROLL = 6.0  # degrees. No hand rolls further; a fit that does has run away.


class Search:
    """The views of one photo, as stored and as light.

    `mixing` is the matrix W, and the photo is the caller's picture shrunk by `scale`.
    """

    def __init__(self, photo: Photo, mixing: NDArray, scale: int = 1) -> None:
        self._photo, self.scale = photo, scale
        self._mixing, separable = mixing, np.linalg.cond(mixing) < UNMIXABLE
        self._unmixing = np.linalg.inv(mixing) if separable else np.eye(3)
        curves = [False] if photo.sensor.curve is None else [False, True]
        self.views, self._drawn = [View(photo, linear) for linear in curves], None
        # Lights pass for sharp edges, so the search goes on without them.
        if len(curves) > 1 and (glare := streaks.glare(self.views[1])) is not None:
            self._drawn, photo = streaks.drawn_by_lights(self.views[1]), photo.without(glare)
        self.departed = channels.shared_departures(self.views[0], self._unmixing) * separable
        if self.departed.any() or photo is not self.views[0].photo:
            mixture = self._unmixing[1] if self.departed.any() else GREY
            self.views = [View(photo, linear, mixture) for linear in curves]

    def halved(self) -> "Search | None":
        """Of the picture at half this size, unless that is too small to judge."""
        if min(self._photo.shape) < 2 * _LEAST_SIDE:
            return None
        return Search(self._photo.halved(), self._mixing, 2 * self.scale)

    def candidates(
        self, family: str | None, progress: Callable[[float], object]
    ) -> list[Candidate]:
        """Of every kind, and at least those of `family`."""
        if family == "lens":
            return list(lens.propose(self.views[0], self._unmixing))
        drafts = each(cartoon.drafts, self.views)
        progress(0.5)

        def of_view(at: int) -> list[Candidate]:
            view = self.views[at]
            polished = [cartoon.polished(view, draft) for draft in drafts[at]]
            found = [Candidate(shapes.centred(d.at(1), exactly=True), view) for d in polished]
            if view.linear and self._drawn is not None and shapes.fits(self._drawn, view.shape):
                found += streaks.propose(view, self._drawn, found[0].kernel)
            return [*found, *members.propose(view, drafts[at] + polished, MEMBERS[family])]

        found = [one for run in each(of_view, range(len(self.views))) for one in run]
        progress(0.7)
        mildest = min(shapes.spread(draft.at(1)) for run in drafts for draft in run)
        is_large = self.scale == 1 and min(self._photo.shape) >= _LEAST_SIDE
        if family is None and mildest < _MILD and is_large:
            found += lens.propose(self.views[0], self._unmixing)
        return [one for one in found if shapes.fits(one.kernel, self.views[0].shape)]

    def turns(self, start: Candidate, *, is_sound: bool, is_likely: bool) -> list[Candidate]:
        """Paths of a camera that rolled, from the best kernel."""
        paths = turning.propose(start, self.views[0], is_sound=is_sound, is_likely=is_likely)
        paths = [one for one in paths if one.roll < _MOST_ROLL]
        return [one for one in paths if (4 * np.array(one.reach) < one.view.shape).all()]

    def blur(self, one: Candidate) -> Blur | BlurField:
        """What `restore` takes."""
        if (field := one.lens) is not None:
            rows, cols = (range(count) for count in field.widths.shape)
            return BlurField([[self._blur(field.kernels(i, j)) for j in cols] for i in rows])
        if (path := one.path) is not None:
            poses, times = centred_visits(path.in_full())
            turns, focal = qla.from_rotation(path.optics.turns(poses)), path.optics.focal
            shape = tuple(np.rint(2 * self._photo.middle).astype(int).tolist())
            return CameraPath(turns, shape, focal, times, self._mixing, "unknown", found=True)
        own = channels.kernels(one, self.departed) if self.departed.any() else [one.kernel] * 3
        return self._blur(own, found=True)

    def _blur(self, kernels: Sequence[Kernel], found: bool = False) -> Blur:
        """Each of the scene's channels is blurred by its own kernel, and then they are mixed."""
        exact = [one / one.sum(dtype=np.float64) for one in kernels]
        return Blur([exact] * 3, self._mixing, "unknown", found=found)
