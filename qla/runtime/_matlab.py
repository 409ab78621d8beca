"""MATLAB files of every version: SciPy reads those up to 7, and h5py reads 7.3."""

import contextlib
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse as sp
from scipy.io.matlab import MatlabOpaque

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_DTYPES = {"double": "f8", "single": "f4", "logical": "?"} | {name: name for name in _INTEGERS}
# SciPy's name for the bytes in which MATLAB keeps the state of a file's objects.
_WORKSPACE = "__function_workspace__"

ShapeCheck = Callable[[tuple[int, ...]], object]


class MatVariable(NamedTuple):
    """What a MATLAB file says of a variable before it is read.

    Attributes
    ----------
    shape
        Its size, as MATLAB gives it.
    kind
        Its class, such as ``"double"``, ``"cell"`` or ``"struct"``, or else ``"sparse"``.
    """

    shape: tuple[int, ...]
    kind: str

    @property
    def is_numeric(self) -> bool:
        """Whether it is a dense array of numbers or of logical values."""
        return self.kind in _DTYPES


class MatFile:
    """A MATLAB file of version 4 to 7.3.

    Parameters
    ----------
    file
        The file, open for reading. It must stay open while variables are read.

    Attributes
    ----------
    variables : dict[str, MatVariable]
        The variables, by name.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._is_hdf5 = scipy.io.matlab.matfile_version(file)[0] == 2
        if self._is_hdf5:
            with self._open_hdf5() as root:
                names = [name for name in root if not name.startswith("#")]
                self.variables = {name: _describe(_member(root, name)) for name in names}
        else:
            self.variables = {
                name: MatVariable(*rest) for name, *rest in _listed(file) if name != _WORKSPACE
            }

    def read(self, name: str, check_shape: ShapeCheck | None = None) -> np.ndarray | sp.csc_array:
        """Read one variable.

        Parameters
        ----------
        name
            A key of `variables`.
        check_shape
            Called with the shape of a numeric array before it is read, to raise if it is too
            large. In version 7.3 it is also called for the arrays within cells and structs.

        Returns
        -------
        numpy.ndarray or scipy.sparse.csc_array
            As from `scipy.io.loadmat`: a cell array holds objects, and a struct has fields.
            A member that only MATLAB can read, such as a function handle or a table, is a
            `scipy.io.matlab.MatlabOpaque` or a `MatlabFunction`.
        """
        if name not in self.variables:
            raise ValueError(f"it has no variable {name!r}, only {list(self.variables)}")
        variable, check_shape = self.variables[name], check_shape or (lambda shape: None)
        if self._is_hdf5:
            with self._open_hdf5() as root:
                value = _read_node(root[name], check_shape)
            if isinstance(value, MatlabOpaque):
                raise ValueError(f"{name} is of MATLAB class {variable.kind}, which cannot be read")
            return value
        if variable.is_numeric:
            check_shape(variable.shape)
        self._file.seek(0)
        value = scipy.io.loadmat(self._file, variable_names=[name], spmatrix=False)[name]
        return _as_class(value, variable.kind)

    def _open_hdf5(self) -> Any:
        import h5py

        return h5py.File(self._file, "r")


def _listed(file: BinaryIO) -> list[tuple[Any, ...]]:
    """SciPy cannot list a file that holds an object, such as a string or a table."""
    try:
        return scipy.io.whosmat(file)
    except TypeError:
        entries = []
        for _, variable in scipy.io.matlab.varmats_from_mat(file):
            with contextlib.suppress(TypeError):
                entries += scipy.io.whosmat(variable)
        return entries


def _as_class(value: Any, kind: str) -> Any:
    """MATLAB stores whole numbers in the smallest type that holds them, whatever their class."""
    if kind in _DTYPES and value.dtype.kind in "biuf":
        return value.astype(_DTYPES[kind], copy=False)
    return value


def _member(group: Any, name: str) -> Any:
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"its variable {name!r} is a link, which MATLAB does not write")
    return group[name]


def _stored(dataset: Any) -> np.ndarray:
    """A dataset in MATLAB's order of axes, which is the reverse of HDF5's."""
    if dataset.external or dataset.is_virtual:
        raise ValueError("it refers to data in another file, which MATLAB does not write")
    values = dataset[()].T
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _describe(node: Any) -> MatVariable:
    kind = node.attrs.get("MATLAB_class", b"unknown")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if "MATLAB_sparse" in node.attrs:
        return MatVariable((int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1), "sparse")
    if node.attrs.get("MATLAB_empty"):
        return MatVariable((0, 0), kind)
    if kind == "struct" and (table := _first_table(node)) is not None:
        node = table
    return MatVariable(getattr(node, "shape", (1, 1))[::-1], kind)


def _first_table(struct: Any) -> Any:
    """In a struct array each field is a table of references, with no class of its own."""
    field: Any = next((_member(struct, name) for name in struct), None)
    is_table = (
        hasattr(field, "dtype") and field.dtype == object and "MATLAB_class" not in field.attrs
    )
    return field if is_table else None


def _referred(table: Any, check_shape: ShapeCheck) -> np.ndarray:
    check_shape(table.shape[::-1])
    values = _stored(table)
    for index in np.ndindex(values.shape):
        values[index] = _read_node(table.file[values[index]], check_shape)
    return values


def _read_node(node: Any, check_shape: ShapeCheck) -> Any:
    shape, kind = _describe(node)
    if kind == "sparse":
        if "data" not in node:
            return sp.csc_array(shape)
        data, rows, starts = (_stored(_member(node, part)) for part in ("data", "ir", "jc"))
        matrix = sp.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
        matrix.check_format()
        return matrix
    if 0 in shape:
        return np.empty(shape, _DTYPES.get(kind, object))
    if kind == "struct":
        struct = np.empty(shape, [(field, object) for field in node])
        for field in node:
            if _first_table(node) is None:
                struct[field][0, 0] = _read_node(_member(node, field), check_shape)
            else:
                struct[field] = _referred(_member(node, field), check_shape)
        return struct
    if kind == "cell":
        return _referred(node, check_shape)
    if kind not in (*_DTYPES, "char"):
        return MatlabOpaque(np.array([kind]))
    check_shape(shape)
    values = _stored(node)
    if kind == "char":
        rows = np.moveaxis(values, 1, -1).reshape(-1, shape[1]).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
    return _as_class(values, kind)
