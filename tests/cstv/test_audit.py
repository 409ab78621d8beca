"""The audit, on restorations that are right and wrong, of a picture that it never saw."""

import numpy as np
import pytest
from scipy import ndimage

import cstv
from benchmarks.camera import to_srgb
from cstv import kernels
from cstv._blind import NO_FIT
from cstv._blind.decide import Finding, Proposal
from cstv._blind.select import Scores
from cstv._local.audit import scale_for, worth_a_trial
from cstv._pipeline.blind import Request
from tests.cstv.scenes import psnr
from tests.cstv.test_local import SHARP

SHAKE = kernels.motion(9, 20)
GRAIN = np.random.default_rng(0).normal(0, 0.003, SHARP.shape)
SHAKEN = (ndimage.convolve(SHARP, SHAKE[..., None]) + GRAIN).clip(0, 1)


def proposal(kernel, gain=1.0, confidence=0.5, worth=0.5):
    blur = cstv.Blur(kernel, boundary="unknown", found=True)
    return Proposal(blur, "the proposed blur", False, gain, confidence, worth)


@pytest.fixture
def restore_under(monkeypatch):
    """A blind restoration whose search comes up with one proposal."""

    def restore(z, one, sharp=0.0, **options):
        chosen = one if one.worth > 0 else None
        finding = Finding("the search's reason", chosen, ranking=(one,), sharp=sharp)
        monkeypatch.setattr(Request, "answer", lambda *_: finding)
        return cstv.restore(z, **options)

    return restore


def gain(result):
    return psnr(SHARP, result.image) - psnr(SHARP, SHAKEN)


def test_a_right_blur_that_the_search_refused_is_tried_and_kept(restore_under):
    one = proposal(SHAKE, worth=-1.0)
    result = restore_under(SHAKEN, one)
    assert result.blur is one.blur and result.findings.estimate.startswith(one.description)
    assert result.findings.confidence > 0.8 and gain(result) > 3
    np.testing.assert_array_equal(restore_under(SHAKEN, one, network=False).image, SHAKEN)


def test_a_picture_that_may_be_sharp_gets_a_trial_but_not_the_network_alone(restore_under):
    hopeful, hopeless = (proposal(SHAKE, gain=promise, worth=-1.0) for promise in (1.0, -1.0))
    assert gain(restore_under(SHAKEN, hopeful, sharp=0.6)) > 3
    assert restore_under(SHAKEN, hopeless, sharp=0.4).findings.network
    for one, sharp in (hopeless, 0.6), (hopeful, 0.8):
        np.testing.assert_array_equal(restore_under(SHAKEN, one, sharp).image, SHAKEN)


def test_a_wrong_blur_that_the_search_chose_does_no_harm(restore_under, monkeypatch):
    monkeypatch.setattr("cstv._blind.check.back_off", lambda *_, **__: 0.0)
    one = proposal(kernels.motion(17, 20))
    assert gain(restore_under(SHAKEN, one, network=False)) < -1
    assert gain(restore_under(SHAKEN, one)) >= 0


def test_a_sharp_picture_is_left_whatever_an_unsure_search_says(restore_under):
    result = restore_under(SHARP, proposal(kernels.disk(2)))
    np.testing.assert_array_equal(result.image, SHARP)
    assert result.findings.confidence == 0 and not result.findings.network


def test_a_sure_blur_is_only_finished(restore_under):
    one = proposal(kernels.motion(10.5, 30), gain=3.0, confidence=0.95)
    result, plain = (restore_under(SHAKEN, one, network=each) for each in (True, False))
    assert result.findings.network and result.findings.confidence == 0.95
    assert gain(result) > gain(plain) > 1


def test_a_sure_search_is_overruled_on_a_sharp_picture_unless_the_user_insists(restore_under):
    one = proposal(kernels.disk(2), gain=2.0, confidence=0.92)
    np.testing.assert_array_equal(restore_under(SHARP, one).image, SHARP)
    assert restore_under(SHARP, one, anyway=True).blur is one.blur


def audit_says(monkeypatch, worth):
    said = Scores(*np.array([[0.7], [worth], [0.6]]), state=np.zeros(3))
    monkeypatch.setattr("cstv._pipeline.local.scores", lambda *_: said)


