"""Pickles from every release open, and today's name nothing that may move."""

import copy
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest

import cstv
from tests.cstv import scenes

RELEASES = sorted((Path(__file__).parent / "pickles").glob("*.pickle"))
BLUR = scenes.lopsided_blur("periodic")
Z = scenes.observe(scenes.thumbnail(), BLUR)


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_what_a_release_pickled_opens_whole(path):
    stored = pickle.loads(path.read_bytes())
    objects = pickle.loads(stored["objects"])
    assert objects["splitting"] == cstv.Splitting(alpha1=0.5)
    assert objects["progress"] == cstv.Progress("restoring", 0.5, 3, 0.1)
    assert isinstance(objects["comparison"], cstv.Comparison) and objects["certificate"].gap >= 0
    blur = objects["blur"].with_boundary("periodic")
    np.testing.assert_allclose(blur(np.tile([0.0, 1, 0], (4, 4, 1)))[0, 0], [0.2, 1, 0.5])
    assert stored["expected"]
    for name, expected in stored["expected"].items():
        for result in objects[name], pickle.loads(pickle.dumps(objects[name])):
            np.testing.assert_array_equal(result.image, expected["image"])
            assert abs(result.dual).sum() == pytest.approx(expected["dual"], rel=1e-5)
            assert result.findings.predicted_gain is None and "converged" in repr(result)


@pytest.mark.filterwarnings("ignore:.*may ring")
@pytest.mark.parametrize("method", ["admm", "splitting"])
def test_a_pickle_names_only_public_classes(method):
    result = cstv.restore(Z, BLUR, method=method, **scenes.WEIGHTS)
    things = result, cstv.BlurField([[BLUR]]), cstv.Splitting(), cstv.certify(Z, BLUR, result)
    stored = pickle.dumps(things, 2)
    named = {name for op, name, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
    assert {name for name in named if name.startswith("cstv")} == {"cstv._stored blank"}
    for again in pickle.loads(stored)[0], copy.deepcopy(result):
        np.testing.assert_array_equal(again.scene, result.scene)
        np.testing.assert_array_equal(again.dual, result.dual)
        assert again.history == result.history and again.findings == result.findings


def test_a_pickle_from_a_later_release_says_so():
    later = pickle.dumps(cstv.Splitting(), 0).replace(b"\nI1\n", b"\nI99\n", 1)
    with pytest.raises(ValueError, match="later release"):
        pickle.loads(later)
