"""HEIC and AVIF files, as phones and cameras write them."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageCms, ImageOps
from skimage import data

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


def test_a_file_cut_short_is_refused(tmp_path):
    heic(path := tmp_path / "a.heic", RGB)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(ValueError, match="damaged"):
        read_picture(path)


def with_crop(data, aperture):
    """The file with its 28-byte profile made a `clap` box, which must precede any turn."""
    data = bytearray(data)
    at = data.index(b"colrprof")
    data[at : at + 36] = b"clap" + struct.pack(">4IiIiI", *aperture)
    kinds, box = [], data.index(b"ipco") + 8
    while data[box : box + 4] != b"ipma":
        kinds.append(bytes(data[box : box + 4]))
        box += int.from_bytes(data[box - 4 : box])
    links = slice(box + 15, box + 15 + data[box + 14])
    ranks = {
        n: {b"clap": 1, b"irot": 2, b"imir": 3}.get(kinds[n % 128 - 1], 0) for n in data[links]
    }
    data[links] = bytes(n | 128 * bool(ranks[n]) for n in sorted(ranks, key=ranks.get))
    return data


@pytest.mark.parametrize("orientation", [1, 6, 7])
@pytest.mark.parametrize(
    ("aperture", "window"),
    [
        ((48, 1, 32, 1, 0, 1, 0, 1), np.s_[16:48, 24:72]),
        ((82, 2, 30, 1, -51, 2, 7, 1), np.s_[24:54, 2:43]),
    ],
)
def test_an_avif_is_cropped_and_then_turned(tmp_path, aperture, window, orientation):
    expected = Image.fromarray(RGB[window])
    (tags := expected.getexif())[0x0112] = orientation
    options = {"quality": 100, "speed": 10, "subsampling": "4:4:4", "icc_profile": bytes(28)}
    Image.fromarray(RGB).save(path := tmp_path / "a.avif", exif=tags.tobytes(), **options)
    path.write_bytes(with_crop(path.read_bytes(), aperture))
    picture = read_picture(path)
    assert abs(255 * picture.pixels - np.asarray(ImageOps.exif_transpose(expected))).max() < 4
    assert picture.notes == []


@pytest.mark.parametrize("suffix", ["heic", "avif"])
@pytest.mark.parametrize("box", [b"mpvd", b""])
def test_a_video_in_the_container_goes_into_a_jpeg(tmp_path, suffix, box):
    path, video = tmp_path / f"a.{suffix}", b"\0\0\0\x10ftypmp42\0\0\0\0\0\0\0\x0cmdatfilm"
    heic(path, RGB) if suffix == "heic" else Image.fromarray(RGB).save(path, speed=10)
    path.write_bytes(path.read_bytes() + (box and struct.pack(">I4s", len(video) + 8, box)) + video)
    write_picture(tmp_path / "b.jpg", picture := read_picture(path), force=False)
    assert (tmp_path / "b.jpg").read_bytes().endswith(video)
    assert "video" in fitted(picture, Path("b.avif")).notes[-1]
