"""Buffers for the engine's planes."""

import math

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE, _HUGE_PAGE = 64, 2 << 20


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray:
    """Zeros that start on a cache line, so that no pack straddles two.

    Large ones lie wholly on huge pages, which NumPy asks Linux for from 4 MiB on. Faulting in
    small pages would take a fifth of a 512×512 restoration.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    unit = _HUGE_PAGE if size > _HUGE_PAGE // 2 else _CACHE_LINE
    room = np.zeros(size + 2 * unit, np.uint8)
    skip = -room.ctypes.data % unit
    return room[skip : skip + size].view(dtype).reshape(shape)


def copy(planes: NDArray) -> NDArray:
    """A copy in such a buffer."""
    out = zeros(planes.shape, planes.dtype)
    out[...] = planes
    return out
