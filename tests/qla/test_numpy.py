"""Every function that NumPy lets a type override gives the quaternion answer, or a TypeError.

The reference is NumPy itself, on object arrays of numpy-quaternion's scalars.
"""

import contextlib
import io
import warnings
from operator import attrgetter

import numpy as np
import pytest
import quaternion
from hypothesis import given
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import overrides

import qla
from qla.gallery import random_dense
from qla.testing import arrays
from tests.qla.linalg.cases import chi
from tests.qla.reference import assert_close, quick, real

pytestmark = pytest.mark.filterwarnings("error")

# Lengths of 4 are where a mistaken axis goes unnoticed.
OPERANDS = {
    name: random_dense(shape, rng=seed)
    for seed, (name, shape) in enumerate(
        {"q": (), "v": 4, "w": 4, "A": (4, 4), "B": (4, 4), "R": (3, 4), "T": (2, 4, 4)}.items()
    )
}
MASK = np.array([True, False, True, False])

# Calls whose meaning is that of the same call on an array of quaternion objects.
LIKE_OBJECTS = """
append(v, w); append(A, R, axis=0); array_split(v, 3); atleast_1d(q); atleast_2d(v, A)
atleast_3d(A); average(A); average(A, 1, [1, 2, 3, 4]); block([[A, B], [R, R]]); block([v, q])
broadcast_arrays(v, A); broadcast_to(v, (2, 4)); column_stack([v, A]); compress(MASK, A, axis=-1)
concatenate([A, R]); concatenate([A, B], -1); concatenate([A, v], axis=None); copy(A); cumprod(v)
cumprod(T, axis=-2); cumsum(A); cumsum(A, -1); cumulative_sum(v); delete(A, 1, -1); diag(v)
diag(A, 1); diagflat(v); diagonal(T, 1, 1, 2); diff(A); diff(v, 2, prepend=w); dot(q, q); dot(v, w)
dot(A, v); dot(T, T); dsplit(T, 2); dstack([A, B]); expand_dims(A, -1); extract(MASK, v); flip(A)
fliplr(A); flipud(A); fft.fftshift(R); fft.ifftshift(R); hsplit(A, 2); hstack([v, w]); inner(A, R)
insert(v, 1, q); insert(A, 2, v, axis=1); kron(R, A); matrix_transpose(T); mean(A); mean(T, (0, -1))
moveaxis(T, -1, 0); outer(v, w); pad(R, 2, "wrap"); pad(v, 1); prod(v); prod(T, 1, keepdims=True)
ravel(A); ravel(R, "F"); repeat(A, 2); reshape(R, (-1, 2)); reshape(R, 12, order="F")
roll(A, 1); roll(A, 1, -1); rollaxis(T, 2); rot90(R); select([MASK, ~MASK], [v, A]); split(A, 2, -1)
squeeze(T[:1]); stack([v, w, v, w], -1); sum(A); sum(a=T, axis=-1, keepdims=True)
take(A, [5, 0]); take(A, 1, -1); take_along_axis(v, np.array([3, 1]), -1); tensordot(T, A)
tensordot(A, R, ([0], [1])); tile(v, (2, 2)); trace(A); trace(T, 1, 1, 2); transpose(T); tril(R)
transpose(T, (1, 0, 2)); trapezoid(A, dx=2); triu(T, 1); unstack(A, axis=-1); vdot(A, B)
vsplit(A, 2); vstack([v, R]); where(MASK, A, q); where(MASK, v, 0); zeros_like(R); ones_like(v)
linalg.diagonal(T); linalg.trace(T); linalg.outer(v, w); linalg.tensordot(T, A, axes=1)
linalg.matmul(T, A); linalg.matrix_transpose(T); linalg.matrix_power(A, 5); convolve(v, w[:3])
linalg.multi_dot([R, A, B]); lib.stride_tricks.sliding_window_view(v, 2); linalg.vecdot(A, v)
shape(R); ndim(R); size(R); size(R, -1); diag_indices_from(A); tril_indices_from(R)
triu_indices_from(R, 1); resize(v, 6); swapaxes(T, 0, -1)
add(A, v); subtract(2, v); multiply(v, A); divide(A, v); matmul(T, v); negative(v); positive(v)
conjugate(A); absolute(A); square(v); power(v, 3); power(v, -2); power(v, 0.3); exp(A); log(A)
sqrt(A); equal(A, A[1]); not_equal(v, w); vecdot(A, B); add.reduce(A); multiply.accumulate(A, 1)
"""
CALLS = [call.strip() for line in LIKE_OBJECTS.splitlines() for call in line.split(";") if call]
WRITES = [
    "copyto(A, v, where=MASK)",
    "fill_diagonal(A, q)",
    "put(A, [0, 5], v[:2])",
    "putmask(v, MASK, w)",
    "put_along_axis(A, np.array([[0], [1], [1], [3]]), q, 1)",
    "multiply(A, v, out=B)",
]
# The tests further down cover these.
OTHERS = """
all allclose any apply_along_axis argwhere around array2string array_equal array_equiv array_repr
array_str astype can_cast common_type count_nonzero einsum empty_like flatnonzero full_like
gradient isclose iscomplexobj isrealobj linspace may_share_memory nan_to_num nancumsum nanmean
nansum nonzero real result_type round save savetxt savez savez_compressed shares_memory std unique
var isfinite isinf isnan reciprocal sign linalg.cholesky linalg.cond linalg.det linalg.eig
linalg.eigh linalg.eigvals linalg.eigvalsh linalg.inv linalg.lstsq linalg.matrix_norm
linalg.matrix_rank linalg.norm linalg.pinv linalg.qr linalg.slogdet linalg.solve linalg.svd
linalg.svdvals linalg.vector_norm
"""
NAMES = [call.partition("(")[0] for call in CALLS + WRITES] + OTHERS.split()
ANSWERED = {attrgetter(name)(np) for name in NAMES} | {sliding_window_view}
ANSWERED |= {getattr(np, name, None) for name in ("matvec", "vecmat")}
FUNCTIONS = overrides.get_overridable_numpy_array_functions()
UFUNCS = overrides.get_overridable_numpy_ufuncs()


