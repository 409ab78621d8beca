"""Blurs that nobody names, made by SciPy and Pillow; and pictures that have none."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import cstv
from benchmarks.camera import Camera, photograph, shake
from benchmarks.photographs import aligned_psnr
from cstv import kernels
from cstv._blind import decide
from tests.cstv import scenes
from tests.cstv.blind.shots import centre, likeness

SHARP = scenes.photograph()[20:300, 100:400]
SHAKE = shake(17, 1)


@cache
def shaken():
    truth, file = photograph(SHARP, SHAKE, Camera())
    return truth, np.asarray(file)


def gain(truth, observed, result):
    assert result.converged
    return aligned_psnr(truth, result.image) - aligned_psnr(truth, np.asarray(observed) / 255)


def test_shake_is_found_and_undone():
    truth, z = shaken()
    stages = []
    result = cstv.restore(z, callback=stages.append)
    assert gain(truth, z, result) > 5
    assert likeness(result.blur.kernels[1][1], SHAKE) > 0.85
    assert "shake" in result.findings.estimate and result.findings.confidence > 0.8
    searching = [one.fraction for one in stages if one.stage == "finding the blur"]
    assert searching == sorted(searching) and searching[0] == 0 and searching[-1] == 1
    np.testing.assert_array_equal(cstv.estimate_blur(z).stencil, result.blur.stencil)


@pytest.mark.slow
@pytest.mark.parametrize("family", [None, "defocus"])
def test_defocus_is_found_with_its_radius(family):
    _, file = photograph(SHARP, kernels.disk(4), Camera(jpeg=90))
    assert likeness(cstv.estimate_blur(file, family).kernels[1][1], kernels.disk(4)) > 0.97


@pytest.mark.slow
@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("seed", [2, 3])
def test_the_search_tells_light_from_stored_values(linear, seed):
    _, file = photograph(scenes.photograph("coffee")[:300], shake(17, seed), Camera(linear=linear))
    assert cstv.restore(file).findings.linear == linear


@pytest.mark.slow
def test_a_shake_is_found_in_a_scene_that_is_all_texture():
    truth, file = photograph(
        np.dstack([data.gravel()[:350, :400] / 255] * 3), shake(27, 3), Camera()
    )
    assert gain(truth, file, cstv.restore(file)) > 4


@pytest.mark.slow
def test_a_shake_is_found_in_a_scene_that_is_soft_at_full_size():
    soft = ndimage.zoom(SHARP, (3, 3, 1), order=3).clip(0, 1)
    truth, file = photograph(soft, shake(45, 3), Camera(photons=4000, noise=0.002, jpeg=92))
    result = cstv.restore(file)
    assert gain(truth, file, result) > 3
    # No search can tell the scene's softness, one enlarged pixel, from the blur.
    whole = ndimage.uniform_filter(np.pad(shake(45, 3), 1), 3)
    assert likeness(result.blur.kernels[1][1], whole) > 0.85


@pytest.mark.slow
def test_a_greater_gain_comes_with_a_greater_prediction():
    (truth, z), (mild_truth, mild) = (
        shaken(),
        photograph(SHARP, kernels.disk(2), Camera(noise=0.02)),
    )
    much, little = cstv.restore(z), cstv.restore(mild)
    assert gain(truth, z, much) > gain(mild_truth, mild, little) + 3
    assert much.findings.predicted_gain > little.findings.predicted_gain + 2
    assert much.findings.confidence > little.findings.confidence


@pytest.mark.slow
def test_a_grey_picture_stays_grey():
    truth, z = (picture[..., 1] for picture in shaken())
    result = cstv.restore(z, "shake")
    assert result.image.shape == z.shape
    assert gain(truth, z, result) > 4


@pytest.mark.slow
def test_each_channel_gets_its_own_offset():
    disk = np.pad(kernels.disk(2.5), 3)
    own = np.dstack([np.roll(disk, step, axis=1) for step in (2, 0, -2)])
    truth, file = photograph(SHARP, own, Camera())
    result = cstv.restore(file)
    red, green, blue = (centre(result.blur.convolution.kernels[i][i]) for i in range(3))
    np.testing.assert_allclose([red - green, blue - green], [[0, 2], [0, -2]], atol=0.4)
    assert gain(truth, file, result) > 4


@pytest.mark.slow
def test_the_kernels_are_found_under_a_given_mixing():
    mixing = np.full((3, 3), 0.15) + 0.55 * np.eye(3)
    truth, file = photograph(SHARP, SHAKE, Camera(linear=False))
    z = np.rint(np.asarray(file) @ mixing.T).astype(np.uint8)
    result = cstv.restore(z, weights=mixing)
    np.testing.assert_allclose(result.blur.weights, mixing)
    assert gain(truth, z, result) > 6


@pytest.mark.slow
def test_a_lens_gives_a_field_that_widens_and_fringes_outwards():
    sharp = scenes.photograph()
    radii = (np.indices(sharp.shape[:2]) - 255.5) / 256
    outwards = ((radii**2).sum(axis=0) / 2)[..., None]
    soft = [ndimage.gaussian_filter(sharp, (width, width, 0)) for width in (0.8, 2.0)]
    z = (1 - outwards) * soft[0] + outwards * soft[1]
    z[..., 0] = ndimage.map_coordinates(z[..., 0], 255.5 + 254.5 * radii, mode="nearest")
    z = np.rint(255 * z.clip(0, 1)).astype(np.uint8)
    result = cstv.restore(z, "lens")
    middle, corner = result.blur.near(0.5, 0.5), result.blur.near(0.9, 0.9)
    assert corner.kernels[1][1].max() < 0.7 * middle.kernels[1][1].max()
    np.testing.assert_allclose(centre(corner.kernels[0][0]), 1.2, atol=0.4)
    assert gain(sharp, z, result) > 1.5


@pytest.mark.slow
def test_a_night_scene_is_restored():
    truth, file = photograph(SHARP / 3, SHAKE, Camera(lamps=15))
    assert gain(truth, file, cstv.restore(file)) > 3


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.8, 1.2])
@pytest.mark.parametrize(
    "kernel",
    [lambda s: kernels.disk(4 * s), lambda s: kernels.motion(15 * s, 30)],
    ids=["radius", "length"],
)
def test_refining_a_guess_nearly_reaches_the_exact_blur(kernel, scale):
    truth, file = photograph(SHARP, kernel(1), Camera())
    exact = cstv.restore(file, cstv.Blur(kernel(1), boundary="unknown"))
    refined = cstv.restore(file, cstv.Blur(kernel(scale), boundary="unknown"), refine=True)
    assert gain(truth, file, refined) > gain(truth, file, exact) - 1


def sharp_subject():
    z = ndimage.convolve(scenes.photograph("coffee")[:280, :300], kernels.disk(6)[..., None])
    z[80:200, 90:210] = SHARP[80:200, 90:210]
    return z


HARMLESS = {
    "photograph": lambda: SHARP,
    "sharp subject": sharp_subject,
    "text": lambda: data.page() / 255,
    "flat": lambda: np.full((90, 120, 3), 0.6),
    "lines": lambda: np.tile(0.5 + 0.3 * np.sin(1.1 * np.arange(200)), (150, 1)),
    "noise": lambda: np.random.default_rng(0).random((150, 150, 3)),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_a_picture_with_no_blur_comes_back_and_is_told_why(name):
    z = HARMLESS[name]()
    result = cstv.restore(z)
    assert result.converged and result.findings.estimate
    np.testing.assert_array_equal(result.image, z)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("widths", "level"), [((40, 0), 0), ((25, 25), 255)], ids=["bars", "frame"]
)
def test_a_frame_changes_nothing(widths, level):
    z = shaken()[1]
    framed = np.pad(z, [(width, width) for width in (*widths, 0)], constant_values=level)
    expected = framed / 255
    expected[tuple(slice(width, -width or None) for width in widths)] = cstv.restore(z).image
    np.testing.assert_allclose(cstv.restore(framed).image, expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "bias"), [(255, 0), (0.01, 0.4), (1, -0.5)])
def test_the_units_and_scattered_gaps_do_not_hide_a_shake(scale, bias):
    truth, file = photograph(SHARP, SHAKE, Camera(linear=False))
    valid = np.random.default_rng(0).random(truth.shape[:2]) > 0.02
    z = np.where(valid[..., None], np.asarray(file) / 255 * scale + bias, np.nan)
    image = (cstv.restore(z, mask=valid).image - bias) / scale
    assert aligned_psnr(truth, image) > aligned_psnr(truth, np.asarray(file) / 255) + 4


@pytest.mark.slow
def test_a_crop_by_one_pixel_gives_the_same_picture():
    z = shaken()[1]
    assert scenes.psnr(cstv.restore(z).image[1:, 1:], cstv.restore(z[1:, 1:]).image) > 35


@pytest.mark.slow
def test_a_plainly_shaken_picture_is_never_called_sharp():
    turned = [
        ndimage.rotate(SHARP, angle, reshape=False, order=1) for angle in np.linspace(-6, 6, 24)
    ]
    z = ndimage.uniform_filter1d(np.mean(turned, axis=0), 15, axis=1)[30:-30, 30:-30]
    assert "sharp" not in cstv.restore(z).findings.estimate
    assert max(cstv.estimate_blur(z, anyway=True).taps) > 3


@pytest.mark.slow
def test_refining_a_right_guess_keeps_it():
    guess = cstv.Blur(SHAKE, boundary="unknown")
    assert cstv.restore(shaken()[1], guess, refine=True).blur is guess


def test_estimate_blur_warns_when_it_finds_none():
    with pytest.warns(UserWarning, match="no blur was found: .*no edges"):
        assert cstv.estimate_blur(HARMLESS["flat"]()).taps == (1, 1)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((SHARP[:40],), {}, "too small.*64 pixels.*name the blur"),
        ((SHARP, cstv.Blur(SHAKE)), {"anyway": True}, "to be found: name none"),
        ((SHARP,), {"candidate": 0}, "candidate.*at least 1"),
        ((SHARP, "wobble"), {}, "shake.*defocus.*lens"),
        ((SHARP, cstv.Blur(SHAKE)), {"weights": np.eye(3)}, "give yours to cstv.Blur"),
    ],
)
def test_a_search_that_cannot_be_made_names_its_cause(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        cstv.restore(*arguments, **options)


@pytest.mark.slow
def test_an_unsure_verdict_on_a_soft_picture_needs_a_second_opinion(monkeypatch):
    """The first search is made unsure. At half size, a picture that is merely soft is sharp."""
    monkeypatch.setattr(decide, "_SURE", 1.1)
    soft = ndimage.gaussian_filter(scenes.photograph(), (0.9, 0.9, 0))
    _, file = photograph(soft, np.ones((1, 1)), Camera())
    assert cstv.restore(file, network=False).message == "left as it was"
    truth, shaken = photograph(soft, shake(25, 1), Camera())
    assert gain(truth, shaken, cstv.restore(shaken)) > 3
    monkeypatch.setattr(decide, "_SURE", 0.0)
    assert cstv.restore(file, network=False).message != "left as it was"
    # Without that second search, the audit still spares the picture.
    assert cstv.restore(file).message == "left as it was"