def test_a_sure_result_that_the_audit_disputes_has_the_audits_confidence(
    restore_under, monkeypatch
):
    one = proposal(SHAKE, gain=3.0, confidence=0.95, worth=2.5)
    agreed = restore_under(SHAKEN, one)
    audit_says(monkeypatch, -1.0)
    disputed = restore_under(SHAKEN, one)
    np.testing.assert_array_equal(disputed.image, agreed.image)
    assert (disputed.findings.confidence, disputed.findings.predicted_gain) == (0.6, 0.7)


def test_after_a_veto_the_network_acts_alone_only_if_it_outweighs_the_doubt(
    restore_under, monkeypatch
):
    audit_says(monkeypatch, -0.01)
    result = restore_under(SHAKEN, proposal(SHAKE))
    assert result.findings.estimate.startswith("local motion") and gain(result) > 1
    audit_says(monkeypatch, -9.0)
    np.testing.assert_array_equal(restore_under(SHAKEN, proposal(SHAKE)).image, SHAKEN)


def test_the_network_alone_leaves_a_grating(restore_under, monkeypatch):
    light = 0.345 + 0.325 * np.sin(np.arange(192) * 2 * np.pi / 35)
    z, refused = to_srgb(light)[:, None] + GRAIN[:192, :192], proposal(SHAKE, gain=-1, worth=-1)
    sure = Scores(*np.array([[3.0], [2.5], [0.95]]), state=np.array([0, 0, 1.0]))
    monkeypatch.setattr("cstv._local.blend.scores", lambda *_: sure)
    result = restore_under(z, refused)
    np.testing.assert_array_equal(result.image, z)
    monkeypatch.setattr("cstv._pipeline.local.is_grating", lambda _: False)
    assert restore_under(z, refused).findings.network and not result.findings.network


def test_a_long_blur_must_be_likelier_than_not(restore_under):
    long = kernels.motion(31, 20)
    z = (ndimage.convolve(SHARP, long[..., None]) + GRAIN).clip(0, 1)
    assert not restore_under(z, proposal(long, confidence=0.4)).iterations
    assert psnr(SHARP, restore_under(z, proposal(long, confidence=0.6)).image) > psnr(SHARP, z) + 2


def test_the_audit_has_the_last_word_on_a_long_blur(restore_under, monkeypatch):
    long = kernels.motion(31, 20)
    z = (ndimage.convolve(SHARP, long[..., None]) + GRAIN).clip(0, 1)
    one = proposal(long, gain=3.0, confidence=0.95, worth=2.5)
    for worth in 0.1, -0.1:
        audit_says(monkeypatch, worth)
        assert (restore_under(z, one).blur is one.blur) == (worth > 0)


def test_gaps_and_stuck_pixels_stay_filled_and_a_frame_is_kept(restore_under):
    z = np.pad(SHAKEN, [(30, 30), (0, 0), (0, 0)])
    z[100:104, 50:54], z[200, 300] = np.nan, (0, 1, 0)
    image = restore_under(z, proposal(SHAKE), mask=np.isfinite(z)).image
    assert not image[:30].any() and psnr(SHARP, image[30:-30]) > psnr(SHARP, SHAKEN) + 3
    assert abs(image[200, 300] - SHARP[170, 300]).max() < 0.15


def test_a_blur_that_shrinking_would_hide_is_not_audited(restore_under, monkeypatch):
    monkeypatch.setattr("cstv._pipeline.local._UNASKED_PIXELS", SHAKEN.size // 3 // 8)
    monkeypatch.setattr("cstv._pipeline.local.refusal", lambda _: NO_FIT)
    result = restore_under(SHAKEN, proposal(SHAKE))
    assert not result.findings.network and gain(result) > 6
    assert not restore_under(SHAKEN, proposal(SHAKE, worth=-1.0)).iterations


def test_a_blur_past_the_reach_of_the_network_gets_no_trial():
    long = proposal(kernels.motion(61, 0), worth=-1.0)
    assert scale_for(long) == 3
    assert worth_a_trial(Finding("refused", ranking=(long,)), motion=None) is None
