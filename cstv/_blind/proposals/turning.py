"""The path of a camera that also rolled, from coarse to fine.

Every patch of a grid says how its own kernel should change, as the whole picture does for one
kernel. The kernels are linear in the time spent at each pose (Whyte et al., IJCV 2012), so one
step of the path serves them all. A sheet can take any shape. A curve is more exact, but needs a
good start, so several are tried: the sheet, the line that the cepstra give, and the kernel's own.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import repeat
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._core.threads import each
from .. import shapes
from ..candidate import SIDE, Candidate
from ..evidence import climb
from ..evidence.canvas import Canvas
from ..evidence.joint import JointQuadratic
from ..evidence.quadratic import Quadratic
from ..families import LINE
from ..poses import Curve, Optics, Path, Places, Sheet, kernel_of, roll_of
from ..views import Box, View
from . import cartoon
from .cepstrum import WIDEST, Cepstra

AnyPath = TypeVar("AnyPath", Curve, Sheet)

# How many patches, and their side. A short kernel changes much across a large one.
_PATCHES, _PATCHES_OF_AN_ARC, _REACHES_PER_SIDE = (15, 128), (28, 72), 7
_ROUNDS, _MOST_DRAFTS, _CLIMBS, _MOMENTUM = 5, 3, 7, 0.7
_PRICE = 2e-3  # of an edge, at full size
# The search ends at the scale where the kernel's σ and the picture's pixels are at most these.
_MOST_SPREAD, _MOST_PIXELS = 12.0, 2e6
# Past this σ, the whole picture's kernel is surer than what the patches' edges make of it.
_SHORT = 4.0
# To save time: with less support for the line than the first, a short kernel is left as it is.
# From the second on, an arc is the only start.
_UNSUPPORTED, _PLAIN = 0.015, 0.1
_SAME = 0.97
# A roll that smears the corners by less than this σ, in pixels, is left to one kernel.
_LEAST_ROLL = 0.4
# Of the focal length, where it is unknown: the first guess, the step, and the bounds.
_BEND, _BEND_STEP, _BENDS = 0.15, 0.12, (0.002, 1.0)


def propose(start: Candidate, stored: View, *, is_sound: bool, is_likely: bool) -> list[Candidate]:
    """From the kernel that fits best everywhere, which is only a hint unless it `is_sound`.

    Unless a path `is_likely`, only a plain line is followed. Straight starts follow the edges of
    the `stored` values, which serve under either tone curve.
    """
    view, flat = start.view, _flat(start)
    is_short = not is_long(start)
    scales = [flat.scale * 2 ** (level / 2) for level in (3, 2, 1, 0)]
    scales = [scale for scale in scales if scale == flat.scale or min(view.shape) / scale > 64]

    def from_kernel() -> list[Path]:
        sheet = flat._replace(follows_edges=is_short)
        for scale in scales[:-1]:
            sheet = _drafted(view, sheet, scale)
        if is_sound and len(scales) > 1 and not _rolls(sheet):
            return []
        sheet = _drafted(view, sheet, flat.scale)
        curve = _drafted(view, sheet.as_curve(), flat.scale)
        return [curve] if is_short else [curve, sheet]

    def from_line(curve: Curve) -> list[Path]:
        for scale in [curve.scale] if curve.is_arc else scales:
            curve = _drafted(stored, curve.with_terms(len(curve.terms) + 1), scale)
        if not curve.is_arc:
            return [curve.freed()]
        # An arc is exact for a steady hand, and only a start for one that changes its speed.
        return [curve, _settled(view, curve._replace(is_arc=False).freed())]

    line, support = _voted(stored, start.kernel, flat)
    is_supported = support >= (_UNSUPPORTED if is_likely else _PLAIN)
    starts: list[Callable[[], list[Path]]] = []
    if is_supported and _rolls(line):
        starts.append(partial(from_line, line))
    if is_likely and not (line.is_arc and support >= _PLAIN) and (is_supported or not is_short):
        starts.append(from_kernel)
        if not (is_short or is_sound):
            starts += [partial(from_line, curve) for curve in _along(start.kernel, flat)]
    runs = each(lambda run: run(), starts)
    drafts = [one for run in runs for one in run if _rolls(one)]
    drafts = drafts and _distinct(view, drafts)
    return each(lambda one: Candidate.along(_polished(view, one), view), drafts)


def is_long(start: Candidate) -> bool:
    return shapes.spread(start.kernel) >= _SHORT * _finest(start.view)


def _rolls(path: Path) -> bool:
    return roll_of(path) >= _LEAST_ROLL * path.scale


def _finest(view: View) -> float:
    return max((view.values.size / _MOST_PIXELS) ** 0.5, 1)


def _voted(view: View, kernel: shapes.Kernel, flat: Sheet) -> tuple[Curve, float]:
    """The cepstra's best line, and its support. Under a roll, a long `kernel` may be false."""
    votes, finest = [], _finest(view)
    for scale in dict.fromkeys([finest, max(shapes.spread(kernel) / WIDEST, finest)]):
        cepstra = Cepstra(view, scale)
        line = cepstra.line(flat.optics._replace(pivot=np.zeros(2)))
        line = line._replace(scale=min(scale, flat.scale), is_arc=scale == finest)
        votes.append((line, cepstra.support(line).varying))
    return max(votes, key=lambda vote: vote[1])


