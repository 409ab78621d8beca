"""TIFF, through tifffile."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from . import microscopy
from .formats import KINDS
from .picture import Header, Metadata, Samples, check_size, full_scale, widened
from .stacks import Stack

_COLOUR_CHANNELS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_ALPHAS = EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA
_BUFFER_BYTES = 1 << 24
_UNKEPT_TAGS = {
    700: "XMP",
    33723: "IPTC",
    34665: "EXIF",
    34853: "GPS position",
    315: "artist",
    33432: "copyright",
    34735: "GeoTIFF tags",
    37724: "Photoshop layers",
}
_UNKEPT_KINDS = "andor", "fei", "fluoview", "lsm", "micromanager", "scanimage", "sem", "stk"


def decode(file: BinaryIO) -> Samples:
    with tifffile.TiffFile(file) as tiff:
        if not tiff.pages:
            raise EOFError("it has no pages")
        is_raw, xml = _is_raw(tiff.pages.first), tiff.ome_metadata
    file.seek(0)
    if is_raw:
        raw = KINDS["RAW"]
        return raw.load(raw.decoder)(file)
    xml = xml and microscopy.own_description(xml, Path(file.name).name)
    # Other files of a set are not opened: the command protects only the inputs it knows of. And
    # Micro-Manager's files are read by their OME or ImageJ metadata, which can be written again.
    with tifffile.TiffFile(file, omexml=xml, _multifile=False, is_mmstack=False) as tiff:
        return _decode(tiff)


def encode(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    stack = metadata.stack or Stack(
        "YXS"[: values.ndim], values.shape, np.atleast_3d(values).shape[2]
    )
    samples, colours = stack.size("S"), 3 if stack.together >= 3 else 1
    extras = ["unassalpha"] * (stack.together - colours) + ["unspecified"] * (
        samples - stack.together
    )
    options: dict[str, Any] = {
        "photometric": "rgb" if colours == 3 else "minisblack",
        "planarconfig": None if samples == 1 else "contig" if stack.axes[-1] == "S" else "separate",
        "extrasamples": extras or None,
        "compression": "zlib",
        "compressionargs": {"level": 1},
        "predictor": values.dtype.kind == "u" and values.itemsize < 8,
        "iccprofile": metadata.profile,
        "resolution": metadata.dpi,
        "metadata": {"axes": stack.axes} if set(stack.axes) - set("YXS") else None,
        "bigtiff": values.nbytes > 2**32 - 2**26 and not metadata.header,
    }
    if metadata.header:
        options |= microscopy.write_options(metadata.header, values, stack)
    tifffile.imwrite(file, values, buffersize=_BUFFER_BYTES, **options)


def _is_raw(page: Any) -> bool:
    """A DNG, or a camera's preview with the sensor's data in a directory below it."""
    models = [part.photometric for part in (page, *(page.pages or ()))]
    return page.is_dng or PHOTOMETRIC.CFA in models


def _decode(tiff: Any) -> Samples:
    check_size(tiff.pages.first.imagelength, tiff.pages.first.imagewidth)
    series = _only_series(tiff)
    page = series.keyframe
    header = None
    if series.kind in ("imagej", "ome"):
        header = (microscopy.ome_header if series.kind == "ome" else microscopy.imagej_header)(tiff)
    notes: list[str] = []
    stack = _stack(series, header, notes)
    check_size(stack.size("Y"), stack.size("X"), stack.count)
    _check_complete(tiff, series, notes)
    values = series.asarray(buffersize=_BUFFER_BYTES).reshape(stack.shape)

    metadata = Metadata(page.iccprofile, dpi=_dpi(page), header=header, stack=stack)
    metadata.dropped += _unkept(tiff, series)
    cmyk = page.photometric == PHOTOMETRIC.SEPARATED
    if cmyk and stack.count > 1:
        raise ValueError("is CMYK with several pages or spot colours; save it as RGB")
    if page.photometric == PHOTOMETRIC.PALETTE and not _is_lookup_table(page, header, stack):
        values, metadata.stack = _without_palette(values, page, stack)
        if header:
            metadata.header = header._replace(content=header.content | {"colormap": None})
    elif header is None:
        values = _plain_values(values, page, stack)
    elif page.photometric == PHOTOMETRIC.MINISWHITE:
        metadata.dropped.append("inverted lookup table")
    return Samples(
        values.astype(np.uint8) * 255 if values.dtype == bool else values,
        metadata,
        int(page.tags.valueof("Orientation", 1)),
        cmyk=cmyk,
        premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples,
        notes=notes,
        linear=header is not None and values.itemsize > 1 and not metadata.profile,
        measured=header is not None,
    )


def _only_series(tiff: Any) -> Any:
    found = [series for series in tiff.series if not series.keyframe.is_reduced]
    if not found:
        raise ValueError("holds no full-size picture: it is damaged, or only a preview")
    if len(found) == 1:
        return found[0]
    if tiff.is_ome:
        raise ValueError(f"holds {len(found)} OME images; export each as a file of its own")
    # Pages that were appended one by one are a stack all the same.
    pages = [page for series in found for page in series]
    if len({page.keyframe.hash for page in pages}) > 1 or any(s.is_truncated for s in found):
        raise ValueError(f"has {len(pages)} pages of different sizes or types; save each alone")
    return tifffile.TiffPageSeries(
        pages, (len(pages), *pages[0].shape), pages[0].dtype, "I" + pages[0].axes
    )


def _stack(series: Any, header: Header | None, notes: list[str]) -> Stack:
    page = series.keyframe
    colours = _colour_channels(page)
    extras = list(page.extrasamples)
    if page.samplesperpixel == colours + 1 and not extras and header is None:
        notes.append("its last channel is not labelled, and is taken for alpha")
        extras = [EXTRASAMPLE.UNASSALPHA]
    if any(extra in _ALPHAS for extra in extras[1:]):
        raise ValueError("has an alpha channel after other extra channels; put it first")
    together = colours + (bool(extras) and extras[0] in _ALPHAS)
    # The axes inside a page are the page's to name: a description may call its samples anything.
    axes, shape = series.axes, tuple(series.shape)
    inner = len(page.shape)
    if shape[-inner:] != page.shape:
        axes, shape = "I" + page.axes, (series.size // page.size, *page.shape)
    outer = "".join("Q" if axis in "YXS" else axis for axis in axes[:-inner])
    return Stack(outer + page.axes, shape, together, microscopy.channel_names(header))


def _check_complete(tiff: Any, series: Any, notes: list[str]) -> None:
    """tifffile fills in what is missing with zeros, or reads less than the file promises."""
    page = series.keyframe
    if page.compression == COMPRESSION.JPEG and page.shaped[0] > 1:
        raise ValueError("is JPEG-compressed plane by plane; save it with LZW or ZIP")
    promised = (tiff.imagej_metadata or {}).get("images", 1) if tiff.is_imagej else 1
    if series.size // page.size * page.samplesperpixel < promised:
        raise EOFError(f"it has fewer than the {promised} planes that it states")
    if tiff.is_ome and "BinaryOnly" in tiff.ome_metadata:
        raise ValueError("has its OME metadata in another file; export it as one file")
    if tiff.is_ome and (series.kind != "ome" or any(part is None for part in series)):
        raise ValueError("has OME planes that are missing or in other files; export it as one file")
    if not all(all(part.databytecounts) for part in series):
        raise ValueError("is damaged: some of its strips or tiles are missing")
    handle = tiff.filehandle
    handle.seek(tiff.pages.next_page_offset)
    if series.kind != "imagej" and any(handle.read(tiff.tiff.offsetsize)):
        if len(tiff.pages) > 1 or series.kind in ("shaped", "ome"):
            raise EOFError(f"it breaks off after page {len(tiff.pages)}")
        # Careless programs end a whole picture this way too.
        notes.append("it points to a second page that is not there, so it may be cut short")


def _unkept(tiff: Any, series: Any) -> list[str]:
    page = series.keyframe
    names = [name for code, name in _UNKEPT_TAGS.items() if code in page.tags]
    names += [f"{kind} metadata" for kind in _UNKEPT_KINDS if getattr(page, f"is_{kind}", False)]
    if series.is_pyramidal and not all(level.keyframe.is_reduced for level in series.levels[1:]):
        names.append("smaller pages")
    described = (
        set(tiff.shaped_metadata[0]) - {"shape", "axes"}
        if series.kind == "shaped"
        else page.description
    )
    if described and series.kind not in ("imagej", "ome"):
        names.append("description")
    return names


def _colour_channels(page: Any) -> int:
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG:
        return 3  # the JPEG decoder gives RGB
    if page.photometric not in _COLOUR_CHANNELS:
        model = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"uses the colour model {model}; save it as RGB or grey")
    return _COLOUR_CHANNELS[page.photometric]


def _is_lookup_table(page: Any, header: Header | None, stack: Stack) -> bool:
    """Whether a palette only tints measured values, as microscopes' do."""
    rising = (np.diff(page.colormap.astype(int)) >= 0).all()
    return header is not None and (header.name == microscopy.OME or stack.count > 1 or rising)


def _without_palette(values: NDArray, page: Any, stack: Stack) -> tuple[NDArray, Stack]:
    if "S" in stack.axes:
        raise ValueError("has both a palette and an alpha channel; save it as RGBA")
    # Writers widen 8-bit entries by 1, 256 or 257.
    palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
    colours = palette.astype(np.uint8)[values.view(np.uint8) if values.dtype == bool else values]
    return colours, Stack(stack.axes + "S", colours.shape, 3)


def _plain_values(values: NDArray, page: Any, stack: Stack) -> NDArray:
    """Undo odd bit depths and inverted grey."""
    if values.dtype == bool:
        values = values.astype(np.uint8)
    if values.dtype.kind == "u":
        values = widened(values, page.bitspersample)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        for _, plane in stack.split(values):
            plane[..., 0] = values.dtype.type(full_scale(values.dtype)) - plane[..., 0]
    return values


def _dpi(page: Any) -> tuple[float, float] | None:
    if "XResolution" not in page.tags or page.resolutionunit == RESUNIT.NONE:
        return None
    across, down = page.get_resolution(RESUNIT.INCH)
    return (across, down) if across > 0 and down > 0 else None
