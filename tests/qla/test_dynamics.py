"""Against SciPy's dense routines on ℜ(A) and χ(A)."""

import numpy as np
import pytest
import scipy.linalg

import qla
from qla._dynamics import flows, shifted
from qla.gallery import convection_diffusion, grid_laplacian, random_dense
from tests.qla.linalg.scaled import grades, spike
from tests.qla.reference import assert_close, floats, matrix_free, real

N = 30
H = grid_laplacian((6, 5), curvature=0.7, rng=0) - 3.3 * qla.eye(N)
GENERAL = convection_diffusion((6, 5), curvature=0.4, rng=0) + qla.diags(random_dense(N, rng=2) / 4)
B = random_dense((N, 2), rng=1)
b = B[:, 0]
each_form = pytest.mark.parametrize("form", [qla.csr_array, qla.csr_array.toarray, matrix_free])
each_matrix = pytest.mark.parametrize("A", [H, GENERAL], ids=["Hermitian", "general"])


def chi(A):
    w, x, y, z = np.moveaxis(floats(A), -1, 0)
    return np.block([[w + 1j * x, y + 1j * z], [-y + 1j * z, w - 1j * x]])


def spinor(x):
    return chi(x[:, None])[:, 0]


def diagonal(values):
    return qla.diags(qla.from_parts(values))


def counted(A, calls):
    return qla.LinearOperator(A.shape, lambda x: calls.append(1) or A @ x)


@pytest.mark.parametrize("interleaved", [False, True])
def test_spinors(interleaved):
    order = np.arange(2 * N).reshape(2, N).T.ravel() if interleaved else np.arange(2 * N)
    psi = qla.to_spinor(B, interleaved=interleaved)
    assert np.array_equal(psi, chi(B)[order, :2])
    assert_close(qla.from_spinor(2j * psi, interleaved=interleaved), B * qla.from_parts(0, 2))
    for A in GENERAL, GENERAL.toarray():
        C = qla.complex_representation(A, interleaved=interleaved)
        assert_close(C @ np.eye(2 * N), chi(A)[np.ix_(order, order)])
        assert_close(floats(qla.from_complex_representation(C, interleaved=interleaved)), floats(A))
        with pytest.raises(ValueError, match="not of the form"):
            qla.from_complex_representation(C, interleaved=not interleaved)
    assert qla.from_spinor(qla.to_spinor(b.astype(np.float32))).dtype == np.float32
    with pytest.raises(ValueError, match="2n"):
        qla.from_spinor(np.ones(3))


@each_form
@each_matrix
def test_expm_multiply(A, form):
    assert_close(real(qla.expm_multiply(form(A), B)), scipy.linalg.expm(real(A)) @ real(B), 1e-12)
    for t, x in zip([4, 1, -2, -5], qla.expm_multiply(form(A), b, 4, -5, 4), strict=True):
        assert_close(real(x), scipy.linalg.expm(t * real(A)) @ real(b), 1e-11)


@each_form
@each_matrix
def test_evolve(A, form):
    times = [0.3, 0, 25, -4, 1e-9, 0.3]
    for t, X in zip(times, qla.evolve(form(A), B, times), strict=True):
        expected = scipy.linalg.expm(-1j * t * chi(A)) @ spinor(B[:, 1])
        assert_close(spinor(X[:, 1]), expected, 1e-11)


def test_evolve_takes_about_a_product_for_each_unit_of_time_and_norm():
    qla.evolve(counted(H, calls := []), b, 200)
    assert len(calls) < 1.7 * 200 * np.linalg.norm(chi(H), 2)


def test_a_magnetic_field_is_linear_only_over_the_complex_numbers():
    i, j = qla.asarray([[0, 1, 0, 0], [0, 0, 1, 0]])
    A = qla.LinearOperator(H.shape, lambda x: H @ x + j * x * i)
    C = chi(H) + 1j * chi(j * qla.eye(N))
    assert_close(spinor(qla.evolve(A, b, 2)), scipy.linalg.expm(-2j * C) @ spinor(b), 1e-12)


@pytest.mark.parametrize("run", [qla.expm_multiply, lambda A, x: qla.evolve(A, x, 9)])
def test_an_operator_whose_norm_is_underestimated(run, monkeypatch):
    monkeypatch.setattr(flows, "estimate_norm", lambda *_: 0.1)
    assert_close(run(matrix_free(3 * H), b), run(3 * H, b), 1e-11)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-11), (np.float32, 1e-5)])
@pytest.mark.parametrize("penalty", [1e13, 1e25])
@each_matrix
def test_a_penalty_holds_its_node_and_spoils_no_other(A, penalty, dtype, tolerance):
    held = (A + diagonal(spike(penalty, 0, n=N))).astype(dtype)
    x = (b * qla.from_parts(spike(0, 0, rest=1, n=N))).astype(dtype)
    decayed, moved = qla.expm_multiply(-held, x), qla.evolve(held, x, 1) if A is H else None
    assert decayed.dtype == dtype
    assert_close(real(decayed[1:]), scipy.linalg.expm(-real(A[1:, 1:])) @ real(x[1:]), tolerance)
    if moved is not None:
        expected = scipy.linalg.expm(-1j * chi(A[1:, 1:])) @ spinor(x[1:])
        assert_close(spinor(moved[1:]), expected, tolerance)


