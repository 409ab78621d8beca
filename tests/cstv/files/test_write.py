"""What goes in comes out, as other libraries read it."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from scipy.io import loadmat, savemat

from cstv._files.picture import Metadata, Picture
from cstv._files.read import read_picture
from cstv._files.write import fitted, write_picture

DEEP = np.random.default_rng(0).integers(0, 65536, (9, 13, 4), dtype=np.uint16)
BYTES = (DEEP >> 8).astype(np.uint8)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def copied(tmp_path, values, name, white=None, **options):
    np.save(tmp_path / "in.npy", values)
    picture = read_picture(tmp_path / "in.npy", white=white)
    write_picture(tmp_path / name, picture, force=False, **options)
    return tmp_path / name


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA"])
@pytest.mark.parametrize("suffix", ["png", "TIF", "webp", "bmp"])
def test_8_bit_samples_and_alpha_survive(tmp_path, suffix, mode):
    values = BYTES[..., : len(mode)].copy()
    values[0, :, -1] = 0
    with Image.open(copied(tmp_path, values, f"a.{suffix}")) as image:
        np.testing.assert_array_equal(np.atleast_3d(image.convert(mode)), values)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("suffix", "decode"), [("png", imagecodecs.png_decode), ("tif", imagecodecs.tiff_decode)]
)
def test_16_bit_samples_survive(tmp_path, suffix, decode, channels):
    stored = decode(copied(tmp_path, DEEP[..., :channels], f"a.{suffix}").read_bytes())
    np.testing.assert_array_equal(np.atleast_3d(stored), DEEP[..., :channels], strict=True)


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize(("suffix", "load"), [("tif", tifffile.imread), ("NPY", np.load)])
def test_floats_survive_unclipped(tmp_path, suffix, load, dtype):
    values = (DEEP[..., :3] / 40000 - 0.2).astype(dtype)
    stored = load(copied(tmp_path, values, f"a.{suffix}"))
    np.testing.assert_array_equal(stored, values, strict=True)


def test_integers_are_rounded_and_clipped(tmp_path):
    path = copied(tmp_path, np.array([[-0.5, 0.499 / 255, 0.501 / 255, 1.5]]), "a.png", depth="8")
    assert imagecodecs.png_decode(path.read_bytes()).tolist() == [[0, 0, 1, 255]]


def test_an_unusual_white_lasts_as_long_as_the_type(tmp_path):
    values = BYTES[..., :3].astype(float)
    np.testing.assert_allclose(np.load(copied(tmp_path, values, "a.npy", white=255)), values)
    stored = imagecodecs.png_decode(copied(tmp_path, values, "a.png", white=255).read_bytes())
    np.testing.assert_array_equal(stored, 257 * values)


def test_a_picture_file_becomes_an_array_of_floats(tmp_path):
    write_picture(tmp_path / "b.npy", read_picture(copied(tmp_path, BYTES, "a.png")), force=False)
    np.testing.assert_allclose(np.load(tmp_path / "b.npy"), BYTES / 255, rtol=1e-7)


def test_a_mat_variable_keeps_its_name(tmp_path):
    savemat(tmp_path / "a.mat", {"photo": BYTES})
    write_picture(tmp_path / "b.mat", read_picture(tmp_path / "a.mat"), force=False)
    np.testing.assert_array_equal(loadmat(tmp_path / "b.mat")["photo"], BYTES, strict=True)


@pytest.mark.parametrize("suffix", ["png", "jpg", "webp", "tif"])
def test_a_rotated_photograph_comes_out_upright_with_its_metadata(tmp_path, suffix):
    exif = Image.Exif()
    exif[0x0112], exif[0x0110] = 6, "Some camera"
    exif.get_ifd(0x8769)[0x9003] = "2001:02:03 04:05:06"
    Image.fromarray(BYTES[..., :3]).save(
        tmp_path / "in.jpg", exif=exif, icc_profile=PROFILE, dpi=(300, 150)
    )
    write_picture(path := tmp_path / f"a.{suffix}", read_picture(tmp_path / "in.jpg"), force=False)
    with Image.open(path) as image:
        assert image.size == (9, 13)
        assert image.getexif().get(0x0112, 1) == 1
        assert image.info["icc_profile"] == PROFILE
        if suffix != "webp":
            assert tuple(map(float, image.info["dpi"])) == pytest.approx((150, 300), abs=0.02)
        if suffix != "tif":
            assert image.getexif()[0x0110] == "Some camera"
            assert image.getexif().get_ifd(0x8769)[0x9003] == "2001:02:03 04:05:06"


def test_losses_are_noted(tmp_path):
    picture = Picture(np.zeros((2, 2, 3)), None, np.dtype(np.uint16), 65535, Metadata(PROFILE))
    assert fitted(picture, tmp_path / "a.png").notes == []
    assert fitted(picture, tmp_path / "a.bmp").notes == [
        "its colour profile is not kept in BMP",
        "its uint16 samples become uint8 in BMP",
    ]


def test_metadata_too_large_for_jpeg_is_dropped_not_garbled(tmp_path):
    picture = Picture(np.zeros((2, 2)), metadata=Metadata(exif=bytes(70000), dpi=(101600, 101600)))
    path = tmp_path / "a.jpg"
    assert fitted(picture, path).notes == [
        "its EXIF is not kept in JPEG",
        "its resolution is not kept in JPEG",
    ]
    write_picture(path, picture, force=False)
    with Image.open(path) as image:
        assert "dpi" not in image.info


@pytest.mark.parametrize(
    ("picture", "name", "depth", "cause"),
    [
        (Picture(np.zeros((2, 2))), "a.gif", None, "must end in"),
        (Picture(np.zeros((2, 2))), "a.jpg", "16", "cannot hold --depth 16"),
        (Picture(np.zeros((2, 2)), np.eye(2)), "a.jpg", None, "transparency"),
        (Picture(np.zeros((1, 17000))), "a.webp", None, "at most 16383"),
        (Picture(np.full((2, 2), np.nan)), "a.png", None, "NaN"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, picture, name, depth, cause):
    with pytest.raises(ValueError, match=cause):
        write_picture(tmp_path / name, picture, force=False, depth=depth)
    assert not list(tmp_path.iterdir())
