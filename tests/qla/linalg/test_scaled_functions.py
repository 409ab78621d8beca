"""Matrix functions of badly scaled matrices, against mpmath."""

from functools import cache

import mpmath
import numpy as np
import pytest

import qla
from qla.gallery import random_dense
from tests.qla.linalg import scaled
from tests.qla.linalg.cases import real
from tests.qla.linalg.scaled import TOLERANCES, gauged

pytestmark = pytest.mark.filterwarnings("error")
PENCILS = scaled.general_pencils(8) | {
    f"Hermitian {name}": scaled.hermitian_pencils(8)[name] for name in ("penalty", "graded")
}
FUNCTIONS = {
    "sqrtm": (qla.sqrtm, mpmath.sqrt),
    "logm": (qla.logm, mpmath.log),
    "expm": (lambda A: qla.expm(-A), lambda x: mpmath.exp(-x)),
}


@cache
def exact(name):
    with mpmath.workdps(scaled.DIGITS):
        w, V = mpmath.eig(mpmath.matrix(PENCILS[name][0].tolist()))
        inverse = V**-1
        results = {
            label: V * mpmath.diag([function(x) for x in w]) * inverse
            for label, (_, function) in FUNCTIONS.items()
        }
        return {label: np.array(x.tolist(), complex).real for label, x in results.items()}


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("name", [name for name, (_, m) in PENCILS.items() if m is None])
def test_one_huge_row_costs_the_others_nothing(name, function, dtype):
    X, expected = FUNCTIONS[function][0](gauged(PENCILS[name][0], dtype)), exact(name)[function]
    sizes = abs(expected).max(axis=1 if function == "sqrtm" else None, keepdims=True)
    assert (abs(X - gauged(expected)) <= TOLERANCES[dtype] * sizes).all()


def test_the_root_of_a_singular_graded_covariance_is_semidefinite():
    factor = random_dense((8, 3), rng=0) * qla.from_parts(scaled.grades(1e12, 8)[:, None])
    A = factor @ factor.H
    X, roots = real(qla.sqrtm(A)), np.sqrt(real(A).diagonal())
    assert (abs(X @ X - real(A)) <= 1e-12 * np.outer(roots, roots)).all()
    assert np.linalg.eigvalsh(X + X.T).min() > -1e-14 * roots.max()


@pytest.mark.parametrize("function", [qla.sqrtm, qla.logm])
def test_a_result_that_rounding_to_float32_would_spoil_is_refused(function):
    Q = qla.qr(random_dense((8, 8), rng=0))[0]
    A = (Q @ qla.from_parts(-np.eye(8) + 1e-2 * np.eye(8, k=1)) @ Q.H).astype(np.float32)
    with pytest.raises(np.linalg.LinAlgError, match="no accurate"):
        function(A)


def test_logm_is_silent_about_the_candidates_it_drops():
    V = random_dense((8, 8), rng=0)
    A = V @ qla.from_parts(np.diag([-1.0, -1, -2, 3, -4, 1, 1, -1])) @ qla.inv(V)
    assert np.allclose(qla.expm(qla.logm(A)), A, atol=1e-12)


def test_logm_ends_on_a_cycle_with_one_weak_link():
    # The logarithm has entries up to 1e55, whose rounding alone changes its exponential.
    with pytest.raises(np.linalg.LinAlgError, match="no accurate logarithm"):
        qla.logm(qla.from_parts(np.eye(12, k=1) + 1e-60 * np.eye(12, k=-11)))


def test_sylvester_with_a_penalty():
    A = gauged(scaled.path(8) + np.diag(scaled.spike(1e13, 3, n=8)))
    B, X = gauged(scaled.path(3)), random_dense((8, 3), rng=0)
    assert abs(qla.solve_sylvester(A, B, A @ X + X @ B) - X).max() < 1e-10


def test_expm_warns_of_a_phase_that_rounding_decides():
    with pytest.warns(UserWarning, match="fewer than half its digits"):
        qla.expm(qla.from_parts(0, 0, 1e13 * scaled.path(4)))
