"""Writes MATLAB 7.3 files, laid out as MATLAB lays them out."""

import h5py
import numpy as np
import scipy.sparse as sp

CLASSES = {"float64": "double", "float32": "single", "bool": "logical", "object": "cell"}


def savemat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in variables.items():
            _store(root, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def _store(group, name, value):
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            _store(node, field, item)
    elif sp.issparse(value):
        node, kind, value = group.create_group(name), "double", sp.csc_array(value)
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        node.update(data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8"))
    elif isinstance(value, str):
        node = group.create_dataset(
            name, data=np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
        )
        kind = "char"
    elif getattr(value, "dtype", np.dtype(float)).names:
        node, kind = group.create_group(name), "struct"
        for field in value.dtype.names:
            del _store(node, field, value[field]).attrs["MATLAB_class"]
    else:
        value = np.atleast_2d(value)
        kind = CLASSES.get(value.dtype.name, value.dtype.name)
        if kind == "cell":
            cells = group.file.require_group("#refs#")
            items = [_store(cells, f"{name}-{n}", item).ref for n, item in enumerate(value.flat)]
            value = np.array(items, h5py.ref_dtype).reshape(value.shape)
        node = group.create_dataset(
            name, data=value.T.astype("u1") if kind == "logical" else value.T
        )
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node
