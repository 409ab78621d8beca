"""Kernels as small pictures: odd sides, a sum of one, and their origin in the middle."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Kernel = NDArray[np.float32]

POINT: Kernel = np.ones((1, 1), np.float32)
NEIGHBOURS = np.ones((3, 3), bool)


def normalised(kernel: NDArray) -> Kernel:
    """The positive part at a sum of one; a point if there is none."""
    positive = np.maximum(kernel, 0)
    total = positive.sum()
    return (positive / total).astype(np.float32) if total > 0 else framed(POINT, reach(kernel))


def reach(kernel: NDArray) -> tuple[int, int]:
    """Taps on each side of the middle, down and across."""
    return kernel.shape[-2] // 2, kernel.shape[-1] // 2


def offsets(radii: tuple[int, int]) -> NDArray[np.float64]:
    """(2, rows, cols): how far down and across each tap lies from the middle."""
    taps = np.indices((2 * radii[0] + 1, 2 * radii[1] + 1), np.float64)
    return taps - np.reshape(radii, (2, 1, 1))


def framed(kernel: NDArray, radii: tuple[int, int]) -> Kernel:
    """Padded or cut to reach `radii`. An even side's origin is at ``side // 2``."""
    (top, left), (down, across) = reach(kernel), radii
    made = np.zeros((2 * down + 1, 2 * across + 1), np.float32)
    kept = kernel[max(top - down, 0) : top + down + 1, max(left - across, 0) : left + across + 1]
    made[max(down - top, 0) :, max(across - left, 0) :][: len(kept), : kept.shape[1]] = kept
    return made


def trimmed(kernel: Kernel, margin: int = 0) -> Kernel:
    """With an empty border of just `margin` taps, and the same origin."""
    down, across = abs(offsets(reach(kernel))[:, kernel > 0]).max(axis=1).astype(int) + margin
    return framed(kernel, (down, across))


def moments(kernel: NDArray) -> tuple[NDArray, NDArray]:
    """The centre of mass, and the covariance about it."""
    taps, mass = offsets(reach(kernel)).reshape(2, -1), kernel.ravel() / kernel.sum()
    centre = taps @ mass
    return centre, (taps * mass) @ taps.T - np.outer(centre, centre)


def spread(kernel: NDArray) -> float:
    """The standard deviation along the kernel's longest axis."""
    return math.sqrt(max(np.linalg.eigvalsh(moments(kernel)[1])[1], 0))


def fits(kernel: Kernel, shape: tuple[int, ...]) -> bool:
    """Whether a picture of `shape` is large enough to tell it by."""
    return all(2 * taps <= side for taps, side in zip(kernel.shape, shape, strict=True))


def odd(kernel: NDArray) -> Kernel:
    """A caller's kernel, of any size and sum."""
    return normalised(framed(kernel, reach(kernel)))


def likenesses(kernels: Sequence[Kernel]) -> NDArray:
    """The cosine between each two, when both are softened."""
    down, across = np.max([reach(kernel) for kernel in kernels], axis=0) + 2
    stack = np.array([framed(kernel, (down, across)) for kernel in kernels])
    soft = ndimage.gaussian_filter(stack, (0, 0.7, 0.7), mode="constant").reshape(len(stack), -1)
    soft /= np.linalg.norm(soft, axis=1, keepdims=True)
    return soft @ soft.T


def area(kernel: Kernel) -> float:
    """The number of equal taps that would damp noise as much."""
    return 1 / float((kernel**2).sum())


def centred(kernel: Kernel, *, exactly: bool = False) -> Kernel:
    """Moved so that its centre of mass is the origin: by whole taps, unless `exactly`."""
    centre = moments(kernel)[0]
    whole = np.rint(centre).astype(int)
    kernel = np.roll(np.pad(kernel, abs(whole).max() + 1), -whole, (0, 1))
    # Clipping the spline's undershoot takes back a little of each shift.
    for _ in range(3 if exactly else 0):
        if abs(centre := moments(kernel)[0]).max() > 0.03:
            kernel = _without_dust(ndimage.shift(kernel, -centre, mode="grid-constant"))
    return trimmed(kernel)


def moved(kernel: Kernel, offset: NDArray) -> Kernel:
    """Shifted by a spline, whose small negative taps keep a fine kernel from widening."""
    if not offset.any():
        return kernel
    room = np.pad(kernel, math.ceil(abs(offset).max()) + 2)
    shifted = ndimage.shift(room, offset, mode="grid-constant")
    return shifted / shifted.sum()


def pruned(kernel: Kernel, floor: float, crumb: float) -> Kernel:
    """Without taps below `floor` of the peak, nor islands that hold under `crumb` of the mass."""
    islands, _ = ndimage.label(kernel > floor * kernel.max(), NEIGHBOURS)
    mass = np.bincount(islands.ravel(), kernel.ravel())
    mass[0] = 0
    return normalised(kernel * (mass >= min(crumb * mass.sum(), mass.max()))[islands])


def zoomed(kernel: Kernel, factor: float) -> Kernel:
    """The same blur, for a picture `factor` times as large."""
    if factor == 1:
        return kernel

    def resampling(radius: int) -> NDArray:
        new = math.ceil((radius + 1) * factor)
        gaps = np.arange(-new, new + 1)[:, None] / factor - np.arange(-radius, radius + 1)
        gaps = abs(gaps) * min(factor, 1)
        near, far = (1.5 * gaps - 2.5) * gaps**2 + 1, ((2.5 - gaps / 2) * gaps - 4) * gaps + 2
        return np.where(gaps < 1, near, far * (gaps < 2))  # Catmull-Rom

    down, across = map(resampling, reach(kernel))
    return trimmed(_without_dust(down @ kernel @ across.T))


def _without_dust(kernel: NDArray) -> Kernel:
    return normalised(kernel * (kernel > 2e-3 * kernel.max()))
