import math

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from skimage.color import lab2rgb

from cstv._core import metrics as _metrics
from cstv._core.metrics import ciede2000, compare, mse, psnr, ssim


@pytest.fixture
def pair():
    rng = np.random.default_rng(0)
    reference = rng.random((37, 24, 3))
    return reference, np.clip(reference + 0.1 * rng.standard_normal(reference.shape), 0, 1)


def test_mse_and_psnr_average_over_the_channels():
    reference, image = np.zeros((2, 4, 5, 3))
    image[..., 0] = 0.3
    assert mse(reference, image) == pytest.approx(0.03)
    assert psnr(reference, image) == pytest.approx(15.2287875)


def test_ssim_follows_its_formula(pair):
    bell = np.exp(-(np.arange(-5, 6) ** 2) / 4.5)
    window = np.outer(bell, bell) / bell.sum() ** 2

    def mean(a):
        return (sliding_window_view(a, (11, 11), axis=(0, 1)) * window).sum(axis=(-2, -1))

    x, y = pair
    mx, my = mean(x), mean(y)
    luminance = (2 * mx * my + 1e-4) / (mx**2 + my**2 + 1e-4)
    structure = (2 * (mean(x * y) - mx * my) + 9e-4) / (mean(x**2 + y**2) - mx**2 - my**2 + 9e-4)
    assert ssim(x, y) == pytest.approx(np.mean(luminance * structure), rel=1e-10)


def test_ciede2000_of_two_greys_is_their_weighted_lightness_difference():
    dark, light = (lab2rgb(np.array([[[lightness, 0.0, 0.0]]])) for lightness in (65, 75))
    assert ciede2000(dark, light) == pytest.approx(10 / (1 + 0.015 * 400 / 420**0.5), rel=1e-4)


def test_bands_do_not_change_the_result(pair, monkeypatch):
    whole = vars(compare(*pair))
    monkeypatch.setattr(_metrics, "_BAND_PIXELS", 4 * 24)
    assert vars(compare(*pair)) == pytest.approx(whole, rel=1e-12)


@pytest.mark.parametrize("shape", [(1, 1), (2, 9, 3), (20, 20)])
def test_identical_pictures_of_any_size(shape):
    picture = np.random.default_rng(1).random(shape)
    assert vars(compare(picture, picture)) == pytest.approx(
        {"psnr": math.inf, "ssim": 1, "mse": 0, "ciede2000": 0}
    )


def test_integers_are_scaled_by_their_depth():
    assert mse(np.full((2, 2), 51, np.uint8), np.full((2, 2), 65535, np.uint16)) == pytest.approx(
        0.64
    )


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.zeros((4, 5, 3)), "differ in shape"),
        (np.zeros((4, 4, 4)), "must have shape"),
        (np.full((4, 4, 3), np.nan), "NaN"),
        (np.zeros((4, 4, 3), int), "must be float"),
    ],
)
def test_bad_input_names_the_cause(image, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        compare(np.zeros((4, 4, 3)), image)
