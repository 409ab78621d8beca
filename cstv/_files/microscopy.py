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
    # What has a tag of its own is Unicode; the rest goes into the description, which is ASCII.
    tagged = page.tags.valueof("IJMetadata") or ()
    about = {
        _escaped(key): value if key in tagged else _escaped(value)
        for key, value in tiff.imagej_metadata.items()
        if key not in _IMAGEJ_LAYOUT
    }
    options = {"metadata": about, "colormap": page.colormap}
    if "XResolution" in page.tags:
        options |= {"resolution": page.resolution, "resolutionunit": page.resolutionunit}
    return Header("TIFF", IMAGEJ, options)


def _escaped(value: Any) -> Any:
    """Text as ImageJ writes and reads it, with µ as \\u00B5."""
    if not isinstance(value, str):
        return value
    units = np.frombuffer(value.encode("utf-16-le", "replace"), "<u2")
    return "".join(chr(unit) if unit < 128 else f"\\u{unit:04X}" for unit in units)


def own_description(xml: str, file_name: str) -> str:
    """OME-XML without the images of other files, and without this file's name.

    Micro-Manager writes a file for each stage position, and lists all positions in each. It also
    names the file beside each plane, which would make a renamed file seem to lack its planes.
    """
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise ValueError(f"has damaged OME metadata ({error})") from None
    names = {link.text: link.get("FileName") for link in root.iterfind(".//{*}TiffData/{*}UUID")}
    named = [uuid for uuid, name in names.items() if name == file_name or len(names) == 1]
    own = root.get("UUID") or next(iter(named), None)
    if own not in names:
        return xml
    for image in root.findall("{*}Image"):
        places = image.findall(".//{*}TiffData")
        if places and all(place.findtext("{*}UUID", own) != own for place in places):
            root.remove(image)
        for place in places:
            place[:] = [link for link in place if link.text != own]
    return _text(root).decode()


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
    return _text(root)


def _text(root: ElementTree.Element) -> bytes:
    # Readers look for a bare <OME>, so its namespace must be the default one.
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root)
