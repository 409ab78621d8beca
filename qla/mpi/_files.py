"""Saving and loading in parallel.

A saved array is a folder. Each rank writes one .npz file of chunks of rows, and `index.json` lists
them. The index comes last, so a failed save leaves what was there. A reader opens only the chunks
that hold its rows, and the archive's checksums guard those.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import zipfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays import sparse as serial
from qla._arrays.files import PathLike, _reading
from qla.mpi._matrix import SplitMatrix, stacked, taken
from qla.mpi._sparse import csr_array, domain_of, split_of, wrapped
from qla.mpi._team import Team, team_of
from qla.mpi._vector import DistributedArray, Split
from qla.runtime import atomic_write

FORMAT_VERSION = 1

_INDEX = "index.json"
_PART = re.compile(r"rows-[0-9a-f]{16}-\d+\.npz")
# Quaternions in a chunk, unless one row has more.
_CHUNK = 2**18


def save(path: PathLike, A: csr_array | DistributedArray) -> None:
    """Write a distributed matrix or vector, all ranks at once. The files hold no pickle.

    Parameters
    ----------
    path
        A folder that all ranks can reach. It is made if need be. An array that was saved there is
        replaced only by a complete new one.
    A
        What to write.

    Examples
    --------
    >>> import qla
    >>> qla.mpi.save("identity", qla.mpi.csr_array(qla.eye(3)))
    >>> qla.mpi.load("identity")
    <qla.mpi.csr_array of shape (3, 3), 3 stored entries, float64>
    """
    if not isinstance(A, csr_array | DistributedArray):
        raise TypeError(f"expected a distributed matrix or vector, not {type(A).__name__}")
    space, team, part = A._space, A._space.team, None
    try:
        with team.call("save", A=A):
            folder = Path(path)
            team.agree(path=str(folder))
            token = team.broadcast(None if team.rank else _prepare(folder))
            part, record = folder / f"rows-{token}-{team.rank}.npz", None
            if space.length:
                cuts = _write_chunks(part, A.local)
                record = {"file": part.name, "rows": [space.start + cut for cut in cuts]}
            records = team.exchange({0: record}).values()
            if not team.rank:
                _write_index(folder, A, list(filter(None, records)))
    except BaseException:
        with contextlib.suppress(OSError):
            # After an interrupt, the index may already name this file.
            if part is not None and part.name not in _listed(part.parent):
                part.unlink()
        raise


def _listed(folder: Path) -> str:
    return (folder / _INDEX).read_text("utf-8", "replace") if (folder / _INDEX).is_file() else ""


def _prepare(folder: Path) -> str:
    """Make the folder, and a name for this save's files."""
    folder.mkdir(exist_ok=True)
    if (folder / _INDEX).exists() and "qla_mpi_version" not in _listed(folder):
        raise FileExistsError(f"{folder / _INDEX} was not written by qla; save to another folder")
    return os.urandom(8).hex()


