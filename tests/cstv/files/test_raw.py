"""Raw files: a known light falls on a simulated sensor, and must come back."""

import struct
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from skimage.color import colorconv, xyz2rgb

from cstv._files.formats import output_name
from cstv._files.read import read_picture
from cstv._files.write import write_picture

LIGHT = np.stack(
    np.broadcast_arrays(np.linspace(0.1, 0.5, 96), np.linspace(0.4, 0.1, 64)[:, None], 0.2), 2
)
INNER = np.s_[4:-4, 4:-4]
NEUTRAL = np.array([0.5, 1, 0.6])  # what the sensor makes of white daylight


def dng(path, orientation=1, light=LIGHT, tags=(), neutral=(1, 1, 1), margins=(0, 0), **options):
    """A 12-bit RGGB sensor with sRGB's primaries and a black level of 256."""
    rows, columns = np.indices(light.shape[:2])
    samples = np.rint(256 + light * 3839).clip(0, 4095).astype(np.uint16)
    matrix = [n for value in colorconv.rgb_from_xyz.flat for n in (round(1e4 * value), 10000)]
    tags = [
        *tags,
        (274, "H", 1, orientation),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "Test sensor"),
        (50721, "2i", 9, matrix),
        (50728, "2I", 3, [n for value in neutral for n in (round(100 * value), 100)]),
        (50778, "H", 1, 21),
    ]
    count = 3 if options.setdefault("photometric", "cfa") != "cfa" else 1
    # Phones state a black level for each place in the mosaic.
    blacks = (256,) * (4 if count == 1 else 3)
    tags += [(50714, "H", len(blacks), blacks), (50717, "H", count, (4095,) * count)]
    if count == 1:
        samples = samples[rows, columns, rows % 2 + columns % 2]
        samples = np.pad(samples, [(margin, 0) for margin in margins])
        tags += [(33421, "H", 2, (2, 2)), (50713, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
        tags += [(50829, "I", 4, (*margins, *samples.shape))]
    tifffile.imwrite(path, samples, extratags=tags, metadata=None, **options)
    return path


def opcodes(code, *operations):
    data = struct.pack(">I", len(operations))
    for number, content in operations:
        data += struct.pack(">4I", number, 0x01030000, 0, len(content)) + content
    return [(code, 7, len(data), data)]


def gain_map(gains, top=0, left=0, pitch=1, planes=1):
    """Its points span the picture."""
    gains = np.atleast_3d(gains)
    area = struct.pack(">8I", top, left, 64, 96, 0, planes, pitch, pitch)
    spacings = 1 / (np.array(gains.shape[:2]) - 1)
    grid = struct.pack(">2I4dI", *gains.shape[:2], *spacings, 0, 0, gains.shape[2])
    return 9, area + grid + gains.astype(">f4").tobytes()


def spread(gains):
    """Each colour's gain at each pixel's centre, by SciPy."""
    places = (np.indices((64, 96)).T + 0.5) / (64, 96) * (np.array(gains.shape[:2]) - 1)
    return np.dstack(
        [ndimage.map_coordinates(g, places.T, order=1) for g in gains.transpose(2, 0, 1)]
    )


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
    shown = xyz2rgb(LIGHT @ colorconv.xyz_from_rgb.T)
    assert abs(np.asarray(Image.open(tmp_path / "a.png")) / 255 - shown)[4:-4, 4:-4].max() < 0.01


def test_a_file_cut_short_is_refused(tmp_path):
    dng(path := tmp_path / "a.dng")
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(ValueError, match="damaged"):
        read_picture(path)


def test_without_the_extra_the_error_gives_the_command(tmp_path, monkeypatch):
    dng(tmp_path / "a.dng")
    monkeypatch.setitem(sys.modules, "rawpy", None)
    monkeypatch.delitem(sys.modules, "cstv._files.raw_format", raising=False)
    with pytest.raises(ValueError, match=r'pip install rawpy.*"\.\[raw\]"'):
        read_picture(tmp_path / "a.dng")


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("margins", [(0, 0), (4, 6), (3, 5)])
def test_the_default_crop_counts_from_the_active_area(tmp_path, orientation, margins):
    tags = [(50719, "2I", 2, (22, 2, 6, 1)), (50720, "H", 2, (70, 45))]
    picture = read_picture(dng(tmp_path / "a.dng", orientation, tags=tags, margins=margins))
    tifffile.imwrite(
        tmp_path / "a.tif",
        LIGHT[6:51, 11:81],
        photometric="rgb",
        extratags=[(274, "H", 1, orientation)],
    )
    assert abs(picture.pixels - read_picture(tmp_path / "a.tif").pixels).max() < 0.002


def test_the_photographers_crop_lies_within_the_default_one(tmp_path):
    shares = 1, 4, 1, 8, 3, 4, 1, 1
    tags = [(50719, "H", 2, (8, 8)), (50720, "H", 2, (80, 48)), (51125, "2I", 4, shares)]
    picture = read_picture(dng(tmp_path / "a.dng", tags=tags))
    assert abs(picture.pixels - LIGHT[20:44, 18:88]).max() < 0.002


GAINS = 1 + 0.6 * np.random.default_rng(0).random((3, 4, 3))
# As phones write them: one map for each place in the mosaic.
FOUR_MAPS = [gain_map(GAINS[..., y + x], y, x, pitch=2) for y in (0, 1) for x in (0, 1)]


@pytest.mark.parametrize(
    ("tags", "options"),
    [
        (opcodes(51009, *FOUR_MAPS), {}),
        (opcodes(51009, *FOUR_MAPS), {"margins": (3, 5)}),
        (opcodes(51022, gain_map(GAINS, planes=3)), {}),
        (opcodes(51009, gain_map(GAINS, planes=3)), {"photometric": 34892, "planarconfig": 1}),
    ],
)
def test_a_gain_map_undoes_lens_shading(tmp_path, tags, options):
    shaded = LIGHT / spread(GAINS)
    picture = read_picture(dng(tmp_path / "a.dng", light=shaded, tags=tags, **options))
    # LibRaw starts on an even row and column of the sensor.
    top, left = np.remainder(options.get("margins", (0, 0)), 2)
    expected = LIGHT[top:, left:]
    assert abs(picture.pixels - expected)[INNER].max() < 0.004
    assert len(picture.notes) == 1


def test_vignetting_and_a_polynomial_are_undone_and_other_opcodes_named(tmp_path):
    rows, columns = np.indices((64, 96))[..., None]
    squares = ((rows - 31.5) ** 2 + (columns - 47.5) ** 2) / (31.5**2 + 47.5**2)
    light = np.sqrt(LIGHT / (1 + 0.5 * squares + 0.3 * squares**2))
    square = 8, struct.pack(">9I3d", 0, 0, 64, 96, 0, 1, 1, 1, 2, 0, 0, 1)
    vignette = 3, struct.pack(">7d", 0.5, 0.3, 0, 0, 0, 0.5, 0.5)
    tags = opcodes(51009, square) + opcodes(51022, vignette, (1, bytes(68)))
    picture = read_picture(dng(tmp_path / "a.dng", light=light, tags=tags))
    assert abs(picture.pixels - LIGHT)[INNER].max() < 0.003
    assert picture.notes[1] == "its DNG opcodes are not applied: lens distortion"


def noisy(light):
    return light + np.random.default_rng(0).normal(0, 0.004, light.shape)


@pytest.mark.parametrize(("level", "brightness"), [(0.9, 3), (0.65, 3), (0.9, 1.2)])
@pytest.mark.parametrize("spread_of_level", [0, 0.0007])
def test_highlights_stay_white_if_the_sensor_clips_early(
    tmp_path, level, brightness, spread_of_level
):
    scene = np.full((64, 96, 3), 0.3)
    scene[:, 48:] = brightness  # at 1.2, only green clips
    limits = np.random.default_rng(1).normal(level, spread_of_level, scene.shape)
    light = np.minimum(noisy(scene * NEUTRAL), limits)
    light[2:4, 2:4] = 1  # hot pixels
    picture = read_picture(dng(tmp_path / "a.dng", light=light, neutral=NEUTRAL))
    assert any(f"clips at {level:.0%}" in note for note in picture.notes) == (level < 1)
    pixels = picture.pixels
    assert pixels[8:-8, 56:-8].mean((0, 1)) == pytest.approx([1] * 3, abs=0.003)
    assert pixels[8:-8, 8:40].mean((0, 1)) == pytest.approx([0.3 / level] * 3, abs=0.003)


def test_a_bright_colour_is_not_taken_for_clipping(tmp_path):
    scene = np.full((64, 96, 3), 0.3)
    scene[:, 48:] = 0.95, 0.85, 0.4
    path = dng(tmp_path / "a.dng", light=noisy(scene * NEUTRAL), neutral=NEUTRAL)
    found = read_picture(path).pixels[8:-8, 56:-8].mean((0, 1))
    assert found == pytest.approx([0.95, 0.85, 0.4], abs=0.003)


@pytest.mark.parametrize("tile", [None, (32, 32)])
@pytest.mark.parametrize("options", [{}, {"photometric": 34892, "planarconfig": 1}])
def test_jpeg_xl_gives_what_plain_samples_give(tmp_path, options, tile):
    plain = read_picture(dng(tmp_path / "a.dng", **options))
    packed = dng(tmp_path / "b.dng", compression=52546, tile=tile, rowsperstrip=16, **options)
    np.testing.assert_array_equal(read_picture(packed).pixels, plain.pixels)
