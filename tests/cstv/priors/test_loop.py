import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import cstv
from cstv._blur.operator import OperatorBlur
from cstv._model.problem import Problem, Solution
from cstv._priors import chosen_prior
from cstv._priors.misfit import Misfit, picture_of, planes_of
from cstv._solvers.admm.iteration import solve
from tests.cstv.scenes import BOUNDARIES, lopsided_blur, observe, photograph, psnr, thumbnail

NOISE = 0.01
SHARP = photograph()[200:290, 250:350].astype(np.float32)


def posed(boundary="unknown", sharp=SHARP, **more):
    blur = cstv.Blur.preset("paper-symmetric", boundary)
    return Problem(observe(sharp, blur, NOISE), blur, 3e-3, 1e-3, 0.0, **more)


def refined(problem, prior="patches", noise=NOISE):
    start = solve(problem)
    return start, chosen_prior(prior)(problem, start, noise, lambda _: None)


def gain(problem, sharp=SHARP, noise=NOISE):
    start, result = refined(problem, noise=noise)
    assert result.converged and result.scene.dtype == problem.observed.dtype
    frame = problem.blur.frame(problem.observed.shape)
    return psnr(sharp[frame], result.scene[frame]) - psnr(sharp[frame], start.scene[frame])


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_misfit_step_solves_its_normal_equations(boundary):
    rng, scene, blur = np.random.default_rng(0), thumbnail(), lopsided_blur(boundary)
    blur = cstv.Blur(blur.kernels, 3 * blur.weights, boundary)
    z = observe(scene, blur)
    mask, trust = rng.random(z.shape) < 0.8, rng.uniform(0.2, 1, z.shape)
    target, stiffness = rng.random(scene.shape), rng.uniform(0.05, 0.2, scene.shape[:2])
    problem = Problem(np.where(mask, z, np.nan), blur, 0, 0, 0, mask=mask, trust=trust)
    misfit = Misfit(problem, scene, NOISE)
    for _ in range(100):
        misfit.approach(planes_of(target), stiffness)
    matrix = blur.to_sparse(scene.shape).toarray()
    weighted, pull = matrix.T * (mask * trust).ravel() / blur.gain**2, stiffness.repeat(3)
    exact = np.linalg.solve(
        weighted @ matrix + np.diag(pull), weighted @ z.ravel() + pull * target.ravel()
    )
    np.testing.assert_allclose(picture_of(misfit.x).ravel(), exact, atol=1e-7)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_patches_beat_total_variation(boundary):
    assert gain(posed(boundary)) > 0.6


def test_an_operator_serves_as_its_convolution_does():
    problem = posed("reflect")
    start, expected = refined(problem)
    operator = OperatorBlur(problem.blur.to_sparse(SHARP.shape), SHARP.shape)
    result = chosen_prior("patches")(replace(problem, blur=operator), start, NOISE, lambda _: None)
    assert psnr(SHARP, result.scene) == pytest.approx(psnr(SHARP, expected.scene), abs=0.1)


def test_a_masked_picture_gains():
    problem = posed()
    assert (
        gain(replace(problem, mask=np.random.default_rng(0).random(problem.observed.shape) < 0.5))
        > 0.4
    )


def test_a_grey_picture_gains_and_stays_grey():
    grey, blur = SHARP[..., [1, 1, 1]], cstv.Blur(cstv.kernels.disk(2))
    problem = Problem(observe(grey, blur)[..., [0, 0, 0]], blur, 3e-3, 2e-3, 0.0)
    assert gain(problem, grey) > 0.4
    assert np.ptp(refined(problem)[1].scene, axis=2).max() < 1e-4


@pytest.mark.parametrize("misfit", [{"p": 1.0, "lambda1": 0.2, "lambda2": 0.1}, {"knee": 0.02}])
def test_impulses_stay_out(misfit):
    problem = posed()
    hit = np.random.default_rng(0).random(problem.observed.shape) < 0.02
    assert gain(replace(problem, observed=np.where(hit, 1, problem.observed), **misfit)) > 0.4