def objects(a):
    return a.to_numpy_quaternion().astype(object).copy()


def run(call, convert):
    names = {name: convert(a.copy()) for name, a in OPERANDS.items()} | {"np": np, "MASK": MASK}
    return eval(f"np.{call}", names), names


def assert_same(ours, theirs):
    if isinstance(theirs, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    elif isinstance(ours, qla.QuaternionArray):
        entries = [(entry + quaternion.zero).components for entry in np.ravel(theirs)]
        assert_close(ours, np.reshape(entries, (*np.shape(theirs), 4)))
    else:
        assert_close(1.0 * np.asarray(ours), np.asarray(theirs, float))


@pytest.mark.parametrize("call", CALLS)
def test_the_answer_is_that_for_quaternion_objects(call):
    assert_same(run(call, qla.asarray)[0], run(call, objects)[0])


@pytest.mark.parametrize("call", WRITES)
def test_writing_in_place(call):
    ours, theirs = run(call, qla.asarray)[1], run(call, objects)[1]
    assert any((ours[name] != OPERANDS[name]).any() for name in OPERANDS)
    for name in OPERANDS:
        assert_same(ours[name], theirs[name])


def test_every_other_function_refuses_and_names_the_way_out():
    A = OPERANDS["A"]
    refused = FUNCTIONS - ANSWERED
    assert len(refused) > 100
    for function in refused:
        with pytest.raises(TypeError, match=r"np\.asarray\(a\)"):
            A.__array_function__(function, (type(A),), (A,), {})
    for ufunc in UFUNCS - ANSWERED:
        with pytest.raises(TypeError, match=r"np\.asarray\(a\)"):
            ufunc(*[A] * ufunc.nin)


def test_sparse_matrices_and_operators_answer_rightly_or_refuse():
    A = qla.gallery.random_sparse((4, 4), density=0.6, rng=0)
    answered = set()
    for function in (FUNCTIONS | UFUNCS) & ANSWERED - {np.save, np.savez, np.savetxt}:
        for count in 1, 2:
            with contextlib.suppress(TypeError, ValueError):
                ours, theirs = (function(*[x] * count) for x in (A, A.toarray()))
                answered.add(function)
                ours = ours.toarray() if hasattr(ours, "toarray") else ours
                assert np.array_equal(ours, theirs) or np.allclose(ours, theirs), function
    assert answered >= {np.sum, np.conj, np.abs, np.transpose, np.dot, np.trace, np.linalg.norm}
    for operand, way_out in (A, "toarray"), (qla.aslinearoperator(A), "to_scipy"):
        for function in FUNCTIONS - ANSWERED:
            with pytest.raises(TypeError, match=way_out):
                operand.__array_function__(function, (type(operand),), (operand,), {})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("max(v)", r"abs\(a\)"),
        ("fft.fft(v)", r"qla\.fft"),
        ("einsum('ij,jk', A, B)", "tensordot"),
        ("mean(A, out=q)", "out="),
        ("add(A, B, where=MASK)", "where="),
        ("add(1, q, out=np.ones(4))", "out="),
        ("pad(v, 1, 'maximum')", "mode"),
        ("average(v, weights=w)", "that argument"),
        ("power(v, w)", "must be real"),
        ("multiply.outer(v, w)", "multiply.outer"),
        ("apply_along_axis(np.sum, 0, A)", "axis of entries"),
    ],
)
def test_refusals_say_why(call, words):
    with pytest.raises(TypeError, match=words):
        run(call, qla.asarray)


