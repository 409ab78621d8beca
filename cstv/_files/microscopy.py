"""What ImageJ and OME-TIFF files say beside their samples, and how to say it again."""

from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .picture import Header
from .stacks import Stack

IMAGEJ = "ImageJ metadata (axes, channel names and pixel size)"
OME = "OME metadata (axes, channel names and pixel size)"
# tifffile writes these itself, from the array.
_IMAGEJ_LAYOUT = "ImageJ", "images", "channels", "slices", "frames"
_OME_TYPES = {"float32": "float", "float64": "double"}


def imagej_header(tiff: Any) -> Header:
    page = tiff.pages.first
    about = {key: value for key, value in tiff.imagej_metadata.items() if key not in _IMAGEJ_LAYOUT}
    options = {"metadata": about, "colormap": page.colormap}
    if "XResolution" in page.tags:
        options |= {"resolution": page.resolution, "resolutionunit": page.resolutionunit}
    return Header("TIFF", IMAGEJ, options)


def ome_header(tiff: Any) -> Header:
    return Header("TIFF", OME, tiff.ome_metadata)


def channel_names(header: Header | None) -> tuple[str, ...]:
    if header is None or header.name != OME:
        return ()
    channels = ElementTree.fromstring(header.content).iterfind(".//{*}Pixels/{*}Channel")
    return tuple(channel.get("Name", "") for channel in channels)


def holds(header: Header, dtype: np.dtype, colour: bool) -> bool:
    """Whether a file with this header can have such samples."""
    if header.name == IMAGEJ:
        return dtype.str[1:] in (("u1",) if colour else ("u1", "u2", "i2", "f4"))
    return header.name != OME or dtype.str[1:] not in ("f2", "i8", "u8")


def write_options(header: Header, values: NDArray, stack: Stack) -> dict[str, Any]:
    """What `tifffile.imwrite` needs to write `values` under the header that they came with."""
    if header.name == OME:
        return {"description": _ome_xml(header.content, values.dtype, stack), "metadata": None}
    options = header.content | {"metadata": header.content["metadata"] | {"axes": stack.axes}}
    if options["colormap"] is not None and values.dtype == np.uint8:
        options["photometric"] = None
    else:
        del options["colormap"]
    # ImageJ expects the planes of a stack to follow one another, uncompressed.
    return options | {
        "imagej": True,
        "compression": None,
        "compressionargs": None,
        "predictor": None,
    }


def _ome_xml(original: str, dtype: np.dtype, stack: Stack) -> bytes:
    """The whole description, but for where the planes lie and what type they have."""
    root = ElementTree.fromstring(original)
    root.attrib.pop("UUID", None)
    pixels = next(root.iterfind("{*}Image/{*}Pixels"))
    if _OME_TYPES.get(dtype.name, dtype.name) != pixels.get("Type"):
        pixels.attrib.pop("SignificantBits", None)
    pixels.attrib |= {
        "Type": _OME_TYPES.get(dtype.name, dtype.name),
        "SizeX": str(stack.size("X")),
        "SizeY": str(stack.size("Y")),
        "BigEndian": "false" if np.little_endian else "true",
    }
    for old in pixels.findall("{*}TiffData"):
        pixels.remove(old)
    pages = stack.count // (stack.size("S") - stack.together + 1)
    namespace = root.tag.removesuffix("OME")
    place = ElementTree.Element(f"{namespace}TiffData", IFD="0", PlaneCount=str(pages))
    pixels.insert(len(pixels.findall("{*}Channel")), place)
    # Readers look for a bare <OME>, so its namespace must be the default one.
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root)