def test_a_clipped_sample_is_only_a_bound():
    problem = posed()
    clipped = (problem.observed > 0.7).astype(np.int8)
    assert clipped.mean() > 0.05
    cut = replace(problem, observed=np.minimum(problem.observed, 0.7))
    start = solve(problem)
    bound, exact = (
        chosen_prior("patches")(each, start, NOISE, lambda _: None).scene
        for each in (replace(cut, clipped=clipped), cut)
    )
    assert psnr(SHARP, bound) > psnr(SHARP, exact) + 1


def test_lamps_far_above_white_do_no_harm():
    night = SHARP.copy()
    night[20:26, 30:36] = 300
    assert gain(posed(sharp=night), night) > 0


@pytest.mark.parametrize("scale", [1e-6, 255.0])
def test_the_units_do_not_matter(scale):
    problem = posed()
    start, expected = refined(problem)
    result = chosen_prior("patches")(
        replace(problem, observed=scale * problem.observed),
        replace(start, scene=scale * start.scene),
        scale * NOISE,
        lambda _: None,
    )
    assert psnr(expected.scene, result.scene / scale) > 55


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (5, 3), (19, 20)])
@pytest.mark.parametrize("noise", [0.0, NOISE])
def test_tiny_and_exact_pictures_come_back(shape, noise):
    z = photograph()[100 : 100 + shape[0], 200 : 200 + shape[1]]
    problem, start = Problem(z, cstv.Blur([[1.0]]), 0, 0, 0), Solution(z, True, (0.0,), "done")
    result = chosen_prior("patches")(problem, start, noise, lambda _: None)
    assert result.converged
    np.testing.assert_allclose(result.scene, z, atol=5 * noise + 1e-3)


def test_a_function_gets_pictures_and_a_falling_sigma_and_progress_reaches_one():
    calls, fractions, problem = [], [], posed()

    def in_place(image, sigma):
        calls.append((image.shape, type(sigma), sigma))
        return ndimage.gaussian_filter(image, (0.6, 0.6, 0), output=image)

    start = solve(problem)
    before = start.scene.copy()
    result = chosen_prior(in_place)(problem, start, NOISE, fractions.append)
    shapes, kinds, sigmas = zip(*calls, strict=True)
    assert set(shapes) == {SHARP.shape} and set(kinds) == {float}
    assert list(sigmas) == sorted(sigmas, reverse=True) and NOISE < sigmas[-1] < 5 * NOISE
    assert fractions == sorted(fractions) and fractions[-1] == 1
    assert result.converged and result.dual is None and not np.array_equal(result.scene, before)
    np.testing.assert_array_equal(start.scene, before)


@pytest.mark.parametrize(
    ("function", "error", "words"),
    [
        (lambda image, _: image[1:], ValueError, r"shape that it was given, \(90, 100, 3\)"),
        (lambda image, _: image[..., 0], ValueError, r"not \(90, 100\)"),
        (lambda image, _: image * np.nan, ValueError, "prior returned holds NaN"),
        (lambda image, _: None, TypeError, "not NoneType"),
        (lambda image, _: (255 * image).astype(np.uint8), TypeError, "not uint8"),
    ],
)
def test_a_wrong_answer_is_named(function, error, words):
    with pytest.raises(error, match=words):
        refined(posed(), function)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda image, _: image, "noise grow"),
        (lambda image, _: 255 * image, "no longer fits"),
        (lambda image, _: image[..., ::-1], "no longer fits"),
    ],
)
def test_harm_is_no_success(function, words):
    start, result = refined(posed(), function)
    assert not result.converged and words in result.message
    np.testing.assert_array_equal(result.scene, start.scene)


def test_names():
    start, result = refined(posed(), "cstv")
    assert result is start
    assert pickle.loads(pickle.dumps(chosen_prior("patches"))) is chosen_prior("patches")
    with pytest.raises(ValueError, match=r"one of cstv, patches.*'bm3d'"):
        chosen_prior("bm3d")
    with pytest.raises(TypeError, match="not NoneType"):
        chosen_prior(None)
