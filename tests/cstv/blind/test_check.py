"""The check on a result, under kernels that are right, wrong, and right only in part."""

import numpy as np
import pytest
from scipy import ndimage

import cstv
from benchmarks.camera import Camera, photograph, shake
from cstv._blind.check import change_of
from cstv._model.problem import Problem
from cstv._sensor.capture import Capture
from cstv._sensor.sensor import measure
from tests.cstv import scenes

# No network was trained on this photograph.
SHARP = scenes.photograph("stereo_motorcycle")[100:340, 250:490]
SHAKE = shake(17, 4)
pytestmark = pytest.mark.filterwarnings("ignore:the blur fits poorly")
TRUTH, FILE = photograph(SHARP, SHAKE, Camera())
Z = np.asarray(FILE) / 255


def restored(z, kernel, found=True, **options):
    blur = cstv.Blur(kernel, boundary="unknown", found=found)
    return cstv.restore(z, blur, linear=True, **options).image.clip(0, 1)


def test_the_parts_sum_to_the_change():
    after = np.random.default_rng(0).random(Z.shape)
    problem = Problem(Z, cstv.Blur(SHAKE), 0, 0, 0)
    sensor = measure(Capture(Z)).sensor.under(problem.blur, Z, None)
    change = change_of(after, problem, sensor, True)
    np.testing.assert_allclose(change.before + sum(change.parts), after, atol=1e-12)
    assert np.isfinite(change.features).all() and change.parts[2].max() == 0 > change.parts[2].min()


def test_a_right_kernel_keeps_most_of_its_gain():
    checked, whole = (scenes.psnr(TRUTH, restored(Z, SHAKE, found)) for found in (True, False))
    assert checked - scenes.psnr(TRUTH, Z) > 0.75 * (whole - scenes.psnr(TRUTH, Z))


def test_a_wrong_kernel_does_no_harm_and_draws_no_black_rims():
    wrong = shake(21, 7)
    assert scenes.psnr(TRUTH, restored(Z, wrong, camera=False)) < scenes.psnr(TRUTH, Z) - 0.5
    assert scenes.psnr(TRUTH, result := restored(Z, wrong)) > scenes.psnr(TRUTH, Z) - 0.3
    assert np.mean(result < 0.5 * ndimage.minimum_filter(Z, (21, 21, 1))) < 1e-3


@pytest.mark.parametrize("tile", [0, 220])
def test_a_sharp_subject_is_spared_and_the_rest_restored(tile):
    z, subject, rest = Z.copy(), np.s_[20:100, 20:100], np.s_[140:, 140:]
    z[:120, :120] = TRUTH[:120, :120]
    result = restored(z, SHAKE, tile=tile)
    plain = restored(z, SHAKE, tile=tile, camera=False)
    assert (
        scenes.psnr(TRUTH[subject], result[subject])
        > 30
        > 20
        > scenes.psnr(TRUTH[subject], plain[subject])
    )
    assert scenes.psnr(TRUTH[rest], result[rest]) > scenes.psnr(TRUTH[rest], z[rest]) + 2
