"""Matrix functions, Sylvester's equation, low rank, norms and tensors, by their definitions."""

import numpy as np
import pytest
import quaternion
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import LinAlgError
from scipy.spatial.transform import Rotation, Slerp

import qla
from qla.testing import arrays
from tests.qla.linalg import cases
from tests.qla.linalg.cases import assert_orthonormal, assert_small, embed, random, real, similar
from tests.qla.reference import assert_close, matrix_free, quick

SIZES = st.integers(1, 5)
SEEDS = st.integers(0, 999)
RANKS = st.shared(st.integers(0, 3), key="rank")
MATRICES = arrays((SIZES, SIZES))
SQUARES = arrays(SIZES.map(lambda n: (n, n)))
SHIFT = np.eye(3, k=1)


def disguised(matrix):
    """A matrix similar to a complex one, by a basis that is not unitary."""
    basis = real(random(len(matrix), len(matrix), seed=5))
    return cases.quaternion(basis @ real(embed(matrix)) @ np.linalg.inv(basis))


@quick
@given(SQUARES)
def test_the_exponential_is_that_of_the_real_representation(A):
    assert_close(real(qla.expm(A / 1024)), scipy.linalg.expm(real(A / 1024)))


@quick
@given(SIZES, SEEDS)
def test_principal_logarithms_and_roots(n, seed):
    a = random(n, n, seed=seed)
    assert_close(real(qla.logm(a)), scipy.linalg.logm(real(a)).real, 1e-10)
    assert_close(real(qla.sqrtm(a)), scipy.linalg.sqrtm(real(a)).real, 1e-10)


HARD = {
    "minus one": embed(-np.eye(3)),
    "reflection": similar(embed(np.diag([-1, -1, 1, 1]))),
    "negative and complex": similar(embed(np.diag([-2, -2, 1j]))),
    "negative, not normal": disguised(np.diag([-1, -3, 2 + 1j])),
    "double negative, not normal": disguised(np.diag([-1, -1, 2])),
    "nearly negative": disguised(np.diag([-1 + 1e-10j, 2])),
    "real": embed(random(6, 6)[..., 0]),
    "jordan": disguised(2j * np.eye(3) + SHIFT),
    "negative jordan": embed(SHIFT - np.eye(3)),
    "graded": embed(np.diag([1, 1e-30])),
}


@pytest.mark.filterwarnings("ignore:logm", "ignore:.*(singular|ill-conditioned)")
@pytest.mark.parametrize("name", HARD)
def test_hard_logarithms_and_roots(name):
    a = HARD[name]
    assert_close(scipy.linalg.expm(real(qla.logm(a))), real(a), 1e-12)
    assert_close(real(qla.sqrtm(a)) @ real(qla.sqrtm(a)), real(a), 1e-12)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales(scale):
    A = qla.asarray(random(3, 3))
    assert_close(qla.logm(scale * A), qla.logm(A) + np.log(scale) * np.eye(3))
    assert_close(qla.sqrtm(scale * A), scale**0.5 * qla.sqrtm(A))


def test_singular_matrices():
    factor = qla.asarray(random(5, 2))
    semidefinite = factor @ factor.H
    for a in semidefinite, disguised(np.diag([0, 0, -1, 2])), np.zeros((2, 2, 4)):
        root = qla.sqrtm(a)
        assert_close(root @ root, a, 1e-12)
        with pytest.raises(LinAlgError, match="no logarithm"):
            qla.logm(a)
    assert qla.eigvalsh(qla.sqrtm(semidefinite))[0] > -1e-14


@pytest.mark.parametrize("disguise", [embed, disguised, lambda a: similar(embed(a))])
@pytest.mark.parametrize("matrix", [SHIFT, SHIFT[:2, :2], np.diag([0, 0, 1]) + SHIFT], ids=len)
def test_a_defective_zero_has_no_root(matrix, disguise):
    with pytest.raises(LinAlgError, match="defective"):
        qla.sqrtm(disguise(matrix))


@pytest.mark.filterwarnings("ignore:logm", "ignore:.*(singular|ill-conditioned)")
@pytest.mark.parametrize("name", cases.square_cases(5))
def test_a_root_or_logarithm_is_right_or_refused(name):
    a = cases.square_cases(5)[name]
    for function, undo in (qla.sqrtm, lambda x: x @ x), (qla.logm, scipy.linalg.expm):
        try:
            x = function(a)
        except LinAlgError:
            assert np.linalg.cond(real(a)) > 1e13 or "cycle" in name
        else:
            assert_close(undo(real(x)), real(a), 2e-8)


