"""What a camera does besides blurring, made by SciPy and Pillow, with only the blur named."""

import re
import warnings

import dask.array as da
import numpy as np
import pytest
from PIL import Image

import cstv
from benchmarks.camera import CAMERAS, Camera, photograph, shake
from cstv._model.problem import Problem
from cstv._sensor.jpeg import step_of_pixels, step_of_table
from cstv._solvers import chosen_solver
from tests.cstv import scenes

SHARP = scenes.photograph("coffee")[60:260, 150:380]
DISK = cstv.kernels.disk(3)
BLUR = cstv.Blur(DISK, boundary="unknown")
TRUTH, FILE = photograph(SHARP, DISK, Camera(linear=False))
CLEAN = np.asarray(FILE)


def psnr(picture, truth=TRUTH):
    return scenes.psnr(truth, picture.clip(0, 1))


def gain(truth, file, kernel, **options):
    result = cstv.restore(file, cstv.Blur(kernel, boundary="unknown"), **options)
    assert result.converged
    return psnr(result.image, truth) - psnr(np.asarray(file) / 255, truth), result.findings


def test_the_cameras_misfit_is_minimised():
    import cvxpy as cp

    from tests.cstv.convex import blur_matrix, difference

    rng, blur = np.random.default_rng(0), scenes.lopsided_blur("unknown")
    z = scenes.observe(scenes.thumbnail(9, 11), blur)
    z[2, 3] += 0.5
    trust, clipped = rng.uniform(0.02, 1, z.shape), rng.integers(-1, 2, z.shape, np.int8)
    factors, knee, weight = rng.uniform(0.3, 3, (9, 11)), 0.01, 1e-3
    problem = Problem(z, blur, 0, weight, 0, 2, None, trust, clipped, knee, lambda _: factors)
    solution = chosen_solver("admm")(problem, tol=1e-5)
    assert solution.converged

    u = cp.Variable((99, 3))
    slopes = (
        np.kron(difference(9, 0).toarray(), np.eye(11)),
        np.kron(np.eye(9), difference(11, 0).toarray()),
    )
    misfit = blur_matrix(blur, (9, 11)) @ cp.vec(u, order="C") - z.ravel()
    sides = clipped.ravel()
    size = cp.maximum(cp.multiply(sides < 1, misfit), cp.multiply(sides > -1, -misfit))
    objective = cp.sum(cp.huber(cp.multiply(trust.ravel() ** 0.5, cp.pos(size)), knee)) / 2
    objective += weight * factors.ravel() @ cp.norm(cp.hstack([d @ u for d in slopes]), axis=1)
    optimum = cp.Problem(cp.Minimize(100 * objective)).solve(solver=cp.CLARABEL) / 100
    u.value = solution.scene.reshape(-1, 3)
    assert objective.value == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("name", CAMERAS)
@pytest.mark.parametrize("kernel", [DISK, shake(15, 2)], ids=["disk", "shake"])
def test_every_camera_gains(name, kernel):
    camera = CAMERAS[name]
    gained, found = gain(*photograph(SHARP, kernel, camera), kernel)
    assert gained > 2
    assert (found.linear, found.jpeg_step is None) == (camera.linear, not camera.jpeg)


def test_a_clean_picture_gets_the_papers_model():
    z = scenes.observe(0.1 + 0.8 * SHARP, BLUR)
    result = cstv.restore(z, BLUR)
    assert str(result.findings) == ""
    np.testing.assert_array_equal(result.image, cstv.restore(z, BLUR, camera=False).image)


@pytest.mark.parametrize("options", [scenes.WEIGHTS, {"lambda2": 0}, {"camera": False}])
def test_own_weights_or_the_switch_turn_the_handling_off(options):
    _, file = photograph(SHARP[:80, :80], DISK, Camera(hot=0.001))
    result = cstv.restore(file, BLUR, tol=1e-4, **options)
    assert result.findings == cstv.Findings()
    assert cstv.certify(np.asarray(file), BLUR, result).gap < 1e-2


