"""Operators that are linear only over the reals, against NumPy and SciPy on their real matrices."""

import numpy as np
import pytest
import scipy.sparse.linalg as spla

import qla
from qla.gallery import convection_diffusion, random_dense
from tests.qla.reference import assert_close, column, matrix_free

N = 5
A, B, C, D, E = (random_dense((N, N), rng=seed) for seed in range(5))
A, B = (M + qla.from_parts(8 * np.eye(N)) for M in (A, B))
HELD = qla.from_parts(np.r_[1e7, np.zeros(N * N - 1)].reshape(N, N))
MAPS = {
    "two-sided": lambda X: A @ X @ B + D @ X @ E,
    "conjugate": lambda X: A @ X + 2 * X.conj(),
    "complex on the right": lambda X: A @ X + X * qla.asarray([0, 5, 0, 0]),
}


def operator(function, dtype=np.float64):
    return qla.LinearOperator(
        (N * N,) * 2, lambda x: function(x.reshape(N, N)).ravel(), dtype=dtype
    )


@pytest.mark.parametrize(("dtype", "rtol"), [(np.float64, 1e-11), (np.float32, 1e-5)])
@pytest.mark.parametrize("solve", [qla.gmres, qla.fgmres, qla.bicgstab])
@pytest.mark.parametrize("name", MAPS)
def test_solvers_agree_with_the_real_matrix(name, solve, dtype, rtol):
    matrix = operator(MAPS[name]).to_scipy() @ np.eye(4 * N * N)
    x, info = solve(operator(MAPS[name], dtype), C.ravel().astype(dtype), rtol=rtol)
    assert info == 0
    assert_close(column(x), np.linalg.solve(matrix, column(C.ravel())), 100 * rtol)


@pytest.mark.parametrize("held", [0, 1])
def test_gmres_takes_the_steps_of_real_gmres(held):
    L, ours, theirs = operator(lambda X: MAPS["two-sided"](X) + held * HELD * X), [], []
    options = {"rtol": 1e-7, "restart": 100, "callback_type": "pr_norm"}
    assert qla.gmres(L, C.ravel(), callback=ours.append, **options)[1] == 0
    spla.gmres(L.to_scipy(), column(C.ravel()), callback=theirs.append, **options)
    assert len(ours) > N * N
    assert abs(len(ours) - len(theirs)) <= 1


def test_a_quaternion_operator_keeps_its_quaternion_coefficients():
    K, b, steps = convection_diffusion((6, 6), rng=0), random_dense(36, rng=1), ([], [])
    for operand, residuals in zip((K, matrix_free(K)), steps, strict=True):
        qla.gmres(operand, b, rtol=1e-10, callback=residuals.append, callback_type="pr_norm")
    assert steps[0] == steps[1]


@pytest.mark.parametrize("solve", [qla.eigs, qla.eigsh, qla.svds, qla.randomized_svd])
def test_spectra_are_refused(solve):
    with pytest.raises(ValueError, match="linear only over the reals"):
        solve(operator(MAPS["two-sided"]), 2)