def test_stiff_heat_flow_keeps_the_digits_of_what_is_left():
    L = grid_laplacian((6, 5), rng=0)
    w, V = np.linalg.eigh(real(L))
    assert_close(real(qla.expm_multiply(-900 * L, b)), V * np.exp(-900 * w) @ V.T @ real(b), 1e-10)


def test_graded_rows_and_a_huge_entry_of_the_vector():
    D, inverse = diagonal(d := grades(1e40, N)), diagonal(1 / d)
    found = inverse @ qla.expm_multiply(D @ GENERAL @ inverse, D @ b)
    assert_close(real(found), scipy.linalg.expm(real(GENERAL)) @ real(b), 1e-11)
    A, x = qla.block_diag([qla.zeros((1, 1)), H]), np.concatenate([1e30 * b[:1], b])
    assert_close(qla.expm_multiply(A, x)[1:], qla.expm_multiply(H, b), 1e-12)
    assert_close(qla.evolve(A, x, 3)[1:], qla.evolve(H, b, 3), 1e-12)


def test_small_cases():
    assert_close(qla.expm_multiply(qla.csr_array((N, N)), b), b)
    assert_close(qla.evolve(0 * matrix_free(H), b, 5), b)
    assert_close(qla.evolve(1e6 * qla.eye(N), b, 1), b * qla.from_parts(np.cos(1e6), -np.sin(1e6)))
    assert_close(qla.evolve(H, b * 1e-300, 2), qla.evolve(H, b, 2) * 1e-300)
    assert qla.evolve(qla.csr_array((0, 0)), qla.zeros(0), [1, 2]).shape == (2, 0)
    assert qla.solve_shifted(H, b, [])[0].shape == (0, N)
    assert qla.solve_shifted(H, 0 * b, 1j)[0].shape == (N,)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: qla.evolve(H, b, 1j), ValueError, "real number"),
        (lambda: qla.evolve(H, b[1:], 1), ValueError, "psi has shape"),
        (lambda: qla.evolve(H[1:], b, 1), ValueError, "square"),
        (lambda: qla.evolve(H * np.nan, b, 1), ValueError, "H has entries"),
        (lambda: qla.evolve(1e12 * matrix_free(H), b, 1), ValueError, "too stiff"),
        (lambda: qla.expm_multiply(H, b * np.inf), ValueError, "B has entries"),
        (lambda: qla.expm_multiply(H, b, stop=1), ValueError, "start and stop"),
        (lambda: qla.expm_multiply(200 * GENERAL, b), OverflowError, "too large"),
        (lambda: qla.expm_multiply(200 * matrix_free(GENERAL), b), OverflowError, "too large"),
        (lambda: qla.expm_multiply(1e6 * H, b), OverflowError, "too large"),
        (lambda: qla.solve_shifted(H, b, [np.nan]), ValueError, "shifts"),
        (lambda: qla.solve_shifted(H, B, [1]), ValueError, "b has shape"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("memory", [0, 2**28])
@each_form
@each_matrix
def test_solve_shifted(A, form, memory, monkeypatch):
    monkeypatch.setattr(shifted, "_BASIS_BYTES", memory)
    shifts = [-1, 0.3 + 3j, 2 - 4j, 1e9] + [0, 0.5 + 1e-3j] * (A is H or memory > 0)
    X, info = qla.solve_shifted(form(A), b, shifts, rtol=1e-11)
    assert info == 0
    for x, z in zip(X, shifts, strict=True):
        assert_close(spinor(x), np.linalg.solve(chi(A) - z * np.eye(2 * N), spinor(b)), 1e-9)


@pytest.mark.parametrize("build", [grid_laplacian, convection_diffusion])
def test_all_shifts_share_the_products_of_the_hardest(build):
    A, x = build((20, 20), curvature=0.5, rng=0), random_dense(400, rng=0)
    shifts, alone, together = np.linspace(-0.1, -5, 20) + 0.2j, [], []
    assert qla.solve_shifted(counted(A, alone), x, shifts[:1], rtol=1e-9)[1] == 0
    assert qla.solve_shifted(counted(A, together), x, shifts, rtol=1e-9)[1] == 0
    assert len(together) == len(alone) + 19  # One true residual for each.


def test_a_failure_of_one_shift_is_reported_and_spares_the_others():
    X, info = qla.solve_shifted(diagonal(np.arange(30.0)), b, [3, -1], rtol=1e-10)
    assert info > 0
    assert np.isfinite(floats(X)).all()
    assert_close(floats(X[1]), floats(b) / np.arange(1, 31)[:, None], 1e-9)
    assert qla.solve_shifted(H, b, [0.1j], maxiter=3)[1] == 3
    assert qla.solve_shifted(H.astype(np.float32), b.astype(np.float32), [1j], rtol=1e-12)[1] > 0
    assert qla.solve_shifted(np.nan * matrix_free(H), b, [1j])[1] == qla.Status.NOT_FINITE


def test_a_nilpotent_operator():
    A = qla.eye(N, k=N // 2) * b[0]
    assert_close(qla.expm_multiply(matrix_free(A), b), b + A @ b)
    assert_close(qla.evolve(matrix_free(A), b, 2), b - A @ b * qla.from_parts(0, 2))
