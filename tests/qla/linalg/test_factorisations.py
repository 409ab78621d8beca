"""The residual, the unitarity and the shape of every factorisation, on hard and random input."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import qla
from qla._dense import qr_iteration
from qla.testing import arrays
from tests.qla.linalg import cases
from tests.qla.linalg.cases import (
    assert_orthonormal,
    assert_same_values,
    assert_small,
    assert_upper,
    diagonal,
    real,
)

# The largest shape is beyond the sizes at which the reductions work in blocks.
SHAPES = [(1, 1), (1, 4), (4, 1), (2, 2), (7, 5), (5, 7), (45, 6), (6, 45), (68, 66)]
ORDERS = [1, 2, 3, 4, 9, 24, 66]


def eps_of(a):
    return np.finfo(a.dtype).eps


def check_lu(a):
    p, lower, upper = qla.lu(a)
    assert_small(real(p) @ real(lower) @ real(upper) - real(a), real(a), eps=eps_of(a))
    assert_upper(upper)
    assert_upper(lower.T)
    assert (lower.diagonal() == 1).all()
    assert abs(lower).max() <= 1 + 4 * eps_of(a) or abs(upper.diagonal()).min() < 1e-300
    assert set(np.unique(p)) <= {0, 1}
    assert_orthonormal(p)


def check_qr(a):
    m, n, _ = a.shape
    for mode, k in [("complete", m), ("reduced", min(m, n))]:
        q, r = qla.qr(a, mode)
        assert (q.shape, r.shape) == ((m, k), (k, n))
        assert_small(real(q) @ real(r) - real(a), real(a), eps=eps_of(a))
        assert_orthonormal(q, eps=eps_of(a))
        assert_upper(r)
        assert (r.diagonal().real == abs(r.diagonal())).all()
    assert np.array_equal(qla.qr(a, "r"), r)


def check_svd(a):
    m, n, _ = a.shape
    k, expected = min(m, n), np.linalg.svd(real(a), compute_uv=False)[::4]
    for full, shapes in [(True, ((m, m), (n, n))), (False, ((m, k), (k, n)))]:
        u, s, vh = qla.svd(a, full)
        assert (u.shape, vh.shape) == shapes
        assert_small(real(u[:, :k]) @ diagonal(s) @ real(vh[:k]) - real(a), real(a), eps=eps_of(a))
        assert_orthonormal(u, eps=eps_of(a))
        assert_orthonormal(vh.H, eps=eps_of(a))
        assert_small(s - expected, real(a), eps=eps_of(a))
    assert_small(qla.svd(a, compute_uv=False) - expected, real(a), eps=eps_of(a))


def check_eigh(a):
    w, v = qla.eigh(a)
    assert_small(real(a) @ real(v) - real(v) @ diagonal(w), real(a), eps=eps_of(a))
    assert_orthonormal(v, eps=eps_of(a))
    for values in (w, qla.eigvalsh(a)):
        assert_small(values - np.linalg.eigvalsh(real(a))[::4], real(a), eps=eps_of(a))


def check_hessenberg(a):
    h, q = qla.hessenberg(a, calc_q=True)
    assert_small(real(q) @ real(h) @ real(q).T - real(a), real(a), eps=eps_of(a))
    assert_orthonormal(q, eps=eps_of(a))
    assert_upper(h, -1)
    assert not np.asarray(h.diagonal(-1))[:, 1:].any()
    assert np.array_equal(qla.hessenberg(a), h)


def check_schur(a):
    t, z = qla.schur(a)
    assert_small(real(z) @ real(t) @ real(z).T - real(a), real(a), eps=eps_of(a))
    assert_orthonormal(z, eps=eps_of(a))
    assert_upper(t)
    _, x, *rest = t.diagonal().parts
    assert (x >= 0).all()
    assert not np.any(rest)


def check_eig(a):
    w, v = qla.eig(a)
    assert_small(real(a) @ real(v) - real(v) @ diagonal(w), real(a), eps=eps_of(a))
    assert_small(np.linalg.norm(real(v), axis=0) - 1, eps=eps_of(a))
    assert (w.imag >= 0).all()


RECTANGULAR_CHECKS = [check_lu, check_qr, check_svd]
SQUARE_CHECKS = [check_hessenberg, check_schur, check_eig]


def check_all(checks, matrices):
    for name, a in matrices.items():
        for check in checks:
            try:
                check(a)
            except Exception as error:
                error.add_note(f"on the matrix {name!r}")
                raise


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_hard_rectangular_matrices(shape):
    check_all(RECTANGULAR_CHECKS, cases.rectangular_cases(*shape))


@pytest.mark.parametrize("n", ORDERS)
def test_hard_hermitian_matrices(n):
    check_all([check_eigh], cases.hermitian_cases(n))


@pytest.mark.parametrize("n", ORDERS)
def test_hard_square_matrices(n):
    check_all(SQUARE_CHECKS, cases.square_cases(n))


@pytest.mark.parametrize(
    ("scale", "dtype"),
    [(10.0**power, np.float64) for power in (-290, -150, 150, 290)]
    + [(10.0**power, np.float32) for power in (-25, 0, 25)],
)
def test_extreme_scales_and_single_precision(scale, dtype):
    def scaled(matrices):
        return {name: (scale * matrices[name]).astype(dtype) for name in ("random", "half rank")}

    check_all(RECTANGULAR_CHECKS + SQUARE_CHECKS, scaled(cases.rectangular_cases(8, 8)))
    check_all([check_eigh], scaled(cases.hermitian_cases(8)))


# Few distinct entries, so that ties, zeros and exact dependence are common.
ENTRIES = st.sampled_from([0.0, 1.0, -1.0, 2.0, 1e-9, -1e-17, 1e9]) | st.floats(0.1, 3)
SIZES = st.integers(1, 6)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(arrays((SIZES, SIZES), elements=ENTRIES).map(np.asarray))
def test_drawn_matrices(a):
    square = a[: min(a.shape[:2]), : min(a.shape[:2])]
    check_all(RECTANGULAR_CHECKS, {"drawn": a})
    check_all(SQUARE_CHECKS, {"drawn": square})
    check_eigh(cases.quaternion(real(square) + real(square).T))


def test_a_tall_matrix_of_several_blocks():
    check_all(RECTANGULAR_CHECKS, {"tall": cases.random(300, 130)})


def test_lu_options_follow_scipy():
    a = cases.random(6, 4)[..., 0]
    for options in ({}, {"permute_l": True}):
        ours, scipys = qla.lu(cases.embed(a), **options), scipy.linalg.lu(a, **options)
        for factor, expected in zip(ours, scipys, strict=True):
            np.testing.assert_allclose(factor, cases.embed(expected), atol=1e-14)
    indices = qla.lu(cases.embed(a), p_indices=True)[0]
    assert np.array_equal(indices, scipy.linalg.lu(a, p_indices=True)[0])


@pytest.mark.parametrize("n", [1, 2, 9, 50])
@pytest.mark.parametrize("smallest", [1, 1e-7, 1e-14])
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_cholesky(n, smallest, scale):
    a = scale * cases.similar(cases.embed(np.diag(np.geomspace(1, smallest, n))))
    lower = qla.cholesky(a)
    assert_small(real(lower) @ real(lower).T - real(a), real(a))
    assert_upper(lower.T)
    assert (lower.diagonal().real == abs(lower.diagonal())).all()
    assert np.array_equal(qla.cholesky(a, upper=True), lower.H)


@pytest.mark.parametrize("shape", [(9, 7), (50, 7), (7, 50)])
@pytest.mark.parametrize("rank", [0, 2, 4])
def test_truncated_svd_is_the_nearest_matrix_of_its_rank(shape, rank):
    values = [5, 3, 3, 3, 2, 1, 0]
    a = cases.with_singular_values(*shape, values)
    u, s, vh = qla.svd(a, rank=rank)
    assert_orthonormal(u)
    assert_orthonormal(vh.H)
    error = np.linalg.norm(real(u) @ diagonal(s) @ real(vh) - real(a), 2)
    assert error == pytest.approx(values[rank], rel=1e-13)


def test_eigvalsh_of_entries_whose_squares_underflow_beside_the_largest():
    a = np.array([[-2e-17, -1e144, 0], [-1e144, 2e132, 1e-86], [0, 1e-86, 0]])
    expected = [-1e144 + 1e132, 0, 1e144 + 1e132]
    assert_small(qla.eigvalsh(cases.embed(a)) - expected, 1e144)


def test_generalised_eigh_and_its_subsets():
    a, b = (cases.hermitian_cases(9)[name] for name in ("random", "triples"))
    expected = scipy.linalg.eigvalsh(real(a), real(b))[::4]
    w, v = qla.eigh(a, b, subset_by_index=(2, 5))
    assert_small(w - expected[2:6], real(a))
    assert_small(real(a) @ real(v) - real(b) @ real(v) @ diagonal(w), real(a))
    assert_small(real(v).T @ real(b) @ real(v) - np.eye(16))
    assert_small(qla.eigvalsh(a, b, subset_by_index=(8, 8)) - expected[8:], real(a))


@pytest.mark.parametrize("name", ["random", "real", "pure", "cycle", "skew", "disguised all i"])
def test_eigenvalues_are_those_of_the_complex_representation(name):
    a = cases.square_cases(12)[name]
    w, x, _, _ = qla.schur(a)[0].diagonal().parts
    for values in (qla.eigvals(a), qla.eig(a)[0], w + 1j * x):
        both = np.concatenate([values, values.conj()])
        assert_same_values(both, np.linalg.eigvals(cases.chi(a)), 1e-12)


@pytest.mark.parametrize("name", ["hermitian triples", "disguised all i", "real", "identity"])
def test_a_diagonalisable_matrix_gets_independent_eigenvectors(name):
    _, v = qla.eig(cases.square_cases(12)[name])
    assert np.linalg.cond(real(v)) < 1e3


def test_balancing_keeps_the_eigenvalues_of_a_badly_scaled_matrix():
    a, scales = cases.random(8, 8), np.logspace(-40, 40, 8)
    scaled = a * np.outer(scales, 1 / scales)[..., None]
    assert_same_values(qla.eigvals(scaled), qla.eigvals(a), 1e-12)
    assert_same_values(qla.eig(scaled)[0], qla.eigvals(a), 1e-12)


def test_schur_finishes_when_every_sweep_stalls(monkeypatch):
    monkeypatch.setattr(qr_iteration.bulge, "sweep", lambda *_: None)
    check_schur(cases.random(7, 7))
