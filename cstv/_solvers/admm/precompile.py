"""Compile the solver's kernels into the cache, while another process compiles the transforms."""

import numpy as np

from ..._blur import Blur
from ..._core.varying import VaryingConvolution
from .data_split import DataSplit, Robust
from .fourier_step import FourierStep
from .gradient_split import GradientSplit


def compile_solver() -> None:
    """Run each pass of a usual restoration once, in the order in which it needs them."""
    x = np.zeros((3, 16, 16), np.float32)
    gradient = GradientSplit((16, 16), None, x.dtype)
    gradient.start(x)
    gradient.pull(x)
    for robust in None, Robust(np.ones_like(x), x.astype(np.int8), 1.0):
        DataSplit(x, x == 0, 2.0, 1.0, 1.0, robust).advance(1.0, 1.0)
    # By now the transforms are in the cache.
    step = FourierStep(Blur([[1.0]]), 1.0, (16, 16), x.dtype)
    step.solve(x, x.copy(), (1.0, 1.0, 1.0, 0.0))
    step.blur(x)
    places = np.zeros(16), np.zeros(16)
    varying = VaryingConvolution(
        np.ones((1,) * 5), np.eye(3)[..., None], places, "unknown", x.dtype
    )
    varying.adjoint(varying.forward(x))


if __name__ == "__main__":
    compile_solver()
