"""Every way of storing a picture reads as the same pixels, or fails with the cause."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageOps
from scipy.fft import dctn
from scipy.io import savemat
from skimage import data

from cstv._files.read import read_picture
from tests.matlab73 import savemat73

RGB = data.astronaut()[100:124, 200:232].copy()
GREY = RGB[..., 1].copy()
ALPHA = np.linspace(1, 255, GREY.size).astype(np.uint8).reshape(GREY.shape)
DEEP = np.random.default_rng(0).integers(0, 65536, (24, 32, 4), dtype=np.uint16)


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png16(values, size=None, extra=b""):
    """A 16-bit PNG, straight from the format's definition."""
    rows, columns, channels = values.shape
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[channels]
    header = struct.pack(">IIBBBBB", *(size or (columns, rows)), 16, colour_type, 0, 0, 0)
    lines = b"".join(b"\0" + row.astype(">u2").tobytes() for row in values)
    body = chunk(b"IHDR", header) + extra + chunk(b"IDAT", zlib.compress(lines))
    return b"\x89PNG\r\n\x1a\n" + body + chunk(b"IEND", b"")


def pillow(values, mode=None, **options):
    return lambda path: Image.fromarray(values).convert(mode).save(path, **options)


def tiff(values, **options):
    return lambda path: tifffile.imwrite(path, values, **options)


def assert_pixels(actual, expected, atol=1e-7):
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, atol=atol, rtol=0)


SAME_AS_RGB = {
    "a.png": pillow(RGB),
    "Größe 写真.PNG": pillow(RGB),
    "really-a-png.jpg": pillow(RGB, format="PNG"),
    "a.bmp": pillow(RGB),
    "a.webp": pillow(RGB, lossless=True),
    "lzw.TIFF": pillow(RGB, compression="tiff_lzw"),
    "packbits.tif": pillow(RGB, compression="packbits"),
    "cmyk.tif": pillow(RGB, "CMYK"),
    "planar.tif": tiff(np.moveaxis(RGB, 2, 0), photometric="rgb", planarconfig="separate"),
    "tiled.tif": tiff(RGB, tile=(16, 16), compression="zstd", bigtiff=True),
    "big-endian.tif": tiff(RGB * np.uint16(257), byteorder=">"),
    "float.tif": tiff(np.float32(RGB / 255), photometric="rgb", compression="zlib", predictor=True),
    "a.avif": lambda path: path.write_bytes(imagecodecs.avif_encode(RGB)),
    "a.fits": lambda path: fits.writeto(path, np.moveaxis(RGB, 2, 0)),
    "7.3.mat": lambda path: savemat73(path, {"I": RGB, "sigma": 0.01}),
    "bytes.npy": lambda path: np.save(path, RGB),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(RGB / 255, ">f8")),
    "channels-first.npy": lambda path: np.save(path, np.moveaxis(RGB, 2, 0)),
    "a.mat": lambda path: savemat(path, {"I": RGB / 255, "sigma": 0.01, "note": "hello"}),
}


@pytest.mark.parametrize("name", SAME_AS_RGB)
def test_colour_files_agree(tmp_path, name):
    SAME_AS_RGB[name](tmp_path / name)
    picture = read_picture(tmp_path / name)
    assert_pixels(picture.pixels, RGB / 255)
    assert picture.pixels.flags.c_contiguous and picture.pixels.flags.writeable
    assert picture.alpha is None


@pytest.mark.parametrize(
    ("name", "write", "expected"),
    [
        ("a.png", pillow(GREY), GREY / 255),
        ("a.bmp", pillow(GREY), GREY / 255),
        ("palette.png", pillow(GREY, "P"), GREY / 255),
        ("bits.png", pillow(GREY > 99), GREY > 99),
        ("bits.tif", pillow(GREY > 99, compression="group4"), GREY > 99),
        ("inverted.tif", tiff(255 - GREY, photometric="miniswhite"), GREY / 255),
        ("12.tif", tiff(DEEP[..., 0] >> 4, bitspersample=12), (DEEP[..., 0] >> 4) / 4095),
    ],
)
def test_grey_files_stay_grey(tmp_path, name, write, expected):
    write(tmp_path / name)
    assert_pixels(read_picture(tmp_path / name).pixels, expected, atol=0.51 / 65535)


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
def test_palettes(tmp_path, suffix):
    image = Image.fromarray(RGB).quantize(50)
    image.save(path := tmp_path / f"a.{suffix}")
    assert_pixels(read_picture(path).pixels, np.asarray(image.convert("RGB")) / 255)


