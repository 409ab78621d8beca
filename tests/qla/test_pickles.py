"""Pickles from every release open, and give what they gave then. `pickles/make.py` wrote them."""

import pickle
from pathlib import Path

import numpy as np
import pytest

RELEASES = {
    path.stem: pickle.loads(path.read_bytes())
    for path in sorted((Path(__file__).parent / "pickles").glob("*.pickle"))
}


def cases(kind):
    return [
        pytest.param(stored["b"], *case, id=f"{release}: {name}")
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