def _flat(start: Candidate) -> Sheet:
    """The roll pivots on the part that the kernel came from."""
    view, focal = start.view, start.view.photo.sensor.focal
    radius, box = math.hypot(*view.shape) / 2, view.busiest(SIDE)
    size = np.divide(view.shape, view.edges.shape)
    inside = tuple(slice(int(b.start / n), int(b.stop / n)) for b, n in zip(box, size, strict=True))
    centre = (np.add(ndimage.center_of_mass(view.edges[inside] ** 2 + 1e-12), 0.5)) * size
    pivot = centre + np.array([box[0].start, box[1].start]) - view.photo.middle
    bend = _BEND if focal is None else np.clip((radius / focal) ** 2, _BENDS[0], 3)
    scale = max(shapes.spread(start.kernel) / _MOST_SPREAD, _finest(view))
    return Sheet.flat(start.kernel, Optics(radius, bend, pivot), scale)


def _along(kernel: shapes.Kernel, flat: Sheet) -> list[Curve]:
    """Straight paths that roll either way. A long path bends too much for the cepstra."""
    way = LINE.guess(shapes.moments(kernel)[1]) / 3**0.5
    roll = max(np.hypot(*way), 1.5 * flat.scale)
    return [Curve(np.array([[roll, *sign * way]]), flat.optics, flat.scale) for sign in (1, -1)]


def _distinct(view: View, paths: list[Path]) -> list[Path]:
    """Starts that end alike go on as one."""
    corners = np.array([[1, 1], [1, -1], [-1, 0]]) * view.shape / 3
    drawn = ([kernel_of(one, at, one.scale) for one in paths] for at in corners)
    alike = np.min([shapes.likenesses(kernels) for kernels in drawn], axis=0)
    return [one for at, one in enumerate(paths) if not (alike[at, :at] > _SAME).any()]


class _Patches:
    """Of a view that is shrunk by `scale`, with room for the kernels of `path`."""

    def __init__(self, view: View, path: Path, scale: float) -> None:
        frame = np.array(view.shape)
        corners = frame * [[0.4, 0.4], [0.4, -0.4], [-0.4, 0.4], [-0.4, -0.4]]
        reach = abs(path.optics.moves(path.visits()[0], corners)).max(axis=(0, 1)) / scale
        down, across = np.minimum(reach * 1.15 + 3, frame / scale / 5).astype(int).tolist()
        # A long kernel shows only in a large patch.
        least = _REACHES_PER_SIDE * max(down, across) * scale
        count, side = _PATCHES_OF_AN_ARC if isinstance(path, Curve) and path.is_arc else _PATCHES
        apart = max(math.sqrt(frame.prod() / count), 0.8 * least)
        cells = view.cells(
            np.rint(frame / apart).clip(2).astype(int), round(max(side * scale, least))
        )
        boxes = [_widened(box, (down * scale, across * scale), frame) for box in cells]
        self.regions = [view.cut(box, scale) for box in boxes]
        middles = np.array([[(lines.start + lines.stop) / 2 for lines in box] for box in boxes])
        self.places = Places(middles - view.photo.middle, (down, across), scale)


class _Likelihood:
    """A belief about each patch, which follows its kernel from step to step."""

    def __init__(self, patches: _Patches) -> None:
        self._beliefs = [climb.belief_of(one, patches.places.radii) for one in patches.regions]
        self._pixels = np.array([belief.canvas.trust.sum() for belief in self._beliefs]) + 1e-9
        self._passes = 4

    def near(self, kernels: NDArray) -> tuple[JointQuadratic, float]:
        """Per pixel; and the standard error of its slopes."""
        models, shares = [], self._pixels / self._pixels.sum()
        for belief, kernel, share in zip(self._beliefs, kernels, shares, strict=True):
            belief.update(kernel, self._passes)
            own = belief.quadratic(kernel)
            models.append(Quadratic(share * own.slope, share * own.curvature))
        self._passes = 2
        error = math.sqrt(sum(one.curvature.max() for one in models) / self._pixels.sum())
        return JointQuadratic(models, kernels), error


def _drafted(view: View, path: AnyPath, scale: float) -> AnyPath:
    """By the edges of each patch's cartoon."""
    patches = _Patches(view, path, scale)
    canvases = [Canvas(region, patches.places.radii) for region in patches.regions]
    contrast = cartoon.contrast_of(patches.regions)
    for price in _PRICE * min(scale, 4) ** 2 * np.geomspace(2, 1, _ROUNDS):
        kernels = patches.places.kernels(path)
        jobs = zip(canvases, kernels, repeat(price))
        models = each(lambda job: cartoon.asked(*job, contrast), jobs)
        path = path.stepped(JointQuadratic(models, kernels), patches.places, 0.0)
    return path


def _settled(view: View, curve: Curve) -> Curve:
    """Drafted again until it stays about the same."""
    for _ in range(_MOST_DRAFTS):
        last, curve = curve, _drafted(view, curve, curve.scale)
        if len(_distinct(view, [last, curve])) == 1:
            break
    return curve


def _polished(view: View, path: Path) -> Path:
    """At the nearest peak of the likelihood."""
    patches = _Patches(view, path, path.scale)
    likelihood, speed = _Likelihood(patches), 0 * path.terms
    for _ in range(_CLIMBS):
        joint, error = likelihood.near(patches.places.kernels(path))
        last, path = path.terms, path.stepped(joint, patches.places, error)
        step = path.terms - last
        speed = step + _MOMENTUM * speed * (np.sum(step * speed) > 0)
        path = path._replace(terms=last + speed)
        if view.photo.sensor.focal is None:
            bends = np.clip(path.optics.bend + _BEND_STEP * np.array([0, -1, 1]), *_BENDS)
            tried = [path._replace(optics=path.optics._replace(bend=float(b))) for b in bends]
            path = tried[np.argmax([joint.gain(patches.places.kernels(one)) for one in tried])]
    return path


def _widened(box: Box, by: Sequence[float], frame: Iterable[int]) -> Box:
    down, across = (
        slice(max(lines.start - int(more), 0), min(lines.stop + int(more), side))
        for lines, more, side in zip(box, by, frame, strict=True)
    )
    return down, across
