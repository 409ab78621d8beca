"""The corpus is what it says, and the networks that ship fit the features that the code makes."""

import numpy as np
import pytest
from scipy import signal

import cstv
from benchmarks.photographs import aligned_psnr
from cstv._blind.check import kept_shares
from cstv._blind.select import scores
from cstv._blind.turns import path_scores
from cstv._networks import Network, network
from training import blurs, paths, restorations, scenes
from training.corpus import case
from training.local import samples, surroundings
from training.trials import FLOOR, aligned, checked_gain, record_of


@pytest.mark.parametrize("blur", [*blurs.BLURS, blurs.rolling], ids=lambda blur: blur.__name__)
def test_a_blur_keeps_the_light_and_is_the_kernel_that_it_names(blur):
    rng = np.random.default_rng(0)
    scene = rng.random((96, 96, 3))
    values, kernel, *_ = blur(rng, scene, 12)
    assert values[12:-12, 12:-12].mean() == pytest.approx(0.5, abs=0.02)
    assert (values.std() < 0.9 * scene.std()) == (blur is not blurs.none)
    if kernel is not None:
        expected = signal.convolve2d(scene[..., 0], np.atleast_3d(kernel)[..., 0], "same")
        np.testing.assert_allclose(values[20:-20, 20:-20, 0], expected[20:-20, 20:-20], atol=1e-9)


def test_cases_repeat_exactly_and_differ_from_each_other():
    first, again, other = (case("fit", number, None) for number in (2, 2, 6))
    np.testing.assert_array_equal(first.pixels, again.pixels)
    assert not np.array_equal(first.truth, other.truth)
    assert sum(scenes.SCENES.values()) == pytest.approx(1) == sum(blurs.BLURS.values())


@pytest.mark.parametrize("diet", [samples.SMALL, samples.LARGE], ids=["small", "large"])
def test_the_networks_samples_are_more_blurred_than_their_truths(diet, monkeypatch):
    room = np.random.default_rng(0).exponential(size=(360, 1024, 3)).astype(np.float32)
    monkeypatch.setattr(surroundings, "panoramas_in", lambda _: [room])
    drawn = samples.samples([0], 6, diet, None)
    assert drawn.shape == (6, diet.side, diet.side, 14) and np.isfinite(drawn).all()
    seen, truth = drawn[..., samples.SEEN], drawn[..., samples.TRUTH]
    assert np.diff(seen, axis=1).std() < 0.8 * np.diff(truth, axis=1).std()
    assert seen.mean() == pytest.approx(truth.mean(), abs=0.03)
    assert sum(diet.scenes.values()) == pytest.approx(1)


def test_a_network_is_the_mean_of_its_members_on_clipped_features():
    layers = [[[[[1.0]], [[2.0]]], [[[0.0]], [[1.0]]]], [[[[3.0]], [[1.0]]], [[[0.5]], [[0.0]]]]]
    scales = {"middle": [1], "spread": [2], "low": [-9], "high": [3]}
    said = Network({**scales, "layers": layers, "coefficients": {}})(np.array([[100.0]]))
    assert said.item() == pytest.approx((3 * np.tanh(1) + 0.5 + np.tanh(3)) / 2)


@pytest.mark.slow
def test_the_gain_that_training_computes_is_that_of_the_product():
    one = case("fit", 10, None)
    record = record_of(one)
    best = record.trials[scores(network("score"), record.evidence.table()).worth.argmax()]
    assert kept_shares(network("check")(np.float32(best.features))).shape == best.gram.shape[:2]
    after, before = (aligned_psnr(one.truth, z) for z in (cstv.restore(one.file).image, one.pixels))
    assert after - before == pytest.approx(checked_gain(best, network("check")), abs=0.5)
    assert after - before > 3


@pytest.mark.slow
def test_the_gain_that_the_audit_is_fitted_on_is_that_of_the_product():
    one = case("uneven", 43, None)
    record, result = restorations.audited(restorations.tried(one)), cstv.restore(one.file)
    shares = record.audit.shares(network("mix"))
    assert record.is_judged and result.iterations and result.findings.network
    said = scores(network("audit"), record.audit.row(shares))
    assert result.findings.confidence == pytest.approx(said.confidence[0], abs=0.03)
    after, before = (
        np.mean((z - aligned(one.truth, z))[12:-12, 12:-12] ** 2) + FLOOR
        for z in (result.image, one.pixels)
    )
    assert 1 < 10 * np.log10(before / after) == pytest.approx(record.gain(shares), abs=0.1)


@pytest.mark.slow
def test_the_gain_that_the_path_score_is_fitted_on_is_that_of_the_product():
    one = case("rolled-fit", 87, None)
    record, result = paths.tried(one), cstv.restore(one.file, network=False)
    said = path_scores(network("turning"), record.table, record.kernel_worth)
    best = said.worth.argmax()
    assert isinstance(result.blur, cstv.CameraPath)
    assert result.findings.confidence == pytest.approx(said.confidence[best], abs=0.01)
    after, before = (aligned_psnr(one.truth, z.clip(0, 1)) for z in (result.image, one.pixels))
    assert record.gains[0] + 1 < after - before == pytest.approx(record.gains[1 + best], abs=0.3)
