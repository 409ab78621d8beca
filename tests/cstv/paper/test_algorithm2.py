from unittest.mock import Mock

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import cstv
import qla
from cstv._core.boundary import BOUNDARIES
from cstv._solvers.splitting.options import BORDERS, SOLVERS
from tests.cstv.paper.cases import WEIGHTS, convex_model, observe, small_blur

VARIANTS = {"CTV": {**WEIGHTS, "lambda1": 0}, "SVTV": {**WEIGHTS, "lambda2": 0}, "CSTV": WEIGHTS}


def penalised_minimiser(z, blur, options, weights, mask=None):
    """CVXPY's u for the penalised model, assembled from three copies of the stated one."""
    none = {**weights, "lambda1": 0, "lambda2": 0}
    nothing = np.zeros(z.shape, bool)
    u = convex_model(z, blur, **none, mask=mask)
    w = convex_model(z, blur, **{**weights, "lambda2": 0}, mask=nothing)
    v = convex_model(z, blur, **{**weights, "lambda1": 0}, mask=nothing)
    coupling = options.alpha1 * cp.sum_squares(w.u - u.u) + options.alpha2 * cp.sum_squares(
        v.u - u.u
    )
    problem = cp.Problem(
        cp.Minimize(100 * (u.objective + w.objective + v.objective + coupling / 2))
    )
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return u.u.value.reshape(*blur.scene_shape(z.shape), 3)


def check_against_cvxpy(z, blur, options, weights=WEIGHTS, mask=None):
    result = cstv.restore(z, blur, **weights, method=options, tol=1e-5, mask=mask)
    assert result.converged
    expected = penalised_minimiser(z, blur, options, weights, mask)
    np.testing.assert_allclose(result.scene, expected, atol=2e-4)
    return result


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("kind", ["symmetric", "asymmetric"])
def test_it_minimises_the_penalised_model(kind, boundary):
    blur = small_blur(kind, boundary)
    check_against_cvxpy(observe(blur), blur, cstv.Splitting())


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_minimises_its_model(variant, solver):
    blur = small_blur("asymmetric", "periodic")
    options = cstv.Splitting(alpha1=0.1, alpha2=0.2, border="zero", solver=solver)
    check_against_cvxpy(observe(blur, (8, 7)), blur, options, VARIANTS[variant])


@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
def test_masked_samples_do_not_count(boundary):
    blur = small_blur("asymmetric", boundary)
    z = observe(blur)
    mask = np.random.default_rng(2).random(z.shape) > 0.2
    check_against_cvxpy(np.where(mask, z, np.nan), blur, cstv.Splitting(), mask=mask)


@pytest.mark.parametrize(
    ("weights", "border", "diverges"),
    [
        # The spectral radii at frequency zero are 1.18, 0.61 and 1.97.
        (np.where(np.eye(3), 0.7, 0.15), "zero", True),
        (np.where(np.eye(3), 0.7, 0.15), "least-squares", False),
        (np.where(np.eye(3), 0.34, 0.33), "least-squares", True),
    ],
)
def test_a_diverging_splitting_is_reported_and_recovered_from(weights, border, diverges):
    blur = cstv.Blur(cstv.kernels.gaussian(3, 1), weights, "periodic")
    result = check_against_cvxpy(observe(blur), blur, cstv.Splitting(border=border))
    assert ("diverged" in result.message) == diverges


@pytest.mark.parametrize("border", BORDERS)
def test_it_recovers_where_the_quaternion_operator_is_zero(border):
    # The blur swaps no channel for itself, and is symmetric.
    blur = cstv.Blur(cstv.kernels.gaussian(3, 1), (1 - np.eye(3)) / 2, "reflect")
    check_against_cvxpy(observe(blur), blur, cstv.Splitting(border=border, solver="qcg"))


def test_it_approaches_the_exact_model_as_the_penalties_grow():
    blur = small_blur("asymmetric", "reflect")
    z = observe(blur)
    model = convex_model(z, blur, **WEIGHTS)
    optimum, excess = model.optimum(), []
    for penalty in 0.3, 3, 30:
        options = cstv.Splitting(alpha1=penalty, alpha2=penalty, solver="qcg")
        result = cstv.restore(z, blur, **WEIGHTS, method=options, tol=1e-3)
        assert result.converged
        excess.append(model.value(result.scene) / optimum - 1)
    assert excess[0] > 5 * excess[1] > 25 * excess[2] > 0
    assert excess[2] < 1e-3


