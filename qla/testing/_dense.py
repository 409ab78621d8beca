"""Drawing dense arrays. No factorisation of qla's is used, as those may be under test."""

import numpy as np
from hypothesis.strategies import DrawFn

from qla._arrays.dense import QuaternionArray, from_parts
from qla.testing import _draws
from qla.testing._request import TRIANGULAR, Request


def array(draw: DrawFn, shape: tuple[int, ...], request: Request) -> QuaternionArray:
    structure = request.structure
    if structure in ("unit", "pure unit"):
        floats = _draws.units(_draws.moderate(draw, (*shape, 4)), is_pure=structure != "unit")
    elif structure in (None, "pure", "hermitian") and not request.has_spectrum:
        floats = _draws.components(draw, shape, request)
    else:
        floats = np.zeros((*shape, 4))
        for index in np.ndindex(shape[:-2]) if floats.size else ():
            floats[index] = np.asarray(_matrix(draw, shape[-2], shape[-1], request))
    if structure == "pure":
        floats[..., 0] = 0
    if structure in ("hermitian", "positive definite"):
        below, diagonal = np.tri(shape[-1], k=-1, dtype=bool), np.arange(shape[-1])
        floats = np.where(below[..., None], np.asarray(QuaternionArray(floats).H), floats)
        floats[..., diagonal, diagonal, 1:] = 0
    return QuaternionArray(floats, dtype=request.dtype)


def _matrix(draw: DrawFn, rows: int, columns: int, request: Request) -> QuaternionArray:
    count = min(rows, columns)
    left = _orthonormal(draw, rows, count)
    if request.structure == "unitary":
        return left
    is_hermitian = request.structure in ("hermitian", "positive definite")
    right = left if is_hermitian else _orthonormal(draw, columns, count)
    matrix = (left * from_parts(_draws.spectrum(draw, count, request))) @ right.H
    if request.structure not in TRIANGULAR:
        return matrix
    return _triangle(matrix) if request.structure == "upper triangular" else _triangle(matrix.H).H


def _reflected(normal: QuaternionArray, matrix: QuaternionArray) -> QuaternionArray:
    if not (largest := np.abs(np.asarray(normal)).max()):
        return matrix
    normal = normal / float(largest)
    return matrix - normal @ (normal.H @ matrix) * float(2 / np.sum(np.asarray(normal) ** 2))


def _orthonormal(draw: DrawFn, rows: int, columns: int) -> QuaternionArray:
    """Householder reflections of a diagonal of units."""
    normals = QuaternionArray(_draws.moderate(draw, (rows, columns, 4)))
    floats = np.zeros((rows, columns, 4))
    floats[range(columns), range(columns)] = _draws.units(_draws.moderate(draw, (columns, 4)))
    basis = QuaternionArray(floats)
    for n in reversed(range(min(columns, rows - 1))):
        basis[n:] = _reflected(normals[n:, n : n + 1], basis[n:])
    return basis


def _triangle(matrix: QuaternionArray) -> QuaternionArray:
    """The R of its QR factorisation, which has the same singular values."""
    for n in range(min(matrix.shape[0] - 1, matrix.shape[1])):
        normal = np.array(matrix[n:, n : n + 1])
        if normal[1:].any():
            normal /= np.abs(normal).max()
            normal[0] += _draws.units(normal[0] * (abs(normal[0]) > 1e-100)) * np.linalg.norm(
                normal
            )
            matrix[n:] = _reflected(QuaternionArray(normal), matrix[n:])
            matrix[n + 1 :, n] = 0
    return matrix
