"""Pickles from every release open, and give what they gave then. `pickles/make.py` wrote them."""

import copy
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
import scipy

import qla

RELEASES = {
    path.stem: pickle.loads(path.read_bytes())
    for path in sorted((Path(__file__).parent / "pickles").glob("*.pickle"))
}

MARKS = {
    "from SciPy": pytest.mark.xfail(
        np.lib.NumpyVersion(scipy.__version__) >= "1.18.0",
        reason="it holds one of SciPy's operators, and SciPy no longer opens its older ones",
        raises=KeyError,
    )
}


def cases(kind):
    return [
        pytest.param(stored["b"], *case, id=f"{release}: {name}", marks=MARKS.get(name, ()))
        for release, stored in RELEASES.items()
        for name, case in stored[kind].items()
    ]


def loaded_and_stored_again(pickled):
    first = pickle.loads(pickled)
    return first, pickle.loads(pickle.dumps(first))


@pytest.mark.parametrize(("b", "pickled", "expected"), cases("values"))
def test_arrays(b, pickled, expected):
    for value in loaded_and_stored_again(pickled):
        np.testing.assert_array_equal(np.array(value), expected, strict=True)


@pytest.mark.parametrize(("b", "pickled", "expected"), cases("records"))
def test_records(b, pickled, expected):
    assert [repr(record) for record in loaded_and_stored_again(pickled)] == [expected] * 2


@pytest.mark.parametrize(("b", "pickled", "expected"), cases("operators"))
def test_matrices_factors_and_preconditioners(b, pickled, expected):
    for M in loaded_and_stored_again(pickled):
        np.testing.assert_allclose([np.array(M @ b), np.array(M.H @ b)], expected, atol=1e-12)


def test_a_pickle_names_a_public_class_by_its_public_name():
    A, b = qla.gallery.grid_laplacian((3, 3), rng=0), qla.gallery.random_dense(9, rng=1)
    for value in A, b, abs(b), qla.Status(-2):
        stored = pickle.dumps(value, 2)
        named = {name for op, name, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
        assert {name for name in named if name.startswith("qla")} == {"qla._stored blank"}
        for again in pickle.loads(stored), copy.copy(value), copy.deepcopy(value):
            assert type(again) is type(value) and repr(again) == repr(value)


def test_a_pickle_from_a_later_release_says_so():
    later = pickle.dumps(qla.jacobi(qla.eye(2)), 0).replace(b"\nI1\n", b"\nI99\n", 1)
    with pytest.raises(ValueError, match="later release"):
        pickle.loads(later)
