"""Drawing sparse matrices, at a cost that grows with their entries only."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies
from hypothesis.strategies import DrawFn

from qla._arrays.dense import QuaternionArray
from qla._arrays.real import from_real_column, real_column, real_representation
from qla._arrays.sparse import csr_array
from qla.testing import _draws
from qla.testing._request import ENTRYWISE, TRIANGULAR, Request

_MOST_SINGLE_ENTRIES, _MOST_PER_ROW = 24, 5
_LARGE_INTEGERS = strategies.integers(0, 2**32)
Triplets = tuple[np.ndarray, np.ndarray, np.ndarray]


def matrix(draw: DrawFn, shape: tuple[int, int], request: Request) -> csr_array:
    structure = request.structure
    if 0 in shape:
        return csr_array(shape, dtype=request.dtype)
    is_nonsingular = structure in ("positive definite", "invertible")
    if (
        request.has_spectrum
        or structure == "unitary"
        or (is_nonsingular and draw(strategies.booleans()))
    ):
        data, (rows, columns) = _by_spectrum(draw, shape, request).triplets()
        entries = np.asarray(data), rows, columns
    elif is_nonsingular or structure in TRIANGULAR:
        entries = _dominant(draw, shape, request)
    else:
        entries = _scattered(draw, shape, request)
    if structure in ("hermitian", "positive definite"):
        entries = _mirrored(*entries)
    values, rows, columns = entries
    if structure in ENTRYWISE:
        values = values * [structure == "unit", 1, 1, 1]
    if structure in ("unit", "pure unit"):
        values = _draws.units(values, is_pure=structure != "unit")
    return csr_array((values, (rows, columns)), shape, request.dtype)


def _scattered(draw: DrawFn, shape: tuple[int, int], request: Request) -> Triplets:
    """A few entries that shrink one by one, many more from a seed, and perhaps the diagonal."""
    # Places that do not depend on the shape stay valid while that shrinks.
    places = strategies.tuples(_LARGE_INTEGERS, _LARGE_INTEGERS)
    single = np.array(draw(strategies.lists(places, max_size=_MOST_SINGLE_ENTRIES)), int)
    values = _draws.components(draw, (len(single),), request)
    most = min(_MOST_PER_ROW * max(shape), 2 * shape[0] * shape[1])
    count, has_diagonal = draw(strategies.integers(0, most)), draw(strategies.booleans())
    everywhere = single.reshape(-1, 2) % shape
    if count or has_diagonal:
        # A smaller count keeps the first of the same entries, so that it shrinks well.
        rng = np.random.default_rng(draw(_LARGE_INTEGERS))
        pool = _draws.components(draw, (4,), request)
        diagonal = np.repeat(np.arange(min(shape) * has_diagonal), 2).reshape(-1, 2)
        picks = (rng.random((len(diagonal) + count, 6)) * [*shape, *[pool.size] * 4]).astype(int)
        picks[: len(diagonal), :2] = diagonal
        # The first entry has the pool's largest number, so a failure seldom needs the others.
        picks[0, 2:] = 4 * (abs(pool).argmax() // 4) + np.arange(4)
        everywhere = np.vstack([everywhere, picks[:, :2]])
        values = np.vstack([values, pool.ravel()[picks[:, 2:]]])
    (rows, columns), first = (each.T for each in np.unique(everywhere, axis=0, return_index=True))
    return values[first], rows, columns


def _mirrored(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> Triplets:
    """The Hermitian matrix with this upper triangle."""
    above, kept = rows < columns, rows <= columns
    values = values.copy()
    values[rows == columns, 1:] = 0
    return (
        np.vstack([values[kept], values[above] * [1, -1, -1, -1]]),
        np.r_[rows[kept], columns[above]],
        np.r_[columns[kept], rows[above]],
    )


def _dominant(draw: DrawFn, shape: tuple[int, int], request: Request) -> Triplets:
    """A matrix whose diagonal outweighs the rest of each row and column."""
    structure, count = request.structure, min(shape)
    moderate = replace(request, elements=_draws.MODERATE, dtype=np.dtype(float))
    values, rows, columns = _scattered(draw, shape, moderate)
    kept = {"invertible": rows != columns, "lower triangular": rows > columns}.get(
        str(structure), rows < columns
    )
    values, rows, columns = values[kept], rows[kept], columns[kept]
    moduli = np.linalg.norm(values, axis=1)
    sums = sum(np.bincount(each, moduli, max(shape)) for each in (rows, columns))
    # Every singular value is then from the margin to the margin plus twice the largest sum.
    margin = max(1.0, 3 * np.max(sums) / request.default_condition)
    is_definite = structure == "positive definite"
    phases = np.zeros((count, 4)) if is_definite else _draws.moderate(draw, (count, 4))
    diagonal = _draws.units(phases) * (np.asarray(sums)[:count, None] + margin)
    rows, columns = np.r_[rows, :count], np.r_[columns, :count]
    if structure == "invertible":
        rows = _permutation(draw, count)[rows]
    return np.vstack([values, diagonal]) * _draws.scale(draw), rows, columns


def _permutation(draw: DrawFn, size: int) -> np.ndarray:
    seed = draw(_LARGE_INTEGERS)
    return np.random.default_rng(seed).permutation(size) if seed else np.arange(size)


def _product(left: csr_array, right: csr_array) -> csr_array:
    """By SciPy, as qla's own product may be under test."""
    return csr_array(from_real_column(real_representation(left) @ real_column(right)))


def _unitary(draw: DrawFn, size: int) -> csr_array:
    """A permutation of units, after up to two rounds of plane rotations of pairs of rows."""
    units = _draws.units(_draws.moderate(draw, (size, 4)))
    unitary = csr_array((units, (np.arange(size), _permutation(draw, size))), (size, size))
    for _ in range(draw(strategies.integers(0, 2)) * (size > 1)):
        order, half = _permutation(draw, size), size // 2
        first, second, odd = order[:half], order[half : 2 * half], order[2 * half :]
        turns = _draws.moderate(draw, (half, 5))
        cosines = np.cos(turns[:, :1]) * [1, 0, 0, 0]
        sines = QuaternionArray(np.sin(turns[:, :1]) * _draws.units(turns[:, 1:]))
        ones = np.eye(len(odd), 4)
        values = np.vstack([cosines, np.asarray(sines), np.asarray(-sines.conj()), cosines, ones])
        places = np.r_[first, first, second, second, odd], np.r_[first, second, first, second, odd]
        unitary = _product(csr_array((values, places), (size, size)), unitary)
    return unitary


def _by_spectrum(draw: DrawFn, shape: tuple[int, int], request: Request) -> csr_array:
    left = _unitary(draw, shape[0])
    if request.structure == "unitary":
        return left
    is_hermitian = request.structure in ("hermitian", "positive definite")
    right = left if is_hermitian else _unitary(draw, shape[1])
    places = np.arange(min(shape))
    values = _draws.spectrum(draw, len(places), request)[:, None] * [1, 0, 0, 0]
    return _product(_product(left, csr_array((values, (places, places)), shape)), right.H)