def _write_chunks(path: Path, rows: Any) -> list[int]:
    is_sparse = isinstance(rows, serial.csr_array)
    ends = rows.indptr if is_sparse else np.arange(len(rows) + 1) * rows[0].size
    cuts = [*np.flatnonzero(np.diff(ends[:-1] // _CHUNK, prepend=-1)).tolist(), rows.shape[0]]
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for number, (start, stop) in enumerate(pairwise(cuts)):
            if is_sparse:
                chunk = taken(rows, np.arange(start, stop))
                fields = {"data": chunk.data, "indices": chunk.indices, "indptr": chunk.indptr}
            else:
                fields = {"data": np.asarray(rows[start:stop])}
            for name, array in fields.items():
                with archive.open(f"{name}{number}.npy", "w", force_zip64=True) as member:
                    np.save(member, array)
    return cuts


def _write_index(folder: Path, A: csr_array | DistributedArray, parts: list[Any]) -> None:
    index = {
        "qla_mpi_version": FORMAT_VERSION,
        "layout": "csr" if isinstance(A, csr_array) else "dense",
        "shape": A.shape,
        "dtype": A.dtype.name,
        "row_bounds": A._space.bounds.tolist(),
        "column_bounds": A._domain.bounds.tolist() if isinstance(A, csr_array) else None,
        "parts": parts,
    }
    replaced = _PART.findall(_listed(folder))
    with atomic_write(folder / _INDEX) as file:
        file.write(json.dumps(index).encode())
    for name in replaced:
        with contextlib.suppress(OSError):
            (folder / name).unlink()


def load(
    path: PathLike,
    comm: Any = None,
    *,
    local_rows: int | None = None,
    local_columns: int | None = None,
) -> csr_array | DistributedArray:
    """Read what `qla.mpi.save` wrote, on any number of ranks. Each reads only its own rows.

    Parameters
    ----------
    path
        The folder.
    comm
        An mpi4py communicator; by default `MPI.COMM_WORLD`.
    local_rows, local_columns
        As in `csr_array`. By default the array is split as it was if there are as many ranks as
        wrote it, and otherwise evenly.

    Returns
    -------
    csr_array or DistributedArray

    Raises
    ------
    ValueError
        If the folder is damaged, or of a newer format.
    """
    team = team_of(comm)
    with team.call("load"):
        folder, given = Path(path), {"local_rows": local_rows, "local_columns": local_columns}
        team.agree(
            path=str(folder), **{k: None if v is None else "given" for k, v in given.items()}
        )
        index = team.broadcast(None if team.rank else _read_index(folder))
        size, *rest = index["shape"]
        default = _saved_split(team, index["row_bounds"]) or Split.even(team, size)
        space = split_of(team, size, local_rows, "local_rows", default)
        chunks = list(_read_chunks(folder, index, space))
        if index["layout"] == "dense":
            return space.wrap(np.concatenate([np.empty((0, *rest, 4), index["dtype"]), *chunks]))
        rows = stacked([serial.csr_array((0, rest[0]), dtype=index["dtype"]), *chunks])
        del chunks
        is_as_saved = local_rows is None and local_columns is None
        domain = _saved_split(team, index["column_bounds"]) if is_as_saved else None
        return wrapped(SplitMatrix(rows, space, domain or domain_of(space, rest[0], local_columns)))


def _saved_split(team: Team, bounds: list[int]) -> Split | None:
    return Split(team, np.array(bounds)) if len(bounds) == team.size + 1 else None


def _rises_to(bounds: list[Any], size: int) -> bool:
    are_integers = all(type(bound) is int for bound in [*bounds, size])
    return are_integers and bounds == sorted(bounds) and (bounds[0], bounds[-1]) == (0, size)


def _read_index(folder: Path) -> dict[str, Any]:
    if folder.is_file():
        raise ValueError(f"{folder} is a file, not a folder from qla.mpi.save; try qla.load")
    with _reading(folder / _INDEX, "the index of a distributed array"):
        index = json.loads((folder / _INDEX).read_bytes())
        if (version := index["qla_mpi_version"]) > FORMAT_VERSION:
            raise ValueError(f"its format version {version} is newer than this qla; upgrade")
        _floats.checked_dtype(index["dtype"])
        shape, layout, reached = index["shape"], index["layout"], [0]
        if (layout, len(shape)) not in (("csr", 2), ("dense", 1), ("dense", 2)):
            raise ValueError(f"unknown layout {layout!r} of shape {shape}")
        for part in index["parts"]:
            if part["rows"][0] != reached.pop() or not _PART.fullmatch(part["file"]):
                raise ValueError("its list of parts is broken")
            reached += part["rows"]
        fits = _rises_to(reached, shape[0]) and _rises_to(index["row_bounds"], shape[0])
        if not fits or (layout == "csr" and not _rises_to(index["column_bounds"], shape[1])):
            raise ValueError("its rows and columns do not match its shape")
        return index


def _read_chunks(folder: Path, index: dict[str, Any], space: Split) -> Iterator[Any]:
    """This rank's rows of each chunk that has some."""
    for part in index["parts"]:
        if max(part["rows"][0], space.start) >= min(part["rows"][-1], space.stop):
            continue
        path = folder / part["file"]
        with _reading(path, "part of a distributed array"), open(path, "rb") as file:
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            for number, (start, stop) in enumerate(pairwise(part["rows"])):
                mine = np.arange(max(start, space.start), min(stop, space.stop)) - start
                if not len(mine):
                    continue
                shape = stop - start, *index["shape"][1:]
                data = _floats.float_form(archive[f"data{number}"], index["dtype"])
                if index["layout"] == "csr":
                    arrays = data, archive[f"indices{number}"], archive[f"indptr{number}"]
                    yield taken(serial.csr_array(arrays, shape), mine)
                elif data.shape[:-1] == shape:
                    yield data[mine]
                else:
                    raise ValueError(f"a chunk has shape {data.shape[:-1]}, not {shape}")
