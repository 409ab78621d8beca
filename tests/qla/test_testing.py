"""`qla.testing`: what is drawn, by NumPy on the real representation; shrinking; and printing."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from hypothesis.vendor.pretty import pretty

import qla
from qla.testing import arrays, assert_allclose, quaternions, sparse_arrays
from tests.qla.reference import floats, quick, real

SIZES = st.integers(1, 7)
both_kinds = pytest.mark.parametrize("kind", [arrays, sparse_arrays])
both_dtypes = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def drawn(strategy, count=12):
    found = []

    @settings(quick, max_examples=count, phases=[Phase.generate])
    @given(strategy)
    def collect(value):
        found.append(value)

    collect()
    return found


def smallest(strategy, condition):
    return find(strategy, condition, settings=settings(quick, max_examples=300))


def singular_values(A):
    return np.linalg.svd(real(A), compute_uv=False)[::4]


@both_kinds
@both_dtypes
@pytest.mark.parametrize("structure", ["hermitian", "positive definite", "unitary", "invertible"])
def test_square_structures(kind, dtype, structure):
    for A in drawn(kind((SIZES, SIZES), structure=structure, dtype=dtype)):
        a, values = real(A), singular_values(A)
        assert A.dtype == dtype
        if structure in ("hermitian", "positive definite"):
            assert np.array_equal(a, a.T)
        if structure == "positive definite":
            assert np.linalg.eigvalsh(a)[0] > 0
        if structure == "unitary":
            assert abs(values - 1).max() < 20 * np.finfo(dtype).eps
        if structure != "hermitian":
            assert 0 < values[0] <= (100 if dtype == np.float32 else 1000) * 1.001 * values[-1]


@both_kinds
@pytest.mark.parametrize(("side", "keep"), [("upper", np.triu), ("lower", np.tril)])
def test_triangular_matrices_have_full_rank(kind, side, keep):
    found = drawn(kind((SIZES, SIZES), structure=f"{side} triangular"), 20)
    for A in found:
        moduli, values = abs(floats(A)).sum(axis=-1), singular_values(A)
        assert np.array_equal(keep(moduli), moduli)
        assert 0 < values[0] <= 1001 * values[-1]
    assert any(np.count_nonzero(floats(A).any(axis=-1)) > min(A.shape) for A in found)


@pytest.mark.parametrize(
    ("kind", "structure", "shape", "rank"),
    [
        *((kind, None, (5, SIZES), 3) for kind in (arrays, sparse_arrays)),
        *((kind, "hermitian", (5, 5), 2) for kind in (arrays, sparse_arrays)),
        *((kind, "positive definite", (4, 4), 4) for kind in (arrays, sparse_arrays)),
        (arrays, "lower triangular", (4, 6), 3),
    ],
)
def test_a_given_rank_and_condition(kind, structure, shape, rank):
    for A in drawn(kind(shape, structure=structure, rank=rank, condition=1e6)):
        values = singular_values(A)
        assert values[0] / values[rank - 1] == pytest.approx(1e6, 1e-7)
        assert values[rank:].max(initial=0) < 1e-14 * values[0]


def test_ranks_may_be_drawn_and_stacks_have_the_structure_throughout():
    found = drawn(arrays((2, 3), rank=st.integers(0, 2)), 40)
    assert {np.linalg.matrix_rank(real(A)) for A in found} == {0, 4, 8}
    for stack in drawn(arrays((2, 3, 3), structure="unitary"), 5):
        assert all(np.allclose(real(U).T @ real(U), np.eye(12)) for U in stack)


@pytest.mark.parametrize("structure", ["unit", "pure", "pure unit"])
def test_unit_and_pure_entries(structure):
    single = [floats(q)[None] for q in drawn(quaternions(structure=structure))]
    stored = [A.data for A in drawn(sparse_arrays((3, 4), structure=structure))]
    entries = np.vstack(single + stored)
    assert entries[:, 0].any() == (structure == "unit")
    assert np.allclose(np.linalg.norm(entries, axis=1), 1, 0, 1e-15) == (structure != "pure")


@both_kinds
def test_elements_are_kept_to_and_shapes_may_be_empty(kind):
    for A in drawn(kind((SIZES, 3), elements=st.sampled_from([1.0, 5.0]))):
        assert set(floats(A).flat) <= {0, 1, 5}
    assert drawn(kind((0, 0), structure="invertible"), 1)[0].shape == (0, 0)


def test_plain_sparse_matrices_are_singular_and_not():
    ranks = [np.linalg.matrix_rank(real(A)) for A in drawn(sparse_arrays((12, 12)), 40)]
    assert 3 <= ranks.count(48) <= 37


@pytest.mark.parametrize("structure", [None, "positive definite", "unitary"])
def test_large_sparse_matrices_stay_sparse(structure):
    counts = [A.nnz for A in drawn(sparse_arrays((2000, 2000), structure=structure), 10)]
    assert 2000 < max(counts) < 20 * 2000


@pytest.mark.slow
def test_failures_shrink():
    A = smallest(sparse_arrays((st.integers(1, 500), 500)), lambda A: A.data.any())
    assert (A.shape, A.nnz) == ((1, 500), 1)
    U = smallest(arrays((SIZES, SIZES), structure="unitary"), lambda U: len(U) > 2)
    assert np.array_equal(real(U), np.eye(12))


@pytest.mark.parametrize(
    "A",
    [
        qla.gallery.random_dense((20, 20), rng=0),
        qla.gallery.random_dense(2, rng=0).astype(np.float32),
        qla.asarray([np.nan, -np.inf, 1e-300, 0]),
        qla.zeros((0, 3), np.float32),
        qla.gallery.random_sparse((5, 70), density=0.1, rng=0).astype(np.float32),
        qla.csr_array((2, 3)),
    ],
)
def test_an_example_prints_as_code_that_rebuilds_it(A):
    rebuilt = eval(pretty(A), {"qla": qla})
    assert (type(rebuilt), rebuilt.dtype, rebuilt.shape) == (type(A), A.dtype, A.shape)
    np.testing.assert_array_equal(floats(rebuilt), floats(A))


@both_kinds
def test_a_failing_test_reports_that_code(kind):
    @settings(quick, phases=[Phase.generate])
    @given(kind((2, 2), structure="invertible"))
    def fails(A):
        raise KeyError(pretty(A))

    with pytest.raises(KeyError) as caught:
        fails()
    assert f"A={caught.value.args[0]}" in "".join(caught.value.__notes__)


@pytest.mark.parametrize("kind", [qla.QuaternionArray, qla.csr_array])
def test_from_type(kind):
    found = drawn(st.from_type(kind))
    assert {type(A) for A in found} == {kind}
    assert len({A.shape for A in found}) > 2


def test_the_default_tolerance_follows_the_dtype():
    A = qla.gallery.random_dense((3, 3), rng=0)
    single = A.astype(np.float32)
    assert_allclose(single * (1 + 1e-6), A)
    for actual, desired in (A * (1 + 1e-9), A), (single * 1.001, single):
        with pytest.raises(AssertionError, match="the error is"):
            assert_allclose(actual, desired)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: arrays((2, 2), structure="symmetric"), "must be one of"),
        (lambda: quaternions(structure="hermitian"), "must be one of"),
        (lambda: arrays((2, 3), structure="unitary"), "is square"),
        (lambda: drawn(arrays((SIZES, st.just(8)), structure="hermitian")), "is square"),
        (lambda: arrays(3, structure="hermitian"), "shape of a matrix"),
        (lambda: arrays((2, 3), rank=3), "has rank 3"),
        (lambda: arrays((3, 3), rank=2, structure="invertible"), "has rank 2"),
        (lambda: arrays((3, 3), rank=1.5), "an integer"),
        (lambda: arrays((1, 1), condition=10), "at least 2"),
        (lambda: arrays((3, 3), condition=1e9, dtype=np.float32), "from 1 to"),
        (lambda: arrays((3, 3), structure="unitary", condition=2), "no rank or condition"),
        (lambda: arrays((3, 3), structure="unitary", elements=st.floats()), "computed"),
        (lambda: sparse_arrays((3, 3), structure="upper triangular", rank=2), "no rank"),
        (lambda: sparse_arrays((2, 2, 2)), "rows and columns"),
    ],
)
def test_bad_options_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.slow
def test_compiling_is_not_held_against_a_deadline_but_slow_code_is(tmp_path):
    # The sleep runs inside the compiler, so the outcome does not depend on the machine's speed.
    program = """
import time
import numba, numba.extending, qla
from hypothesis import given, settings, errors, Phase, strategies as st

def slow_to_compile(): ...
@numba.extending.overload(slow_to_compile)
def _():
    time.sleep(3)
    return lambda: 1
kernel = numba.njit(lambda: slow_to_compile())
limits = settings(deadline=2000, max_examples=3, database=None, phases=[Phase.generate])

@limits
@given(st.from_type(qla.csr_array))
def compiles(A):
    assert kernel() == 1
compiles()

@limits
@given(qla.testing.quaternions())
def sleeps(q):
    time.sleep(2.6)
try:
    sleeps()
except errors.DeadlineExceeded:
    print("too slow")
"""
    (tmp_path / "user.py").write_text(program)
    run = subprocess.run([sys.executable, "user.py"], capture_output=True, text=True, cwd=tmp_path)
    assert run.stdout == "too slow\n", run.stderr
