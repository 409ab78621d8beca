import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import cstv
from cstv._model.regularisers import gradient_adjoint
from tests.cstv.scenes import BOUNDARIES, WEIGHTS, lopsided_blur, observe, photograph, psnr

SHARP = photograph()[40:168, 150:294].astype(np.float32)
BLUR = cstv.Blur.preset("paper-symmetric")
OBSERVED = observe(SHARP, BLUR)
PIXELS = 128 * 144


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("name", ["paper-symmetric", "paper-asymmetric"])
def test_default_tolerance_is_within_a_twentieth_of_a_decibel(boundary, name):
    blur = cstv.Blur.preset(name, boundary)
    z = observe(SHARP, blur)
    truth = SHARP[blur.frame(z.shape)]
    quick, tight = (cstv.restore(z, blur, tol=tol, **WEIGHTS) for tol in (None, 1e-3))
    assert quick.converged
    assert quick.image.shape == z.shape
    assert psnr(truth, quick.image) == pytest.approx(psnr(truth, tight.image), abs=0.05)


@pytest.mark.parametrize(("scale", "gain"), [(255, 1), (1e-20, 1), (1e20, 1), (1, 25)])
def test_nothing_depends_on_the_units(scale, gain):
    plain = cstv.restore(OBSERVED, BLUR)
    scaled = cstv.restore(OBSERVED * scale, cstv.Blur(BLUR.kernels[0][0] * gain, BLUR.weights))
    assert scaled.iterations == plain.iterations
    assert scaled.lambda1 == pytest.approx(plain.lambda1 * scale * gain, rel=1e-2)
    np.testing.assert_allclose(scaled.image / scale * gain, plain.image, atol=1e-3)


@pytest.mark.parametrize("kernel", [cstv.kernels.average(3), cstv.kernels.motion(7, 0)])
def test_an_awkward_periodic_size_is_optimal_and_has_no_seam(kernel):
    # 127 and 131 are prime, so the picture is solved inside a halo.
    blur = cstv.Blur(kernel, BLUR.weights, "periodic")
    z = observe(SHARP[:127, :131].astype(float), blur)
    result = cstv.restore(z, blur, tol=1e-5, **WEIGHTS)
    assert result.converged
    slope = blur.adjoint(blur(result.image) - z) + gradient_adjoint(result.dual, periodic=True)
    assert abs(slope).max() < 1e-3 * WEIGHTS["lambda1"]
    shifted = cstv.restore(np.roll(z, (60, 70), (0, 1)), blur, **WEIGHTS)
    assert np.std(np.roll(shifted.image, (-60, -70), (0, 1)) - result.image) < 2e-3


def test_running_out_of_iterations_is_reported():
    result = cstv.restore(OBSERVED, BLUR, maxiter=3, **WEIGHTS)
    assert not result.converged
    assert result.iterations == 3
    assert "did not converge" in result.message


@pytest.mark.filterwarnings("ignore:overflow")
def test_an_answer_that_overflows_is_no_success():
    faint = cstv.Blur([[1e-10]])
    assert not cstv.restore(OBSERVED * 1e30, faint, lambda1=1, lambda2=1).converged


@pytest.mark.parametrize("boundary", ["periodic", "reflect", "unknown"])
@pytest.mark.parametrize("level", [0.0, 0.3])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("weights", [{}, WEIGHTS])
def test_a_flat_picture_stays_flat(boundary, level, dtype, weights):
    z = np.full((20, 23, 3), level, dtype)
    result = cstv.restore(z, BLUR.with_boundary(boundary), **weights)
    assert result.converged
    np.testing.assert_allclose(result.image, z, atol=1e-4)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_zero_weights_invert_the_blur(boundary, dtype):
    blur = cstv.Blur(cstv.kernels.gaussian(3, 0.5), BLUR.weights, boundary)
    z = blur(SHARP[:30, :30].astype(dtype))
    result = cstv.restore(z, blur, lambda1=0, lambda2=0)
    assert result.converged
    np.testing.assert_allclose(blur(result.scene), z, atol=1e-3)


def test_a_single_pixel():
    result = cstv.restore([[[0.2, 0.4, 0.6]]], cstv.Blur([[0.5]]))
    np.testing.assert_allclose(result.image, [[[0.4, 0.8, 1.2]]], rtol=1e-3)


def test_grey_and_integer_pictures():
    grey = SHARP.mean(axis=2)
    z = np.rint(255 * observe(np.dstack([grey] * 3), BLUR)[..., 0].clip(0, 1)).astype(np.uint8)
    result = cstv.restore(z, BLUR)
    assert result.image.shape == z.shape
    assert result.noise == pytest.approx(0.01, rel=0.1)
    assert psnr(grey, result.image) > psnr(grey, z / 255) + 3


def test_input_is_left_alone_whatever_its_strides():
    z = np.asfortranarray(OBSERVED[::-1])
    z.flags.writeable = False
    expected = cstv.restore(OBSERVED[::-1].copy(), BLUR).image
    np.testing.assert_allclose(cstv.restore(z, BLUR).image, expected, atol=1e-4)


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_p_1_cleans_impulse_noise(share):
    rng = np.random.default_rng(3)
    hit = rng.random(OBSERVED.shape) < share
    z = np.where(hit, rng.integers(0, 2, hit.shape), OBSERVED).astype(np.float32)
    robust, quadratic = (
        psnr(SHARP, cstv.restore(z, BLUR, p=p, camera=False).image) for p in (1, 2)
    )
    assert robust > psnr(SHARP, OBSERVED)
    assert robust > quadratic + 4