def test_a_transparent_palette_entry_is_alpha(tmp_path):
    image = Image.fromarray(RGB).quantize(50)
    image.save(tmp_path / "a.png", transparency=3)
    assert_pixels(read_picture(tmp_path / "a.png").alpha, np.asarray(image) != 3)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bit_png_keeps_every_bit(tmp_path, channels):
    (path := tmp_path / "a.png").write_bytes(png16(DEEP[..., :channels]))
    picture = read_picture(path)
    layers = [layer for layer in (picture.pixels, picture.alpha) if layer is not None]
    assert_pixels(np.dstack(layers), DEEP[..., :channels] / 65535)
    assert (picture.dtype, len(layers)) == (np.uint16, 2 - channels % 2)


@pytest.mark.parametrize("suffix", ["png", "tif", "webp"])
def test_alpha_is_set_aside(tmp_path, suffix):
    Image.fromarray(np.dstack([RGB, ALPHA])).save(path := tmp_path / f"a.{suffix}", lossless=True)
    picture = read_picture(path)
    assert_pixels(picture.pixels, RGB / 255)
    assert_pixels(picture.alpha, ALPHA / 255)


def test_premultiplied_alpha_is_divided_out(tmp_path):
    stored = np.dstack([RGB / 255 * ALPHA[..., None], ALPHA]).astype(np.float32) / 255
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", extrasamples=["assocalpha"])
    assert_pixels(read_picture(tmp_path / "a.tif").pixels, RGB / 255, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.jpg", pillow(RGB, quality=100, subsampling=0, progressive=True)),
        ("cmyk.jpg", pillow(RGB, "CMYK", quality=100)),
        ("phone.jpg", pillow(RGB, format="MPO", quality=100, subsampling=0, save_all=True,
                             append_images=[Image.fromarray(GREY)])),
        ("jpeg.tif", tiff(RGB, compression="jpeg", subsampling=(1, 1),
                          compressionargs={"level": 100})),
    ],
)  # fmt: skip
def test_lossy_files_are_close(tmp_path, name, write):
    write(tmp_path / name)
    assert_pixels(read_picture(tmp_path / name).pixels, RGB / 255, atol=5 / 255)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["png", "webp", "tif"])
def test_orientation_is_applied_as_pillow_does(tmp_path, suffix, orientation):
    image = Image.fromarray(RGB)
    image.getexif()[0x0112] = orientation
    image.save(path := tmp_path / f"a.{suffix}", exif=image.getexif(), lossless=True)
    assert_pixels(read_picture(path).pixels, np.asarray(ImageOps.exif_transpose(image)) / 255)


def test_damaged_exif_is_ignored(tmp_path):
    Image.fromarray(RGB).save(tmp_path / "a.png", exif=b"Exif\0\0nonsense")
    assert_pixels(read_picture(tmp_path / "a.png").pixels, RGB / 255)


