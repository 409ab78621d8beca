import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, optimize
from skimage import data

from cstv import Blur, kernels
from cstv import _calibration as calibration
from cstv._calibration import calibrate
from cstv._calibration.fit import ChannelFit
from cstv._calibration.regression import Regression

SHARP = data.astronaut()[:300, 100:400] / 255


def photographed(sharp, blur, noise=0.01):
    """Blurred by SciPy, with noise, in 8 bits."""
    blurred = np.zeros_like(sharp)
    for i, j in np.ndindex(3, 3):
        blurred[..., i] += blur.weights[i, j] * ndimage.convolve(sharp[..., j], blur.kernels[i][j])
    blurred += noise * np.random.default_rng(0).standard_normal(sharp.shape)
    return np.rint(255 * blurred.clip(0, 1)).astype(np.uint8)


def design_matrix(planes, window):
    patches = sliding_window_view(planes, window, axis=(1, 2)).transpose(1, 2, 0, 3, 4)
    return patches.reshape(-1, len(planes) * window[0] * window[1])


@pytest.mark.parametrize("window", [(1, 1), (5, 3), (1, 7), (7, 9)])
def test_regression_matches_its_design_matrix(window):
    rng = np.random.default_rng(0)
    planes = rng.random((3, 17, 22))
    regression, matrix = Regression(planes, window), design_matrix(planes, window)
    taps, inner = rng.random(matrix.shape[1]), regression.inner(rng.random((17, 22)))
    np.testing.assert_allclose(regression.gram, matrix.T @ matrix)
    np.testing.assert_allclose(regression.predict(taps).ravel(), matrix @ taps)
    np.testing.assert_allclose(regression.correlate(inner), matrix.T @ inner.ravel())


def test_fit_is_scipys_non_negative_least_squares():
    planes = np.moveaxis(SHARP[100:160, 100:160], 2, 0)
    noise = 0.01 * np.random.default_rng(0).standard_normal((60, 60))
    plane = ndimage.uniform_filter(planes[0], 3) + noise
    regression = Regression(planes, (5, 5))
    expected, _ = optimize.nnls(design_matrix(planes, (5, 5)), regression.inner(plane).ravel())
    np.testing.assert_allclose(ChannelFit(regression, plane).taps, expected, atol=1e-6)


@pytest.mark.parametrize("name", ["paper-symmetric", "paper-asymmetric"])
def test_paper_blurs_from_a_noisy_8_bit_photograph(name):
    true = Blur.preset(name)
    found = calibrate(SHARP, photographed(SHARP, true))
    assert found.stencil.shape == true.stencil.shape
    np.testing.assert_allclose(found.weights, true.weights, atol=0.005)
    other = data.coffee() / 255
    assert np.std(found(other) - true(other)) < 0.001  # a tenth of the noise


def test_a_lopsided_kernel_with_a_gap_keeps_its_direction():
    ghost = np.zeros((3, 15))
    ghost[1, 7], ghost[0, 14] = 0.75, 0.25
    sharp = SHARP[:200, :200]
    found = calibrate(sharp, photographed(sharp, Blur(ghost)))
    np.testing.assert_allclose(found.stencil, Blur(ghost).stencil, atol=0.01)


def test_clipped_samples_do_not_bias_the_weights():
    true = Blur(kernels.average(3), 1.6 * np.eye(3))
    found = calibrate(SHARP, photographed(SHARP, true), size=3)
    assert (photographed(SHARP, true) == 255).mean() > 0.3
    np.testing.assert_allclose(found.weights, true.weights, atol=0.02)


@pytest.mark.parametrize("channels", [(), (3,)])
def test_a_grey_pair_gives_one_kernel(channels):
    sharp = SHARP[:150, :150, 1]
    pair = sharp, ndimage.convolve(sharp, kernels.disk(2))
    found = calibrate(*(np.dstack([grey] * 3) if channels else grey for grey in pair))
    np.testing.assert_allclose(found.stencil, Blur(kernels.disk(2)).stencil, atol=1e-5)


def test_a_large_picture_is_measured_where_it_has_detail(monkeypatch):
    monkeypatch.setattr(calibration, "_REGION_SIDE", 150)
    sharp = np.full((300, 300, 3), 0.5)
    sharp[150:, 150:] = SHARP[150:, :150]
    true = Blur.preset("paper-symmetric")
    found = calibrate(sharp, photographed(sharp, true))
    np.testing.assert_allclose(found.weights, true.weights, atol=0.01)


def test_a_random_target_or_a_noisy_copy_raises_no_doubt():
    target = np.random.default_rng(1).random((64, 64, 3))
    assert not calibration.measure(target, photographed(target, Blur(kernels.disk(2))), None).doubts
    noisy = SHARP + 0.1 * np.random.default_rng(2).standard_normal(SHARP.shape)
    assert not calibration.measure(SHARP, noisy, 3).doubts


def test_doubtful_pairs_warn():
    blurred = photographed(SHARP, Blur.preset("paper-symmetric"))
    assert "wrong way round" in calibration.measure(blurred, SHARP, 3).doubts[0]
    with pytest.warns(UserWarning, match="misaligned"):
        calibrate(SHARP, ndimage.rotate(blurred, 1, reshape=False, mode="reflect"), size=5)


@pytest.mark.parametrize(
    ("sharp", "blurred", "size", "cause"),
    [
        (SHARP, SHARP[1:], None, "shapes"),
        (SHARP[:20], SHARP[:20], None, "at least 32"),
        (SHARP, SHARP * np.nan, None, "NaN"),
        (SHARP, data.coffee()[:300, :300], None, "same scene"),
        (SHARP, data.coffee()[:300, :300], 3, "same scene"),
        (SHARP * 0 + 0.5, SHARP, None, "too little detail"),
        (SHARP[..., [0, 0, 0]], SHARP, None, "too little colour"),
        (SHARP, SHARP * [1, 1, 0], 3, "is black"),
        (SHARP, SHARP, 4, "odd"),
        (SHARP, SHARP, 99, "at most"),
    ],
)
def test_bad_pairs_name_the_cause(sharp, blurred, size, cause):
    with pytest.raises(ValueError, match=cause):
        calibrate(sharp, blurred, size=size)
