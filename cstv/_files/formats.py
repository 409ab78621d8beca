"""The kinds of picture file. A new one is a module of this package and an entry in `KINDS`."""

import importlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MOST_JPEG_BYTES = 65527  # in one segment, after its name
_ANY_DEPTH = "8", "16", "float"


@dataclass(frozen=True)
class Format:
    """How to know a kind of file, what it can hold, and the code that reads and writes it.

    `decoder` and `encoder` are `module:function`, imported when first needed. They are called as
    ``decoder(file) -> Samples`` and ``encoder(file, values, metadata)``.
    """

    name: str
    suffixes: str
    signature: bytes  # a pattern for the file's first bytes
    decoder: str
    encoder: str | None = None
    substitute: str = ".png"  # the lossless output, for a format with no encoder
    extra: str | None = None  # the optional dependency group that it needs
    depths: tuple[str, ...] = _ANY_DEPTH
    alpha: bool = True
    stacks: bool = False
    exif_bytes: int = 0
    dpi: tuple[float, float] = (0, 0)  # the range of resolutions that it can state
    profiles: tuple[int, ...] = (2, 3)  # the `pixels.ndim` for which it keeps a colour profile
    longest_side: int = 2**31 - 1
    is_array: bool = False
    video: bool = False  # whether it holds a motion photo's
    variant_of: str | None = None  # the format whose header it shares

    def load(self, routine: str) -> Callable[..., Any]:
        """The `decoder` or the `encoder`."""
        module, function = routine.split(":")
        try:
            return getattr(importlib.import_module(f".{module}", __package__), function)
        except ModuleNotFoundError as error:
            if self.extra is None:
                raise
            package = str(error.name).partition(".")[0]
            raise ValueError(
                f"{self.name} files need {package}: pip install {package}, "
                f'or pip install ".[{self.extra}]" in the project\'s folder'
            ) from None


_RAW_SUFFIXES = (
    ".dng .3fr .arw .cr2 .cr3 .crw .dcr .erf .iiq .kdc .mef .mos .mrw .nef .nrw .orf .pef .raf "
    ".raw .rw2 .rwl .sr2 .srf .srw .x3f"
)
_RAW_SIGNATURE = rb"II\*\0....CR|....ftypcrx |FUJIFILMCCD|IIR[OS]|MMOR|IIU\0|\0MRM|FOVb|II....HEAP"
_BY_NAME = rb"(?!)"
_ALL = 2**31

# fmt: off
KINDS = {form.name: form for form in (
    Format("PNG", ".png", rb"\x89PNG\r\n\x1a\n", "png_format:decode", "png_format:encode",
           depths=("8", "16"), exif_bytes=_ALL, dpi=(1, 5e7), longest_side=10**6),
    Format("JPEG", ".jpg .jpeg .jpe .jfif", rb"\xff\xd8\xff", "jpeg_format:decode",
           "jpeg_format:encode", depths=("8",), alpha=False, exif_bytes=MOST_JPEG_BYTES,
           dpi=(1, 65535), longest_side=65500, video=True),
    Format("RAW", _RAW_SUFFIXES, _RAW_SIGNATURE, "raw_format:decode", substitute=".tif",
           extra="raw"),
    Format("TIFF", ".tif .tiff", rb"II[*+]\0|MM\0[*+]", "tiff_format:decode", "tiff_format:encode",
           stacks=True, dpi=(1e-9, 4e9)),
    Format("WebP", ".webp", rb"RIFF....WEBP", "pillow_formats:decode_webp",
           "pillow_formats:encode_webp", depths=("8",), exif_bytes=_ALL, profiles=(3,),
           longest_side=16383),
    Format("AVIF", ".avif", rb"....ftyp(....){0,8}avi[fs]", "heif_formats:decode_avif",
           "heif_formats:encode_avif", depths=("8", "16"), exif_bytes=_ALL, longest_side=16384),
    Format("HEIC", ".heic .heif .hif", rb"....ftyp(he[iv][cxms]|m[is]f1)",
           "heif_formats:decode_heic"),
    Format("BMP", ".bmp", rb"BM....\0\0\0\0", "pillow_formats:decode_bmp",
           "pillow_formats:encode_bmp", depths=("8",), profiles=()),
    Format("FITS", ".fits .fit .fts", rb"SIMPLE  =", "fits_format:decode", "fits_format:encode",
           extra="fits", alpha=False, stacks=True, profiles=()),
    Format("tile-compressed FITS", ".fz", _BY_NAME, "fits_format:decode",
           "fits_format:encode_tiles", extra="fits", alpha=False, stacks=True, profiles=(),
           variant_of="FITS"),
    Format("gzipped FITS", ".fits.gz .fit.gz .fts.gz", _BY_NAME, "fits_format:decode_gzip",
           substitute=".fits", extra="fits", variant_of="FITS"),
    Format(".npy", ".npy", rb"\x93NUMPY", "array_formats:decode_npy", "array_formats:encode_npy",
           stacks=True, profiles=(), is_array=True),
    Format(".mat", ".mat", rb"MATLAB \d\.\d MAT-file", "array_formats:decode_mat",
           "array_formats:encode_mat", stacks=True, profiles=(), is_array=True),
)}
# fmt: on
READABLE = {suffix: form for form in KINDS.values() for suffix in form.suffixes.split()}