def test_a_tiff_thumbnail_is_passed_over(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        writer.write(RGB[::2, ::2], subfiletype=1)
        writer.write(RGB)
    assert_pixels(read_picture(tmp_path / "a.tif").pixels, RGB / 255)


def test_png_gamma_becomes_a_profile_unless_it_is_srgbs(tmp_path):
    for gamma, expected in (45455, False), (100000, True):
        extra = chunk(b"gAMA", struct.pack(">I", gamma))
        (path := tmp_path / "a.png").write_bytes(png16(DEEP[..., :3], extra=extra))
        assert (read_picture(path).metadata.profile is not None) == expected


def test_linear_light_is_known_from_a_gamma_or_a_profile(tmp_path):
    extra = chunk(b"gAMA", struct.pack(">I", 100000))
    for channels in 1, 3:
        (path := tmp_path / "a.png").write_bytes(png16(DEEP[..., :channels], extra=extra))
        assert read_picture(path).linear
    Image.fromarray(RGB).save(path, icc_profile=imagecodecs.cms_profile("srgb"))
    assert not read_picture(path).linear


@pytest.mark.parametrize("depth", [1, 2, 4, 8])
def test_a_transparent_grey_value_is_alpha_at_every_depth(tmp_path, depth):
    levels = np.arange(8) % 2**depth
    bits = (levels[:, None] >> np.arange(depth)[::-1]) & 1
    (path := tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", struct.pack(">IIBBBBB", 8, 1, depth, 0, 0, 0, 0))
        + chunk(b"tRNS", b"\0\1")
        + chunk(b"IDAT", zlib.compress(b"\0" + np.packbits(bits).tobytes()))
        + chunk(b"IEND", b"")
    )
    picture = read_picture(path)
    assert_pixels(picture.pixels, levels[None] / (2**depth - 1))
    assert_pixels(picture.alpha, levels[None] != 1)


def test_large_text_and_profiles_do_not_stop_a_png(tmp_path):
    profile = imagecodecs.cms_profile("srgb") + bytes(2 << 20)
    extra = chunk(b"zTXt", b"Comment\0\0" + zlib.compress(b"a" * (2 << 20)))
    extra += chunk(b"iCCP", b"big\0\0" + zlib.compress(profile))
    (path := tmp_path / "a.png").write_bytes(png16(DEEP[..., :3], extra=extra))
    picture = read_picture(path)
    assert_pixels(picture.pixels, DEEP[..., :3] / 65535)
    assert (picture.metadata.profile, picture.metadata.dropped) == (profile, ["text"])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_jpeg_tables_and_blocks_turn_with_the_picture(tmp_path, orientation):
    table = 24 + np.arange(64).reshape(8, 8)
    exif = Image.Exif()
    exif[0x0112] = orientation
    grey = data.camera()[100:145, 200:259]
    tables = [table.ravel().tolist(), [99] * 64]
    Image.fromarray(grey // 2 + 64).convert("RGB").save(
        tmp_path / "a.jpg", qtables=tables, subsampling="4:2:2", exif=exif
    )
    picture = read_picture(tmp_path / "a.jpg")
    assert picture.jpeg.subsampling == ((1, 2) if orientation < 5 else (2, 1))
    assert (picture.jpeg.tables[1:] == 99).all()
    top, left = picture.jpeg.origin
    blocks = 255 * picture.pixels[top : top + 32, left : left + 32, 1].reshape(4, 8, 4, 8) - 128
    steps = dctn(blocks, axes=(1, 3), norm="ortho").swapaxes(1, 2) / picture.jpeg.tables[0]
    # Rounding 64 pixels moves a coefficient by at most 4, which is a sixth of the finest step.
    assert abs(steps - steps.round()).max() < 0.25


def test_a_bmp_profile_is_found(tmp_path):
    profile = imagecodecs.cms_profile("adobergb")
    header = struct.pack("<IiiHH40x4s52xII4x", 124, 1, 1, 1, 24, b"DEBM", 128, len(profile))
    start = b"BM" + struct.pack("<I4xI", 142 + len(profile), 138)
    (tmp_path / "a.bmp").write_bytes(start + header + b"\xff\0\0\0" + profile)
    picture = read_picture(tmp_path / "a.bmp")
    assert (picture.pixels.tolist(), picture.metadata.profile) == ([[[0, 0, 1]]], profile)


def test_a_profile_for_other_channels_is_dropped_with_a_note(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "a.jpg", icc_profile=imagecodecs.cms_profile("srgb"))
    picture = read_picture(tmp_path / "a.jpg")
    assert picture.metadata.profile is None and "does not fit" in picture.notes[0]


@pytest.mark.parametrize("dtype", [float, int])
def test_an_unusual_scale_needs_white(tmp_path, dtype):
    np.save(path := tmp_path / "a.npy", RGB.astype(dtype))
    with pytest.raises(ValueError, match="--white 255"):
        read_picture(path)
    assert_pixels(read_picture(path, white=255).pixels, RGB / 255)


def test_a_mat_file_with_two_pictures_needs_a_name(tmp_path):
    savemat(tmp_path / "a.mat", {"sharp": RGB, "grey": GREY})
    with pytest.raises(ValueError, match=r"\(sharp, grey\).*a.mat:sharp"):
        read_picture(tmp_path / "a.mat")
    with pytest.raises(ValueError, match="no numeric array blurred"):
        read_picture(tmp_path / "a.mat:blurred")
    assert_pixels(read_picture(tmp_path / "a.mat:grey").pixels, GREY / 255)


def huge_by_patching(write, offset, field):
    def patch(path):
        write(path)
        content = bytearray(path.read_bytes())
        start = offset(content)
        content[start : start + len(field)] = field
        path.write_bytes(content)

    return patch


def huge_tiff(path):
    tifffile.imwrite(path, RGB)
    with tifffile.TiffFile(path, mode="r+b") as file:
        for tag in "ImageWidth", "ImageLength":
            file.pages[0].tags[tag].overwrite(60000)


def huge_npy(path):
    with open(path, "wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (60000, 60000, 3)}
        np.lib.format.write_array_header_1_0(file, header)


HUGE = {
    "a.png": lambda path: path.write_bytes(png16(DEEP, size=(60000, 60000))),
    "a.jpg": huge_by_patching(
        pillow(RGB), lambda c: c.index(b"\xff\xc0") + 5, struct.pack(">HH", 60000, 60000)
    ),
    "a.bmp": huge_by_patching(pillow(RGB), lambda c: 18, struct.pack("<II", 60000, 60000)),
    "a.mat": huge_by_patching(
        lambda path: savemat(path, {"I": RGB}), lambda c: 160, struct.pack("<II", 60000, 60000)
    ),
    "a.avif": huge_by_patching(
        pillow(RGB), lambda c: c.index(b"ispe") + 8, struct.pack(">II", 60000, 60000)
    ),
    "a.fits": lambda path: fits.Header(
        {"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": 60000, "NAXIS2": 60000}
    ).tofile(path),
    "a.tif": huge_tiff,
    "a.npy": huge_npy,
}


@pytest.mark.filterwarnings("ignore:File may have been truncated")
@pytest.mark.parametrize("name", HUGE)
def test_the_size_limit_needs_only_the_header(tmp_path, name):
    HUGE[name](tmp_path / name)
    with pytest.raises(ValueError, match="60000x60000 is 3600 megapixels, and the limit is 300"):
        read_picture(tmp_path / name)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in SAME_AS_RGB if name != "a.fits"])
