"""FITS, through astropy. Rows stay in the order stored, as in astropy's arrays."""

import gzip
import io
import os
import shutil
import tempfile
from typing import IO, Any, BinaryIO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from .picture import Header, Metadata, Samples, check_size
from .stacks import Stack

# They describe the stored numbers, which change.
_OUTDATED = "BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", "INHERIT"
# A header may hold only printable ASCII, and astropy writes no other.
_PRINTABLE = bytes(32 if n < 32 or n == 127 else n if n < 127 else ord("?") for n in range(256))


def decode(file: IO[bytes]) -> Samples:
    notes: list[str] = []
    length = os.fstat(file.fileno()).st_size
    with fits.open(_with_printable_headers(file, notes), memmap=False) as units:
        unit = next((u for u in units if u.is_image and len(u.shape) >= 2), None)
        if unit is None:
            raise ValueError("is a FITS file with no picture: it holds only tables or spectra")
        shape = tuple(unit.shape)
        colour = len(shape) == 3 and shape[0] == 3 and "CTYPE3" not in unit.header
        stack = Stack("SYX", shape, 3) if colour else Stack("Q" * (len(shape) - 2) + "YX", shape)
        check_size(shape[-2], shape[-1], stack.count)
        is_plain = not isinstance(unit, fits.CompImageHDU)
        if is_plain and unit.fileinfo()["datLoc"] + unit.size > length:
            raise EOFError("its data end early")
        if "BAYERPAT" in unit.header and not colour:
            raise ValueError("is a colour sensor's mosaic (it has BAYERPAT); debayer it first")
        header = unit.header.copy(strip=True)
        if unit is not units[0]:
            header.extend(units[0].header, unique=True)
        others = [u.name or "unnamed" for u in units if u is not unit and u.size]
        values = _values(unit)
    for keyword in _OUTDATED:
        header.remove(keyword, ignore_missing=True, remove_all=True)
    metadata = Metadata(header=Header("FITS", "FITS header", header), stack=stack)
    for index in reversed(range(len(header))):
        if not _is_writable(card := header.cards[index]):
            metadata.dropped.append(f"damaged header card {card.keyword}")
            del header[index]
    if others:
        metadata.dropped.append(f"other FITS extensions ({', '.join(others)})")
    return Samples(values, metadata, notes=notes, linear=True, measured=True, has_undefined=True)


def decode_gzip(file: BinaryIO) -> Samples:
    with gzip.open(file) as packed, tempfile.TemporaryFile() as unpacked:
        if not packed.peek(9).startswith(b"SIMPLE"):
            raise ValueError("is compressed, but holds no FITS file")
        shutil.copyfileobj(packed, unpacked)
        unpacked.flush()
        return decode(unpacked)


def encode(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    _write(file, [fits.PrimaryHDU(*_contents(values, metadata))])


def encode_tiles(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    """Without loss: floats are not quantised."""
    method = "RICE_1" if values.dtype.kind != "f" and values.itemsize <= 4 else "GZIP_2"
    options = {"compression_type": method, "quantize_level": 0.0}
    _write(file, [fits.PrimaryHDU(), fits.CompImageHDU(*_contents(values, metadata), **options)])


def _reopened(file: IO[bytes]) -> BinaryIO:
    """The same file for astropy, which closes what it has read."""
    same = open(file.fileno(), "rb", buffering=0, closefd=False)  # noqa: SIM115
    same.seek(0)
    return same


def _with_printable_headers(file: IO[bytes], notes: list[str]) -> BinaryIO:
    with fits.open(_reopened(file), memmap=False, disable_image_compression=True) as units:
        places = [unit.fileinfo() for unit in units if hasattr(unit, "fileinfo")]
    source, mended = _reopened(file), {}
    for place in places:
        source.seek(place["hdrLoc"])
        text = source.read(place["datLoc"] - place["hdrLoc"])
        if text != text.translate(_PRINTABLE):
            mended[place["hdrLoc"]] = text.translate(_PRINTABLE)
    source.seek(0)
    if not mended:
        return source
    notes.append("its header has characters that FITS forbids, which become spaces or '?'")
    copy = io.BytesIO(source.read())
    for start, text in mended.items():
        copy.seek(start)
        copy.write(text)
    copy.seek(0)
    return copy


def _values(unit: Any) -> NDArray:
    """In physical units, with NaN where BLANK marks an integer as undefined."""
    header = unit.header
    blank = header.get("BLANK") if header["BITPIX"] > 0 else None
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    try:
        values = unit.data
    except ValueError as error:
        raise EOFError("its data cannot be unpacked") from error
    if not isinstance(blank, int):
        return values
    # astropy overlooks a BLANK of 0, and any in unsigned samples.
    if values.dtype.kind == "f":
        undefined = abs(values - (zero + scale * blank)) < abs(scale) / 2
    else:
        undefined = values == int(zero) + blank
    if undefined.any():
        values = values.astype(np.result_type(values.dtype, np.float32))
        values[undefined] = np.nan
    return values


def _is_writable(card: Any) -> bool:
    try:
        card.verify("silentfix+ignore")
        return bool(card.image.encode("ascii"))
    except (ValueError, fits.VerifyError):
        return False


def _contents(values: NDArray, metadata: Metadata) -> tuple[NDArray, Any]:
    axes = metadata.stack.axes if metadata.stack else "YXS"[: values.ndim]
    if axes.endswith("S"):
        values = np.moveaxis(values, -1, -3)
    if values.dtype == np.float16:
        values = values.astype(np.float32)
    return values, metadata.header and metadata.header.content


def _write(file: BinaryIO, units: list[Any]) -> None:
    units[-1].header.add_history("Processed by cstv")
    # astropy takes a file that is open for exclusive creation for an unknown mode.
    with open(file.fileno(), "wb", closefd=False) as same:
        fits.HDUList(units).writeto(same, output_verify="silentfix+ignore")