@pytest.mark.parametrize("value", [0, 255])
@pytest.mark.parametrize(
    "where", [np.s_[::23, ::19], np.s_[:, 0], np.s_[-2:], np.s_[:, 100]], ids=str
)
def test_stuck_pixels_and_lines_are_filled_in(where, value):
    z = CLEAN.copy()
    z[where] = value
    result = cstv.restore(z, BLUR)
    assert 0.7 * z[where].size / 3 <= result.findings.stuck <= 1.1 * z[where].size / 3
    assert psnr(result.image) > psnr(cstv.restore(CLEAN, BLUR).image) - 0.5


def test_a_painted_border_is_kept_and_does_not_ring():
    z = np.pad(CLEAN, ((12, 20), (0, 5), (0, 0)), constant_values=255)
    result = cstv.restore(z, BLUR)
    assert (result.image[:12] == 1).all() and (result.image[:, -5:] == 1).all()
    assert psnr(result.image[12:-20, :-5]) > psnr(cstv.restore(CLEAN, BLUR).image) - 0.3


def test_a_sharp_subject_is_left_alone_and_the_rest_restored():
    z, subject = CLEAN.copy(), np.s_[60:130, 70:150]
    truth = TRUTH.copy()
    truth[subject] = scenes.photograph()[180:250, 300:380]
    z[subject] = np.rint(255 * truth[subject])
    assert gain(truth, z, DISK)[0] > 1 > -3 > gain(truth, z, DISK, camera=False)[0]


@pytest.mark.filterwarnings("ignore:the blur fits poorly")
@pytest.mark.parametrize("scale", [0.8, 1.2])
@pytest.mark.parametrize(
    "kernel",
    [lambda s: cstv.kernels.disk(4 * s), lambda s: cstv.kernels.motion(15 * s, 30)],
    ids=["radius", "length"],
)
def test_a_guessed_blur_does_no_harm(kernel, scale):
    gained, found = gain(*photograph(SHARP, kernel(1), Camera()), kernel(scale))
    assert gained > 0
    assert found.blur_error > 0.05


@pytest.mark.parametrize("quality", [40, 75, 90])
@pytest.mark.parametrize("crop", [np.s_[:], np.s_[3:, 5:]])
def test_jpegs_step_is_read_from_the_pixels(quality, crop):
    _, file = photograph(SHARP, DISK, Camera(jpeg=quality))
    step = step_of_table(np.reshape(file.quantization[0], (8, 8)))
    assert step_of_pixels(np.asarray(file)[crop] / 255) == pytest.approx(step, rel=0.2)


def test_linear_overrides_the_decision():
    truth, file = photograph(SHARP, DISK, Camera())
    assert gain(truth, file, DISK)[0] > gain(truth, file, DISK, linear=False)[0] + 1
    assert gain(TRUTH, FILE, DISK, linear=True)[1].linear


def test_saturated_patches_bound_the_scene():
    truth, file = photograph(SHARP / 2, DISK, CAMERAS["saturated lights"])
    result = cstv.restore(file, BLUR, saturated=0.99)
    assert result.scene.max() > 2 and result.image.max() <= 1
    assert psnr(result.image, truth) > psnr(np.asarray(file) / 255, truth) + 5


@pytest.mark.parametrize("prior", ["cstv", "patches"])
@pytest.mark.slow
def test_tiles_and_dask_get_the_same_handling(prior):
    truth, file = photograph(SHARP, DISK, CAMERAS["all, PNG"])
    z = np.asarray(file)
    whole, tiled = (cstv.restore(z, BLUR, tile=tile, prior=prior).image for tile in (0, 150))
    lazy = cstv.restore_dask(da.from_array(z, (100, 120, 3)), BLUR, prior=prior).compute()
    assert psnr(whole, truth) > psnr(z / 255, truth) + 4
    for picture in tiled, lazy:
        assert psnr(picture, truth) == pytest.approx(psnr(whole, truth), abs=0.3)


