"""Pictures and blurs shared by the restoration tests."""

from functools import cache

import numpy as np
from skimage import data

import cstv

BOUNDARIES = ["periodic", "reflect", "zero", "unknown"]
WEIGHTS = {"lambda1": 2e-3, "lambda2": 5e-4, "alpha": 0.3}


@cache
def photograph(name="astronaut"):
    sample = getattr(data, name)()
    picture = (sample[0] if isinstance(sample, tuple) else sample) / 255
    picture.flags.writeable = False
    return picture


def thumbnail(rows=13, cols=16):
    return photograph()[100::4, 180::4][:rows, :cols]


def lopsided_blur(boundary):
    """Nine different kernels of even and odd sides, none symmetric."""
    kernels = np.random.default_rng(0).random((3, 3, 3, 4))
    weights = [[0.7, 0.15, 0.15], [0.1, 0.8, 0.1], [0.05, 0.05, 0.9]]
    return cstv.Blur(kernels / kernels.sum(axis=(2, 3), keepdims=True), weights, boundary)


def observe(sharp, blur, noise=0.01):
    blurred = blur(sharp)
    grain = np.random.default_rng(1).standard_normal(blurred.shape)
    return (blurred + noise * grain).astype(sharp.dtype)


def psnr(truth, picture):
    return -10 * np.log10(np.mean((picture - truth) ** 2))