@pytest.mark.parametrize("kept", [0.02, 0.6])
def test_a_file_cut_short_is_refused(tmp_path, name, kept):
    SAME_AS_RGB[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match=name):
        read_picture(path)


FRAMES = {"save_all": True, "append_images": [Image.fromarray(255 - RGB)]}


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("a.png", lambda path: path.touch(), "is empty"),
        ("a.png", lambda path: path.write_text("<html>"), "is not a PNG, JPEG"),
        ("a.png", pillow(RGB, format="GIF"), "is a GIF"),
        ("a.jpg", lambda path: path.write_bytes(b"\0\0\0\x14ftypqt  " + bytes(99)), "is a video"),
        ("a.png", pillow(RGB, **FRAMES), "2 frames"),
        ("a.webp", pillow(RGB, **FRAMES), "2 frames"),
        ("a.tif", pillow(RGB, **FRAMES), "stack of 2 planes"),
        ("a.tif", tiff(RGB, photometric="cielab"), "CIELAB"),
        (
            "a.tif",
            tiff(RGB, photometric="minisblack", planarconfig="contig"),
            "stack of 3 planes or channels",
        ),
        ("a.npy", lambda path: np.save(path, np.full((4, 4), np.nan)), "NaN"),
        ("a.npy", lambda path: np.save(path, np.zeros((9, 9, 9))), r"shape \(9, 9, 9\)"),
        ("a.npy", lambda path: np.save(path, np.zeros((0, 9))), "no pixels"),
        ("a.npy", lambda path: np.save(path, np.zeros((4, 4), complex)), "not real"),
        ("a.npy", lambda path: np.save(path, np.array([[{}]])), "not real"),
        ("a.mat", lambda path: savemat(path, {"note": "hello"}), "no numeric array"),
        (
            "a.mat",
            lambda path: path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"),
            "damaged",
        ),
    ],
)
def test_bad_files_name_the_cause(tmp_path, name, write, cause):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read_picture(tmp_path / name)
