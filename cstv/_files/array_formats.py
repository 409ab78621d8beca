"""NumPy's .npy and MATLAB's .mat."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from .picture import Metadata, Samples, check_size

ShapeCheck = Callable[[tuple[int, ...]], object]

_DEFAULT_VARIABLE = "image"


def split_variable(path: Path) -> tuple[Path, str | None]:
    """The file and the variable of `data.mat:name`; any other path has no variable."""
    match = re.fullmatch(r"(.+\.mat):(\w+)", path.name, re.IGNORECASE)
    if match is None or path.exists():
        return path, None
    return path.with_name(match[1]), match[2]


def read_npy(file: BinaryIO, check_shape: ShapeCheck) -> NDArray:
    """The array, once `check_shape` has passed the shape in the header."""
    npy = np.lib.format
    version = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    _check_real(dtype)
    check_shape(shape)
    file.seek(0)
    return np.load(file, allow_pickle=False)


def read_mat(file: BinaryIO, variable: str | None, check_shape: ShapeCheck) -> tuple[str, NDArray]:
    """The name and value of `variable`, or else of the file's only matrix."""
    from qla.runtime import MatFile

    mat = MatFile(file)
    numeric = {name: about for name, about in mat.variables.items() if about.is_numeric}
    if variable is None:
        names = [name for name, (shape, _) in numeric.items() if shape != (1, 1)] or list(numeric)
        if not names:
            raise ValueError("holds no numeric array")
        if len(names) > 1:
            raise ValueError(
                f"holds several arrays ({', '.join(names)}); "
                f"choose one as in {Path(file.name).name}:{names[0]}"
            )
        variable = names[0]
    if variable not in numeric:
        raise ValueError(f"has no numeric array {variable}; it has: {', '.join(numeric) or 'none'}")
    array = mat.read(variable, check_shape)
    _check_real(array.dtype)
    return variable, array


def decode_npy(file: BinaryIO) -> Samples:
    return _samples(_DEFAULT_VARIABLE, read_npy(file, _check_picture_shape))


def decode_mat(file: BinaryIO, variable: str | None) -> Samples:
    return _samples(*read_mat(file, variable, _check_picture_shape))


def encode_npy(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    np.save(file, values)


def encode_mat(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    from scipy.io import savemat

    savemat(file, {metadata.variable or _DEFAULT_VARIABLE: values})


def _check_real(dtype: np.dtype) -> None:
    if dtype.kind not in "buif":
        raise ValueError(f"holds {dtype} values, not real numbers")


def _channels_first(shape: tuple[int, ...]) -> bool:
    return len(shape) == 3 and shape[0] == 3 and shape[2] > 4


def _check_picture_shape(shape: tuple[int, ...]) -> None:
    if _channels_first(shape):
        check_size(*shape[1:])
    elif len(shape) == 2 or (len(shape) == 3 and 1 <= shape[2] <= 4):
        check_size(*shape[:2])
    else:
        raise ValueError(f"has shape {shape}; a picture is (H, W), (H, W, 3) or (H, W, 4)")


def _samples(variable: str, array: NDArray) -> Samples:
    notes = []
    if _channels_first(array.shape):
        notes.append(f"shape {array.shape} read as (3, H, W); arrays are written as (H, W, 3)")
        array = np.moveaxis(array, 0, 2)
    if array.dtype == bool:
        array = array * np.uint8(255)
    return Samples(np.atleast_3d(array), Metadata(variable=variable), notes=notes)
