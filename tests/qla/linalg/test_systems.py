"""Linear systems, least squares, rank and determinants, against NumPy."""

import numpy as np
import pytest

import qla
from tests.qla.linalg import cases
from tests.qla.linalg.cases import assert_orthonormal, assert_small, random, real

SCALES = [1e-150, 1.0, 1e150]


@pytest.mark.parametrize("n", [1, 2, 4, 30])
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("smallest", [1, 1e-12])
def test_solve_and_inv_leave_small_residuals(n, scale, smallest):
    a = scale * cases.with_singular_values(n, n, np.geomspace(1, smallest, n))
    size = np.linalg.norm(real(a), 2)
    for b in (random(n), random(n, 3) * scale, np.zeros((n, 4))):
        x = qla.solve(a, b)
        assert x.shape == b.shape[:-1]
        assert_small(real(a) @ real(x) - real(b), size * real(x))
    assert_small(real(a) @ real(qla.inv(a)) - np.eye(4 * n), 1 / smallest)


def test_badly_scaled_rows_and_columns_are_not_singular():
    a, x = random(6, 6), random(6, seed=1)
    rows, columns = np.logspace(-150, 150, 6), np.logspace(50, -50, 6)
    b = cases.quaternion(real(a) @ real(x))[:, 0] * rows[:, None]
    found = qla.solve(a * np.outer(rows, columns)[..., None], b)
    np.testing.assert_allclose(np.asarray(found) * columns[:, None], x, rtol=1e-11)


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("scale", SCALES)
def test_solve_triangular_reads_one_triangle(lower, scale):
    a, b = scale * random(7, 7), random(7, 2)
    triangle = a * (np.tri(7) if lower else np.tri(7).T)[..., None]
    x = real(qla.solve_triangular(a, b, lower=lower))
    assert_small(real(triangle) @ x - real(b), scale * x)


@pytest.mark.parametrize("shape", [(1, 1), (6, 6), (9, 6), (45, 6), (6, 9), (6, 45)], ids=str)
@pytest.mark.parametrize("name", ["random", "triples", "half rank", "rank one", "ones", "zero"])
@pytest.mark.parametrize("scale", SCALES)
def test_rank_revealing_routines_agree_with_numpy(shape, name, scale):
    a, b = scale * cases.rectangular_cases(*shape)[name], random(shape[0], 2, seed=3)
    expected, squares, real_rank, values = np.linalg.lstsq(real(a), real(b), rcond=1e-12)
    x, residuals, rank, s = qla.lstsq(a, b)
    assert rank == qla.matrix_rank(a) == real_rank / 4
    assert_small(real(x) - expected, expected)
    assert_small(s - values[::4], real(a))
    np.testing.assert_allclose(residuals, squares[:2], rtol=1e-12)
    assert qla.lstsq(a, b[:, 0])[0].shape == (shape[1],)

    inverse = np.linalg.pinv(real(a), rcond=1e-12)
    assert_small(real(qla.pinv(a)) - inverse, inverse)

    null = qla.null_space(a)
    assert null.shape == (shape[1], shape[1] - rank)
    assert_orthonormal(null)
    assert_small(real(a) @ real(null), real(a))


def test_tolerances_set_the_rank():
    a = cases.with_singular_values(5, 4, [100, 1, 1e-2, 1e-9])
    assert qla.matrix_rank(a) == 4
    assert qla.matrix_rank(a.astype(np.float32)) == 3
    assert qla.matrix_rank(a, 1e-3) == 3
    assert qla.matrix_rank(a, rtol=1e-3) == qla.lstsq(a, random(5), 1e-3)[2] == 2
    assert qla.null_space(a, 1e-3).shape == (4, 2)
    assert np.linalg.norm(real(qla.pinv(a, 1e-3)), 2) == pytest.approx(1)


def test_a_matrix_and_its_transpose_can_differ_in_rank():
    a = np.eye(4).reshape(2, 2, 4)  # [[1, i], [j, k]], and j·i = −k
    assert qla.matrix_rank(a) == 2
    assert qla.matrix_rank(a.swapaxes(0, 1)) == 1


@pytest.mark.parametrize("n", [1, 2, 7])
def test_determinant(n):
    a, b = random(n, n), random(n, n, seed=1)
    assert qla.det(a) == pytest.approx(np.linalg.det(real(a)) ** 0.25, rel=1e-12)
    product = cases.quaternion(real(a) @ real(b))
    assert qla.det(product) == pytest.approx(qla.det(a) * qla.det(b), rel=1e-12)
    for scale in SCALES:
        logarithm = np.log(qla.det(a)) + n * np.log(scale)
        assert qla.slogdet(scale * a) == pytest.approx((1, logarithm), rel=1e-13)


def test_determinants_at_the_limits():
    assert qla.slogdet(np.zeros((3, 3, 4))) == (0, -np.inf)
    assert qla.det(np.zeros((3, 3, 4))) == 0
    assert qla.det(cases.embed(np.diag([1e200, -1e200, 1e-200]))) == pytest.approx(1e200)
    with pytest.raises(OverflowError, match="slogdet"):
        qla.det(1e150 * random(3, 3))


@pytest.mark.parametrize(("dtype", "size"), [(np.float64, 1e30), (np.float32, 1e10)])
def test_a_huge_column_that_misses_some_rows_is_not_taken_for_singularity(dtype, size):
    a, b = np.array(random(6, 6), dtype), np.array(random(6), dtype)
    a[:2, 0], columns = 0, np.array([size, 1, 1, 1, 1, 1], dtype)[:, None]
    expected, scaled = np.linalg.solve(real(a), real(b)), a * columns
    stacked = qla.solve(np.stack([a, scaled]), b)[1]
    for x in qla.solve(scaled, b), qla.lu_solve(qla.lu_factor(scaled), b), stacked:
        error = real(np.asarray(x) * columns) - expected
        assert abs(error).max() < 1e3 * np.finfo(dtype).eps * abs(expected).max()
