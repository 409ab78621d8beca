"""EXIF and a motion photo's video, as other programs find them in the output."""

import io
import struct
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pillow_heif
import pytest
from PIL import ExifTags, Image, ImageOps
from skimage import data

from cstv._files.read import read_picture
from cstv._files.write import fitted, write_picture

RGB = data.astronaut()[100:164, 200:296].copy()
VIDEO = b"\0\0\0\x18ftypmp42\0\0\0\0isommp42\0\0\0\x10mdat\xff\xd9\xff\xd8\xffabc"


def jpeg(values, **options):
    Image.fromarray(values).save(file := io.BytesIO(), "JPEG", **options)
    return file.getvalue()


def camera_exif(order, orientation, thumbnail=RGB[::2, ::2]):
    """Laid out with gaps, and with a maker note that counts from the header, as Canon's does."""

    def directory(entries, following=0):
        packed = [struct.pack(order + "HHI" + code, *entry) for code, *entry in entries]
        return (
            struct.pack(order + "H", len(entries))
            + b"".join(packed)
            + struct.pack(order + "I", following)
        )

    small = jpeg(thumbnail)
    main = [("H2x", 0x0112, 3, 1, orientation), ("I", 0x011A, 5, 1, 300), ("I", 0x011B, 5, 1, 308)]
    details = [
        ("I", 0x9214, 3, 4, 316),
        ("I", 0x927C, 7, 30, 200),
        ("H2x", 0xA002, 3, 1, 96),
        ("I", 0xA003, 4, 1, 64),
        ("I", 0xA20E, 5, 1, 300),
        ("I", 0xA20F, 5, 1, 308),
    ]
    parts = {
        0: (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", 8),
        8: directory([*main, ("I", 0x8769, 4, 1, 100)], following=340),
        100: directory(details),
        200: directory([("I", 0x0095, 2, 12, 218)]) + b"Lens 50 mm \0",
        300: struct.pack(order + "4I4H", 300, 1, 150, 1, 70, 10, 12, 6),
        340: directory([("I", 0x0201, 4, 1, 400), ("I", 0x0202, 4, 1, len(small))]),
        400: small,
    }
    block = b""
    for start, part in parts.items():
        block = block.ljust(start, b"\0") + part
    return b"Exif\0\0" + block


def copied(source, name):
    write_picture(output := source.with_name(name), read_picture(source), force=False)
    return Image.open(output)


def lens_name(image, order):
    note = image.getexif().get_ifd(0x8769)[0x927C]
    (start,) = struct.unpack_from(order + "I", note, 10)
    return image.info["exif"].removeprefix(b"Exif\0\0")[start : start + 10]


@pytest.mark.parametrize(("order", "orientation"), [("<", 1), (">", 6)])
@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "avif"])
def test_a_maker_note_stays_readable(tmp_path, suffix, order, orientation):
    (tmp_path / "a.jpg").write_bytes(jpeg(RGB, exif=camera_exif(order, orientation)))
    with copied(tmp_path / "a.jpg", f"b.{suffix}") as image:
        assert lens_name(image, order) == b"Lens 50 mm"
    with copied(tmp_path / f"b.{suffix}", "c.jpg") as image:
        assert lens_name(image, order) == b"Lens 50 mm"


def test_a_heics_exif_follows_the_turn_that_its_decoder_makes(tmp_path):
    heif = pillow_heif.from_bytes("RGB", (96, 64), RGB.tobytes())
    heif.save(tmp_path / "a.heic", exif=camera_exif("<", 6))
    with copied(tmp_path / "a.heic", "b.png") as image:
        assert image.size == (64, 96) and lens_name(image, "<") == b"Lens 50 mm"
        assert image.getexif().get_ifd(0x8769)[0x9214] == (53, 70, 6, 12)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_what_depends_on_the_turn_is_turned(tmp_path, orientation):
    (tmp_path / "a.jpg").write_bytes(
        jpeg(RGB, exif=camera_exif("<>"[orientation % 2], orientation))
    )
    subject = Image.new("L", (96, 64))
    subject.putpixel((70, 10), 255)
    subject.getexif()[0x0112] = orientation
    step = -1 if orientation > 4 else 1
    with copied(tmp_path / "a.jpg", "b.jpg") as image:
        main, details = image.getexif(), image.getexif().get_ifd(0x8769)
        assert 0x0112 not in main
        assert (details[0xA002], details[0xA003]) == image.size == (96, 64)[::step]
        assert (
            (main[0x011A], main[0x011B]) == (details[0xA20E], details[0xA20F]) == (300, 150)[::step]
        )
        assert details[0x9214] == ImageOps.exif_transpose(subject).getbbox()[:2] + (12, 6)[::step]
        place = main.get_ifd(ExifTags.IFD.IFD1)
        thumbnail = Image.open(io.BytesIO(image.info["exif"][6 + place[0x0201] :][: place[0x0202]]))
        assert abs(np.asarray(thumbnail, float) - np.asarray(image)).mean() < 4


