"""The search's compiled passes, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage, optimize, signal

from cstv._blind.evidence.quadratic import Quadratic
from cstv._blind.evidence.spectra import Frame, gradient, gradient_adjoint

SHAPES = [(9, 15), (32, 32), (45, 64), (64, 50), (75, 100)]


def planes(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_spectrum_is_numpys_of_the_transposed_plane(shape):
    frame, x = Frame(shape), planes(2, *shape)
    spectra = frame.spectrum(x)
    np.testing.assert_allclose(spectra[1][frame.half], np.fft.rfft2(x[1].T), atol=2e-4)
    np.testing.assert_allclose(frame.plane(spectra), x, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_transfer_function_convolves_and_gives_its_taps_back(shape):
    frame, x, kernel = Frame(shape), planes(*shape), planes(3, 5)
    transfer = frame.transfer(kernel)
    expected = ndimage.convolve(x, kernel, mode="wrap")
    np.testing.assert_allclose(frame.plane(transfer * frame.spectrum(x)), expected, atol=1e-4)
    np.testing.assert_allclose(frame.lags(transfer, (1, 2)), kernel, atol=1e-5)


def differences(x):
    return np.array([np.roll(x, -1, axis) - x for axis in (0, 1)])


@pytest.mark.parametrize("price", [0.01, 2.0])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_cartoon_meets_its_equation_with_the_steep_edges_alone(shape, price):
    frame, (data, start) = Frame(shape), planes(2, *shape)
    x = frame.cartoon(start, frame.spectrum(data), np.full_like(frame.roughness, 2), [0.7], price)
    edges = differences(start) * ((differences(start) ** 2).sum(axis=0) >= price / 0.7)
    pull = sum(np.roll(edges[axis], 1, axis) - edges[axis] for axis in (0, 1))
    left = 2 * x - 0.7 * ndimage.laplace(x, mode="wrap")
    np.testing.assert_allclose(left, data + 0.7 * pull, atol=1e-5)


def test_the_gradient_is_the_periodic_difference():
    np.testing.assert_array_equal(gradient(x := planes(13, 21)), differences(x))


def test_the_adjoint_is_the_transpose():
    x, *slopes = planes(3, 13, 21)
    assert np.vdot(gradient(x), slopes) == pytest.approx(
        np.vdot(x, gradient_adjoint(np.array(slopes))), rel=1e-4
    )


def test_a_free_step_solves_the_non_negative_problem():
    kernel, slope = np.full((5, 7), 1 / 35, np.float32), planes(5, 7) / 20
    curvature = np.zeros((9, 13), np.float32)
    curvature[3:6, 5:8] = [[0, 0.1, 0], [0.2, 1, 0.2], [0, 0.1, 0]]
    tapered = curvature * np.outer(np.bartlett(11)[1:-1], np.bartlett(15)[1:-1])

    def loss(taps):
        step = taps.reshape(kernel.shape) - kernel
        return np.vdot(step, signal.convolve2d(step, tapered, "same") / 2 - slope)

    best = optimize.minimize(loss, kernel.ravel(), bounds=[(0, None)] * 35, tol=1e-14).x
    assert (best == 0).any()
    found = Quadratic(slope, curvature).free_step(kernel)
    np.testing.assert_allclose(found.ravel(), best / best.sum(), atol=2e-4)
