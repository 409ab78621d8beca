"""HEIC, AVIF and raw files, as phones and cameras write them."""

import io
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from skimage import color, data

from cstv._files.formats import output_name
from cstv._files.read import read_picture
from cstv._files.write import fitted, write_picture

RGB = data.astronaut()[100:164, 200:296].copy()
LIGHT = np.stack(
    np.broadcast_arrays(np.linspace(0.1, 0.5, 96), np.linspace(0.4, 0.1, 64)[:, None], 0.2), 2
)


def heic(path, values, **options):
    mode = "RGB;16" if values.dtype == np.uint16 else "RGB"
    heif = pillow_heif.from_bytes(mode, values.shape[1::-1], values.tobytes())
    heif.save(path, quality=-1, chroma=444, **options)


def dng(path, orientation=1):
    """LIGHT on a 12-bit RGGB sensor with sRGB's primaries and a black level of 256."""
    rows, columns = np.indices(LIGHT.shape[:2])
    mosaic = np.rint(256 + LIGHT[rows, columns, rows % 2 + columns % 2] * 3839).astype(np.uint16)
    matrix = [n for value in color.colorconv.rgb_from_xyz.flat for n in (round(1e4 * value), 10000)]
    tags = [
        (274, "H", 1, orientation),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "Test sensor"),
        (50714, "H", 1, 256),
        (50717, "H", 1, 4095),
        (50721, "2i", 9, matrix),
        (50728, "2I", 3, (1, 1) * 3),
        (50778, "H", 1, 21),
    ]
    tifffile.imwrite(path, mosaic, photometric="cfa", extratags=tags, metadata=None)


@pytest.mark.parametrize("orientation", [1, 3, 5, 6])
@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_a_phone_picture_is_turned_once_and_keeps_its_metadata(tmp_path, suffix, orientation):
    image, profile = Image.fromarray(RGB), imagecodecs.cms_profile("adobergb")
    exif = image.getexif()
    exif[0x0112], exif[0x0110] = orientation, "Some phone"
    path, options = tmp_path / f"a.{suffix}", {"exif": exif.tobytes(), "icc_profile": profile}
    if suffix == "heic":
        heic(path, RGB, **options)
    else:
        image.save(path, quality=100, subsampling="4:4:4", **options)
    write_picture(output := tmp_path / output_name(path, "-b"), read_picture(path), force=False)
    with Image.open(output) as written:
        assert written.format == {"heic": "PNG", "avif": "AVIF"}[suffix]
        difference = np.asarray(written) - np.asarray(ImageOps.exif_transpose(image), float)
        assert abs(difference).mean() < 1.5
        assert dict(written.getexif()) == {0x0110: "Some phone"}
        assert written.info["icc_profile"] == profile


def test_a_deep_heic_keeps_its_depth_and_says_what_it_becomes(tmp_path):
    heic(tmp_path / "a.heic", np.rint(65535 * LIGHT).astype(np.uint16))
    picture = fitted(read_picture(tmp_path / "a.heic"), Path("a.png"))
    assert picture.dtype == np.uint16 and abs(picture.pixels - LIGHT).max() < 3 / 1023
    assert picture.notes == ["HEIC cannot be written, so the output is PNG"]
    with pytest.raises(ValueError, match=r"HEIC cannot be written; use \.png"):
        fitted(picture, Path("b.heic"))


@pytest.mark.parametrize("bits", [10, 12])
def test_a_deep_avif_keeps_its_depth_and_colours(tmp_path, bits):
    stored = np.rint((2**bits - 1) * LIGHT).astype(np.uint16)
    encoded = imagecodecs.avif_encode(
        stored, bitspersample=bits, primaries=12, transfer=13, speed=9
    )
    (tmp_path / "a.avif").write_bytes(encoded)
    write_picture(tmp_path / "b.avif", read_picture(tmp_path / "a.avif"), force=False)
    picture = read_picture(tmp_path / "b.avif")
    np.testing.assert_allclose(picture.pixels, stored / (2**bits - 1), atol=0.6 / 4095)
    red = ImageCms.ImageCmsProfile(io.BytesIO(picture.metadata.profile)).profile.red_colorant[0]
    assert red == pytest.approx((0.5151, 0.2412, -0.0011), abs=0.001)  # as in Display P3's profile


def test_hdr_encoding_is_kept_or_its_loss_named(tmp_path):
    stored = np.rint(1023 * LIGHT).astype(np.uint16)
    encoded = imagecodecs.avif_encode(stored, bitspersample=10, primaries=9, transfer=16, speed=9)
    (tmp_path / "a.avif").write_bytes(encoded)
    picture = read_picture(tmp_path / "a.avif")
    write_picture(tmp_path / "a.png", picture, force=False)
    assert b"cICP\x09\x10\0\1" in (tmp_path / "a.png").read_bytes()
    assert "HDR" in fitted(picture, Path("a.tif")).notes[0]


@pytest.mark.parametrize(("name", "turns"), [("a.dng", 0), ("really-a-dng.tif", -1)])
def test_raw_is_linear_light_with_the_sensors_white(tmp_path, name, turns):
    dng(tmp_path / name, orientation=6 if turns else 1)
    picture = read_picture(tmp_path / name)
    assert picture.linear
    assert abs(picture.pixels - np.rot90(LIGHT, turns))[4:-4, 4:-4].max() < 0.003


def test_developed_raw_stays_linear_in_16_bits_and_is_srgb_in_8(tmp_path):
    dng(path := tmp_path / "a.dng")
    for name in output_name(path), "a.png":
        write_picture(
            tmp_path / name, read_picture(path), force=False, depth="8" * (name == "a.png") or None
        )
    assert read_picture(tmp_path / "a.tif").linear
    shown = color.xyz2rgb(LIGHT @ color.colorconv.xyz_from_rgb.T)
    assert abs(np.asarray(Image.open(tmp_path / "a.png")) / 255 - shown)[4:-4, 4:-4].max() < 0.01


@pytest.mark.parametrize(
    ("name", "write"), [("a.dng", dng), ("a.heic", lambda path: heic(path, RGB))]
)
def test_a_file_cut_short_is_refused(tmp_path, name, write):
    write(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(ValueError, match="damaged"):
        read_picture(path)


def test_without_the_extra_the_error_gives_the_command(tmp_path, monkeypatch):
    dng(tmp_path / "a.dng")
    monkeypatch.setitem(sys.modules, "rawpy", None)
    monkeypatch.delitem(sys.modules, "cstv._files.raw_format", raising=False)
    with pytest.raises(ValueError, match=r'pip install rawpy.*"\.\[raw\]"'):
        read_picture(tmp_path / "a.dng")
