"""Fourier transforms and convolution, against their sums written out in numpy-quaternion."""

import numpy as np
import pytest
import quaternion
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import qla
from qla.gallery import random_dense
from qla.testing import arrays, dot_test, linearity_test
from tests.qla.reference import assert_close, quick

LENGTHS = st.integers(1, 5)
AXES = st.tuples(*[st.integers(-2, 2)] * 3).filter(any)
MODES = ["full", "same", "valid", "circular"]


def waves(axis, n, sign=-1):
    """The matrix exp(∓μ·2πkn/N)."""
    angles = sign * 2 * np.pi * np.outer(range(n), range(n)) / n
    return np.exp(quaternion.quaternion(0, *axis).normalized() * angles)


def assert_sum(ours, terms, axes):
    error = qla.norm(ours - qla.asarray(terms.sum(axis=axes)))
    assert error <= 1e-14 * abs(terms).sum()


@quick
@given(arrays(LENGTHS), AXES)
def test_one_dimension(x, mu):
    entries, n = x.to_numpy_quaternion(), len(x)
    assert_sum(qla.fft(x, mu), waves(mu, n) * entries, 1)
    assert_sum(qla.fft(x, [0, *mu], "right"), entries * waves(mu, n), 1)
    assert_sum(qla.ifft(x, mu), waves(mu, n, 1) * entries / n, 1)
    assert_sum(qla.ifft(x, mu, "right"), entries * waves(mu, n, 1) / n, 1)


@quick
@given(arrays(st.tuples(LENGTHS, LENGTHS)), AXES, AXES, st.booleans())
def test_two_dimensions(x, mu, nu, inverse):
    (m, n), sign = x.shape, 1 if inverse else -1
    transform, entries = qla.ifft2 if inverse else qla.fft2, x.to_numpy_quaternion()
    entries = entries / x.size if inverse else entries
    down = waves(mu, m, sign)[:, None, :, None]
    across, other = (waves(axis, n, sign)[:, None, :] for axis in (mu, nu))
    assert_sum(transform(x, mu), down * across * entries, (2, 3))
    assert_sum(transform(x, mu, "right"), entries * down * across, (2, 3))
    assert_sum(transform(x, mu, "two-sided"), down * entries * across, (2, 3))
    assert_sum(transform(x, mu, "two-sided", nu=nu), down * entries * other, (2, 3))


@pytest.mark.parametrize("mu", [(1, 0, 0), (1, -2, 3)], ids=str)
@pytest.mark.parametrize("side", ["left", "right", "two-sided"])
def test_options(side, mu):
    x = random_dense((3, 4, 5), rng=0)
    frozen = x.copy()
    padded = np.pad(x[:, :, :3], [(0, 3), (0, 0), (0, 0)])
    spectrum = qla.fft2(x, mu, side, s=(3, 6), axes=(2, 0))
    assert_close(spectrum[:, 1].T, qla.fft2(padded[:, 1].T, mu, side))
    assert qla.norm(qla.fft2(x, mu, side, norm="ortho")) == pytest.approx(qla.norm(x))
    assert_close(20 * qla.fft2(x, mu, side, norm="forward"), qla.fft2(x, mu, side))
    for norm in "backward", "ortho", "forward":
        assert_close(qla.ifft2(qla.fft2(x, mu, side, norm=norm), mu, side, norm=norm), x)
    assert np.array_equal(x, frozen)
    assert qla.fft2(x.astype(np.float32), mu, side).dtype == np.float32
    assert_close(qla.fft(x, mu, n=6, axis=0)[..., :3], qla.fft(padded, mu, axis=-3))


def test_a_large_transform_is_shared_among_threads_rightly():
    x, mu = random_dense((300, 501), rng=0), qla.from_parts(0, 1, 1, 1)
    by_axis = qla.fft(qla.fft(x, mu, axis=0), mu, "right")
    assert_close(qla.fft2(x, mu, "two-sided"), by_axis)
    assert_close(by_axis[0, 0], x.sum())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: qla.fft(x, [1, 1, 0, 0]), "pure quaternion"),
        (lambda x: qla.fft(x, [0, 0, 0]), "not 0"),
        (lambda x: qla.fft(x, x), "one pure quaternion"),
        (lambda x: qla.fft(x, side="two-sided"), "in 1-D"),
        (lambda x: qla.fft2(x, nu=[0, 1, 0]), "two-sided"),
        (lambda x: qla.fft2(x[0]), "does not fit shape"),
        (lambda x: qla.fft(x, axis=2), "out of bounds"),
        (lambda x: qla.fft2(x, axes=(0, 0)), "repeated"),
        (lambda x: qla.fft2(x, side="two-sided", s=(0, 2)), "positive length"),
        (lambda x: qla.fft2(x, side="two-sided", norm="unitary"), "norm"),
        (lambda x: qla.convolve(x, x[0]), "same number of axes"),
        (lambda x: qla.convolve(x, x[:0]), "none empty"),
        (lambda x: qla.convolve(x, x.T, "valid"), "contain the other"),
        (lambda x: qla.convolve(x, x, "wrap"), "mode must be"),
        (lambda x: qla.convolve(x, x * np.nan), "b has entries that are NaN"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call(random_dense((2, 3), rng=0))


@quick
@given(*[arrays(st.tuples(LENGTHS, LENGTHS))] * 2)
def test_convolution_is_its_sum(a, b):
    period = np.maximum(a.shape, b.shape)
    full = np.zeros(np.add(a.shape, b.shape) - 1, np.quaternion)
    circular = np.zeros(period, np.quaternion)
    for m, left in np.ndenumerate(a.to_numpy_quaternion()):
        for n, right in np.ndenumerate(b.to_numpy_quaternion()):
            full[tuple(np.add(m, n))] += left * right
            circular[tuple(np.add(m, n) % period)] += left * right
    for mode, expected in ("full", full), ("circular", circular):
        bound = 1e-14 * qla.norm(a) * qla.norm(b)
        qla.testing.assert_allclose(qla.convolve(a, b, mode), expected, rtol=0, atol=bound)


@quick
@given(LENGTHS, st.integers(1, 9), st.sampled_from(MODES[:3]))
def test_modes_are_numpys(m, n, mode):
    a, b = random_dense(m, rng=0), np.random.default_rng(1).normal(size=n)
    expected = qla.from_parts(*(np.convolve(part, b, mode) for part in a.parts))
    assert_close(qla.convolve(a, b, mode), expected)
    assert_close(np.convolve(b, a, mode), expected)


def test_a_real_kernel_blurs_each_channel():
    picture, kernel = np.random.default_rng(0).random((6, 7, 3)), np.arange(16.0).reshape(4, 4)
    blurred = scipy.signal.convolve(picture, kernel[..., None], "same")
    assert_close(qla.to_rgb(qla.convolve(kernel, qla.from_rgb(picture), "same")), blurred)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("size", "shape"), [((2, 3), (5, 4)), ((6,), 3)], ids=str)
def test_the_operator(size, shape, mode):
    kernel, x = random_dense(size, rng=0), random_dense(shape, rng=1)
    K = qla.convolution_operator(kernel, shape, mode)
    assert_close(K @ x.ravel(), qla.convolve(kernel, x, mode).ravel())
    dot_test(K)
    linearity_test(K)
    dot_test(qla.convolution_operator(kernel.astype(np.float32), shape, mode))
