"""A first kernel of any shape and size, from coarse to fine.

At each scale the picture is sharpened to a cartoon of step edges (Xu, Zheng and Jia, CVPR 2013),
and the kernel is what blurs the cartoon's strongest edges (Cho and Lee, SIGGRAPH Asia 2009) into
the picture's. The kernel's window follows its support, so nobody has to give a size.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .. import shapes
from ..candidate import SIDE
from ..evidence import climb
from ..evidence.canvas import Canvas
from ..evidence.quadratic import Quadratic
from ..evidence.spectra import energy, gradient, power
from ..shapes import Kernel
from ..views import Plane, Region, View

_HALF_SIZE = 2  # Levels are √2 apart, and level 0 is the picture itself.
_COARSEST_SIDE, _COARSEST_SCALE = 32, 23
_LONGEST_REACH = 110
# The price of an edge at the coarsest, half and full size, in a picture of this contrast.
_PRICES, _CONTRAST = (8e-3, 2e-3, 5e-4), 0.2
_EDGES_PER_TAP = 2.0
_RIDGE = 0.1
_FLOOR, _CRUMB = 0.03, 0.02
_TRACK, _FADE = 0.05, 0.3
_TAN_67 = 2.4
# Finer scales add only noise to a kernel that covers this many taps.
_BROAD = 250
# And they break up the faint stretches of one that is longer than this.
_LONG = 60
_SAME = 0.95


class _Temper(NamedTuple):
    """How one search goes about it."""

    skipped: int  # coarse levels
    blob: float  # The first kernel's σ. A narrow one tends to stay a point, with ghosts beside it.
    rounds: int  # with the cartoon, at each level
    climbs: int  # steps up the likelihood after those
    boldness: float  # the length of a step, over the one that the cartoon asks for
    wary: bool = False  # of ghosts, which long parallel edges draw beside a long kernel


_TEMPERS = _Temper(2, 1.5, 10, 0, 1.3), _Temper(0, 1.0, 5, 5, 1.3, wary=True)
_FINISH = _Temper(0, 0.0, 5, 0, 1.0)


class Draft(NamedTuple):
    """A kernel for the picture shrunk by `scale`."""

    kernel: Kernel
    scale: float

    def at(self, scale: float) -> Kernel:
        """The same blur for the picture shrunk by another `scale`."""
        return shapes.zoomed(self.kernel, self.scale / scale)

    def region_of(self, view: View, side: int = SIDE) -> Region:
        """A region that is large enough to tell the kernel from its rivals."""
        return view.region(self.scale, min(max(side, 5 * max(self.kernel.shape)), side * 3 // 2))


def drafts(view: View) -> list[Draft]:
    """Of searches that fail on different pictures. Those that agree at half size go on as one."""
    coarsest = min(min(view.shape) / _COARSEST_SIDE, _COARSEST_SCALE)
    begun = []
    for temper in _TEMPERS:
        top = max(int(2 * math.log2(coarsest)) - temper.skipped, _HALF_SIZE)
        blob = ndimage.gaussian_filter(shapes.framed(shapes.POINT, (3, 3)), temper.blob)
        prices = np.geomspace(*_PRICES[:2], top - _HALF_SIZE + 2)
        begun.append(_descend(view, Draft(blob, 2 ** (top / 2)), top, prices, 256, temper))
    halved = [shapes.centred(draft.at(2), exactly=True) for draft in begun]
    return [
        _finished(view, d) for d in begun[: 1 if shapes.likenesses(halved)[0, 1] > _SAME else 2]
    ]


def polished(view: View, draft: Draft) -> Draft:
    """At the nearest peak of the likelihood."""
    kernel = climb.freely(draft.region_of(view), shapes.centred(draft.kernel, exactly=True))
    return Draft(kernel, draft.scale)


def _finished(view: View, draft: Draft) -> Draft:
    """Carried on to full size, unless it is broad or long."""
    levels = sum(max(draft.at(scale).shape) <= _LONG for scale in (1, 2**0.5))
    prices = np.geomspace(*_PRICES[1:], _HALF_SIZE + 1)[: levels + 1]
    return _descend(view, draft, _HALF_SIZE - 1, prices, 448, _FINISH)


def _descend(
    view: View, draft: Draft, top: int, prices: np.ndarray, side: int, temper: _Temper
) -> Draft:
    """Improve `draft` at scales from √2^top down, one for each step in `prices`."""
    for level, (first, last) in enumerate(pairwise(prices)):
        if shapes.area(draft.kernel) > _BROAD:
            break
        scale = 2 ** ((top - level) / 2)
        kernel = draft.at(scale)
        kernel = _with_room(_without_ghosts(kernel) if temper.wary else kernel, view, scale)
        region = Draft(kernel, scale).region_of(view, side)
        kernel = _improve(region, kernel, np.geomspace(first, last, temper.rounds), temper)
        if temper.climbs:
            kernel = climb.freely(region, kernel, temper.climbs)
        draft = Draft(shapes.centred(kernel), scale)
    return draft


def _without_ghosts(kernel: Kernel) -> Kernel:
    """What lies apart from the main track fades, and has to prove itself again."""
    islands, _ = ndimage.label(kernel > _TRACK * kernel.max(), shapes.NEIGHBOURS)
    main = 1 + np.bincount(islands.ravel(), kernel.ravel())[1:].argmax()
    return shapes.normalised(
        kernel * np.where(ndimage.maximum_filter(islands == main, 3), 1, _FADE)
    )


def _with_room(kernel: Kernel, view: View, scale: float) -> Kernel:
    """Centred, in a window that lets it grow."""
    kernel = shapes.centred(shapes.pruned(kernel, _FLOOR, _CRUMB))
    margin = 3 + max(kernel.shape) // 8
    down, across = (
        min(radius + margin, max(int(min(side / 5, _LONGEST_REACH) / scale), 3))
        for radius, side in zip(shapes.reach(kernel), view.shape, strict=True)
    )
    return shapes.normalised(shapes.framed(kernel, (down, across)))


def _improve(region: Region, kernel: Kernel, prices: Iterable[float], temper: _Temper) -> Kernel:
    canvas, contrast = Canvas(region, shapes.reach(kernel)), contrast_of([region])
    for price in prices:
        kernel = asked(canvas, kernel, price, contrast, temper).free_step(kernel)
        kernel = shapes.pruned(kernel, _FLOOR, _CRUMB)
    return kernel


def contrast_of(regions: Sequence[Region]) -> float:
    """As a multiple of that for which the prices of edges hold."""
    seen = [r.values[~r.clipped] if r.clipped.mean() < 0.3 else r.values.ravel() for r in regions]
    return max(float(np.concatenate(seen).std()), 1e-4) / _CONTRAST


def asked(
    canvas: Canvas, kernel: Kernel, price: float, contrast: float, temper: _Temper = _FINISH
) -> Quadratic:
    """The step from `kernel` that the strongest edges of its cartoon ask for."""
    pixels, transfer = canvas.region.values.size, canvas.transfer(kernel)
    count = int(min(_EDGES_PER_TAP * math.sqrt(kernel.size * pixels), 0.15 * pixels))
    edges = gradient(_cartoon(canvas, transfer, float(price), contrast))
    strength = energy(edges) * canvas.trust
    if temper.wary:
        _balance(strength, edges, count, 1e-4 * contrast**2)
    if len(present := strength[strength > 0]) > count:
        edges *= strength > np.partition(present, -count)[-count]
    spectra = canvas.spectrum(edges)
    misfit = (gradient(canvas.values) - canvas.plane(spectra * transfer)) * canvas.trust
    curvature = power(canvas.spectrum(edges * np.sqrt(canvas.trust))).sum(axis=0)
    ridge = _RIDGE * curvature[canvas.half].mean()
    curvature += ridge
    slope = (spectra.conj() * canvas.spectrum(misfit)).sum(axis=0) - ridge * transfer
    slope *= temper.boldness
    return Quadratic(*canvas.quadratic(slope, curvature, kernel))


def _balance(strength: Plane, edges: Plane, count: int, least: float) -> None:
    """Rescale `strength`, so that each of four directions has its share of the `count` best."""
    down, across = edges
    ways = np.where(down * across > 0, 0, 1)
    ways[abs(down) > _TAN_67 * abs(across)], ways[abs(across) > _TAN_67 * abs(down)] = 2, 3
    for way in range(4):
        own = strength[chosen := ways == way]
        if len(own) > count // 4:
            strength[chosen] = own / (np.partition(own, -count // 4)[-count // 4] + least)


def _cartoon(canvas: Canvas, transfer: np.ndarray, price: float, contrast: float) -> Plane:
    """Minimise the misfit plus `price` for each edge pixel, by ever stiffer splitting."""
    passed, data = power(transfer), transfer.conj() * canvas.spectrum(canvas.values)
    scene = canvas.plane(data * (1 / (passed + 4 * price * canvas.roughness)))
    stiffnesses = [2 * price * 3**n for n in range(math.ceil(math.log(2.5 / price, 3)))]
    scene = canvas.cartoon(scene, data, passed, stiffnesses, price * contrast**2)
    canvas.complete(canvas.plane(transfer * canvas.spectrum(scene)))
    return scene
