"""The compiled FFT against NumPy's."""

import numpy as np
import pytest

import cstv
from cstv._core.fft import Fft
from cstv._solvers.admm.fourier_step import FourierStep
from tests.cstv.scenes import lopsided_blur

# Every radix, primes, and sides around the widths of a pack and of a strip.
SIDES = [1, 2, 3, 5, 7, 15, 16, 17, 30, 31, 32, 33, 50, 64, 97, 135, 256]


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-6), (np.float64, 1e-14)])
def test_forward_transform(dtype, error):
    rng = np.random.default_rng(0)
    for rows in SIDES:
        for cols in SIDES:
            planes = rng.standard_normal((2, rows, cols)).astype(dtype)
            packed = Fft((rows, cols), dtype).forward(planes)
            lanes = packed[..., :16] + 1j * packed[..., 16:]
            found = lanes.transpose(1, 0, 3, 2).reshape(2, -1, lanes.shape[2])
            expected = np.fft.rfftn(planes.astype(float), axes=(2, 1))
            difference = found[:, : rows // 2 + 1, :cols] - expected
            assert np.linalg.norm(difference) < error * np.linalg.norm(expected), (rows, cols)


@pytest.mark.parametrize("shape", [(3, 4), (17, 33), (64, 31), (97, 135), (250, 256)])
def test_round_trip_through_the_blur(shape):
    blur, u = lopsided_blur("periodic"), np.random.default_rng(1).random((*shape, 3))
    found = FourierStep(blur, 1.0, shape, float).blur(np.moveaxis(u, 2, 0).copy())
    np.testing.assert_allclose(np.moveaxis(found, 0, 2), blur(u), atol=1e-13)


def test_a_singular_mix_is_solved_accurately_in_float32():
    blur = cstv.Blur(cstv.kernels.average(3), np.full((3, 3), 1 / 3), "periodic")
    grey = np.random.default_rng(2).random((1, 8, 2048), np.float32).repeat(3, axis=0)
    x = np.zeros_like(grey)
    FourierStep(blur, 1.0, (8, 2048), np.float32, grey).solve(x, None, (1.0, 0.01, 0.01, 0.0))
    assert np.ptp(x, axis=0).max() < 1e-5