def test_functions_of_stacks_and_single_precision():
    A = random(2, 3, 3, 3).astype(np.float32)
    for function in qla.expm, qla.logm, qla.sqrtm:
        assert function(A).dtype == np.float32
        assert_close(function(A)[1, 2], function(A[1, 2].astype(float)), 1e-6)
        assert function(np.zeros((0, 0, 4))).shape == (0, 0)


@quick
@given(SIZES, SIZES, SEEDS, st.sampled_from([1e-200, 1, 1e200]))
def test_sylvester(m, n, seed, scale):
    a, b, c = (real(random(*s, seed=seed + k)) for k, s in enumerate([(m, m), (n, n), (m, n)]))
    x = scale * real(qla.solve_sylvester(*map(cases.quaternion, (scale * a, scale * b, c))))
    assert_close(x, scipy.linalg.solve_sylvester(a, b, c), 1e-11)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([[[0, 1, 0, 0]]], [[[0, 0, 1, 0]]]),
        (random(3, 3), -similar(random(3, 3))),
        (disguised(np.eye(3) + SHIFT), embed([[-1]])),
    ],
)
def test_sylvester_without_a_unique_solution(a, b):
    with pytest.raises(LinAlgError, match="share an eigenvalue"):
        qla.solve_sylvester(a, b, random(len(a), len(b), seed=1))


@quick
@given(MATRICES)
def test_polar(A):
    for side in "right", "left":
        U, P = qla.polar(A, side)
        assert_small(real(P) - scipy.linalg.polar(real(A), side)[1], real(A))
        assert_small(real(U @ P if side == "right" else P @ U) - real(A), real(A))
        assert_orthonormal(U if A.shape[0] >= A.shape[1] else U.H)


@quick
@given(MATRICES, st.floats(0, 1))
def test_thresholding_and_the_nuclear_norm(A, fraction):
    u, s, vt = np.linalg.svd(real(A), full_matrices=False)
    expected = (u * np.maximum(s - fraction * s[0], 0)) @ vt
    assert_small(real(qla.svt(A, fraction * s[0])) - expected, s[0])
    assert_small(real(qla.svt(np.stack([A / 2, A]), fraction * s[0])[1]) - expected, s[0])
    assert qla.norm(A, "nuc") == pytest.approx(s.sum() / 4, rel=1e-13)


@quick
@given(arrays((st.integers(3, 30), st.integers(3, 30)), rank=RANKS), RANKS, SEEDS)
def test_a_sketch_recovers_a_matrix_of_that_rank(A, rank, seed):
    U, s, Vh = qla.randomized_svd(A, rank, oversample=2, power_iterations=seed % 2, rng=seed)
    assert_small(real((U * s) @ Vh) - real(A), real(A))
    assert_orthonormal(U)
    assert_orthonormal(Vh.H)


@pytest.mark.parametrize("form", [qla.asarray, qla.csr_array, matrix_free])
def test_a_sketch_is_near_the_best(form):
    values = 1 / np.arange(1, 41)
    A = qla.asarray(cases.with_singular_values(50, 40, values))
    U, s, Vh = qla.randomized_svd(form(A), 5)
    assert qla.norm((U * s) @ Vh - A) <= 1.0001 * np.linalg.norm(values[5:])
    assert_close(s, values[:5], 1e-4)
    assert qla.randomized_svd(form(A.astype(np.float32)), 5)[0].dtype == np.float32


@quick
@given(arrays((SIZES, SIZES, SIZES)), st.permutations([-1, 0, 1]))
def test_norms_along_axes(T, axes):
    moduli, (rows, columns, other) = np.linalg.norm(np.asarray(T), axis=-1), axes
    for order in None, 1, 2.5, np.inf:
        expected = np.linalg.norm(moduli, order, rows, keepdims=True)
        assert_close(qla.norm(T * 1e300, order, rows, keepdims=True), 1e300 * expected)
        expected = np.linalg.norm(moduli[0], order, rows)
        assert_close(qla.norm(qla.csr_array(T[0]), order, rows), expected)
    for order in "fro", 1, np.inf:
        expected = np.linalg.norm(moduli, order, (rows, columns))
        assert_close(qla.norm(T, order, (rows, columns)), expected)
    spectral = [np.linalg.norm(real(A), 2) for A in np.transpose(T, (other, rows, columns))]
    assert_close(qla.norm(T, 2, (rows, columns)), spectral)