@pytest.mark.parametrize(
    ("solver", "used"), [("qgmres", {"gmres"}), ("qcg", {"cg"}), ("gmres", set())]
)
def test_the_chosen_quaternion_solver_does_the_work(solver, used, monkeypatch):
    spies = {name: Mock(wraps=getattr(qla, name)) for name in ("gmres", "cg")}
    for name, spy in spies.items():
        monkeypatch.setattr(qla, name, spy)
    blur = small_blur("symmetric", "reflect")
    cstv.restore(observe(blur), blur, **WEIGHTS, method=cstv.Splitting(solver=solver), maxiter=2)
    assert {name for name, spy in spies.items() if spy.called} == used


@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
@pytest.mark.slow
def test_float32_on_threads_agrees_with_float64_at_any_scale(boundary):
    blur = small_blur("asymmetric", boundary)
    z = np.tile(observe(blur, (40, 40)), (6, 6, 1))
    expected = cstv.restore(z, blur, **WEIGHTS, method="splitting", maxiter=6)
    scale = 1e20
    scaled = {**WEIGHTS, "strength": scale}
    result = cstv.restore(np.float32(scale * z), blur, **scaled, method="splitting", maxiter=6)
    assert result.image.dtype == np.float32
    np.testing.assert_allclose(result.image / scale, expected.image, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("level", [0, 0.5])
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (12, 12)])
def test_a_flat_picture_stays_flat(shape, level, dtype):
    z = np.full((*shape, 3), level, dtype)
    blur = cstv.Blur([[1.0]], np.where(np.eye(3), 0.7, 0.15))
    result = cstv.restore(z, blur, **WEIGHTS, method="splitting")
    assert result.converged
    np.testing.assert_allclose(result.image, z, atol=1e-6)


def test_without_weights_it_inverts_the_blur():
    blur = cstv.Blur([[0.1, 0.8, 0.1]], np.where(np.eye(3), 0.7, 0.15))
    sharp = np.random.default_rng(0).random((6, 8, 3))
    result = cstv.restore(blur(sharp), blur, lambda1=0, lambda2=0, method="splitting")
    assert result.converged
    np.testing.assert_allclose(result.image, sharp, atol=1e-4)


def test_running_out_of_iterations_is_no_success_and_a_warm_start_goes_on():
    blur = small_blur("symmetric", "reflect")
    z, reports = observe(blur), []
    arguments = {**WEIGHTS, "method": "splitting", "tol": 1e-2}
    short = cstv.restore(z, blur, **arguments, maxiter=3, callback=reports.append)
    assert (short.converged, short.iterations) == (False, 3)
    assert tuple(r.residual for r in reports if r.stage == "restoring") == short.history
    cold = cstv.restore(z, blur, **arguments)
    warm = cstv.restore(z, blur, **arguments, x0=cold)
    assert warm.converged
    assert warm.iterations < cold.iterations / 4


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"alpha1": 0}, ValueError, "alpha1 must be a finite number above 0"),
        ({"alpha2": np.nan}, ValueError, "alpha2 must be a finite number above 0"),
        ({"alpha1": "1"}, TypeError, "alpha1 must be a number"),
        ({"border": "none"}, ValueError, "least-squares, zero"),
        ({"solver": "lu"}, ValueError, "qgmres, qcg, gmres"),
    ],
)
def test_bad_options_name_the_valid_range(options, error, message):
    with pytest.raises(error, match=message):
        cstv.Splitting(**options)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_overflow_is_no_success():
    blur = small_blur("symmetric", "reflect")
    z = observe(blur).astype(np.float32)
    result = cstv.restore(z, blur, **WEIGHTS, method=cstv.Splitting(alpha1=1e40))
    assert not result.converged
    assert "overflowed float32" in result.message


def test_what_the_method_cannot_do_is_refused():
    z = np.ones((4, 4, 3))
    with pytest.raises(ValueError, match="needs p = 2"):
        cstv.restore(z, cstv.Blur([[1.0]]), **WEIGHTS, p=1, method="splitting")
    with pytest.raises(TypeError, match=r"needs a cstv\.Blur"):
        cstv.restore(z, sparse.eye_array(48), **WEIGHTS, method="splitting")
