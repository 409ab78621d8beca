"""A kernel for each channel.

The fine detail of a scene is nearly the same in every channel, up to a factor. So what tells the
red picture from the green one there is the difference between their kernels.
"""

import numpy as np
from scipy import fft, ndimage

from .. import families, shapes
from ..candidates import Candidate, each
from ..evidence import climb
from ..evidence.canvas import Canvas
from ..evidence.posterior import Posterior
from ..evidence.quadratic import Quadratic
from ..evidence.spectra import energy, gradient, power
from ..shapes import Kernel
from ..views import Plane, Region

_BAND = 11
_ALIKE = 0.95


def disparity(green: Region, other: Region) -> float:
    """How far the filter from `green` to `other` is from a plain factor: 0 if it is one."""
    rows, cols = green.values.shape
    window = Canvas(green, (8, 8)).trust[:rows, :cols] * _greyness(green, other)
    first, second = (fft.rfft2(gradient(one.values) * window) for one in (green, other))

    def pooled(products: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter(products.sum(axis=0), _BAND, mode=("wrap", "reflect"))

    own, others, shared = pooled(power(first)), pooled(power(second)), pooled(second * first.conj())
    roughness = 4 * np.sin(np.pi * fft.fftfreq(rows))[:, None] ** 2
    roughness = roughness + 4 * np.sin(np.pi * fft.rfftfreq(cols)) ** 2
    noise = max(green.noise, other.noise, 0.002) ** 2 * (window**2).sum() * roughness
    clear = (np.minimum(own, others) > 8 * noise) & (roughness > 0.02)
    if clear.sum() < 4 * _BAND**2:
        return 0.0
    ratio, weights = shared[clear] / own[clear], 1 / roughness[clear] ** 0.5
    mean = np.average(ratio.real, weights=weights)
    scatter = np.average(abs(ratio - mean) ** 2, weights=weights)
    return float(np.sqrt(scatter / (mean**2 + scatter + 1e-12)))


def channel_kernels(regions: list[Region], green: Candidate, scale: float) -> list[Kernel]:
    """Red's, green's and blue's kernels, given green's. `regions` are shrunk by `scale`."""
    known = shapes.zoomed(green.kernel, 1 / scale)
    radius = min(max(shapes.reach(known)) * 3 // 2 + 5, min(regions[1].values.shape) // 4)
    known = shapes.normalised(shapes.framed(known, (radius, radius)))
    belief = Posterior(regions[1], (radius, radius), 2.0)
    belief.update(known, 8)

    def kernel_of(region: Region) -> Kernel:
        kernel = _regressed(belief, region, known)
        if green.family is not None:
            sizes, likeness = families.nearest(green.family, kernel)
            if likeness > _ALIKE:
                member = green.family.kernel(scale * climb.within(region, green.family, sizes))
                return shapes.moved(member, scale * shapes.moments(kernel)[0])
        return shapes.zoomed(climb.freely(region, kernel, 5), scale)

    red, blue = each(kernel_of, regions[::2])
    return [red, green.kernel, blue]


def _regressed(belief: Posterior, region: Region, kernel: Kernel) -> Kernel:
    """The kernel that blurs the scene behind the green channel into `region`."""
    canvas = Canvas(region, shapes.reach(kernel))
    trust = canvas.trust.copy()
    trust[canvas.inside] *= _greyness(belief.canvas.region, region) ** 2
    scene, seen = gradient(belief.scene), gradient(canvas.values)
    spectra = canvas.spectrum(scene)
    curvature = power(canvas.spectrum(scene * np.sqrt(trust))).sum(axis=0)
    curvature += 0.02 * curvature[canvas.half].mean()
    for _ in range(5):
        predicted = canvas.plane(spectra * canvas.transfer(kernel))
        gain = np.sqrt((energy(seen) * trust).sum() / ((energy(predicted) * trust).sum() + 1e-20))
        misfit = canvas.spectrum((seen / (gain + 1e-6) - predicted) * trust)
        slope = (spectra.conj() * misfit).sum(axis=0)
        kernel = Quadratic(*canvas.quadratic(slope, curvature, kernel)).free_step(kernel)
        kernel = shapes.pruned(kernel, 0.04, 0.03)
    return kernel


def _greyness(green: Region, other: Region) -> Plane:
    """Near 1, but less around edges between colours, where the two channels go their own ways."""
    first, second = (gradient(ndimage.gaussian_filter(one.values, 3)) for one in (green, other))
    first[0, -1] = first[1, :, -1] = second[0, -1] = second[1, :, -1] = 0
    apart = ndimage.uniform_filter(energy(first - second), 15).clip(0)
    return 1 / np.sqrt(1 + apart / (np.median(apart) + 1e-12))
