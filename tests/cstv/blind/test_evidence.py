"""The posterior and the evidence, against dense linear algebra and known kernels."""

import numpy as np
import pytest
from scipy import fft, ndimage

from benchmarks.camera import shake
from cstv import kernels
from cstv._blind import families, shapes
from cstv._blind.candidate import Candidate
from cstv._blind.evidence import climb, posterior
from cstv._blind.evidence.canvas import Canvas
from cstv._blind.evidence.features import of_shape, weigh
from cstv._blind.evidence.judge import EVIDENCE, Judge, signs
from cstv._blind.evidence.posterior import Posterior
from tests.cstv.blind.shots import GREY, blurred, likeness, region_of, view_of

SHAKE = shapes.odd(shake(13, 1))


def test_under_a_gaussian_prior_the_posterior_is_wieners(monkeypatch):
    variance, noise = 0.05**2, 0.01
    monkeypatch.setattr(posterior, "_VARIANCES", np.array([[variance]]))
    belief = Posterior(region_of(blurred(SHAKE, noise), noise), (6, 6), 1.0)
    belief.update(SHAKE, 25)
    seen = belief.canvas.values.astype(float)
    taps = np.roll(np.pad(SHAKE, [(0, side - 13) for side in seen.shape]), (-6, -6), (0, 1))
    down, across = (4 * np.sin(np.pi * fft.fftfreq(side)) ** 2 for side in seen.shape)
    precision = abs(fft.fft2(taps)) ** 2 / noise**2 + np.add.outer(down, across) / variance
    mean = fft.ifft2(fft.fft2(taps).conj() * fft.fft2(seen) / noise**2 / precision).real
    inside = belief.canvas.inside
    assert abs(belief.scene - mean)[inside].mean() < 5e-4
    assert belief.doubt == pytest.approx(np.mean(1 / precision), rel=0.03)


def test_under_a_gaussian_prior_the_evidence_is_the_likelihood_ratio(monkeypatch):
    variance, noise, side = 0.05**2, 0.01, 512
    monkeypatch.setattr(posterior, "_VARIANCES", np.array([[variance]]))
    rng, kernel = np.random.default_rng(0), shapes.odd(kernels.disk(1.5))
    waves = 4 * np.sin(np.pi * fft.fftfreq(side)) ** 2
    prior = variance / np.add.outer(waves, waves).clip(1e-3)
    passed = abs(fft.fft2(kernel, (side, side))) ** 2
    spectrum = (
        fft.fft2(rng.normal(size=(side, side)), norm="ortho") * (prior * passed + noise**2) ** 0.5
    )

    def log_likelihood(power):
        return -np.mean(np.log(power) + abs(spectrum) ** 2 / power) / 2

    exact = log_likelihood(prior * passed + noise**2) - log_likelihood(prior + noise**2)
    judge = Judge(region_of(fft.ifft2(spectrum, norm="ortho").real, noise), (2, 2))
    assert judge.evidence(kernel) == pytest.approx(exact, rel=0.05)


def test_the_true_kernel_has_the_most_evidence_and_a_sharp_picture_none():
    judge = Judge(region_of(blurred(SHAKE)), (9, 9))
    rivals = SHAKE[::-1].copy(), shapes.zoomed(SHAKE, 0.75), shapes.zoomed(SHAKE, 1.25)
    assert judge.evidence(SHAKE) > max(map(judge.evidence, rivals)) + 0.05
    assert judge.evidence(SHAKE) > 0.2 > -1 > Judge(region_of(GREY), (9, 9)).evidence(SHAKE)


def test_the_evidence_tells_a_sharp_half_from_a_blurred_one():
    z = np.hstack([blurred(SHAKE)[:, :96], GREY[:, 96:]])
    evidence = signs(Judge(region_of(z), (6, 6)).cells(SHAKE))[EVIDENCE]
    assert np.median(evidence[:, :5]) > 0 > np.median(evidence[:, 10:])


def test_the_canvas_guesses_only_what_was_not_seen():
    region = region_of(np.full((40, 40), 0.5))
    region.clipped[3, 3] = region.clipped[4, 4] = region.missing[5, 5] = True
    canvas = Canvas(region, (2, 2))
    predicted = np.full(canvas.shape, 0.2, np.float32)
    predicted[4, 4] = 0.9
    canvas.complete(predicted)
    np.testing.assert_allclose(
        canvas.values.diagonal()[[2, 3, 4, 5, 41]], [0.5, 0.5, 0.9, 0.2, 0.2]
    )


def test_a_free_climb_nears_the_true_kernel():
    start = ndimage.gaussian_filter(np.pad(SHAKE, 2), 1.3)
    found = climb.freely(region_of(blurred(SHAKE)), start)
    assert 1 - likeness(found, SHAKE) < (1 - likeness(start, SHAKE)) / 2


@pytest.mark.parametrize("start", [2.7, 3.3])
def test_a_climb_within_a_family_finds_the_size(start):
    sizes = climb.within(region_of(blurred(kernels.disk(3))), families.DISK, np.array([start]))
    assert sizes == pytest.approx([3], abs=0.12)


def test_a_kernels_features_are_its_moments_and_its_pieces():
    split = np.zeros((1, 11), np.float32)
    split[0, [0, 10]] = 0.5
    assert of_shape(split)[:3] == pytest.approx(np.log([0.1, 25.1, 2]))
    assert of_shape(split)[5] == 0.5 and of_shape(families.gaussian(4 * np.eye(2)))[4] > 0.999


def test_the_table_does_not_depend_on_the_order_of_the_candidates():
    view = view_of(blurred(SHAKE))
    rivals = [Candidate(kernel, view) for kernel in (SHAKE, SHAKE.T.copy(), shapes.POINT)]
    forwards, backwards = (weigh(run, np.zeros(1)).table() for run in (rivals, rivals[::-1]))
    assert np.isfinite(forwards).all() and forwards[:, 0].argmax() == 0
    np.testing.assert_allclose(forwards, backwards[::-1], atol=1e-5)
