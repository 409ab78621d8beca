"""What Hypothesis is told about qla. It calls `register` when it is imported."""

import functools
import re
from typing import Any

import numpy as np

from qla._arrays.dense import QuaternionArray
from qla._arrays.sparse import csr_array
from qla.testing import _deadline


@functools.cache
def register() -> None:
    from hypothesis import strategies
    from hypothesis.vendor import pretty

    strategies.register_type_strategy(QuaternionArray, _any_dense)
    strategies.register_type_strategy(csr_array, _any_sparse)
    # Not `_repr_pretty_`, which would also make notebooks print every entry.
    if for_type := getattr(pretty, "for_type_by_name", None):
        for kind in QuaternionArray, csr_array:
            for_type(kind.__module__, kind.__name__, _print)


def code(array: QuaternionArray | csr_array) -> str:
    """An expression in `qla` that rebuilds the array exactly."""
    dtype = "" if array.dtype == np.float64 else f", dtype='{array.dtype}'"
    if isinstance(array, csr_array):
        data, (rows, columns) = array.triplets()
        places = rows.tolist(), columns.tolist()
        source = f"({_listed(data)}, {places}), " if array.nnz else ""
        return f"qla.csr_array({source}{array.shape}{dtype})"
    if not array.size:
        return f"qla.zeros({array.shape}{dtype})"
    return f"qla.asarray({_listed(array)}{dtype})"


def _listed(array: QuaternionArray) -> str:
    return re.sub("nan|inf", r"float('\g<0>')", repr(np.asarray(array).tolist()))


def _print(array: QuaternionArray | csr_array, printer: Any, cycle: bool) -> None:
    printer.text(code(array))


def _any_dense(_: type) -> Any:
    from hypothesis.extra.numpy import array_shapes

    from qla.testing._strategies import arrays

    with _deadline.uncounted():
        return arrays(array_shapes(min_dims=0, max_dims=3, max_side=4))


def _any_sparse(_: type) -> Any:
    from hypothesis.strategies import integers

    from qla.testing._strategies import sparse_arrays

    with _deadline.uncounted():
        return sparse_arrays((integers(1, 12), integers(1, 12)))
