"""How a picture goes on past its frame."""

import numpy as np
from numpy.typing import NDArray

BOUNDARIES = ("periodic", "reflect", "zero", "unknown")


def reach(kernel_side: int) -> tuple[int, int]:
    """How many pixels before and after its own a blurred pixel depends on."""
    return (kernel_side - 1) // 2, kernel_side // 2


def sources(side: int, kernel_side: int, boundary: str) -> NDArray[np.intp]:
    """For each pixel of a line extended by the kernel's reach, the pixel it copies, or −1."""
    own = np.arange(side)
    if boundary == "unknown":
        return own
    if boundary == "zero":
        return np.pad(own, reach(kernel_side), constant_values=-1)
    return np.pad(own, reach(kernel_side), "wrap" if boundary == "periodic" else "symmetric")


def extend(array: NDArray, source: NDArray[np.intp], axis: int) -> NDArray:
    """Extend `array` along `axis` as `source` says."""
    extended = np.take(array, source, axis=axis)
    np.moveaxis(extended, axis, 0)[source < 0] = 0
    return extended
