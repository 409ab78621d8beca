"""A first kernel of any shape and size, from coarse to fine.

At each scale the picture is sharpened to a cartoon of step edges (Xu, Zheng and Jia, CVPR 2013),
and the kernel is what blurs the cartoon's strongest edges (Cho and Lee, SIGGRAPH Asia 2009) into
the picture's. The kernel's window follows its support, so nobody has to give a size.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import fft, ndimage

from . import shapes
from .canvas import Canvas, energy, gradient, gradient_adjoint, power
from .quadratic import Quadratic
from .shapes import Kernel
from .views import Plane, Region, View

_RATIO = math.sqrt(2)
_COARSEST_SIDE, _COARSEST_SCALE = 32, 23
_LONGEST_REACH = 110
_ROUNDS = 5
# The price of an edge at the coarsest and the finest scale, in a picture of this contrast.
_PRICES, _CONTRAST = (4e-3, 5e-4), 0.2
_EDGES_PER_TAP = 2.0
_RIDGE = 0.1
_FLOOR, _CRUMB = 0.03, 0.02
# Finer scales add only noise to a kernel that covers this many taps.
_BROAD = 250


def region_for(view: View, kernel: Kernel, scale: float, side: int = 480) -> Region:
    """A region that is large enough to tell `kernel` from its rivals."""
    return view.region(scale, min(max(side, 5 * max(kernel.shape)), side * 3 // 2))


def search(view: View, progress: Callable[[float], None]) -> tuple[Kernel, float]:
    """A kernel, and the factor by which the picture is shrunk for it: 1 unless it is broad."""
    coarsest = min(min(view.shape) / _COARSEST_SIDE, _COARSEST_SCALE)
    levels = int(math.log(coarsest, _RATIO))
    prices = np.geomspace(*_PRICES, levels + 2)
    kernel = ndimage.gaussian_filter(shapes.framed(shapes.POINT, (3, 3)), 0.5)
    for level in range(levels + 1):
        scale = 2 ** ((levels - level) / 2)
        if level:
            kernel = _with_room(shapes.zoomed(kernel, _RATIO), view, scale)
        rounds = np.geomspace(prices[level], prices[level + 1], _ROUNDS)
        kernel = _improve(region_for(view, kernel, scale), kernel, rounds)
        progress(((level + 1) / (levels + 1)) ** 3)
        if shapes.area(kernel) > _BROAD:
            break
    return shapes.centred(kernel), scale


def polish(view: View, kernel: Kernel, scale: float) -> Kernel:
    """Improve a kernel that is about right, at its own scale."""
    kernel = _with_room(kernel, view, scale)
    rounds = np.geomspace(2 * _PRICES[1], _PRICES[1], _ROUNDS)
    return shapes.centred(_improve(region_for(view, kernel, scale), kernel, rounds))


def _with_room(kernel: Kernel, view: View, scale: float) -> Kernel:
    """Centred, in a window that lets it grow."""
    kernel = shapes.centred(shapes.pruned(kernel, _FLOOR, _CRUMB))
    margin = 3 + max(kernel.shape) // 8
    down, across = (
        min(radius + margin, max(int(min(side / 5, _LONGEST_REACH) / scale), 3))
        for radius, side in zip(shapes.reach(kernel), view.shape, strict=True)
    )
    return shapes.normalised(shapes.framed(kernel, (down, across)))


def _improve(region: Region, kernel: Kernel, prices: Iterable[float]) -> Kernel:
    canvas = Canvas(region, shapes.reach(kernel))
    seen = region.values[~region.clipped] if region.clipped.mean() < 0.3 else region.values
    contrast = max(float(seen.std()), 1e-4) / _CONTRAST
    pixels = region.values.size
    count = int(min(_EDGES_PER_TAP * math.sqrt(kernel.size * pixels), 0.15 * pixels))
    for price in prices:
        transfer = canvas.spectrum(kernel)
        edges = gradient(_cartoon(canvas, transfer, float(price), contrast))
        strength = energy(edges) * canvas.trust
        edges *= strength > np.partition(strength.ravel(), -count)[-count]
        spectra = fft.rfft2(edges)
        misfit = (gradient(canvas.values) - canvas.plane(spectra * transfer)) * canvas.trust
        curvature = power(fft.rfft2(edges * np.sqrt(canvas.trust))).sum(axis=0)
        ridge = _RIDGE * curvature.mean()
        curvature += ridge
        slope = (spectra.conj() * fft.rfft2(misfit)).sum(axis=0) - ridge * transfer
        kernel = Quadratic(*canvas.quadratic(slope, curvature, kernel)).free_step(kernel)
        kernel = shapes.pruned(kernel, _FLOOR, _CRUMB)
    return kernel


def _cartoon(canvas: Canvas, transfer: np.ndarray, price: float, contrast: float) -> Plane:
    """Minimise the misfit plus `price` for each edge pixel, by ever stiffer splitting."""
    passed, data = power(transfer), transfer.conj() * fft.rfft2(canvas.values)
    stiffness = 2 * price
    spectrum = data * (1 / (passed + 2 * stiffness * canvas.roughness))
    while stiffness < 5:
        slopes = gradient(canvas.plane(spectrum))
        slopes *= energy(slopes) > price * contrast**2 / stiffness
        spectrum = data + stiffness * fft.rfft2(gradient_adjoint(slopes))
        spectrum *= 1 / (passed + stiffness * canvas.roughness)
        stiffness *= 3
    canvas.complete(canvas.plane(transfer * spectrum))
    return canvas.plane(spectrum)