@pytest.mark.parametrize(
    "mode",
    [
        "1",
        "L",
        "LA",
        "La",
        "P",
        "PA",
        "RGBA",
        "RGBa",
        "RGBX",
        "CMYK",
        "YCbCr",
        "HSV",
        "LAB",
        "I",
        "I;16",
        "F",
    ],
)
def test_pil_images_of_any_mode(mode):
    plain = Image.fromarray(CLEAN[:40, :40])
    expected = np.asarray(plain) / 255
    if mode in ("I", "I;16", "F"):
        expected = expected[..., 1]
        image = Image.fromarray(
            np.float32(expected) if mode == "F" else np.uint16(65535 * expected)
        ).convert(mode)
    else:
        image = plain.convert({"La": "LA", "RGBa": "RGBA"}.get(mode, mode)).convert(mode)
        if mode in ("1", "L", "LA", "La"):
            expected = np.asarray((image if mode == "1" else plain).convert("L")) / 255
    result = cstv.restore(image, cstv.Blur([[1.0]]), lambda1=0, lambda2=0)
    assert result.image.shape == expected.shape
    assert abs(result.image - expected).mean() < (0.08 if "P" in mode else 0.01)


def test_a_masked_array_is_a_picture_and_a_mask():
    valid = np.random.default_rng(0).random(CLEAN.shape) > 0.05
    masked = np.ma.masked_invalid(np.where(valid, CLEAN / 255, np.nan))
    expected = cstv.restore(CLEAN / 255, BLUR, mask=valid).image
    np.testing.assert_allclose(cstv.restore(masked, BLUR).image, expected, atol=1e-6)


BEAD = cstv.kernels.gaussian(21, 1.8)


@pytest.mark.parametrize(
    ("kernel", "options", "cause"),
    [
        (BEAD / BEAD.max(), {}, "sums to 20.4.*divide"),
        (
            (BEAD + 5e-4) / (BEAD + 5e-4).sum(),
            {},
            "18% of the kernel is a flat background.*subtract",
        ),
        (np.fft.ifftshift(BEAD), {}, "corners.*fftshift"),
        (DISK, {"noise": 2.55}, "give 0.01"),
        (DISK, {"saturated": 250}, "give 0.98"),
        (cstv.kernels.disk(3.5), {}, "fits poorly"),
        (cstv.kernels.disk(5), {}, "sharper than this blur"),
        (cstv.kernels.disk(5), {"camera": False}, "may ring"),
    ],
)
def test_suspicious_input_is_warned_of(kernel, options, cause):
    with warnings.catch_warnings(record=True, action="always") as caught:
        cstv.restore(CLEAN, cstv.Blur(kernel), **options)
    assert any(re.search(cause, str(warning.message)) for warning in caught)


@pytest.mark.parametrize(
    "kernel",
    [
        BEAD,
        cstv.kernels.gaussian(9, 3),
        cstv.kernels.average(9),
        cstv.kernels.motion(15, 45),
        shake(15, 0),
    ],
)
def test_sound_kernels_get_no_warning(kernel):
    with warnings.catch_warnings(action="error"):
        assert gain(*photograph(SHARP, kernel, Camera(linear=False)), kernel)[0] > 2


def test_swapped_gaussian_arguments():
    with pytest.warns(UserWarning, match="size 9 and sigma 2"):
        cstv.kernels.gaussian(2, 9)
    with pytest.raises(ValueError, match="comes before sigma"):
        cstv.kernels.gaussian(1.5, 9)


def test_a_sharp_picture_is_said_to_be_so():
    with pytest.warns(UserWarning, match="sharper than this blur"):
        result = cstv.restore(TRUTH, BLUR)
    assert psnr(result.image) > 30


def test_fine_texture_is_not_taken_for_noise():
    from skimage import data

    grass = np.dstack([data.grass()[:250, :300] / 255] * 3) * [0.8, 1, 0.6]
    truth, file = photograph(grass, DISK, CAMERAS["all, JPEG 85"])
    assert cstv.restore(file, BLUR).noise < 0.03
    assert gain(truth, file, DISK)[0] > 1
