"""The total variations against their definitions, pixel by pixel."""

import numpy as np
import pytest

import cstv
from cstv._model.regularisers import gradient, gradient_adjoint

U = np.random.default_rng(0).random((5, 7, 3))


def jacobians(periodic):
    for i, j in np.ndindex(5, 7):
        down = U[i, j] - U[i - 1, j] if i or periodic else np.zeros(3)
        across = U[i, j] - U[i, j - 1] if j or periodic else np.zeros(3)
        yield np.array([down, across])


@pytest.mark.parametrize("periodic", [False, True])
def test_total_variations(periodic):
    slopes = list(jacobians(periodic))
    saturation = sum(np.linalg.norm(g @ (3 * np.eye(3) - 1)) / 3 for g in slopes)
    value = sum(np.linalg.norm(g.sum(axis=1)) / np.sqrt(3) for g in slopes)
    per_channel = sum(np.linalg.norm(g, axis=0) for g in slopes)

    def total(order):
        return pytest.approx(sum(np.linalg.norm(g, order) for g in slopes))

    assert cstv.svtv(U, 0.4, periodic=periodic) == pytest.approx(saturation + 0.4 * value)
    assert cstv.ctv1(U, periodic=periodic) == pytest.approx(np.linalg.norm(per_channel))
    assert cstv.ctv2(U, periodic=periodic) == total("fro")
    assert cstv.vtv(U, periodic=periodic) == total(2)
    assert cstv.vtv(U, lambda a, b: a**0.5 + b**0.5, periodic=periodic) == total("nuc")


@pytest.mark.parametrize("periodic", [False, True])
def test_gradient_adjoint(periodic):
    g = np.random.default_rng(1).random((2, *U.shape))
    expected = np.vdot(gradient(U, periodic), g)
    assert np.vdot(U, gradient_adjoint(g, periodic)) == pytest.approx(expected)
