"""The one model of the camera: frames, defects, pedestals and pages."""

import io
import warnings

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import cstv
from benchmarks.camera import Camera, photograph, shake
from cstv import kernels
from cstv._blind.views import Photo, View
from cstv._core.pixels import extreme_within
from cstv._sensor.capture import Capture
from cstv._sensor.defects import stuck_under
from cstv._sensor.frame import inside_frame
from cstv._sensor.sensor import measure
from tests.cstv import scenes

SHARP = scenes.photograph("coffee")[60:220, 150:350]
SHAKEN = np.asarray(photograph(SHARP, shake(13, 1), Camera())[1])


def page(size=15, paper="white", ink="black"):
    image = Image.new("RGB", (160, 160), paper)
    for top in range(4, 150, size + 5):
        ImageDraw.Draw(image).text(
            (4, top), "Pack my box with five", ink, ImageFont.load_default(size)
        )
    return np.asarray(image) / 255


@pytest.mark.parametrize("quality", [None, 85])
@pytest.mark.parametrize("level", [0, 16, 255])
@pytest.mark.parametrize("widths", [((30, 30), (0, 0)), ((0, 0), (150, 150)), ((9, 41), (9, 5))])
def test_frames_and_bars_are_found(widths, level, quality):
    z = np.pad(SHAKEN, (*widths, (0, 0)), constant_values=level)
    if quality:
        Image.fromarray(z).save(file := io.BytesIO(), "JPEG", quality=quality)
        z = np.asarray(Image.open(file))
    for found, (before, after), side in zip(inside_frame(z / 255), widths, z.shape, strict=False):
        assert (found.start, side - found.stop) == pytest.approx((before, after), abs=bool(quality))


def test_a_caption_is_part_of_its_bar():
    image = Image.fromarray(np.pad(SHAKEN, ((0, 40), (0, 0), (0, 0))))
    ImageDraw.Draw(image).text((40, len(SHAKEN) + 14), "Ten past four", "white")
    assert inside_frame(np.asarray(image) / 255)[0] == slice(0, len(SHAKEN))


@pytest.mark.parametrize("turns", range(4))
def test_a_white_frame_is_found_where_it_meets_a_burnt_out_sky(turns):
    z = SHAKEN / 255
    z[:60] += (1 - z[:60]) * np.cos(np.linspace(0, np.pi / 2, 60))[:, None, None] ** 2
    z = np.rot90(z, turns)
    found = inside_frame(np.pad(z, ((30, 30), (30, 30), (0, 0)), constant_values=1))
    assert found == np.s_[30 : 30 + z.shape[0], 30 : 30 + z.shape[1]]


def test_a_plain_sky_with_a_blurred_horizon_is_no_frame():
    z = np.pad(SHARP, ((50, 0), (0, 0), (0, 0)), constant_values=1)
    assert inside_frame(cstv.Blur(kernels.disk(2))(z)) == np.s_[0:210, 0:200]


def test_a_plain_background_is_denoised_and_not_kept_as_a_frame():
    z = scenes.observe(
        np.pad(SHARP[:60, :60], ((20, 20), (0, 0), (0, 0))), none := cstv.Blur([[1.0]])
    )
    result = cstv.restore(z, none)
    assert not result.findings.border and result.image[:15].std() < z[:15].std() / 2


@pytest.mark.parametrize("kernel", [kernels.disk(2), kernels.motion(7, 0), shake(9, 0)])
def test_print_has_neither_stuck_pixels_nor_jpeg_blocks(kernel):
    z = np.round(255 * cstv.Blur(kernel)(page(11))) / 255
    shot = measure(Capture.checked(z, None))
    # The letters that begin the lines are all alike, and so draw a rule down the margin.
    assert not stuck_under(cstv.Blur(kernel), shot.defects)[:, 2:].any()
    assert shot.sensor.jpeg_step is None


@pytest.mark.parametrize("colours", [("white", "black"), ("black", "white")], ids=str)
@pytest.mark.parametrize(
    "kernel",
    [kernels.disk(2), kernels.gaussian(11, 1.5), shake(13, 1)],
    ids=["disk", "bell", "shake"],
)
def test_print_under_its_exact_blur_is_restored_as_by_the_exact_model(kernel, colours):
    sharp, blur = page(15, *colours), cstv.Blur(kernel)
    z = np.round(255 * blur(sharp)) / 255
    with warnings.catch_warnings(action="ignore"):
        default, exact = (cstv.restore(z, blur, camera=on).image for on in (None, False))
    assert scenes.psnr(sharp, default) > scenes.psnr(sharp, exact) - 1


def test_a_pedestal_changes_nothing():
    blur = cstv.Blur(kernels.disk(2))
    counts = np.round(200 * scenes.observe(SHARP[:96, :96], blur, 0.003)[..., 1]) + 10
    low, high = (
        65535.0 * cstv.restore(np.uint16(counts + bias), blur).image - bias for bias in (0, 30000)
    )
    assert abs(low - high).mean() < 0.1 * abs(low - counts).mean()


def test_a_field_fits_the_picture_that_it_made():
    field = cstv.BlurField([[cstv.Blur(kernels.disk(radius))] for radius in (3.5, 2, 1)])
    sharp = scenes.photograph()[:300, 100:300]
    z = scenes.observe(sharp, field, 0.005)
    with warnings.catch_warnings(action="error"):
        default, exact = (cstv.restore(z, field, camera=on).image for on in (None, False))
    assert scenes.psnr(sharp, default) > scenes.psnr(sharp, exact) - 1


def test_a_field_of_one_cell_is_its_blur():
    blur = cstv.Blur(shake(13, 1), boundary="unknown")
    field, plain = (cstv.restore(SHAKEN, one).image for one in (cstv.BlurField([[blur]]), blur))
    np.testing.assert_allclose(field, plain, atol=0.01)


def test_a_blank_page_converges_under_the_patch_prior():
    blur = cstv.Blur(kernels.disk(2), boundary="unknown")
    result = cstv.restore(np.ones((40, 40, 3)), blur, prior="patches")
    assert result.converged and np.allclose(result.image, 1)


def test_the_search_sees_what_the_caller_and_the_file_say():
    import imagecodecs

    z = ndimage.gaussian_filter(SHARP, (2, 2, 0))
    capture = Capture(z, profile=imagecodecs.cms_profile("adobergb"))
    photo = Photo.of(measure(capture, noise=0.06, saturated=0.7))
    stored = photo.colours(np.s_[:, :], linear=False)
    assert photo.clipped.mean() == pytest.approx(np.mean(stored.max(axis=2) > 0.69), abs=0.01)
    assert View(photo, False).cut(np.s_[:, :]).noise == pytest.approx(0.06 / 3**0.5, rel=0.2)
    np.testing.assert_allclose(photo.colours(np.s_[:, :], linear=True), stored**2.2, atol=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (31, 17, 3)])
@pytest.mark.parametrize("by", [0, 1, 6, 20])
def test_the_extreme_within_a_square_is_scipys(shape, by):
    values = np.random.default_rng(0).random(shape)
    expected = ndimage.minimum_filter(values, 2 * by + 1, axes=(0, 1))
    np.testing.assert_array_equal(extreme_within(values, by, np.minimum), expected)
