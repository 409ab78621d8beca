import numpy as np
import pytest

import cstv
from cstv._core.boundary import BOUNDARIES
from cstv._solvers.splitting.convolution import fastest_convolution


@pytest.mark.parametrize("boundary", BOUNDARIES)
# Few taps are summed directly, and many go through the FFT.
@pytest.mark.parametrize("taps", [(1, 1), (2, 5), (3, 4), (9, 10), (12, 9)])
@pytest.mark.parametrize("shape", [(12, 13), (210, 199)])
def test_it_is_the_blur_and_its_adjoint_call_after_call(shape, taps, boundary):
    rng = np.random.default_rng(0)
    blur = cstv.Blur(rng.normal(size=(3, 3, *taps)), rng.random((3, 3)), boundary)
    convolution = fastest_convolution(blur.stencil, boundary, shape, np.float64)
    for _ in range(2):
        u = rng.random((*shape, 3))
        z = convolution.forward(u.transpose(2, 0, 1))
        np.testing.assert_allclose(z.transpose(1, 2, 0), blur(u), atol=1e-11)
        back = convolution.adjoint(z)
        np.testing.assert_allclose(back.transpose(1, 2, 0), blur.adjoint(blur(u)), atol=1e-10)
