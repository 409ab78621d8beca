"""The Schur form of a float-form matrix, by the quaternion QR iteration.

The complex Schur form of χ(A) is no substitute: near real or repeated eigenvalues, its vectors do
not come in the pairs that make a quaternion unitary matrix.
"""

import numpy as np
import scipy.linalg

from qla._arrays.floats import Floats, conjugate, matmul, modulus, multiply
from qla._dense import bulge, householder
from qla._dense.matrices import (
    adjoint,
    from_columns,
    interleaved,
    largest,
    upper_triangle,
)

# Sweeps without a deflation before the iteration counts as stalled, and before LAPACK takes over.
_STALLED, _GIVE_UP = 10, 30
_LIMITS = np.finfo(np.float64)


def eigenvalues(a: Floats) -> np.ndarray:
    """The standard eigenvalues."""
    diagonal, _ = _iterate(a, vectors=False)
    return _standard_values(diagonal)


def schur_form(a: Floats) -> tuple[Floats, Floats]:
    """T and Z in a = Z·T·Zᴴ, with the standard eigenvalues on the diagonal of T."""
    diagonal, zh = _iterate(a, vectors=True)
    zh = multiply(conjugate(_standardizing_phases(diagonal))[:, None], zh)
    z = adjoint(zh)
    # Two matrix products cost less than updating T outside the active block in every sweep.
    t = upper_triangle(matmul(matmul(zh, a), z))
    index, values = np.arange(len(a)), _standard_values(diagonal)
    t[index, index] = 0
    t[index, index, 0], t[index, index, 1] = values.real, values.imag
    return t, z


def _iterate(a: Floats, *, vectors: bool) -> tuple[Floats, Floats]:
    """The diagonal of a triangular Zᴴ·a·Z, and Zᴴ, which has no columns without `vectors`."""
    n = len(a)
    exponent = np.frexp(largest(a))[1]
    q, hessenberg = householder.make_hessenberg(np.ldexp(a, -exponent))
    h, zh = np.zeros((n + 1, n + 1, 4)), np.zeros((n + 1, n if vectors else 0, 4))
    h[:n, :n] = hessenberg
    if vectors:
        zh[:n] = q.adjoint_rows(n)
    rounding = 4 * _LIMITS.eps * largest(hessenberg)
    stop, sweeps = n, 0
    while stop > 1:
        # Within a tight cluster, rounding keeps the subdiagonal from falling any further.
        start = bulge.split_block(h, stop, rounding if sweeps >= _STALLED else _LIMITS.tiny)
        block = h[start:stop, start:stop]
        if len(block) == 1:
            stop, sweeps = stop - 1, 0
        elif len(block) == 2 or sweeps == _GIVE_UP:
            _deflate(block, zh[start:stop])
            sweeps = 0
        else:
            sweeps += 1
            bulge.sweep(h, zh, start, stop, _shift(block, exceptional=sweeps % _STALLED == 0))
    return np.ldexp(h.diagonal().T[:n], exponent), zh[:n]


def _shift(block: Floats, *, exceptional: bool) -> complex:
    """The eigenvalue of the last 2×2 block nearest to the last entry, or one that breaks a tie."""
    w, x, y, z = block[-1, -1]
    corner = complex(w, np.hypot(np.hypot(x, y), z))
    if exceptional:
        return corner + (0.75 + 0.66j) * float(modulus(block[-1, -2]) + modulus(block[-2, -3]))
    candidates = np.linalg.eigvals(interleaved(block[-2:, -2:]))
    return complex(candidates[np.abs(candidates - corner).argmin()])


def _deflate(block: Floats, zh: Floats) -> None:
    """Split the first row from a Hessenberg block, in place, with an eigenvector from LAPACK.

    Sweeps cannot split a 2×2 block whose eigenvalues are similar, such as a real rotation.
    """
    _, vectors = scipy.linalg.schur(interleaved(block), check_finite=False)
    reflector, _ = householder.triangularize(from_columns(vectors[:, :1]))
    wh = reflector.adjoint_rows(len(block))
    block[:] = matmul(matmul(wh, block), adjoint(wh))
    block[1:, 0] = 0
    if len(block) > 2:
        q, block[:] = householder.make_hessenberg(block)
        wh = matmul(q.adjoint_rows(len(block)), wh)
    zh[:] = matmul(wh, zh)


def _standard_values(q: Floats) -> np.ndarray:
    return q[:, 0] + 1j * np.hypot.reduce(q[:, 1:], axis=1)


def _standardizing_phases(q: Floats) -> Floats:
    """Unit quaternions u that make ū·q·u complex, with an imaginary part of at least 0."""
    # The first column of χ(u) is the lowest eigenvector of the Hermitian i·χ(Im q).
    _, x, y, z = q.T
    _, vectors = np.linalg.eigh(np.array([[-x, 1j * y - z], [-1j * y - z, x]]).transpose(2, 0, 1))
    return from_columns(vectors[:, :, 0].T)[0]
