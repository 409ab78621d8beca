import io
import itertools
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms
from skimage.color import rgb2xyz

from cstv._core.tone import ToneCurve
from cstv._files.read import read_picture

RAMP = np.linspace(0, 1, 101)[None]


def light(profile, samples=RAMP):
    pixels = samples.copy()
    ToneCurve(profile).to_light(pixels)
    return pixels


@pytest.mark.parametrize(
    ("profile", "atol"), [(None, 1e-6), (imagecodecs.cms_profile("srgb"), 1e-4)]
)
def test_the_srgb_curve(profile, atol):
    np.testing.assert_allclose(light(profile), rgb2xyz(np.dstack([RAMP] * 3))[..., 1], atol=atol)


@pytest.mark.parametrize(
    ("profile", "gamma"),
    [
        (imagecodecs.cms_profile("adobergb"), 563 / 256),
        (imagecodecs.cms_profile("gray", gamma=1.8), 1.8),
        (imagecodecs.cms_profile("gray", gamma=1.0), 1.0),
    ],
)
def test_the_curve_comes_from_the_profile(profile, gamma):
    np.testing.assert_allclose(light(profile), RAMP**gamma, atol=5e-4)


def test_the_curve_is_inverted_past_black_and_white_too():
    samples = 3 * RAMP - 1
    pixels = light(None, samples)
    ToneCurve(None).to_samples(pixels)
    np.testing.assert_allclose(pixels, samples, atol=0.1 / 65535)


def test_a_damaged_profile_is_named():
    with pytest.raises(ValueError, match="profile is damaged"):
        ToneCurve(imagecodecs.cms_profile("srgb")[:100])


def press_profile():
    """The least ICC profile for a made-up press: a table from the 16 ink corners to Lab."""
    corners = np.array(list(itertools.product((0, 1), repeat=4)))
    # All four inks make a neutral black: versions of Little CMS disagree about a tinted one.
    lab = [255, 128, 128] + corners @ [
        [-50, -30, -30],
        [-60, 50, -20],
        [-10, -20, 50],
        [-120, 0, 0],
    ]
    identity = struct.pack(">9i", *(65536 * np.eye(3, dtype=int).ravel()))
    straight = bytes(range(256))
    table = b"mft1\0\0\0\0\4\3\2\0" + identity + 4 * straight
    table += lab.astype(np.uint8).tobytes() + 3 * straight
    header = struct.pack(">I4xI12s12x4s", 144 + len(table), 0x02100000, b"prtrCMYKLab ", b"acsp")
    return header.ljust(128, b"\0") + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


def test_cmyk_goes_through_its_profile(tmp_path):
    inks = Image.frombytes("CMYK", (8, 8), np.random.default_rng(0).bytes(256))
    inks.save(tmp_path / "a.tif", icc_profile=press_profile())
    expected = ImageCms.profileToProfile(
        inks, io.BytesIO(press_profile()), ImageCms.createProfile("sRGB"), outputMode="RGB"
    )
    picture = read_picture(tmp_path / "a.tif")
    np.testing.assert_allclose(255 * picture.pixels, np.asarray(expected), atol=1.01)
    assert picture.metadata.profile is None
    assert "through its colour profile" in picture.notes[0]
