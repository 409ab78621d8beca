"""Blur that changes from place to place, made by SciPy on a picture that the network never saw."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import cstv
from benchmarks.camera import to_light, to_srgb
from cstv import kernels
from cstv._files.picture import Picture
from cstv._local.reading import is_grating
from cstv._local.texture import texture_sums
from cstv._networks import unet
from cstv._networks.gratings import outside_gratings
from tests.cstv.scenes import psnr

SHARP = data.stereo_motorcycle()[0][100:388, 200:584] / 255
LEFT, MIDDLE, RIGHT = np.s_[:, :120], np.s_[:, 136:248], np.s_[:, 264:]


def in_thirds(*blurs):
    thirds = [
        ndimage.convolve(SHARP, np.atleast_3d(kernel))[:, 128 * at : 128 * (at + 1)]
        for at, kernel in enumerate(blurs)
    ]
    noise = np.random.default_rng(0).normal(0, 0.003, SHARP.shape)
    return (np.hstack(thirds) + noise).clip(0, 1)


DEEP = in_thirds(kernels.disk(2.5), [[1.0]], kernels.disk(5))
MOVING = in_thirds(kernels.motion(9, 20), [[1.0]], kernels.motion(7, 100))


def gain(before, after, part=np.s_[:, :], truth=SHARP):
    return psnr(truth[part], after[part]) - psnr(truth[part], before[part])


def test_every_depth_is_brought_into_focus_and_the_sharp_one_is_kept():
    stages = []
    result = cstv.restore(DEEP, "depth", callback=stages.append)
    assert result.converged and result.findings.network and "defocus" in result.findings.estimate
    assert "neural network" in str(result.findings)
    assert min(gain(DEEP, result.image, part) for part in (LEFT, RIGHT)) > 1
    assert psnr(DEEP[MIDDLE], result.image[MIDDLE]) > 36
    assert (stages[-1].stage, stages[-1].fraction) == ("undoing local blur", 1)


@pytest.mark.parametrize("period", [7.8, 9.2])
def test_a_fine_mesh_is_kept_and_the_rest_is_sharpened(period):
    down, across = np.indices(SHARP.shape[:2]) * 2 * np.pi / period
    z = DEEP.copy()
    z[:, 256:] = (0.5 + 0.04 * (np.cos(down) - np.cos(across)))[:, 256:, None]
    image = cstv.restore(z, "depth").image
    assert abs(image - z)[RIGHT].max() < 0.02 and gain(z, image, LEFT) > 0.5


def test_a_mesh_is_found_up_to_the_frame_and_nowhere_else():
    down, across = np.indices(SHARP.shape[:2])
    z = DEEP.copy()
    z[:, 256:] = (0.5 + 0.1 * np.sin(0.9 * down + 0.4 * across))[:, 256:, None]
    kept = outside_gratings(z)
    assert not kept[:, 256:].any() and (kept[:, :216] == 1).all()
    assert outside_gratings(DEEP) is None


def test_a_grating_is_told_from_a_photograph():
    down, across = np.indices(SHARP.shape[:2])
    waves = 0.3 * np.sin(0.21 * down + 0.13 * across)[..., None]
    assert is_grating(0.5 + waves + 0.1 * SHARP)
    assert not any(map(is_grating, (SHARP, MOVING, SHARP + 0.1 * waves, 0 * SHARP)))


@pytest.mark.slow
def test_by_default_motion_is_undone_and_defocus_is_left():
    result = cstv.restore(MOVING)
    assert result.findings.network and gain(MOVING, result.image) > 0.5
    assert not cstv.restore(MOVING, network=False).findings.network
    np.testing.assert_array_equal(cstv.restore(DEEP).image, DEEP)


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        (lambda z: z.mean(axis=2), lambda u: u),
        (lambda z: np.rint(65535 * z).astype(np.uint16), lambda u: u),
        (lambda z: 255 * z, lambda u: u / 255),
        (lambda z: Picture(np.float32(to_light(z) / 8), linear=True), lambda u: to_srgb(8 * u)),
    ],
    ids=["grey", "16 bits", "to 255", "dim linear light"],
)
def test_any_kind_of_samples_will_do(stored, shown):
    image = shown(cstv.restore(stored(DEEP), "depth").image)
    truth, before = (one if image.ndim == 3 else one.mean(axis=2) for one in (SHARP, DEEP))
    assert gain(before, image, truth=truth) > 1


def test_gaps_are_filled_and_a_frame_is_kept():
    framed = np.pad(DEEP, [(30, 30), (0, 0), (0, 0)])
    framed[100:103, 50:53] = np.nan
    image = cstv.restore(framed, "depth", mask=np.isfinite(framed)).image
    assert not image[:30].any() and gain(DEEP, image[30:-30]) > 1


@pytest.mark.parametrize("blur", [None, "depth", cstv.Blur(kernels.disk(5))], ids=str)
def test_a_region_is_made_sharp_and_the_rest_is_spared(blur):
    image = cstv.restore(DEEP, blur, region=(264, 40, 120, 200)).image
    inside = np.s_[40:240, 264:]
    assert gain(DEEP, image, inside) > 1
    image[inside] = DEEP[inside]
    np.testing.assert_array_equal(image, DEEP)


def test_a_tiny_region_is_read_with_its_surroundings():
    changed = (cstv.restore(DEEP, region=(40, 100, 30, 20)).image != DEEP).any(axis=2)
    assert changed[100:120, 40:70].sum() == changed.sum() > 500


def test_a_named_blur_never_meets_the_network():
    script = (
        "import sys, numpy, cstv; cstv.restore(numpy.random.rand(70, 70), cstv.Blur([[0.5, 0.5]]));"
        "assert 'onnxruntime' not in sys.modules"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True)


def test_tiles_leave_no_seam(monkeypatch):
    monkeypatch.setattr(unet, "_TILE", 100)
    whole, maps = unet.run(DEEP[:-5, :-3], DEEP[:-5, :-3])
    monkeypatch.setattr(unet, "_TILE", 8)
    tiled, _ = unet.run(DEEP[:-5, :-3], DEEP[:-5, :-3])
    assert psnr(whole, tiled) > 52 and maps.shape == (7, 18, 24)
    assert unet.WEIGHTS.stat().st_size < 5e6


def test_the_network_reads_the_size_of_a_blur():
    radii = 4 * np.median(unet.run(DEEP, DEEP)[1][unet.RADIUS].reshape(-1, 3, 8), axis=(0, 2))
    np.testing.assert_allclose(radii, [2.5, 0, 5], atol=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"region": (1, 2, 3)}, "four numbers"),
        ({"region": "1,2,3,4"}, "four numbers"),
        ({"region": (-1, 0, 9, 9)}, "region's x.*at least 0"),
        ({"region": (0, 0, 0, 9)}, "region's width.*at least 1"),
        ({"region": (0, 0, 9, 9.5)}, "height.*whole"),
        ({"region": (300, 0, 100, 9)}, "x = 400.*384×288"),
        ({"region": (0, 0, 9, 9), "x0": DEEP}, "x0"),
        ({"blur": "depth", "network": False}, "only the network"),
        ({"blur": "depth", "lambda1": 0.01}, "only the network"),
    ],
)
def test_a_bad_request_names_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        cstv.restore(DEEP, **options)


def test_depth_has_no_kernel_to_estimate():
    with pytest.raises(ValueError, match="no kernel"):
        cstv.estimate_blur(DEEP, "depth")


def test_the_texture_of_a_wave_is_read_in_every_band():
    """Central differences and the Laplacian scale a wave by known factors."""
    rate = 2 * np.pi / 8
    wave = np.sin(rate * np.indices((305, 48, 3))[0], dtype=np.float32) / 4
    sums = texture_sums(0.5 + wave, wave, -wave)[:, 1:-2]
    square, bend = np.sin(rate) ** 2 / 32, (2 * np.cos(rate) - 2) / 32
    expected = {0: square, 1: -square, 2: 0, 4: 32 * bend**2, 6: bend, 7: -bend, 8: 0, 9: 0.5}
    assert sums.shape == (10, 17, 3)
    for index, value in expected.items():
        np.testing.assert_allclose(sums[index], value, atol=1e-6)