# Known, so that a refusal can say what the file is.
_UNREADABLE = {
    rb"GIF8[79]a": "a GIF; save it as PNG",
    rb"\xff\x0a|\0\0\0\x0cJXL ": "JPEG XL; save it as PNG or TIFF",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": "JPEG 2000; save it as PNG or TIFF",
    rb"8BPS|gimp xcf": "an editor's document; export it as PNG or TIFF",
    rb"\x76\x2f\x31\x01|#\?RADIANCE": "OpenEXR or Radiance; save it as a float TIFF",
    rb"P[1-7Ff]\r?\n": "a Netpbm picture; save it as PNG or TIFF",
    rb"ZISRAWFILE|\xda\xce\xbe\x0a": "a microscope maker's own file; export it as OME-TIFF",
    rb".{128}DICM": "DICOM; export it as TIFF",
    rb"%PDF-": "a PDF; export the picture as PNG",
    rb"\x89HDF\r\n": "HDF5 but not from MATLAB; save the array as .npy",
    rb"....ftyp|RIFF....AVI |\x1aE\xdf\xa3": "a video; save one frame as PNG",
    rb"\x1f\x8b|BZh[1-9]|\xfd7zXZ": "compressed; unpack it first",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or an archive; save the numbers as CSV or .npy",
}
SIGNATURE_BYTES = 132


def named_format(path: Path) -> Format | None:
    """The format that a file's name says, as in `a.png` or `a.fits.gz`."""
    return READABLE.get("".join(path.suffixes[-2:]).lower()) or READABLE.get(path.suffix.lower())


def recognise(start: bytes, path: Path) -> Format | None:
    """The format of a file that begins with `start`; None if it may be text."""
    form = next((f for f in KINDS.values() if re.match(f.signature, start, re.DOTALL)), None)
    named = named_format(path)
    if named is KINDS["gzipped FITS"] and start.startswith(b"\x1f\x8b"):
        return named
    if named is KINDS["RAW"] and form is KINDS["TIFF"]:
        return named  # most cameras wrap their raw data in a TIFF
    if form is None:
        for signature, what in _UNREADABLE.items():
            if re.match(signature, start, re.DOTALL):
                raise ValueError(f"is {what}")
        if named in (KINDS[".mat"], KINDS["RAW"]) and b"\0" in start:
            return named  # MATLAB 4 and some cameras have no signature
    return form


def output_name(source: Path, tag: str = "", extension: str | None = None) -> str:
    """A name for what is made from `source`: in its format, or else in a lossless one."""
    stem, suffix, form = source.stem, source.suffix, named_format(source)
    if form and form.variant_of and named_format(Path(stem)) is KINDS[form.variant_of]:
        stem, suffix = Path(stem).stem, Path(stem).suffix + suffix
    if extension:
        suffix = f".{extension}"
    elif form is None or form.encoder is None:
        suffix = form.substitute if form else ".png"
    if stem.lower().endswith(".ome") and READABLE.get(suffix.lower()) is KINDS["TIFF"]:
        stem, suffix = stem[:-4], stem[-4:] + suffix
    return f"{stem}{tag}{suffix}"
