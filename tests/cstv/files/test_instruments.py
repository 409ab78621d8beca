"""Stacks, FITS and MATLAB's containers: every plane comes back in its place, with its metadata."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from scipy.io import savemat

import cstv
from cstv._files.formats import output_name
from cstv._files.read import read_picture, share_white
from cstv._files.write import fitted, write_picture
from tests.matlab73 import savemat73

STACK = np.random.default_rng(0).integers(0, 60000, (2, 3, 2, 10, 12), dtype=np.uint16)


def flipped(path, **options):
    """The picture, and a copy of its file with every plane upside down."""
    picture = read_picture(path, stacks=True)
    for plane in picture.planes():
        plane.pixels = plane.pixels[::-1]
    write_picture(
        output := path.with_name(output_name(path, "-b")), picture, force=False, **options
    )
    return picture, output


@pytest.mark.parametrize("truncate", [False, True])
def test_an_imagej_hyperstack_keeps_axes_labels_and_scale(tmp_path, truncate):
    about = {"unit": "um", "spacing": 0.5, "finterval": 2.0, "Labels": list("abcdefghijkl")}
    options = {"imagej": True, "resolution": (1 / 0.065,) * 2, "truncate": truncate}
    tifffile.imwrite(tmp_path / "a.tif", STACK, metadata=about | {"axes": "TZCYX"}, **options)
    picture, output = flipped(tmp_path / "a.tif")
    assert picture.planes()[5].label == "time 1/2, slice 3/3, channel 2/2"
    assert "depth is not deconvolved" in picture.notes[0]
    with tifffile.TiffFile(output) as tiff:
        np.testing.assert_array_equal(tiff.asarray(), STACK[..., ::-1, :], strict=True)
        assert tiff.series[0].axes == "TZCYX"
        assert about.items() <= tiff.imagej_metadata.items()
        assert tiff.pages[0].resolution == pytest.approx((1 / 0.065,) * 2)


def test_a_lookup_table_only_tints_and_a_lost_scale_is_named(tmp_path):
    values, green = (
        (STACK[0, 0, 0] >> 8).astype("u1"),
        np.outer([0, 257, 0], range(256)).astype("u2"),
    )
    options = {"colormap": green, "resolution": (4, 4), "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "a.tif", values, imagej=True, **options)
    picture, output = flipped(tmp_path / "a.tif")
    with tifffile.TiffFile(output) as tiff:
        np.testing.assert_array_equal(tiff.asarray(), values[::-1], strict=True)
        assert (tiff.pages[0].colormap == green).all() and tiff.pages[0].resolution == (4, 4)
    assert "pixel size) is not kept in PNG" in fitted(picture, Path("a.png")).notes[0]


@pytest.mark.parametrize("depth", [None, "float"])
@pytest.mark.parametrize("axes", ["TZCYX", "ZTCYX"])
def test_an_ome_stack_keeps_channel_names_and_pixel_size(tmp_path, axes, depth):
    about = {"axes": axes, "PhysicalSizeX": 0.1, "PhysicalSizeXUnit": "µm"}
    about["Channel"] = {"Name": ["DAPI", "α-tubulin"]}
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK, metadata=about, photometric="minisblack")
    picture, output = flipped(tmp_path / "a.ome.tif", depth=depth)
    assert output.name == "a-b.ome.tif" and picture.planes()[1].label.endswith("(α-tubulin)")
    with tifffile.TiffFile(output) as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("ome", axes)
        np.testing.assert_allclose(tiff.asarray(), STACK[..., ::-1, :], rtol=1e-6)
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "α-tubulin"]
    assert (pixels["PhysicalSizeX"], pixels["PhysicalSizeXUnit"]) == (0.1, "µm")
    assert pixels["Type"] == (depth or "uint16")


@pytest.mark.parametrize("planar", ["contig", "separate"])
@pytest.mark.parametrize(
    ("model", "channels", "planes"), [("minisblack", 2, 2), ("rgb", 4, 2), ("minisblack", 4, 4)]
)
def test_a_data_channel_is_not_alpha(tmp_path, planar, model, channels, planes):
    values = np.moveaxis(STACK.reshape(-1, 10, 12)[:channels], 0, 2 * (planar == "contig"))
    extras = (0,) * (planes - 1)
    tifffile.imwrite(
        tmp_path / "a.tif", values, photometric=model, planarconfig=planar, extrasamples=extras
    )
    picture, output = flipped(tmp_path / "a.tif")
    assert len(picture.planes()) == planes
    with tifffile.TiffFile(output) as tiff:
        np.testing.assert_array_equal(tiff.asarray(), np.flip(values, int(planar != "contig")))
        assert tiff.pages[0].extrasamples == extras


def test_pages_appended_one_by_one_are_a_stack(tmp_path):
    for plane in STACK[0, :, 0]:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    picture, output = flipped(tmp_path / "a.tif")
    np.testing.assert_array_equal(tifffile.imread(output), STACK[0, :, 0, ::-1])
    with pytest.raises(ValueError, match="PNG cannot hold 3 planes"):
        fitted(picture, Path("a.png"))


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {}, {"metadata": None, "compression": "zlib"}]
)
def test_a_stack_cut_short_is_refused(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK, **options)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ValueError, match=r"a\.tif"):
        read_picture(path, stacks=True)


def test_a_stack_cut_to_its_first_page_is_noted(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK, ome=True)
    path.write_bytes(path.read_bytes()[:2000])
    assert "may be cut short" in read_picture(path).notes[0]


def test_the_size_limit_covers_a_stack_as_a_whole(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", shape=(400, 1000, 1000), dtype="u1", imagej=True)
    with pytest.raises(ValueError, match="1000x1000 in 400 planes is 400 megapixels"):
        read_picture(tmp_path / "a.tif", stacks=True)


@pytest.mark.parametrize("shape", [(10, 12), (3, 10, 12), (4, 10, 12), (1, 1, 10, 12)])
@pytest.mark.parametrize(("dtype", "scale"), [("u2", 1), ("i2", 0.5), ("f4", 1), ("f8", 1e-20)])
def test_fits_keeps_units_type_and_header(tmp_path, shape, dtype, scale):
    values = (np.resize(STACK, shape) * scale - 100 * scale * (dtype != "u2")).astype(dtype)
    fits.writeto(tmp_path / "a.fits", values, fits.Header({"OBJECT": "M31", "CRVAL1": 10.68}))
    picture, output = flipped(tmp_path / "a.fits")
    assert picture.linear and 0.3 < picture.pixels.max() <= 1
    written, header = fits.getdata(output, header=True)
    np.testing.assert_array_equal(written, values[..., ::-1, :])
    assert (written.dtype.str[1:], header["OBJECT"], header["CRVAL1"]) == (dtype, "M31", 10.68)


@pytest.mark.parametrize("unit", [fits.ImageHDU, fits.CompImageHDU])
def test_a_fits_picture_is_found_in_an_extension(tmp_path, unit):
    first = fits.PrimaryHDU(header=fits.Header({"TELESCOP": "Some"}))
    units = [first, unit(STACK[0, 0, 0], name="SCI"), fits.ImageHDU(STACK[0, 0, 1], name="ERR")]
    fits.HDUList(units).writeto(tmp_path / "a.fits")
    picture, output = flipped(tmp_path / "a.fits")
    np.testing.assert_array_equal(fits.getdata(output), STACK[0, 0, 0, ::-1])
    assert fits.getval(output, "TELESCOP") == "Some"
    assert "(ERR)" in fitted(picture, output).notes[0]


def test_two_fits_files_are_compared_on_one_scale(tmp_path):
    for factor in 1, 3:
        fits.writeto(tmp_path / f"{factor}.fits", factor * np.float32(STACK[0, 0, 0]))
    share_white(*(pair := [read_picture(tmp_path / f"{factor}.fits") for factor in (1, 3)]))
    np.testing.assert_allclose(pair[1].pixels, 3 * pair[0].pixels)


def kernel_of(source):
    return cstv.load_blur(source).kernels[0][0]


def test_a_fits_kernel_is_its_array(tmp_path):
    fits.writeto(tmp_path / "psf.fits", kernel := np.tri(3, 5))
    np.testing.assert_allclose(kernel_of(tmp_path / "psf.fits"), kernel / 6)


@pytest.mark.parametrize("save", [savemat, savemat73])
def test_a_kernel_is_picked_as_in_matlab(tmp_path, save):
    cell = np.empty((2, 2), object)
    for n in range(4):
        cell[n % 2, n // 2] = np.tri(3, 5, n)
    save(path := tmp_path / "k.mat", {"kernels": cell})
    for choice in "kernels{2}", "2":
        np.testing.assert_allclose(kernel_of(f"{path}:{choice}"), np.tri(3, 5, 1) / 9)
    with pytest.raises(ValueError, match=r"cell array of 4; choose one as in 'k\.mat:kernels\{1\}"):
        kernel_of(path)
    with pytest.raises(ValueError, match="cell array of 4, with no part 0"):
        kernel_of(f"{path}:0")
    save(path, {"lens": {"psf": np.tri(3, 5), "f": 2.8}})
    np.testing.assert_allclose(kernel_of(f"{path}:lens.psf"), np.tri(3, 5) / 6)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_imagejs_micro_sign_is_escaped_as_imagej_does(tmp_path, encoding):
    text = "ImageJ=1.53t\nunit=µm\ntunit=\\u00B5s\n".encode(encoding)
    labels = tifffile.imagej_metadata_tag({"Labels": ["α-tubulin"]}, "<")
    options = {"metadata": None, "resolution": (2, 2), "extratags": labels}
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, 0, 0], description=text, **options)
    with tifffile.TiffFile(flipped(tmp_path / "a.tif")[1]) as tiff:
        about = tiff.imagej_metadata
    assert (about["unit"], about["tunit"]) == (r"\u00B5m", r"\u00B5s")
    # Older versions of tifffile unwrap a list of one.
    assert np.ravel(about["Labels"]).tolist() == ["α-tubulin"]


def micro_manager(path, planes, positions):
    """Channels change fastest in the file, and slices in its OME dimension order."""
    xml = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">'
    for position in range(positions):
        link = f'<UUID FileName="a_MMStack_Pos{position}.ome.tif">urn:uuid:{position}</UUID>'
        xml += (
            f'<Image ID="Image:{position}"><Pixels DimensionOrder="XYZCT" Type="uint16" SizeX="12" '
            'SizeY="10" SizeZ="3" SizeC="2" SizeT="1" PhysicalSizeX="0.3" PhysicalSizeXUnit="µm">'
            '<Channel Name="DAPI"/><Channel Name="FITC"/>'
        )
        for n in range(6):
            place = f'IFD="{n}" FirstZ="{n // 2}" FirstC="{n % 2}" PlaneCount="1"'
            xml += f"<TiffData {place}>{link}</TiffData>"
        xml += "</Pixels></Image>"
    with tifffile.TiffWriter(path) as writer:
        writer.filehandle.write(bytes(200))  # room for Micro-Manager's header
        for n, plane in enumerate(planes):
            tags = [(51123, "s", 0, '{"Camera": "Demo"}', False)]
            description = None if n else f"{xml}</OME>".encode()
            writer.write(plane, description=description, metadata=None, extratags=tags)
    with tifffile.TiffFile(path, is_mmstack=False) as tiff:
        index = [(n % 2, n // 2, 0, 0, page.offset) for n, page in enumerate(tiff.pages)]
    data = bytearray(path.read_bytes())
    summary = b'{"MicroManagerVersion":"2.0","Frames":1,"Slices":3,"Channels":2}'
    header = 54773648, len(data), 483765892, 0, 99384722, 0, 2355492, len(summary)
    data[8 : 40 + len(summary)] = struct.pack("<8I", *header) + summary
    path.write_bytes(
        data + struct.pack("<2I", 3453623, len(index)) + np.array(index, "<u4").tobytes()
    )
    with tifffile.TiffFile(path) as tiff:
        assert tiff.is_mmstack


@pytest.mark.parametrize(
    ("name", "positions"), [("a_MMStack_Pos0", 1), ("renamed", 1), ("a_MMStack_Pos1", 3)]
)
def test_micro_managers_planes_keep_their_places(tmp_path, name, positions):
    micro_manager(path := tmp_path / f"{name}.ome.tif", STACK[0].reshape(6, 10, 12), positions)
    with tifffile.TiffFile(flipped(path)[1]) as tiff:
        (series,) = tiff.series
        assert series.axes == "CZYX"
        np.testing.assert_array_equal(series.asarray(), STACK[0, :, :, ::-1].swapaxes(0, 1))
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (pixels["PhysicalSizeX"], pixels["Channel"][1]["Name"]) == (0.3, "FITC")


def test_an_acquisition_that_stopped_early_is_refused(tmp_path):
    micro_manager(path := tmp_path / "a.ome.tif", STACK[0].reshape(6, 10, 12)[:4], 1)
    with pytest.raises(ValueError, match="planes that are missing"):
        read_picture(path, stacks=True)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4", "f8"])
@pytest.mark.parametrize(
    ("name", "output"), [("a.fits.fz", "a-b.fits.fz"), ("a.FIT.gz", "a-b.fits")]
)
def test_compressed_fits_is_written_without_loss(tmp_path, name, output, dtype):
    values, header = (STACK[0, 0] / 301).astype(dtype), fits.Header({"OBJECT": "M31"})
    if name.endswith("fz"):
        fits.CompImageHDU(values, header).writeto(tmp_path / name)
    else:
        fits.writeto(tmp_path / name, values, header)
    assert flipped(tmp_path / name)[1].name == output
    with fits.open(tmp_path / output) as units:
        assert isinstance(units[-1], fits.CompImageHDU) == name.endswith("fz")
        np.testing.assert_array_equal(units[-1].data, fits.getdata(tmp_path / name)[:, ::-1])
        assert (units[-1].data.dtype.str[1:], units[-1].header["OBJECT"]) == (dtype, "M31")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("unit", [fits.PrimaryHDU, fits.CompImageHDU])
@pytest.mark.parametrize(
    ("card", "keyword", "value"),
    [
        (b"OBJECT  = 'M\t31'", "OBJECT", "M 31"),
        (b"OBJECT  = 'M31' / a\tcomment\0", "OBJECT", "M31"),
        (b"OBSERVER= 'M\xfcller'", "OBSERVER", "M?ller"),
        (b"OBJECT  = M31 unquoted", "OBJECT", "M31 unquoted"),
        (b"exptime =\t30", "EXPTIME", 30),
        (b"ODD KEY$= 'x", "AFTER", 1),
    ],
)
def test_a_careless_fits_header_is_mended(tmp_path, unit, card, keyword, value):
    unit(STACK[0, 0, 0], fits.Header({"MARK": 0, "AFTER": 1})).writeto(path := tmp_path / "a.fits")
    start = (data := path.read_bytes()).index(b"MARK    =")
    path.write_bytes(data[:start] + card.ljust(80) + data[start + 80 :])
    written, header = fits.getdata(flipped(path)[1], header=True)
    np.testing.assert_array_equal(written, STACK[0, 0, 0, ::-1])
    assert header[keyword] == value


@pytest.mark.parametrize("save", [savemat, savemat73])
def test_a_struct_array_is_indexed_down_its_columns(tmp_path, save):
    lenses = np.empty((2, 3), [("name", object), ("psf", object)])
    for n in range(6):
        lenses[n % 2, n // 2] = f"lens {n}", np.tri(3, 7, n)
    save(path := tmp_path / "k.mat", {"rig": {"lenses": lenses}})
    for choice in "rig.lenses(4).psf", "rig(1).lenses{4}.psf", "rig.lenses(4)":
        np.testing.assert_allclose(kernel_of(f"{path}:{choice}"), np.tri(3, 7, 3) / 15)
    with pytest.raises(ValueError, match=r"\.name is text, not an array of numbers"):
        kernel_of(f"{path}:rig.lenses(4).name")
    with pytest.raises(ValueError, match="struct array of 6; choose one"):
        kernel_of(path)


def test_fields_that_only_matlab_can_read_are_passed_over(tmp_path):
    fields = {"psf": np.tri(3, 5), "none": np.zeros((1, 2)), "when": np.ones((1, 6), "u4")}
    savemat73(path := tmp_path / "k.mat", {"lens": fields | {"model": {"a": 1.0}}})
    with h5py.File(path, "r+") as root:
        root["lens/none"].attrs["MATLAB_empty"] = 1
        root["lens/when"].attrs["MATLAB_class"] = np.bytes_("datetime")
        root["lens/model"].attrs["MATLAB_class"] = np.bytes_("function_handle")
    for source in path, f"{path}:lens.psf":
        np.testing.assert_allclose(kernel_of(source), np.tri(3, 5) / 6)
    with pytest.raises(ValueError, match=r"lens\.when is an object that only MATLAB can read"):
        kernel_of(f"{path}:lens.when")


def test_an_object_beside_the_array_is_passed_over(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    handle = (
        flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"") + element(6, bytes(24))
    )
    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    savemat(path := tmp_path / "k.mat", {"psf": np.tri(3, 5)})
    data = path.read_bytes()
    label = element(14, flags(17) + names + element(14, handle))
    # MATLAB ends such a file with the objects' state, as a row of bytes with no name.
    state = flags(9) + element(5, struct.pack("<ii", 1, 8)) + element(1, b"") + element(2, bytes(8))
    path.write_bytes(data[:128] + label + data[128:] + element(14, state))
    np.testing.assert_allclose(kernel_of(path), np.tri(3, 5) / 6)
