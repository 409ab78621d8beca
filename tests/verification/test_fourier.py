"""The transform and the convolution of the proofs are the ones that qla computes."""

import numpy as np
import pytest
import sympy

import qla
from verification._proofs import fourier

X, H = np.random.default_rng(0).integers(-9, 10, (2, fourier.N, 4))
MU = sympy.Matrix([0, 2, -3, 6]) / 7


def symbols(signal):
    return [sympy.Matrix(entry) for entry in signal]


def floats(signal):
    return np.array(signal, float)[..., 0]


@pytest.mark.parametrize("side", ["left", "right"])
def test_the_transform(side):
    proved = floats(fourier._transform(symbols(X), MU, side))
    np.testing.assert_allclose(np.asarray(qla.fft(X, [2, -3, 6], side)), proved, atol=1e-12)


def test_the_convolution():
    proved = floats(fourier._convolved(symbols(H), symbols(X)))
    computed = qla.convolve(qla.asarray(H), qla.asarray(X), "circular")
    np.testing.assert_allclose(np.asarray(computed), proved, atol=1e-11)
