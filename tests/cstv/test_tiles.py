"""Tiles and Dask chunks against the picture solved whole."""

import threading
from functools import cache

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import cstv
from tests.cstv.scenes import BOUNDARIES, WEIGHTS, lopsided_blur, observe, photograph, psnr

SHARP = photograph()[20:250, 100:360].astype(np.float32)
OPTIONS = {"tol": 2e-3, **WEIGHTS}


@cache
def solved_whole(boundary):
    blur = lopsided_blur(boundary)
    z = observe(SHARP, blur)
    return z, blur, cstv.restore(z, blur, tile=0, **OPTIONS)


def assert_no_seam(picture, whole):
    assert picture.shape == whole.shape
    assert abs(picture - whole).max() < 2 / 255


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("tile", [130, 240])
def test_tiles_leave_no_seam(boundary, tile):
    z, blur, whole = solved_whole(boundary)
    tiled = cstv.restore(z, blur, tile=tile, **OPTIONS)
    assert tiled.converged
    assert "tiles" in tiled.message
    assert_no_seam(tiled.image, whole.image)


def test_tiles_share_the_weights_of_the_whole_and_honour_a_mask():
    z, blur, _ = solved_whole("unknown")
    mask = np.random.default_rng(0).random(z.shape[:2]) > 0.1
    z, truth = np.where(mask[..., None], z, np.nan), SHARP[blur.frame(z.shape)]
    whole, tiled = (cstv.restore(z, blur, mask=mask, tile=tile) for tile in (0, 130))
    assert (tiled.lambda1, tiled.lambda2) == (whole.lambda1, whole.lambda2)
    assert psnr(truth, tiled.image) == pytest.approx(psnr(truth, whole.image), abs=0.05)


def test_tiles_report_on_the_callers_thread_and_repeat_exactly():
    z, blur, _ = solved_whole("unknown")
    heard = []

    def listen(progress):
        heard.append((threading.get_ident(), progress.fraction))

    first, second = (cstv.restore(z, blur, tile=130, callback=c, **WEIGHTS) for c in (listen, None))
    threads, fractions = zip(*heard, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert list(fractions) == sorted(fractions) and fractions[-1] == 1
    np.testing.assert_array_equal(first.image, second.image)


def test_one_unconverged_tile_fails_the_whole():
    z, blur, _ = solved_whole("unknown")
    result = cstv.restore(z, blur, tile=130, maxiter=2, **WEIGHTS)
    assert not result.converged
    assert "the tile at 0, 0 did not converge" in result.message


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("chunks", [(110, 90, 3), (-1, 128, 1)])
def test_dask_chunks_leave_no_seam(boundary, chunks):
    z, blur, whole = solved_whole(boundary)
    restored = cstv.restore_dask(da.from_array(z, chunks), blur, **OPTIONS)
    assert_no_seam(restored.compute(), whole.image)


@pytest.mark.slow
def test_dask_is_lazy_and_runs_on_a_cluster():
    z, blur, _ = solved_whole("unknown")
    truth, expected = SHARP[blur.frame(z.shape)], cstv.restore(z, blur).image

    def refuse(*_, **__):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        restored = cstv.restore_dask(da.from_array(z, (120, 130, 3)), blur)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster):
        assert psnr(truth, restored.compute()) == pytest.approx(psnr(truth, expected), abs=0.05)


def test_dask_chooses_weights_from_crops_of_a_long_picture():
    blur = lopsided_blur("unknown")
    sharp = np.hstack([photograph()[100:180].astype(np.float32)] * 4)
    z = observe(sharp, blur)
    truth, restored = sharp[blur.frame(z.shape)], cstv.restore_dask(da.from_array(z, 700), blur)
    expected = psnr(truth, cstv.restore(z, blur).image)
    assert psnr(truth, restored.compute()) == pytest.approx(expected, abs=0.1)


def test_dask_failures_are_loud():
    z, blur, _ = solved_whole("unknown")
    with pytest.raises(RuntimeError, match="did not converge"):
        cstv.restore_dask(da.from_array(z, 120), blur, maxiter=1, **WEIGHTS).compute()
    with pytest.raises(ValueError, match=r"shape \(H, W, 3\)"):
        cstv.restore_dask(da.from_array(z[..., :2]), blur)
    with pytest.raises(TypeError, match="Dask array"):
        cstv.restore_dask(z, blur)
