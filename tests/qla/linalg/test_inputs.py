"""What every dense routine accepts, refuses and leaves alone."""

import numpy as np
import pytest
import quaternion
from numpy.linalg import LinAlgError

import qla
from tests.qla.linalg import cases
from tests.qla.linalg.cases import random

HERMITIAN = [qla.cholesky, qla.eigh, qla.eigvalsh]
SQUARE = [
    *HERMITIAN,
    *(qla.det, qla.slogdet, qla.inv, qla.solve, qla.solve_triangular),
    *(qla.eig, qla.eigvals, qla.hessenberg, qla.schur),
]
RECTANGULAR = [qla.lu, qla.qr, qla.svd, qla.pinv, qla.lstsq, qla.matrix_rank, qla.null_space]
SOLVERS = [qla.solve, qla.solve_triangular, qla.lstsq]
every_routine = pytest.mark.parametrize("routine", SQUARE + RECTANGULAR)


def results(routine, a):
    result = routine(a, a) if routine in SOLVERS else routine(a)
    return result if isinstance(result, tuple) else (result,)


def positive_definite(n=5):
    return cases.hermitian_cases(n)["spread"]


@every_routine
@pytest.mark.parametrize("n", [1, 4])
def test_every_form_gives_the_same_result_and_is_left_alone(routine, n):
    a = positive_definite(n)
    expected = results(routine, a.copy())
    frozen = a.copy()
    frozen.flags.writeable = False
    strided = np.repeat(a, 2, axis=2)[..., ::2]
    forms = [qla.asarray(a), quaternion.as_quat_array(a), a.tolist(), np.asfortranarray(a)]
    for form in [a, frozen, strided, *forms]:
        for result, wanted in zip(results(routine, form), expected, strict=True):
            np.testing.assert_allclose(result, wanted, atol=1e-13)
            assert not np.shares_memory(np.asarray(result), a)
        assert np.array_equal(qla.asarray(form), frozen)


@every_routine
def test_single_precision_is_kept(routine):
    a = positive_definite().astype(np.float32)
    for single, double in zip(results(routine, a), results(routine, a.astype(float)), strict=True):
        if isinstance(single, qla.QuaternionArray | np.ndarray):
            assert single.dtype in (np.float32, np.complex64)
        np.testing.assert_allclose(single, double, atol=1e-5)


@every_routine
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_non_finite_entries_are_refused(routine, bad):
    a = positive_definite()
    a[3, 1, 2] = bad
    with pytest.raises(ValueError, match="A has entries that are NaN or infinite"):
        results(routine, a)


@every_routine
def test_entries_whose_sums_overflow_are_refused(routine):
    with pytest.raises(OverflowError, match="scale it down"):
        results(routine, np.full((3, 3, 4), 1e308))


@every_routine
@pytest.mark.parametrize("shape", [(4,), (4, 4), (3, 3)], ids=str)
def test_only_matrices_are_accepted(routine, shape):
    with pytest.raises(ValueError, match="quaternion"):
        results(routine, np.ones(shape))


@pytest.mark.parametrize("routine", SQUARE)
def test_square_matrices_are_required(routine):
    with pytest.raises(ValueError, match=r"square, not of shape \(3, 2\)"):
        results(routine, random(3, 2))


@pytest.mark.parametrize("solver", SOLVERS)
def test_bad_right_hand_sides(solver):
    for b in (random(4), random(2, 3), random(), random(3, 1, 1)):
        with pytest.raises(ValueError, match="b must be a vector or matrix with 3 rows"):
            solver(random(3, 3), b)
    with pytest.raises(ValueError, match="b has entries that are NaN"):
        solver(random(3, 3), np.full((3, 4), np.nan))
    with pytest.raises(OverflowError, match="too large"):
        solver(1e-200 * random(3, 3), 1e200 * random(3))


@pytest.mark.parametrize("name", ["zero", "ones", "half rank", "zero columns", "graded"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n", [2, 9])
def test_singular_matrices_are_refused(name, dtype, n):
    a = cases.rectangular_cases(n, n)[name].astype(dtype)
    for routine in (qla.solve, qla.inv):
        with pytest.raises(LinAlgError, match="singular"):
            results(routine, a)


def test_a_zero_on_a_triangle_s_diagonal_is_refused():
    with pytest.raises(LinAlgError, match="singular"):
        qla.solve_triangular(cases.embed([[1, 1], [0, 0]]), random(2))


@pytest.mark.parametrize("routine", HERMITIAN)
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
@pytest.mark.parametrize("entry", [(0, 1, 0), (1, 0, 3), (2, 2, 1)])
def test_hermitian_matrices_are_required(routine, scale, entry):
    a = positive_definite()
    a[entry] += 1e-5
    with pytest.raises(LinAlgError, match="A is not Hermitian"):
        routine(scale * a)


@pytest.mark.parametrize("name", ["zero", "ones", "plus and minus one"])
def test_positive_definite_matrices_are_required(name):
    a = cases.hermitian_cases(5)[name]
    with pytest.raises(LinAlgError, match="A is not positive definite"):
        qla.cholesky(a)
    with pytest.raises(LinAlgError, match="B is not positive definite"):
        qla.eigh(positive_definite(), a)


@pytest.mark.parametrize(
    ("routine", "options", "message"),
    [
        (qla.qr, {"mode": "thin"}, "mode must be"),
        (qla.svd, {"rank": 6}, "rank must be from 0 to 5"),
        (qla.pinv, {"rcond": -1}, "rcond must be"),
        (qla.null_space, {"rcond": np.nan}, "rcond must be"),
        (qla.matrix_rank, {"tol": 1, "rtol": 1}, "not both"),
        (qla.eigh, {"subset_by_index": (3, 2)}, "from 3 to 4"),
        (qla.eigh, {"subset_by_index": (1, 2, 3)}, "a pair"),
        (qla.eigh, {"B": positive_definite(2)}, "B must have the shape of A"),
    ],
)
def test_bad_options(routine, options, message):
    with pytest.raises(ValueError, match=message):
        routine(positive_definite(), **options)


@pytest.mark.parametrize("routine", [r for r in SQUARE if r not in (qla.det, qla.slogdet)])
def test_the_empty_square_matrix_has_empty_factors(routine):
    assert {np.shape(r) for r in results(routine, np.zeros((0, 0, 4)))} <= {(0,), (0, 0)}


@pytest.mark.parametrize(("m", "n"), [(0, 0), (0, 3), (3, 0)])
def test_empty_rectangular_matrices(m, n):
    a = np.zeros((m, n, 4))
    u, s, vh = qla.svd(a)
    assert np.array_equal(u, cases.embed(np.eye(m)))
    assert np.array_equal(vh, cases.embed(np.eye(n)))
    assert s.shape == (0,)
    assert [factor.shape for factor in qla.lu(a)] == [(m, m), (m, 0), (0, n)]
    assert [factor.shape for factor in qla.qr(a, "complete")] == [(m, m), (m, n)]
    assert (qla.matrix_rank(a), qla.pinv(a).shape, qla.null_space(a).shape) == (0, (n, m), (n, n))
    assert np.array_equal(qla.lstsq(a, random(m))[0], np.zeros((n, 4)))


def test_empty_determinant_and_right_hand_side():
    assert qla.det(np.zeros((0, 0, 4))) == 1
    assert qla.solve(random(3, 3), np.zeros((3, 0, 4))).shape == (3, 0)
