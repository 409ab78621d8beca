from dataclasses import replace

import numpy as np
import pytest

import cstv
from cstv._core.boundary import BOUNDARIES
from cstv._model.problem import Problem
from cstv._solvers.certificate import certificate
from tests.cstv.paper.cases import WEIGHTS, convex_model, observe, small_blur

# CVXPY's own relative accuracy.
SLACK = 1e-7


def check(z, blur, weights=WEIGHTS, *, tight=1e-4, **fidelity):
    """The bound holds after two iterations, and is tight at convergence."""
    model = convex_model(z, blur, **weights, **fidelity)
    optimum = model.optimum()
    for stop in {"maxiter": 2}, {"tol": 1e-6}:
        result = cstv.restore(z, blur, **weights, **fidelity, **stop)
        found = cstv.certify(z, blur, result, **fidelity)
        assert found.objective == pytest.approx(model.value(result.scene))
        assert found.lower_bound <= optimum * (1 + SLACK)
        assert (found.gap < tight) == (found.euler_lagrange < 10 * tight) == ("tol" in stop)
    assert found.misalignment < tight


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("kind", ["symmetric", "asymmetric"])
def test_the_bound_holds_and_is_tight(kind, boundary):
    blur = small_blur(kind, boundary)
    check(observe(blur), blur)


@pytest.mark.parametrize("change", [{"lambda1": 0}, {"lambda2": 0}, {"alpha": 0}, {"lambda1": 5}])
def test_other_weights(change):
    blur = small_blur("asymmetric", "reflect")
    check(observe(blur), blur, {**WEIGHTS, **change})


@pytest.mark.parametrize("p", [1.5, 3])
def test_other_fidelities(p):
    blur = small_blur("asymmetric", "periodic")
    check(observe(blur), blur, p=p)


def test_a_mask_and_a_singular_mixing():
    blur = cstv.Blur(cstv.kernels.average(3), [[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 1]])
    z = observe(blur)
    mask = np.random.default_rng(2).random(z.shape) > 0.2
    check(np.where(mask, z, np.nan), blur, mask=mask)


def test_a_blur_given_as_a_matrix():
    blur = small_blur("asymmetric", "zero")
    z = observe(blur)
    result = cstv.restore(z, blur, **WEIGHTS, tol=1e-5)
    found = cstv.certify(z, blur.to_sparse(z.shape), result)
    assert found.lower_bound == pytest.approx(cstv.certify(z, blur, result).lower_bound)


@pytest.mark.parametrize("size", [1e-5, 1e-3, 1e-1])
def test_a_wrong_answer_cannot_buy_a_certificate(size):
    blur = small_blur("asymmetric", "unknown")
    z, rng = observe(blur), np.random.default_rng(3)
    optimum = convex_model(z, blur, **WEIGHTS).optimum()
    best = cstv.restore(z, blur, **WEIGHTS, tol=1e-6)
    scene = best.scene + rng.normal(0, size, best.scene.shape)
    dual = 1.5 * best.dual + rng.normal(0, size, best.dual.shape)
    found = certificate(Problem(z, blur, **WEIGHTS), scene, dual)
    assert found.lower_bound <= optimum * (1 + SLACK)
    assert np.sum(blur(scene - best.scene) ** 2) / 2 <= found.gap * found.objective


def test_algorithm_2_solves_its_own_equation_but_is_not_the_exact_minimiser():
    blur = small_blur("symmetric", "reflect")
    z = observe(blur)
    result = cstv.restore(z, blur, **WEIGHTS, method="splitting", tol=1e-4)
    found = cstv.certify(z, blur, result)
    excess = 1 - convex_model(z, blur, **WEIGHTS).optimum() / found.objective
    assert found.euler_lagrange < 1e-4
    assert found.misalignment > 1e-4
    assert 1e-4 < excess <= found.gap < 10 * excess


def test_a_black_picture_has_no_gap():
    z, blur = np.zeros((6, 6)), small_blur("symmetric", "reflect")
    found = cstv.certify(z, blur, cstv.restore(z, blur, **WEIGHTS))
    assert (found.objective, found.gap, found.euler_lagrange) == (0, 0, 0)


def test_bad_input_is_named():
    blur = small_blur("symmetric", "reflect")
    z = observe(blur)
    result = cstv.restore(z, blur, **WEIGHTS)
    with pytest.raises(TypeError, match="what restore returned"):
        cstv.certify(z, blur, result.image)
    with pytest.raises(ValueError, match="p must be a finite number above 1"):
        cstv.certify(z, blur, result, p=1)
    with pytest.raises(ValueError, match="but the picture"):
        cstv.certify(z[1:], blur, result)
    with pytest.raises(ValueError, match="another blur or boundary"):
        cstv.certify(z, blur.with_boundary("unknown"), result)
    with pytest.raises(ValueError, match="tile=0"):
        cstv.certify(z, blur, replace(result, _solution=replace(result._solution, dual=None)))
