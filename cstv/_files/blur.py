"""Blurs by name and from files, and the blur file format."""

import os
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._blur import PRESETS, Blur, BlurField, CameraPath, require_blur
from .array_formats import split_variable
from .atomic import write_text
from .kernels import KERNEL_FORMS, named_kernel, normalised, read_kernel
from .text import decode_text

# Version 2 adds fields and `found`, and 3 a camera's path. A blur is written as the first version
# that can hold it, which the most releases read.
VERSION = 3
BLUR_FORMS = f"{KERNEL_FORMS}, {', '.join(PRESETS)}, none, a kernel file or a .toml blur file"
_COLOURS = ("red", "green", "blue")
_BLOCKS = {f"{_COLOURS[i]}_from_{_COLOURS[j]}": (i, j) for i in range(3) for j in range(3)}
_KEYS = ("version", "weights", "kernel", "kernels", "normalize", "found")
_PATH_KEYS = ("shape", "focal", "rotations", "times")


def load_blur(
    source: str | os.PathLike[str], *, weights: ArrayLike | None = None, boundary: str = "reflect"
) -> Blur | BlurField:
    """The blur that a name or a file describes, as for the command line's `--blur`.

    Parameters
    ----------
    source
        "gaussian:SIZE,SIGMA", "motion:LENGTH,ANGLE", "disk:RADIUS", "average:SIZE", "none" or a
        preset's name; a kernel as a picture, FITS, .npy, .mat or text table, which is scaled to
        sum to 1; or a .toml blur file.
    weights
        The mixing matrix W, for a source that is a single kernel.
    boundary
        As for `Blur`.

    Returns
    -------
    Blur or BlurField
        A field only from a blur file that holds a grid, or a `CameraPath`.

    Examples
    --------
    >>> load_blur("motion:5,0").kernels[0][0]
    array([[0.2, 0.2, 0.2, 0.2, 0.2]])
    """
    return find_blur(os.fspath(source), weights, boundary)[0]


def save_blur(path: str | os.PathLike[str], blur: Blur | BlurField, *, force: bool = False) -> None:
    """Write the kernels and W of `blur`, exactly, to a .toml file that `load_blur` reads.

    Parameters
    ----------
    path
        The file, which appears whole or not at all.
    blur
        Its boundary rule belongs to a picture, and is not saved.
    force
        Whether to replace a file that exists.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_blur(pathlib.Path(folder, "blur.toml"), Blur.preset("paper-asymmetric"))
    ...     load_blur(pathlib.Path(folder, "blur.toml")).stencil.shape
    (3, 3, 21, 9)
    """
    path = Path(path)
    check_blur_name(path)
    lines = [
        "# A blur for cstv: each output colour is the sum of weight * (kernel * input colour)."
    ]
    if isinstance(blur, CameraPath):
        lines += ["version = 3", *_toml_path(blur)]
    elif isinstance(blur, BlurField):
        lines += ["version = 2", "# The cells follow row by row.", f"grid = {list(blur.cells)}"]
        for cell in (cell for row in blur.blurs for cell in row):
            lines += ["", "[[cells]]", *_toml_blur(cell, "cells.kernels")]
    else:
        lines += [f"version = {2 if require_blur(blur).found else 1}", *_toml_blur(blur, "kernels")]
    write_text(path, "\n".join(lines) + "\n", force=force)


def check_blur_name(path: Path) -> None:
    if not _is_blur_file(path):
        raise ValueError(f"{path}: the name of a blur file must end in .toml")


def find_blur(
    source: str, weights: ArrayLike | None, boundary: str
) -> tuple[Blur | BlurField, list[Path]]:
    """The blur of `load_blur`, and every file that was read for it."""
    files: list[Path] = []
    blur: Blur | BlurField
    if source.lower() in PRESETS:
        blur = Blur.preset(source.lower())
    elif _is_blur_file(Path(source)):
        blur = _read_blur_file(Path(source), files)
    else:
        kernel = _find_kernel(source, Path(), files)
        if kernel.ndim == 2:
            return Blur(normalised(kernel, source), weights, boundary), files
        own = [normalised(kernel[..., i], f"{source} ({c})") for i, c in enumerate(_COLOURS)]
        blur = Blur([[kernel] * 3 for kernel in own], np.eye(3))
    if weights is not None:
        raise ValueError(f"weights go with a single kernel, but {source} is a whole blur")
    return blur.with_boundary(boundary), files


def _is_blur_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _find_kernel(source: str, folder: Path, files: list[Path]) -> NDArray:
    if (kernel := named_kernel(source)) is not None:
        return kernel
    file = split_variable(folder / source)[0]
    if not (source and file.exists()):
        raise FileNotFoundError(f"'{source}' is neither a file nor a blur's name: {BLUR_FORMS}")
    files.append(file)
    return read_kernel(folder / source)