def test_a_thumbnail_with_no_room_is_erased(tmp_path):
    block = camera_exif("<", 1, thumbnail=RGB[:8, :8]).ljust(65000, b"\0")
    (tmp_path / "a.jpg").write_bytes(jpeg(RGB, exif=block))
    with copied(tmp_path / "a.jpg", "b.jpg") as image:
        assert lens_name(image, "<") == b"Lens 50 mm"
        assert not image.getexif().get_ifd(ExifTags.IFD.IFD1)
        assert b"JFIF" not in image.info["exif"]


@pytest.mark.filterwarnings("ignore")
def test_damage_to_the_exif_never_costs_the_picture(tmp_path):
    random = np.random.default_rng(0)
    for _ in range(100):
        block = np.frombuffer(camera_exif("<", 6), np.uint8).copy()
        block[random.integers(6, 400, 12)] = random.choice([0, 1, 3, 8, 100, 255], 12)
        Image.fromarray(RGB[:8, :6]).save(
            tmp_path / "a.png", exif=block[: random.integers(900)].tobytes()
        )
        picture = read_picture(tmp_path / "a.png")
        write_picture(tmp_path / "b.png", picture, force=True)
        np.testing.assert_array_equal(read_picture(tmp_path / "b.png").pixels, picture.pixels)


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("before", [b"", b"MotionPhoto_Data", jpeg(RGB[::4, ::4, 0])])
def test_a_motion_photo_keeps_its_video_where_its_xmp_says(tmp_path, before, progressive):
    xmp = b'<a GCamera:MotionPhotoPresentationTimestampUs="1234"/>'
    still = jpeg(RGB, exif=camera_exif("<", 1), xmp=xmp, progressive=progressive)
    (tmp_path / "a.jpg").write_bytes(still + before + VIDEO)
    with copied(tmp_path / "a.jpg", "b.jpg") as image:
        elements = list(ElementTree.fromstring(image.info["xmp"]).iter())
    said = {key.split("}")[1]: value for each in elements for key, value in each.items()}
    written = (tmp_path / "b.jpg").read_bytes()
    assert written[-int(said["Length"]) :] == written[-int(said["MicroVideoOffset"]) :] == VIDEO
    assert written[: -len(VIDEO) - int(said["Padding"])].endswith(b"\xff\xd9")
    assert (said["MotionPhoto"], said["MotionPhotoPresentationTimestampUs"]) == ("1", "1234")
    (note,) = fitted(read_picture(tmp_path / "a.jpg"), Path("b.png")).notes
    assert "video" in note and ("gain map" in note) == before.startswith(b"\xff")


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp"])
@pytest.mark.parametrize(("trailer", "notes"), [(bytes(40), 0), (b"PK\3\4 an archive", 1)])
def test_other_appended_data_is_named(tmp_path, suffix, trailer, notes):
    Image.fromarray(RGB).save(path := tmp_path / f"a.{suffix}")
    path.write_bytes(path.read_bytes() + trailer)
    expected = ["not copied to the output: its appended data"] * notes
    assert fitted(read_picture(path), path).notes == expected


def test_a_makers_own_segment_is_named(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(jpeg(RGB, extra=b"\xff\xe6\0\x08GoPro\0"))
    assert fitted(read_picture(path), path).notes == ["not copied to the output: its APP6 segment"]