@pytest.mark.parametrize("call", ["sum(A, 2)", "mean(A, 2)", "roll(A, 1, 2)", "stack([v, w], 2)"])
def test_the_components_are_no_axis(call):
    with pytest.raises(np.exceptions.AxisError):
        run(call, qla.asarray)


def test_rearrangements_are_views_as_in_numpy():
    A = OPERANDS["A"].copy()
    for view in np.transpose(A), np.flip(A), np.reshape(A, 16), np.split(A, 2)[1]:
        assert np.shares_memory(view, A)
    assert not np.may_share_memory(np.copy(A), A)
    planar = qla.asarray(np.moveaxis(np.array(A.parts), 0, -1))
    assert np.array_equal(np.roll(planar, 1), np.roll(A, 1))


def test_calls_that_make_sense_on_the_components_keep_their_answers():
    A, v = OPERANDS["R"], OPERANDS["v"]
    for call in [
        lambda a, _: np.linalg.norm(a),
        lambda a, _: np.linalg.norm(a, axis=-1),
        lambda a, _: np.linalg.norm(a, axis=(0, 2)),
        lambda _, v: np.linalg.vector_norm(v, axis=1, keepdims=True),
        lambda a, _: np.allclose(a, np.asarray(A)),
        lambda _, v: np.allclose(np.asarray(v), v) and np.array_equiv(v, np.asarray(v)),
        lambda a, _: np.isclose(a, np.asarray(A) * [1, 1, 1, 2]),
        lambda a, _: np.einsum("ijp,ijp->ij", a, a),
        lambda a, _: np.apply_along_axis(np.max, 2, a),
        lambda a, _: np.transpose(a, (2, 0, 1)),
        lambda a, _: np.moveaxis(a, 2, 0),
        lambda a, _: np.reshape(a, (12, 4)),
        lambda a, _: np.broadcast_to(a, (2, 3, 4, 4)),
        lambda a, _: np.pad(a, [(1, 1), (0, 2), (0, 0)]),
        lambda a, _: np.where(A.real[..., None] > 0, a, 0),
        lambda a, _: np.concatenate([a, np.asarray(A)]),
        lambda a, _: np.round(a, 2) + np.around(a),
        lambda a, _: np.gradient(a, axis=0),
        lambda _, v: np.linspace(v[0], v[1], 5),
        lambda a, _: np.unique(np.concatenate([a, a]), axis=0),
        lambda a, _: np.astype(a, np.float32),
    ]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "a condition of shape")
            assert np.array_equal(np.asarray(call(A, v)), call(np.asarray(A), np.asarray(v)))
    for describe in np.array2string, np.array_str, np.array_repr, np.result_type, np.common_type:
        assert describe(A) == describe(np.asarray(A))
    assert np.can_cast(A, float) and np.isrealobj(A) and not np.iscomplexobj(A)
    np.testing.assert_allclose(A, np.asarray(A))
    with pytest.warns(UserWarning, match=r"a\.parts"):
        assert np.array_equal(np.moveaxis(v, -1, 0), v.parts)
    with pytest.raises(ValueError, match=r"abs\(a\)"):
        v / np.linalg.norm(v, axis=-1, keepdims=True)


@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed, np.savetxt])
def test_numpy_saves_the_components(save):
    file, v = io.BytesIO(), OPERANDS["v"]
    save(file, v)
    file.seek(0)
    stored = np.loadtxt(file) if save is np.savetxt else np.load(file)
    assert np.array_equal(stored if isinstance(stored, np.ndarray) else stored["arr_0"], v)


def test_truth_and_closeness_are_of_whole_entries():
    v = qla.asarray([[0, 0, 0, 0], [0, 0, 2, 3], [1, 0, 0, 0]])
    assert (np.any(v), np.all(v), np.count_nonzero(v)) == (True, False, 2)
    for indices in np.nonzero(v)[0], np.flatnonzero(v), np.argwhere(v)[:, 0], np.where(v)[0]:
        assert indices.tolist() == [1, 2]
    assert np.isclose(v, 1).tolist() == np.isclose(v, v[2]).tolist() == [False, False, True]
    assert np.allclose(v[2:], 1) and not np.allclose(qla.asarray(np.ones((3, 4))), 1)
    assert np.array_equal(v[::2], [0, 1]) and not np.array_equal(v, v[:2])
    assert np.array_equal(np.real(v), [0, 0, 1])
    entries, inverse = np.unique(np.stack([v, v[::-1]]), return_inverse=True)
    assert np.array_equal(entries, v) and inverse.tolist() == [[0, 1, 2], [2, 1, 0]]
    assert set(entries) == {0, 1, v[1]}
    assert np.array_equal(np.full_like(v, v[1]), v[[1, 1, 1]])
    assert np.empty_like(v, np.float32, shape=(2, 5)).shape == (2, 5)