def _read_blur_file(path: Path, files: list[Path]) -> Blur | BlurField:
    files.append(path)
    data = path.read_bytes()
    try:
        table = tomllib.loads(decode_text(data))
        _check_version(table.get("version"))
        if "path" in table:
            return _path_of_table(table)
        return (_field_of_table if "cells" in table else _blur_of_table)(table, path.parent, files)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path}: is not valid TOML: {error}") from error
    except RecursionError:
        raise ValueError(
            f"{path}: nests its brackets too deeply; a kernel has two levels"
        ) from None
    except (ValueError, TypeError, OSError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from error


def _field_of_table(table: dict[str, Any], folder: Path, files: list[Path]) -> BlurField:
    if table["version"] < 2:
        raise ValueError("a grid of [[cells]] needs the line version = 2")
    for key in table.keys() - {"version", "grid", "cells"}:
        raise ValueError(f"'{key}' is no key of a grid; each of the [[cells]] has its own blur")
    grid, cells = table.get("grid"), table["cells"]
    if not (isinstance(grid, list) and [type(n) for n in grid] == [int, int] and min(grid) > 0):
        raise ValueError("needs its rows and columns, in a line like grid = [3, 4]")
    rows, cols = grid
    if not (isinstance(cells, list) and [type(cell) for cell in cells] == [dict] * len(cells)):
        raise ValueError("each cell must be a table that starts with [[cells]]")
    if len(cells) != rows * cols:
        raise ValueError(f"a {rows}×{cols} grid needs {rows * cols} [[cells]], not {len(cells)}")
    blurs = [_blur_of_table(cell, folder, files) for cell in cells]
    return BlurField([blurs[row * cols : (row + 1) * cols] for row in range(rows)])


def _path_of_table(table: dict[str, Any]) -> CameraPath:
    if table["version"] < 3:
        raise ValueError("a [path] needs the line version = 3")
    for key in table.keys() - {"version", "weights", "found", "path"}:
        raise ValueError(f"'{key}' is no key beside a [path]; use version, weights, found")
    path, found = table["path"], table.get("found", False)
    if not isinstance(path, dict) or not {*_PATH_KEYS[:3]} <= path.keys() <= {*_PATH_KEYS}:
        raise ValueError("[path] must hold shape, focal and rotations, and may hold times")
    if not isinstance(found, bool):
        raise ValueError("found must be true or false, without quotes")
    return CameraPath(
        _matrix(path["rotations"], "rotations"),
        path["shape"],
        path["focal"],
        _matrix(path["times"], "times")[0] if "times" in path else None,
        _matrix(table["weights"], "weights") if "weights" in table else None,
        found=found,
    )


def _blur_of_table(table: dict[str, Any], folder: Path, files: list[Path]) -> Blur:
    _check_keys(table, _KEYS, "key")
    entries, normalize = table.get("kernels", {}), table.get("normalize", True)
    if not isinstance(entries, dict):
        raise ValueError('kernels must be a [kernels] table of lines like red_from_red = "disk:3"')
    _check_keys(entries, tuple(_BLOCKS), "key under [kernels]")
    for key in "normalize", "found":
        if not isinstance(table.get(key, False), bool):
            raise ValueError(f"{key} must be true or false, without quotes")
    if "weights" not in table and any(len(set(_BLOCKS[key])) == 2 for key in entries):
        raise ValueError("a kernel from one colour to another needs weights too")
    weights = _matrix(table["weights"], "weights") if "weights" in table else np.eye(3)
    if weights.shape != (3, 3):
        raise ValueError("weights must be three rows of three numbers")

    kernels = [[np.zeros((1, 1))] * 3 for _ in range(3)]
    for key, (i, j) in _BLOCKS.items():
        name, entry = (key, entries[key]) if key in entries else ("kernel", table.get("kernel"))
        if entry is None:
            if weights[i, j]:
                raise ValueError(f'has no kernel for {key}; add a line like kernel = "disk:3"')
            continue
        named = isinstance(entry, str)
        kernel = _find_kernel(entry, folder, files) if named else _matrix(entry, name)
        kernel = kernel[..., i] if kernel.ndim == 3 else kernel
        kernels[i][j] = normalised(kernel, name) if normalize and weights[i, j] else kernel
    return Blur(kernels, weights, found=table.get("found", False))


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise ValueError("needs the line version = 1, without quotes, at its top")
    if version > VERSION:
        raise ValueError(f"has version {version}, but this cstv reads up to {VERSION}; upgrade it")


def _check_keys(table: dict[str, Any], known: tuple[str, ...], what: str) -> None:
    for key in table:
        if key not in known:
            hint = "move it above [kernels]" if key in _KEYS else f"use {', '.join(known)}"
            raise ValueError(f"'{key}' is no {what}; {hint}")


def _matrix(rows: object, name: str) -> NDArray[np.float64]:
    cells = np.atleast_2d(np.array(rows, dtype=object))
    is_table = isinstance(rows, list) and cells.ndim == 2 and cells.size
    if not (is_table and all(type(cell) in (int, float) for cell in cells.flat)):
        raise ValueError(f"{name} must be rows of numbers, all of one length: [[1, 2], [3, 4]]")
    matrix = cells.astype(np.float64)
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    return matrix


def _toml_blur(blur: Blur, heading: str) -> list[str]:
    return [
        "normalize = false",
        *["found = true"] * blur.found,
        "",
        "# Rows: red, green and blue out. Columns: red, green and blue in.",
        f"weights = {_toml_matrix(blur.weights)}",
        "",
        f"[{heading}]",
        *(f"{key} = {_toml_matrix(blur.kernels[i][j])}" for key, (i, j) in _BLOCKS.items()),
    ]


def _toml_path(path: CameraPath) -> list[str]:
    return [
        *["found = true"] * path.found,
        f"weights = {_toml_matrix(path._weights)}",
        "",
        "[path]",
        "# The picture's rows and columns, and the focal length in pixels.",
        f"shape = {list(path.shape)}",
        f"focal = {path.focal!r}",
        "# The camera's rotations, as quaternions (w, x, y, z), and the time spent at each.",
        f"rotations = {_toml_matrix(path._rotations)}",
        f"times = {path._times.tolist()}",
    ]


def _toml_matrix(matrix: NDArray) -> str:
    rows = (", ".join(repr(value) if value else "0" for value in row) for row in matrix.tolist())
    return "[\n" + "".join(f"    [{row}],\n" for row in rows) + "]"