@pytest.mark.parametrize("p", [4, 8, 20])
def test_large_exponents_restore_too(p):
    result = cstv.restore(OBSERVED, BLUR, p=p)
    assert result.converged
    assert psnr(SHARP, result.image) > psnr(SHARP, OBSERVED) + 2


@pytest.mark.parametrize("weight", [1e3, 1e12])
def test_huge_weights_give_a_flat_picture(weight):
    result = cstv.restore(OBSERVED, BLUR, lambda1=weight, lambda2=weight)
    assert result.converged
    np.testing.assert_allclose(BLUR(result.image) - OBSERVED.mean(axis=(0, 1)), 0, atol=5e-3)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_warm_start_saves_iterations(boundary):
    blur = lopsided_blur(boundary)
    z = observe(SHARP, blur)
    first = cstv.restore(z, blur, tol=2e-3, **WEIGHTS)
    again = cstv.restore(z, blur, x0=first, **WEIGHTS)
    assert again.iterations <= cstv.restore(z, blur, **WEIGHTS).iterations / 2
    assert np.std(cstv.restore(z, blur, x0=z, **WEIGHTS).image - first.image) < 3e-3


def test_progress_rises_to_one():
    reports = []
    result = cstv.restore(OBSERVED, BLUR, callback=reports.append)
    fractions = [report.fraction for report in reports if report.stage == "restoring"]
    assert reports[0].stage == "choosing weights"
    assert fractions == sorted(fractions)
    assert (len(fractions), fractions[-1]) == (result.iterations, 1)


def test_a_result_can_be_pickled():
    result = cstv.restore(OBSERVED, BLUR, **WEIGHTS)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).dual, result.dual)


def test_threads_and_forks_give_the_same_picture():
    z = np.tile(OBSERVED, (2, 2, 1))
    expected = cstv.restore(z, BLUR, **WEIGHTS).image
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(lambda _: cstv.restore(z, BLUR, **WEIGHTS), range(3)))
    with multiprocessing.get_context("fork").Pool(1) as processes:
        results.append(processes.apply_async(cstv.restore, (z, BLUR), WEIGHTS).get(60))
    for result in results:
        np.testing.assert_array_equal(result.image, expected)


def with_nan():
    z = OBSERVED.copy()
    z[3, 4, 1] = np.nan
    return z


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"observed": OBSERVED[..., :2]}, r"shape \(H, W, 3\)"),
        ({"observed": OBSERVED[:0]}, "empty"),
        ({"observed": with_nan()}, r"NaN.*\(3, 4, 1\)"),
        ({"observed": with_nan(), "mask": np.ones((128, 144), bool)}, "NaN"),
        ({"observed": OBSERVED[:4]}, "larger than the picture"),
        ({"observed": OBSERVED.astype(int)}, "white is unknown"),
        ({"observed": OBSERVED + 0j}, "real numbers"),
        ({"blur": np.ones((3, 3))}, r"cstv.Blur\(kernel\)"),
        ({"blur": sparse.eye_array(5)}, "55296 or 18432 rows"),
        ({"blur": sparse.eye_array(PIXELS) * 0}, "all zero"),
        ({"blur": sparse.eye_array(PIXELS) * np.nan}, "NaN"),
        ({"blur": sparse.eye_array(PIXELS), "tile": 100}, "tile needs"),
        ({"blur": LinearOperator((PIXELS, PIXELS), lambda x: x)}, "rmatvec"),
        ({"blur": LinearOperator((PIXELS, PIXELS), lambda x: x, lambda x: -x)}, "transpose"),
        ({"lambda1": -1}, "lambda1 .* at least 0"),
        ({"lambda2": np.nan}, "lambda2 must be a finite"),
        ({"alpha": "high"}, "alpha must be a number"),
        ({"noise": -0.1}, "noise .* at least 0"),
        ({"strength": 0}, "strength .* above 0"),
        ({"p": 0.5}, "p .* at least 1"),
        ({"tol": 0}, "tol .* above 0"),
        ({"maxiter": 0}, "maxiter .* at least 1"),
        ({"tile": 30}, "at least 120"),
        ({"method": "fast"}, "admm, splitting"),
        ({"mask": np.ones((128, 144))}, "boolean"),
        ({"mask": np.ones((5, 5), bool)}, "mask must have shape"),
        ({"mask": np.zeros((128, 144), bool)}, "no valid pixel"),
        ({"x0": OBSERVED[1:]}, "x0 must have"),
    ],
)
def test_bad_input_names_its_cause_before_any_work(changes, cause):
    reports = []
    arguments = {"observed": OBSERVED, "blur": BLUR, "callback": reports.append} | changes
    with pytest.raises((ValueError, TypeError), match=cause) as caught:
        cstv.restore(**arguments)
    assert "\n" not in str(caught.value)
    assert not reports
