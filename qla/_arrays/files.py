"""Saving and loading, and import from MATLAB and Matrix Market files."""

from __future__ import annotations

import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from qla._arrays import matrix_market
from qla._arrays.dense import QuaternionArray, from_parts
from qla._arrays.sparse import Matrix, MatrixLike, as_matrix, csr_array
from qla.runtime import MatFile, atomic_write

FORMAT_VERSION = 1

PathLike = str | os.PathLike[str]


def save(path: PathLike, A: MatrixLike) -> None:
    """Write a quaternion array as a NumPy .npz archive, which holds no pickle.

    Parameters
    ----------
    path : str or path
        The exact name. An existing file is replaced only by a complete new one.
    A : array_like or csr_array
        A dense or sparse quaternion array.

    Examples
    --------
    >>> import pathlib, tempfile, qla
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qla.save(pathlib.Path(folder, "A.npz"), qla.eye(3))
    ...     qla.load(pathlib.Path(folder, "A.npz"))
    <qla.csr_array of shape (3, 3), 3 stored entries, float64>
    """
    A = as_matrix(A)
    fields: dict[str, Any] = {"qla_version": FORMAT_VERSION}
    if isinstance(A, csr_array):
        fields.update(layout="csr", shape=A.shape, data=A.data, indices=A.indices, indptr=A.indptr)
    else:
        fields.update(layout="dense", data=np.asarray(A))
    with atomic_write(path) as file:
        np.savez(file, **fields)


@contextmanager
def _reading(path: PathLike, kind: str) -> Iterator[None]:
    """Report a missing file as such, and anything a parser raises as one ValueError."""
    Path(path).open("rb").close()
    parsing = ValueError, TypeError, LookupError, EOFError, OverflowError, OSError, RuntimeError
    try:
        yield
    except (*parsing, zipfile.BadZipFile, zlib.error, scipy.io.matlab.MatReadError) as error:
        raise ValueError(f"cannot read {path} as {kind}: {error}") from error


def load(path: PathLike) -> Matrix:
    """Read what `qla.save` wrote.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    QuaternionArray or csr_array
        As it was saved.

    Raises
    ------
    ValueError
        If the file is damaged, or of a newer format.
    """
    with _reading(path, "a qla file"):
        if not zipfile.is_zipfile(path):
            raise ValueError("it is not a complete .npz archive")
        with np.load(path, allow_pickle=False) as archive:
            version, layout = int(archive["qla_version"]), str(archive.get("layout"))
            if version > FORMAT_VERSION:
                raise ValueError(f"its format version {version} is newer than this qla; upgrade")
            if layout == "dense":
                return QuaternionArray(archive["data"])
            if layout == "csr":
                arrays = archive["data"], archive["indices"], archive["indptr"]
                return csr_array(arrays, tuple(archive["shape"].tolist()))
            raise ValueError(f"unknown layout {layout!r}")


def _from_stored_parts(parts: Sequence[Any]) -> Matrix:
    if any(map(sp.issparse, parts)):
        return csr_array(tuple(parts))
    shapes = [part.shape for part in parts if part is not None]
    if len(set(shapes)) != 1:
        raise ValueError(f"the parts must have one shape, got {shapes}")
    return from_parts(*(0 if part is None else part for part in parts))


def _unpack_matlab(value: Any) -> Sequence[Any]:
    if value.dtype.names and value.size == 1 and set("wxyz") <= set(value.dtype.names):
        return [value.flat[0][field] for field in "wxyz"]
    if value.dtype == object and sorted(value.shape) == [1, 4]:
        return list(value.flat)
    if value.dtype.kind in "biuf" and not sp.issparse(value) and value.shape[-1] == 4:
        return list(np.moveaxis(value, -1, 0))
    raise ValueError("expected an …×4 array, a cell of four parts or a struct with w, x, y and z")


def load_matlab(path: PathLike, names: str | Sequence[str | None] | None = None) -> Matrix:
    """Import a quaternion array from a MATLAB file of version 4 to 7.3.

    Parameters
    ----------
    path : str or path
        The file.
    names : str or sequence of four, optional
        The four variables that hold A0, A1, A2 and A3, with None for a zero part. Or one variable:
        an …×4 array, a cell array of four parts, or a struct with fields w, x, y and z. It can be
        left out if the file has a single variable.

    Returns
    -------
    QuaternionArray or csr_array
        Sparse if a part is.

    Raises
    ------
    ValueError
        If the file is damaged, or the variables are missing or have another form.

    Examples
    --------
    >>> import pathlib, tempfile, scipy.io, qla
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "A.mat")
    ...     scipy.io.savemat(path, {"A0": [[1]], "A3": [[2]]})
    ...     qla.load_matlab(path, ["A0", None, None, "A3"])
    QuaternionArray([[[1., 0., 0., 2.]]])
    """
    if not (names is None or isinstance(names, str) or len(names) == 4):
        raise ValueError(f"names must be one variable or four, not {len(names)}")
    with _reading(path, "a MATLAB file"), open(path, "rb") as file:
        mat = MatFile(file)
        if names is None:
            if len(mat.variables) != 1:
                raise ValueError(f"pass names, to choose among its variables {list(mat.variables)}")
            (names,) = mat.variables
        if isinstance(names, str):
            return _from_stored_parts(_unpack_matlab(mat.read(names)))
        return _from_stored_parts([None if name is None else mat.read(name) for name in names])


def load_matrix_market(paths: Sequence[PathLike | None]) -> Matrix:
    """Import a quaternion matrix from the real Matrix Market files of its parts.

    Parameters
    ----------
    paths : sequence of four
        The files of A0, A1, A2 and A3. None is a zero part.

    Returns
    -------
    QuaternionArray or csr_array
        Sparse if any of the files is in coordinate format.

    Raises
    ------
    ValueError
        If a file is damaged, or has a line that is not wholly an entry, as with a decimal comma.

    Examples
    --------
    >>> import pathlib, tempfile, scipy.io, qla
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "A1.mtx")
    ...     scipy.io.mmwrite(path, [[5.0]])
    ...     qla.load_matrix_market([None, path, None, None])
    QuaternionArray([[[0., 5., 0., 0.]]])
    """
    if isinstance(paths, str | os.PathLike) or len(paths) != 4:
        raise ValueError("expected four paths, one for each of A0, A1, A2 and A3")
    parts: list[Any] = [None] * 4
    for p, path in enumerate(paths):
        if path is not None:
            with _reading(path, "a Matrix Market file"):
                parts[p] = matrix_market.read(path)
    return _from_stored_parts(parts)
