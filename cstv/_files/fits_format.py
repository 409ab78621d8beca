"""FITS, through astropy. Rows stay in the order stored, as in astropy's arrays."""

from typing import BinaryIO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from .picture import Header, Metadata, Samples, check_size
from .stacks import Stack

# They describe the stored numbers, which change.
_OUTDATED = "BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", "INHERIT"


def decode(file: BinaryIO) -> Samples:
    length = file.seek(0, 2)
    file.seek(0)
    with fits.open(file, memmap=False) as units:
        unit = next((u for u in units if u.is_image and len(u.shape) >= 2), None)
        if unit is None:
            raise ValueError("is a FITS file with no picture: it holds only tables or spectra")
        shape = tuple(unit.shape)
        colour = len(shape) == 3 and shape[0] == 3 and "CTYPE3" not in unit.header
        stack = Stack("SYX", shape, 3) if colour else Stack("Q" * (len(shape) - 2) + "YX", shape)
        check_size(shape[-2], shape[-1], stack.count)
        if (
            not isinstance(unit, fits.CompImageHDU)
            and unit.fileinfo()["datLoc"] + unit.size > length
        ):
            raise EOFError("its data end early")
        if "BAYERPAT" in unit.header and not colour:
            raise ValueError("is a colour sensor's mosaic (it has BAYERPAT); debayer it first")
        header = unit.header.copy(strip=True)
        if unit is not units[0]:
            header.extend(units[0].header, unique=True)
        others = [u.name or "unnamed" for u in units if u is not unit and u.size]
        values = unit.data
    for keyword in _OUTDATED:
        header.remove(keyword, ignore_missing=True, remove_all=True)
    metadata = Metadata(header=Header("FITS", "FITS header", header), stack=stack)
    if others:
        metadata.dropped.append(f"other FITS extensions ({', '.join(others)})")
    return Samples(values, metadata, linear=True, measured=True)


def encode(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    axes = metadata.stack.axes if metadata.stack else "YXS"[: values.ndim]
    if axes.endswith("S"):
        values = np.moveaxis(values, -1, -3)
    if values.dtype == np.float16:
        values = values.astype(np.float32)
    unit = fits.PrimaryHDU(values, metadata.header and metadata.header.content)
    unit.header.add_history("Processed by cstv")
    # astropy takes a file that is open for exclusive creation for an unknown mode.
    with open(file.fileno(), "wb", closefd=False) as same:
        unit.writeto(same, output_verify="silentfix+ignore")
