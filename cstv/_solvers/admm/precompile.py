"""Compile the splits' kernels into the cache, while another process compiles the transforms."""

import numpy as np

from .data_split import DataSplit, Robust
from .gradient_split import GradientSplit


def compile_splits() -> None:
    """Run each pass of a usual restoration once, in the order in which it needs them."""
    x = np.zeros((3, 16, 16), np.float32)
    gradient = GradientSplit((16, 16), None, x.dtype)
    gradient.start(x)
    gradient.pull(x)
    for robust in None, Robust(np.ones_like(x), x.astype(np.int8), 1.0):
        DataSplit(x, x == 0, 2.0, 1.0, 1.0, robust).advance(1.0, 1.0)


if __name__ == "__main__":
    compile_splits()
