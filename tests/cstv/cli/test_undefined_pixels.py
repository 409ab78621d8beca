"""What a FITS file leaves undefined stays so, and does not disturb the rest."""

import json

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image

RESTORE = "restore a.fits --blur average:5"


def load(name):
    return np.moveaxis(np.asarray(Image.open(name), np.float32), 2, 0) * 100 + 100


def holed():
    cube = load("blurred.png")
    cube[:, :, :24] = cube[1, 50, 60] = np.nan
    return cube


@pytest.mark.parametrize("planes", [1, np.s_[:], np.s_[None, :2]])
def test_nan_stays_in_place_and_is_not_clipping(run, planes):
    fits.writeto("a.fits", values := holed()[planes])
    record = json.loads(run(f"{RESTORE} --json").out)
    written, sharp = fits.getdata("a-restored.fits"), load("sharp.png")[planes]
    np.testing.assert_array_equal(np.isnan(written), np.isnan(values))
    assert np.nanstd(written - sharp) < 0.7 * np.nanstd(values - sharp)
    assert record["masked"] == pytest.approx(0.25, abs=0.001)
    assert record["findings"]["clipped"] < 0.01


@pytest.mark.parametrize(("dtype", "blank"), [("i2", -32768), ("i2", 0), ("u2", 32767)])
def test_blank_integers_become_nan(run, dtype, blank):
    values = holed()[1]
    stored = np.nan_to_num(values, nan=blank + 32768 * (dtype == "u2")).astype(dtype)
    unit = fits.PrimaryHDU(stored)
    unit.header["BLANK"] = blank
    unit.writeto("a.fits")
    run(RESTORE)
    written = fits.getdata("a-restored.fits")
    np.testing.assert_array_equal(np.isnan(written), np.isnan(values))
    assert np.nanmean(written) == pytest.approx(np.nanmean(values), rel=0.01)


def test_a_plane_with_no_data_is_passed_on(run):
    cube = holed()[:2]
    cube[0] = np.nan
    fits.writeto("a.fits", cube)
    run(RESTORE)
    np.testing.assert_array_equal(np.isnan(fits.getdata("a-restored.fits")), np.isnan(cube))


def test_a_mask_or_an_integer_output_fills_them_in(run):
    fits.writeto("a.fits", values := holed()[1])
    assert "undefined pixels are filled in" in run(f"{RESTORE} -o a.png").err
    np.save("mask.npy", np.broadcast_to(np.arange(96) != 60, values.shape))
    run(f"{RESTORE} --mask mask.npy")
    assert np.isnan(fits.getdata("a-restored.fits")).sum() == 80 * 24