@quick
@given(arrays((SIZES, SIZES, SIZES)), st.integers(-3, 2))
def test_unfoldings_and_mode_products(T, mode):
    fibres = np.moveaxis(T.to_numpy_quaternion(), mode, 0)
    assert np.array_equal(qla.unfold(T, mode), qla.asarray(fibres.reshape(len(fibres), -1)))
    assert np.array_equal(qla.fold(qla.unfold(T, mode), mode, T.shape), T)
    M = quaternion.as_quat_array(random(2, len(fibres)))
    for side, terms in (
        ("left", M[..., None, None] * fibres),
        ("right", fibres * M[..., None, None]),
    ):
        expected = qla.asarray(np.moveaxis(terms.sum(axis=1), 0, mode))
        assert_close(qla.mode_product(T, M, mode, side), expected)
    assert_close(qla.mode_product(T, np.eye(len(fibres)), mode), T)


@quick
@given(SEEDS)
def test_slerp_turns_at_constant_speed(seed):
    ends, t = qla.gallery.random_units(2, rng=seed), np.array([0, 0.3, 0.5, 1])
    angle = np.arccos(np.asarray(ends[0]) @ np.asarray(ends[1]))
    weights = np.sin(angle * np.stack([1 - t, t], axis=1)) / np.sin(angle)
    assert_close(qla.slerp(*ends, t), weights @ np.asarray(ends), 1e-12)
    ours = Rotation.from_quat(np.asarray(qla.slerp(*ends, t, shortest=True)), scalar_first=True)
    theirs = Slerp([0, 1], Rotation.from_quat(np.asarray(ends), scalar_first=True))(t)
    assert_close(ours.as_matrix(), theirs.as_matrix())
    assert_close(qla.slerp(ends, 4 * ends, 0.5), 2 * ends)


def test_colours_round_trip():
    rgb = np.random.default_rng(0).integers(0, 256, (2, 4, 3), np.uint8)
    assert np.array_equal(qla.from_rgb(rgb), np.insert(rgb, 0, 0, axis=-1))
    assert np.array_equal(qla.to_rgb(qla.from_rgb(rgb) + 1), rgb)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda A: qla.expm(A), ValueError, "square"),
        (lambda A: qla.expm(1e4 * A[:, :2]), OverflowError, "too large"),
        (lambda A: qla.logm(A[:, :2] * np.nan), ValueError, "NaN"),
        (lambda A: qla.solve_sylvester(A[:, :2], A[:, :2], A), ValueError, r"shape \(2, 2\)"),
        (lambda A: qla.polar(A, "up"), ValueError, "side"),
        (lambda A: qla.svt(A, -1), ValueError, "threshold"),
        (lambda A: qla.randomized_svd(A, 3), ValueError, "rank must be from 0 to 2"),
        (lambda A: qla.randomized_svd(A * np.inf, 1), ValueError, "NaN or infinite"),
        (lambda A: qla.randomized_svd(A, 1, oversample=-1), ValueError, "at least 0"),
        (lambda A: qla.norm(A, "nuc", axis=0), ValueError, "for a vector"),
        (lambda A: qla.norm(A, axis=2), ValueError, "out of bounds"),
        (lambda A: qla.norm(qla.csr_array(A), "nuc"), ValueError, "sparse"),
        (lambda A: qla.fold(A, 1, (2, 3)), ValueError, r"unfolds to \(3, 2\)"),
        (lambda A: qla.mode_product(A, A, 0), ValueError, "2 columns"),
        (lambda A: qla.from_rgb(np.ones((2, 4))), ValueError, "3 channels"),
        (lambda A: qla.slerp(A, -A, 0.5), ValueError, "opposite"),
        (lambda A: qla.slerp(A, 0 * A, 0.5), ValueError, "no direction"),
        (lambda A: qla.slerp(A, A, A), TypeError, "t must be real"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call(qla.asarray(random(2, 3)))
