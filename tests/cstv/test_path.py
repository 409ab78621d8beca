"""A turning camera's blur, against SciPy's rotations and interpolation."""

import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cstv
import qla
from benchmarks.camera import turned
from cstv._pipeline import reduced
from cstv._report.kernels import kernel_sheet
from tests.cstv.scenes import WEIGHTS, photograph, psnr

SHARP = photograph()[20:260, 90:390]
TIME = np.linspace(-1, 1, 25)
TURNS = Rotation.from_rotvec(np.c_[0.008 * TIME, 0.006 * (TIME**2 - 0.36), 0.02 * TIME])
FOCAL, MARGIN = 400.0, 12
TRUTH = SHARP[MARGIN:-MARGIN, MARGIN:-MARGIN]
CLEAN = turned(SHARP, TURNS, FOCAL, MARGIN)
SEEN = CLEAN + np.random.default_rng(0).normal(0, 0.004, CLEAN.shape)


def path(boundary="unknown", **options):
    rotations = qla.from_rotation(TURNS)
    return cstv.CameraPath(rotations, TRUTH.shape, FOCAL, boundary=boundary, **options)


def test_it_is_the_mean_of_the_turned_views():
    inner = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    own, mean = (blur(TRUTH)[inner] for blur in (path("reflect"), path("reflect").convolution))
    assert psnr(CLEAN[inner], own) > max(50, psnr(CLEAN[inner], mean) + 12)


def test_the_times_weigh_the_rotations():
    still = [[1, 0, 0, 0], [1, 0, 0.005, 0]]
    stencil = cstv.CameraPath(still, (99, 99), 300, times=[3, 1]).near(0.5, 0.5).stencil[0, 0]
    assert stencil.sum(axis=0)[[stencil.shape[1] // 2 - 3, stencil.shape[1] // 2]] == pytest.approx(
        [0.25, 0.75], abs=0.02
    )


@pytest.mark.parametrize("options", [WEIGHTS, {}, {"camera": False}], ids=str)
def test_it_restores_what_no_one_kernel_can(options):
    varying, one = (cstv.restore(SEEN, b, **options) for b in (path(), path().near(0.5, 0.5)))
    assert varying.converged and not varying.findings.network
    assert psnr(TRUTH, varying.image) > max(psnr(TRUTH, SEEN), psnr(TRUTH, one.image)) + 5


@pytest.mark.slow
def test_tiles_masks_and_dask_give_the_same_picture():
    whole = cstv.restore(SEEN, path(), tol=5e-3, **WEIGHTS).image
    tiled = cstv.restore(SEEN, path(), tol=5e-3, tile=216, **WEIGHTS)
    lazy = cstv.restore_dask(da.from_array(SEEN, (110, 100, 3)), path(), tol=5e-3, **WEIGHTS)
    assert "tiles" in tiled.message
    assert min(psnr(whole, tiled.image), psnr(whole, lazy.compute())) > 50
    valid = np.random.default_rng(1).random(SEEN.shape[:2]) > 0.1
    masked = cstv.restore(np.where(valid[..., None], SEEN, np.nan), path(), mask=valid, **WEIGHTS)
    assert psnr(TRUTH, masked.image) > psnr(TRUTH, whole) - 1


@pytest.mark.slow
def test_a_found_path_that_would_be_slow_is_undone_at_a_smaller_size(monkeypatch):
    monkeypatch.setattr(reduced, "_MOST_PRODUCTS", 1e6)
    result = cstv.restore(SEEN, path(found=True))
    assert "1/2 of the size" in result.message and result.image.shape == SEEN.shape
    assert psnr(TRUTH, result.image) > psnr(TRUTH, SEEN) + 1.5


def test_it_is_saved_and_pickled_exactly(tmp_path):
    mixing = np.full((3, 3), 0.1) + 0.7 * np.eye(3)
    original = path("reflect", times=1 + TIME**2, weights=mixing, found=True)
    cstv.save_blur(tmp_path / "path.toml", original)
    for again in cstv.load_blur(tmp_path / "path.toml"), pickle.loads(pickle.dumps(original)):
        assert again.found and (again.focal, again.shape) == (FOCAL, TRUTH.shape[:2])
        np.testing.assert_array_equal(again(TRUTH), original(TRUTH))


def test_version_3_opens():
    stored = cstv.load_blur(Path(__file__).parent / "files" / "path-v3.toml")
    assert (stored.shape, stored.focal, stored.times.tolist()) == ((60, 80), 100, [0.25, 0.75])
    np.testing.assert_allclose(qla.to_rotation(stored.rotations).as_rotvec()[1], [0, 0, 0.02], 1e-4)


def test_the_report_draws_it_across_the_frame():
    sheet, caption = kernel_sheet(path())
    assert "path" in caption and sheet.shape[1] > 5 * path().taps[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2\n[path]", "version = 3"),
        ("version = 3\npath = 1", "must hold shape"),
        ("version = 3\n[path]\nfocal = 9\nshape = [9, 9]", "must hold shape"),
        ('version = 3\nkernel = "none"\n[path]', "no key beside"),
        ("version = 3\n[path]\nfocal = 0\nshape = [9, 9]\nrotations = [[1, 0, 0, 0]]", "focal"),
        ("version = 3\n[path]\nfocal = 9\nshape = 9\nrotations = [[1, 0, 0, 0]]", "shape must"),
        ("version = 3\n[path]\nfocal = 9\nshape = [9, 9]\nrotations = [[1, 0, 0]]", r"\(n, 4\)"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, text, cause):
    (tmp_path / "path.toml").write_text(text)
    with pytest.raises(ValueError, match=cause):
        cstv.load_blur(tmp_path / "path.toml")


@pytest.mark.parametrize(
    ("rotations", "times", "cause"),
    [
        ([[0, 0, 0, 1]], None, "turns too far"),  # in SciPy's order
        ([[0, 1, 0, 0]], None, r"\(w, x, y, z\)"),
        ([[0, 0, 0, 0]], None, "zero quaternion"),
        ([[1, 0, 0, np.nan]], None, "NaN"),
        ([[1, 0, 0, 0]], [1, 2], "times must be 1"),
        ([[1, 0, 0, 0]], [0], "not all zero"),
    ],
)
def test_a_bad_path_names_its_cause(rotations, times, cause):
    with pytest.raises(ValueError, match=cause):
        cstv.CameraPath(rotations, (50, 50), 100, times)
