"""NumPy's .npy and MATLAB's .mat."""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .picture import Metadata, Samples, check_size

if TYPE_CHECKING:
    from qla.runtime import MatVariable

ShapeCheck = Callable[[tuple[int, ...]], object]

_DEFAULT_VARIABLE = "image"


def split_variable(path: Path) -> tuple[Path, str | None]:
    """The file and the variable of `data.mat:name`; any other path has no variable."""
    match = re.fullmatch(r"(.+\.mat):([\w{}().]+)", path.name, re.IGNORECASE)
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


def read_mat(file: BinaryIO, choice: str | None, check_shape: ShapeCheck) -> tuple[str, NDArray]:
    """The name and value of the array chosen, or else of the file's only matrix.

    A choice is written as in MATLAB: `psf`, `kernels{3}` or `lenses(2).psf`. A bare `3` is that
    cell of the file's only variable.
    """
    from qla.runtime import MatFile

    mat, file_name = MatFile(file), Path(file.name).name
    parts = re.fullmatch(r"([A-Za-z]\w*)?(\d+|(?:\{\d+\}|\(\d+\)|\.\w+)*)", choice or "")
    if parts is None:
        raise ValueError(f"cannot follow '{choice}'; write name, name{{3}} or name.field")
    name, steps = parts[1], re.findall(r"\w+", parts[2])
    name = name or _only_variable(mat.variables, bool(steps), file_name)
    if name not in mat.variables:
        raise ValueError(
            f"has no numeric array {name}; it has: {', '.join(mat.variables) or 'none'}"
        )
    value, path = mat.read(name, partial(_check_part, check_shape, mat.variables[name])), name
    while steps or len(_choices(value)) == 1:
        members = _members(value)
        step = steps.pop(0) if steps else _choices(value)[0]
        if step == "1" and _is_struct(value):
            continue  # one struct is also an array of one
        if step not in members:
            raise ValueError(f"{path} is {_described(value)}, with no part {step}")
        value, path = members[step], path + _spelt(step)
    if choices := _choices(value):
        example = path + _spelt(choices[0])
        raise ValueError(f"{path} is {_described(value)}; choose one as in '{file_name}:{example}'")
    if value.dtype.kind in "OSUV":
        raise ValueError(f"{path} is {_described(value)}, not an array of numbers")
    if not isinstance(value, np.ndarray):
        check_shape(value.shape)
        value = value.toarray()
    _check_real(value.dtype)
    check_shape(value.shape)
    return name, value


def _only_variable(variables: "dict[str, MatVariable]", nested: bool, file_name: str) -> str:
    containers = [name for name, about in variables.items() if about.kind in ("cell", "struct")]
    arrays = [
        name for name, about in variables.items() if about.is_numeric or about.kind == "sparse"
    ]
    matrices = [name for name in arrays if variables[name].shape != (1, 1)]
    names = containers if nested else matrices or containers or arrays
    if not names:
        raise ValueError("holds no cell array" if nested else "holds no numeric array")
    if len(names) > 1:
        raise ValueError(
            f"holds several arrays ({', '.join(names)}); choose one as in {file_name}:{names[0]}"
        )
    return names[0]


def _check_part(check_shape: ShapeCheck, variable: "MatVariable", shape: tuple[int, ...]) -> None:
    """The other members of a cell array or struct need only be of a sane size."""
    if variable.is_numeric:
        check_shape(shape)
    else:
        check_size(shape[0], math.prod(shape[1:]))


def _is_opaque(value: NDArray) -> bool:
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    return isinstance(value, MatlabFunction | MatlabOpaque)


def _is_struct(value: NDArray) -> bool:
    return bool(value.dtype.names) and value.size == 1 and not _is_opaque(value)


def _members(value: NDArray) -> dict[str, NDArray]:
    """A struct's fields, or the parts of an array as MATLAB counts them: from 1, down columns."""
    if _is_struct(value):
        return {name: value.flat[0][name] for name in value.dtype.names or ()}
    if not (value.dtype == object or value.dtype.names) or _is_opaque(value):
        return {}
    flat = value.ravel(order="F")
    parts = (flat[n : n + 1] if value.dtype.names else flat[n] for n in range(flat.size))
    return {str(n): part for n, part in enumerate(parts, 1) if part is not None}


def _choices(value: NDArray) -> list[str]:
    """The members that may be meant: of a struct, its matrices if it has any."""
    members = _members(value)
    matrices = [
        name
        for name, part in members.items()
        if _is_struct(value) and part.dtype.kind in "buif" and min(part.shape[:2]) > 1
    ]
    return matrices or list(members)


def _described(value: NDArray) -> str:
    if _is_opaque(value):
        return "an object that only MATLAB can read"
    if _is_struct(value):
        return f"a struct of {', '.join(value.dtype.names or ())}"
    if value.dtype.kind in "OV":
        return f"a {'struct' if value.dtype.kind == 'V' else 'cell'} array of {value.size}"
    return "text" if value.dtype.kind in "SU" else "a plain array"


def _spelt(step: str) -> str:
    return f"{{{step}}}" if step.isdecimal() else f".{step}"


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
    if array.shape[2:] in ((2,), (4,)):
        notes.append(
            f"the last of its {array.shape[2]} channels is taken for alpha, and only copied"
        )
    if array.dtype == bool:
        array = array * np.uint8(255)
    return Samples(np.atleast_3d(array), Metadata(variable=variable), notes=notes)
