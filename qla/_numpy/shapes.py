"""Functions that move, select, join or make entries, and do no arithmetic."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.lib.stride_tricks import sliding_window_view

from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray, asarray, zeros
from qla._arrays.floats import Floats
from qla._arrays.numbers import numbers
from qla._arrays.sparse import is_sparse
from qla._numpy.registry import (
    Function,
    Unsupported,
    implements,
    on_components,
    read_together,
    refusal,
    require_plain,
)


def _packed(floats: Floats) -> np.ndarray:
    """Each quaternion as one opaque item, which NumPy can only move about. A view if possible."""
    if floats.strides[-1] != floats.itemsize:
        floats = floats.copy()
    return floats.view(f"V{4 * floats.itemsize}")[..., 0]


def _unpacked(items: Any) -> Any:
    if isinstance(items, list | tuple):
        return type(items)(map(_unpacked, items))
    items = np.asarray(items)
    return QuaternionArray(items[..., None].view(f"f{items.itemsize // 4}"))


def _combined(call: Callable[[list[np.ndarray]], Any], values: Any, dtype: Any = None) -> Any:
    result = _unpacked(call([_packed(form) for form in read_together(list(values), call)]))
    return result if dtype is None else asarray(result, dtype)


@implements(np.ravel, np.squeeze, np.expand_dims, np.swapaxes, np.rollaxis, np.resize, np.copy)
@implements(np.flip, np.fliplr, np.flipud, np.rot90, np.roll, np.fft.fftshift, np.fft.ifftshift)
@implements(np.split, np.array_split, np.hsplit, np.vsplit, np.dsplit, np.unstack)
@implements(np.tile, np.repeat, np.delete, np.take, np.take_along_axis, sliding_window_view)
@implements(np.diag, np.diagflat, np.linalg.diagonal, np.triu, np.tril)
def _move(function: Function, a: Any, *args: Any, **kwargs: Any) -> Any:
    require_plain(args, kwargs)
    return _unpacked(function(_packed(_floats.float_form(a)), *args, **kwargs))


@implements(np.reshape, np.broadcast_to)
def _give_shape(function: Function, a: QuaternionArray, *args: Any, **kwargs: Any) -> Any:
    try:
        return _move(function, a, *args, **kwargs)
    except ValueError:
        if np.ravel(args[0] if args else kwargs.get("shape", ()))[-1:].tolist() != [4]:
            raise
    return on_components(function, a, *args, **kwargs)  # The shape counts the components.


@implements(np.transpose, np.matrix_transpose, np.linalg.matrix_transpose, sparse=True)
def _transpose(function: Function, a: Any, **kwargs: Any) -> Any:
    axes = kwargs.get("axes")
    if not isinstance(a, QuaternionArray):
        return a.T if function(np.empty((0, 1)), **kwargs).shape == (1, 0) else a.copy()
    if axes is not None and len(axes) == a.ndim + 1:
        return on_components(function, a, axes)
    return _move(function, a, **kwargs)


@implements(np.moveaxis)
def _moveaxis(function: Function, a: QuaternionArray, source: Any, destination: Any) -> Any:
    if np.array_equal(source, a.ndim):
        return on_components(function, a, source, destination)
    if a.ndim < 2 and np.array_equal([source, destination], [-1, 0]):
        _operands.warn(
            "np.moveaxis(a, -1, 0) gives the components of a vector, but moves an axis of entries "
            "in a matrix; write a.parts or np.moveaxis(np.asarray(a), -1, 0) for the components"
        )
        return on_components(function, a, source, destination)
    return _move(function, a, source, destination)


@implements(np.diagonal, sparse=True)
def _diagonal(function: Function, a: Any, offset: int = 0, **axes: int) -> Any:
    if isinstance(a, QuaternionArray):
        return _move(function, a, offset, **axes)
    if axes:
        raise Unsupported("with axes")
    return a.diagonal(offset)


@implements(np.compress, np.extract)
def _select(function: Function, condition: Any, a: Any, **kwargs: Any) -> Any:
    require_plain(condition)
    return _move(lambda items: function(condition, items, **kwargs), a)


@implements(np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)
def _join(function: Function, arrays: Any, *args: Any, dtype: Any = None, **kwargs: Any) -> Any:
    return _combined(lambda items: function(items, *args, **kwargs), arrays, dtype)


@implements(np.atleast_1d, np.atleast_2d, np.atleast_3d, np.broadcast_arrays, np.append)
def _join_arguments(function: Function, *arrays: Any, **kwargs: Any) -> Any:
    return _combined(lambda items: function(*items, **kwargs), arrays)


def join_by_index(join: Callable[[tuple[Any, ...]], Any], items: tuple[Any, ...]) -> Any:
    """`np.r_[items]` or `np.c_[items]`, given that indexing as `join`."""
    directive = items[:1] if isinstance(items[0], str) else ()
    if directive in (("r",), ("c",)) or any(hasattr(x, "matvec") or is_sparse(x) for x in items):
        raise refusal("numpy.r_ or numpy.c_", items, " with these operands")
    arrays = [numbers(np.r_[x]) if isinstance(x, slice) else x for x in items[len(directive) :]]
    return _combined(lambda packed: join((*directive, *packed)), arrays)


@implements(np.block)
def _block(function: Function, blocks: Any) -> Any:
    def leaves(tree: Any) -> list[Any]:
        return [x for item in tree for x in leaves(item)] if isinstance(tree, list) else [tree]

    def refill(tree: Any, items: Any) -> Any:
        return [refill(item, items) for item in tree] if isinstance(tree, list) else next(items)

    return _combined(lambda items: function(refill(blocks, iter(items))), leaves(blocks))


@implements(np.insert)
def _insert(function: Function, a: Any, where: Any, values: Any, axis: Any = None) -> Any:
    require_plain(where)
    return _combined(lambda items: function(items[0], where, items[1], axis), (a, values))


@implements(np.where)
def _where(function: Function, condition: Any, *choices: Any) -> Any:
    if isinstance(condition, QuaternionArray):
        return function(np.asarray(condition != 0), *choices)
    condition = np.asarray(condition)
    shape = np.broadcast_shapes(*(x.shape for x in choices if isinstance(x, QuaternionArray)))
    if shape and condition.shape in ((*shape, 1), (*shape, 4)) and shape[-1] != 1:
        if _operands.broadcasts_with(shape)(condition.shape):
            _operands.warn(
                f"a condition of shape {condition.shape} is read as selecting components of "
                f"entries of shape {shape}; drop its last axis to select entries, or give the "
                "quaternions as many axes as it has"
            )
        return QuaternionArray(on_components(function, condition, *choices))
    return _combined(lambda items: function(condition, *items), choices)


@implements(np.select)
def _choose(function: Function, conditions: Any, choices: Any, default: Any = 0) -> Any:
    require_plain(conditions)
    result: Any = asarray(read_together([default, *choices], lambda x: np.broadcast_arrays(*x))[0])
    for condition, choice in zip(conditions[::-1], choices[::-1], strict=True):
        result = np.where(condition, choice, result)
    return result


def _write(target: Any, values: Any, call: Callable[[np.ndarray, np.ndarray], None]) -> None:
    if not isinstance(target, QuaternionArray):
        raise Unsupported("with a plain array to write to")
    _, floats = read_together([target, values], lambda items: call(*items))
    for part in range(4):
        call(np.asarray(target)[..., part], floats[..., part])


@implements(np.copyto)
def _copyto(function: Function, target: Any, source: Any, **kwargs: Any) -> None:
    if isinstance(target, np.ndarray) and target.shape[-1:] == (4,):
        return on_components(function, target, source, **kwargs)
    require_plain(kwargs)
    return _write(target, source, lambda part, values: function(part, values, **kwargs))


@implements(np.fill_diagonal)
def _fill_diagonal(function: Function, target: Any, values: Any, **kwargs: Any) -> None:
    _write(target, values, lambda part, values: function(part, values, **kwargs))


@implements(np.put, np.putmask, np.put_along_axis)
def _put(function: Function, target: Any, where: Any, values: Any, *args: Any, **kw: Any) -> None:
    require_plain(where)
    _write(target, values, lambda part, values: function(part, where, values, *args, **kw))


@implements(np.zeros_like, np.empty_like, np.ones_like, np.full_like)
def _like(function: Function, a: QuaternionArray, *fill: Any, **kwargs: Any) -> QuaternionArray:
    if function is np.empty_like:  # Older versions of NumPy do not tell its parameters' names.
        kwargs.update(zip(("dtype", "order", "subok", "shape"), fill, strict=False))
        fill = ()
    shape, dtype = kwargs.get("shape"), kwargs.get("dtype")
    result = zeros(a.shape if shape is None else shape, a.dtype if dtype is None else dtype)
    if fill or function is np.ones_like:
        result[...] = fill[0] if fill else 1
    return result


@implements(np.astype, sparse=True)
def _astype(function: Function, a: Any, dtype: Any, **_: Any) -> Any:
    return a.astype(dtype)


@implements(np.real, sparse=True)
def _real(function: Function, a: Any) -> Any:
    return a.real


@implements(np.diag_indices_from, np.tril_indices_from, np.triu_indices_from, sparse=True)
def _indices(function: Function, a: Any, **kwargs: Any) -> Any:
    return function(np.broadcast_to(False, a.shape), **kwargs)


@implements(np.unique)
def _unique(function: Function, a: QuaternionArray, axis: Any = None, **kwargs: Any) -> Any:
    """The distinct entries, sorted by w, then x, y and z."""
    along = 0 if axis is None else normalize_axis_index(axis, a.ndim)
    result = on_components(function, a.ravel() if axis is None else a, axis=along, **kwargs)
    if not isinstance(result, tuple):
        return asarray(result)
    entries, *rest = result
    if axis is None and kwargs.get("return_inverse"):
        inverse = int(bool(kwargs.get("return_index")))
        rest[inverse] = rest[inverse].reshape(a.shape)
    return asarray(entries), *rest


@implements(np.apply_along_axis)
def _apply(function: Function, each: Any, axis: int, a: Any, *args: Any, **kwargs: Any) -> Any:
    if axis != a.ndim:
        raise Unsupported(f"along an axis of entries (that of the components is {a.ndim})")
    return on_components(function, each, axis, a, *args, **kwargs)