def test_entries_that_are_not_finite():
    v = qla.asarray([[1, np.nan, 1, 1], [1, 2, 3, 4], [3, 2, 1, 0]])
    assert np.isnan(v).tolist() == (~np.isfinite(v)).tolist() == [True, False, False]
    assert np.isinf(qla.from_parts(0, 0, [1, np.inf])).tolist() == [False, True]
    assert np.nansum(v) == np.nancumsum(v)[-1] == 2 * np.nanmean(v) == [4, 4, 4, 4]
    assert np.nan_to_num(v)[0] == [1, 0, 1, 1]


def test_spread_is_the_mean_squared_distance():
    A = OPERANDS["R"]
    assert_close(np.var(A, axis=-1), (abs(A - np.mean(A, -1, keepdims=True)) ** 2).mean(-1))
    assert_close(np.std(A, ddof=1), qla.norm(A - np.mean(A)) / 11**0.5)


@quick
@given(arrays(3))
def test_elementary_functions_meet_their_definitions(v):
    for q in v / 256:
        assert_close(real(np.exp(q)[None]), qla.real_representation(qla.expm(q[None, None])), 1e-11)
    assert_close(np.sqrt(v) * np.sqrt(v), v)
    assert (np.sqrt(v).real >= 0).all()
    assert_close(np.sign(v) * abs(v), v)
    v = v[v != 0]
    assert_close(np.exp(np.log(v)), v)
    assert np.allclose(np.reciprocal(v) * v, 1)


def test_real_entries_under_roots_and_logarithms():
    v = qla.from_parts(np.float32([-4, 0, 9]))
    assert np.array_equal(np.sqrt(v), [[0, 2, 0, 0], [0, 0, 0, 0], [3, 0, 0, 0]])
    with pytest.warns(RuntimeWarning, match="divide by zero"):
        assert np.log(v)[1] == [-np.inf, 0, 0, 0]
    assert {x.dtype for x in (np.sqrt(v), v**1.5, np.mean(v), np.triu(v))} == {np.dtype("f4")}


def test_linalg_agrees_with_the_complex_representation():
    A, R, v = OPERANDS["A"], OPERANDS["R"], OPERANDS["v"]
    H, la = A @ A.H, np.linalg
    for function in la.inv, lambda a: la.matrix_power(a, -2), lambda a: la.pinv(a, rtol=0.3):
        assert_close(chi(function(A)), function(chi(A)))
    assert_close(A @ la.solve(A, v), v)
    assert_close(A @ la.solve(A, [1, 2, 3, 4]), qla.from_parts([1, 2, 3, 4]))
    assert_close(la.lstsq(R, v[:3])[0], la.pinv(R) @ v[:3])
    assert_close(la.qr(R).Q @ la.qr(R, mode="r"), R)
    assert_close(la.cholesky(H) @ la.cholesky(H, upper=True), H)
    assert_close(la.svd(R, hermitian=False).S, la.svd(chi(R)).S[::2])
    assert_close(la.svdvals(R), la.svdvals(chi(R))[::2])
    assert_close(la.eigh(H).eigenvalues, la.eigvalsh(chi(H))[::2])
    assert_close(la.eigvalsh(np.triu(H), "U"), la.eigvalsh(H))
    assert_close(np.sort(abs(la.eig(A).eigenvalues)), np.sort(abs(la.eigvals(chi(A))))[::2])
    assert_close(np.sort(la.eigvals(H).real), la.eigvalsh(H))
    assert_close([la.det(A) ** 2, 2 * la.slogdet(A).logabsdet], [
        la.det(chi(A)).real, la.slogdet(chi(A)).logabsdet
    ])  # fmt: skip
    assert_close([la.cond(A), 2 * la.cond(A, "fro")], [la.cond(chi(A)), la.cond(chi(A), "fro")])
    assert la.matrix_rank(R) == 3
    assert_close(la.matrix_norm(R, ord="nuc"), la.norm(chi(R), "nuc") / 2)
    for order in 0, 1, 3, np.inf, -np.inf:
        assert_close(la.norm(v, order), la.norm(abs(v), order))
        assert_close(la.vector_norm(R, axis=0, ord=order), la.norm(abs(R), order, axis=0))
