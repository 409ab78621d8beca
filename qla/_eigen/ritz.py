"""The Schur form of a small projected matrix, with the wanted eigenvalues first."""

import numpy as np

from qla._arrays.floats import Floats
from qla._dense.eigen import schur
from qla._dense.hermitian import hermitian_eigenpairs
from qla._dense.matrices import adjoint, from_real
from qla._kernels.simd import conj, load, modulus, quaternion, store
from qla.runtime import kernel

_ROUNDING = 1e-14


def scores(values: np.ndarray, which: str) -> np.ndarray:
    """Higher for the eigenvalues that `which` wants more."""
    if which in ("LM", "SM"):
        return np.abs(values) if which == "LM" else -np.abs(values)
    part = values.imag if which == "LI" else values.real if which in ("LA", "LR") else -values.real
    # Rounding errors in one part of a huge eigenvalue must not rank it above the ordinary ones.
    return np.where(np.abs(part) < _ROUNDING * np.abs(values), 0.0, part)


def hermitian_pairs(
    h: Floats, which: str, *, is_real: bool = False, refine: bool = False
) -> tuple[np.ndarray, Floats]:
    """The eigenvalues and unitary eigenvectors of the Hermitian part of h."""
    if is_real:
        values, real_vectors = np.linalg.eigh(h[..., 0] + h[..., 0].T)
        vectors = from_real(real_vectors)
    else:
        values, vectors, _ = hermitian_eigenpairs(h + adjoint(h), refine=refine)
    order = np.argsort(-scores(values, which), kind="stable")
    return values[order] / 2, vectors[:, order]


def schur_pairs(h: Floats, which: str) -> tuple[np.ndarray, Floats]:
    """The standard eigenvalues, and unitary vectors whose every leading set is invariant."""
    t, z = (np.array(factor, order="C") for factor in schur(h))
    values = t.diagonal()[0] + 1j * t.diagonal()[1]
    _sort_schur_form(
        t, z, values, np.array(scores(values, which)), 1e-16 * np.abs(t).max() + 1e-300
    )
    return values, z


@kernel
def _sort_schur_form(
    t: Floats, z: Floats, values: np.ndarray, keys: np.ndarray, tiny: float
) -> None:
    """Insertion sort by descending keys. It keeps t right only above the diagonal."""
    m = len(values)
    for unsorted in range(1, m):
        for i in range(unsorted - 1, -1, -1):
            j = i + 1
            if keys[i] >= keys[j]:
                break
            # (x, 1) is the eigenvector of the second value: λᵢ·x − x·λⱼ = −tᵢⱼ, which splits into
            # two complex equations. It is the first column of the unitary [[x, 1], [1, −x̄]] / r.
            gap, mirrored = values[j] - values[i], np.conj(values[j]) - values[i]
            a = complex(t[i, j, 0], t[i, j, 1]) / (gap if abs(gap) > tiny else tiny)
            b = complex(t[i, j, 2], t[i, j, 3]) / (mirrored if abs(mirrored) > tiny else tiny)
            x = quaternion(a.real, a.imag, b.real, b.imag)
            s = 1 / np.hypot(modulus(x), 1.0)
            c = x * s
            store(t, i * m + i, quaternion(values[i].real, values[i].imag, 0.0, 0.0))
            store(t, j * m + j, quaternion(values[j].real, values[j].imag, 0.0, 0.0))
            store(t, j * m + i, quaternion(0.0, 0.0, 0.0, 0.0))
            for matrix, rows in ((t, j + 1), (z, m)):
                for row in range(rows):
                    left, right = load(matrix, row * m + i), load(matrix, row * m + j)
                    store(matrix, row * m + i, left * c + right * s)
                    store(matrix, row * m + j, left * s - right * conj(c))
            for column in range(i, m):
                upper, lower = load(t, i * m + column), load(t, j * m + column)
                store(t, i * m + column, conj(c) * upper + lower * s)
                store(t, j * m + column, upper * s - c * lower)
            values[i], values[j], keys[i], keys[j] = values[j], values[i], keys[j], keys[i]
