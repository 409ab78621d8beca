"""MATLAB files of every version: SciPy reads those up to 7, and h5py reads 7.3."""

from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse as sp

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_DTYPES = {"double": "f8", "single": "f4", "logical": "?"} | {name: name for name in _INTEGERS}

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
            self.variables = {name: MatVariable(*rest) for name, *rest in scipy.io.whosmat(file)}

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
        """
        if name not in self.variables:
            raise ValueError(f"it has no variable {name!r}, only {list(self.variables)}")
        variable, check_shape = self.variables[name], check_shape or (lambda shape: None)
        if self._is_hdf5:
            with self._open_hdf5() as root:
                return _read_node(root[name], check_shape)
        if variable.is_numeric:
            check_shape(variable.shape)
        self._file.seek(0)
        value = scipy.io.loadmat(self._file, variable_names=[name], spmatrix=False)[name]
        return _as_class(value, variable.kind)

    def _open_hdf5(self) -> Any:
        import h5py

        return h5py.File(self._file, "r")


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
    return MatVariable(getattr(node, "shape", (1, 1))[::-1], kind)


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
            struct[field][0, 0] = _read_node(_member(node, field), check_shape)
        return struct
    if kind == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in _stored(node)])
    if kind not in (*_DTYPES, "cell"):
        raise ValueError(f"{node.name[1:]} is of MATLAB class {kind}, which cannot be read")
    check_shape(shape)
    values = _stored(node)
    if kind == "cell":
        for index in np.ndindex(shape):
            values[index] = _read_node(node.file[values[index]], check_shape)
    return _as_class(values, kind)
