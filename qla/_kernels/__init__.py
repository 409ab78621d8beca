"""Compiled loops. They check nothing: callers pass validated, C-contiguous arrays."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[Any]


def for_kernels(floats: Floats, dtype: DTypeLike | None = None) -> Floats:
    """The one layout the kernels are compiled for: C-contiguous, aligned and writable."""
    return np.require(floats, dtype, ["C", "A", "W"])
