"""The Hypothesis strategies. Hypothesis itself is imported only when one is made."""

from __future__ import annotations

import operator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays.dense import QuaternionArray
from qla._arrays.sparse import csr_array
from qla.testing import _deadline, _plugin
from qla.testing._request import ENTRYWISE, SQUARE, TRIANGULAR, Request

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

Size: TypeAlias = "int | SearchStrategy[int]"
Shape: TypeAlias = "Size | tuple[Size, ...] | SearchStrategy[tuple[int, ...]]"


def arrays(
    shape: Shape,
    *,
    dtype: DTypeLike = np.float64,
    elements: SearchStrategy[float] | None = None,
    structure: str | None = None,
    rank: Size | None = None,
    condition: float | SearchStrategy[float] | None = None,
) -> SearchStrategy[QuaternionArray]:
    """A Hypothesis strategy for dense arrays.

    Parameters
    ----------
    shape : int or tuple, a strategy for either, or a tuple with strategies in it
        Without the axis of the components. Leading axes make a stack of matrices. For a square
        structure, the strategy n in (n, n) is drawn once.
    dtype : {float64, float32}
        The type of the components.
    elements : SearchStrategy, optional
        Draws the components of plain, pure and Hermitian arrays. By default each is 0, or has a
        modulus from 2⁻¹⁰ to 2¹⁰.
    structure : str, optional
        "unit", "pure" or "pure unit" entries; or "hermitian", "positive definite", "unitary",
        "invertible", "upper triangular" or "lower triangular" matrices.
    rank : int or a strategy, optional
        The rank. Definite, invertible and triangular matrices have full rank by default.
    condition : float or a strategy, optional
        The ratio of the largest singular value to the smallest that is not 0. Where the rank is
        fixed, it is otherwise at most 1000, or 100 in float32.

    Returns
    -------
    SearchStrategy[QuaternionArray]

    Examples
    --------
    >>> from hypothesis import find
    >>> find(arrays((2, 2), structure="positive definite"), lambda A: True).real
    array([[1., 0.],
           [0., 1.]])
    """
    request = Request(structure, rank, condition, _floats.checked_dtype(dtype), elements)
    return _strategy(shape, request, is_sparse=False)


def quaternions(
    *,
    dtype: DTypeLike = np.float64,
    elements: SearchStrategy[float] | None = None,
    structure: str | None = None,
) -> SearchStrategy[QuaternionArray]:
    """A Hypothesis strategy for single quaternions.

    Parameters
    ----------
    dtype, elements
        As in `arrays`.
    structure : {"unit", "pure", "pure unit"}, optional
        Of modulus 1, with no real part, or both.

    Returns
    -------
    SearchStrategy[QuaternionArray]
    """
    if structure is not None and structure not in ENTRYWISE:
        raise ValueError(f"structure must be one of {ENTRYWISE}, not {structure!r}")
    return arrays((), dtype=dtype, elements=elements, structure=structure)


def sparse_arrays(
    shape: Shape,
    *,
    dtype: DTypeLike = np.float64,
    elements: SearchStrategy[float] | None = None,
    structure: str | None = None,
    rank: Size | None = None,
    condition: float | SearchStrategy[float] | None = None,
) -> SearchStrategy[csr_array]:
    """A Hypothesis strategy for sparse matrices, with a few entries in a row at any size.

    With no structure, there are empty rows and stored zeros among them.

    Parameters
    ----------
    shape : pair of ints or strategies, or a strategy for pairs
        The rows and columns.
    dtype, elements, structure, rank, condition
        As in `arrays`, but triangular matrices take no rank or condition.

    Returns
    -------
    SearchStrategy[csr_array]

    Examples
    --------
    >>> from hypothesis import find
    >>> find(sparse_arrays((200, 200), structure="unitary"), lambda A: True).nnz
    200
    """
    request = Request(structure, rank, condition, _floats.checked_dtype(dtype), elements)
    if request.has_spectrum and structure in TRIANGULAR:
        raise ValueError("sparse triangular matrices take no rank or condition")
    return _strategy(shape, request, is_sparse=True)


def _strategy(shape: Any, request: Request, *, is_sparse: bool) -> SearchStrategy[Any]:
    from hypothesis import assume, strategies

    from qla.testing import _dense, _sparse

    _plugin.register()
    _deadline.excuse_first_calls()
    request.check_options()

    def is_strategy(value: object) -> bool:
        return isinstance(value, strategies.SearchStrategy)

    def settled(draw: Any) -> tuple[Any, Request]:
        def value(given: Any) -> Any:
            return draw(given) if is_strategy(given) else given

        given = _sizes(value(shape))
        is_tied = request.structure in SQUARE and len(given) > 1 and given[-1] is given[-2]
        sizes = [operator.index(value(size)) for size in (given[:-1] if is_tied else given)]
        lengths = (*sizes, sizes[-1]) if is_tied else tuple(sizes)
        if is_sparse and len(lengths) != 2:
            raise ValueError(f"a sparse matrix has rows and columns, not the shape {lengths}")
        drawn = replace(request, rank=value(request.rank), condition=value(request.condition))
        drawn.check_values()
        drawn.check_shape(lengths)
        return lengths, drawn

    if not any(map(is_strategy, (*_sizes(shape), request.rank, request.condition))):
        lengths, _ = settled(None)
        if misfit := request.misfit(lengths):
            raise ValueError(misfit)

    @strategies.composite
    def quaternion_arrays(draw: DrawFn) -> QuaternionArray | csr_array:
        lengths, drawn = settled(draw)
        assume(drawn.misfit(lengths) is None)
        return (_sparse.matrix if is_sparse else _dense.array)(draw, lengths, drawn)

    return quaternion_arrays()


def _sizes(shape: Any) -> tuple[Any, ...]:
    return tuple(shape) if np.iterable(shape) else (shape,)
