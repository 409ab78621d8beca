"""The inner product, and the norms of vectors."""

from __future__ import annotations

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._arrays.sparse import csr_array
from qla._kernels import vector

Order = float | str | None


def flat(floats: Floats) -> Floats:
    return _floats.for_kernels(floats.reshape(-1, 4))


def inner(u: QuaternionLike, v: QuaternionLike) -> QuaternionArray:
    """The inner product ⟨u, v⟩ = Σ v̄ᵢ·uᵢ = vᴴu.

    It is linear in u from the right: ⟨u·q, v⟩ = ⟨u, v⟩·q.

    Parameters
    ----------
    u, v : array_like
        Dense quaternion arrays of one shape.

    Returns
    -------
    QuaternionArray
        A single quaternion.

    Examples
    --------
    >>> import qla
    >>> qla.inner([[0, 1, 0, 0]], [[0, 0, 1, 0]])
    QuaternionArray([0., 0., 0., 1.])
    """
    if hasattr(u, "_inner"):  # It is split among processes.
        return u._inner(v)
    u, v = _floats.float_form(u), _floats.float_form(v)
    if u.shape != v.shape:
        raise ValueError(f"inner needs equal shapes, got {u.shape[:-1]} and {v.shape[:-1]}")
    return QuaternionArray(vector.inner(flat(v), flat(u)), dtype=np.result_type(u, v))


def moduli_of(x: QuaternionArray) -> Floats:
    return np.asarray(_floats.modulus(np.asarray(x, float)))


def _exponent(ord: Order) -> float:
    p = 2 if ord is None else ord
    if isinstance(p, str) or not p >= 1:
        raise ValueError(f"ord must be a number from 1 to inf for a vector, not {ord!r}")
    return p


def _units(largest: Floats) -> Floats:
    """What to divide each vector by, so that its powers neither overflow nor underflow."""
    return np.where((largest > 0) & (largest < np.inf), largest, 1.0)


def vector_norms(moduli: Floats, ord: Order) -> Floats:
    p, largest = _exponent(ord), moduli.max(axis=-1, initial=0)
    if p in (1, np.inf):
        return moduli.sum(axis=-1) if p == 1 else largest
    units = _units(largest)
    return units * ((moduli / units[..., None]) ** p).sum(axis=-1) ** (1 / p)


def sparse_vector_norms(A: csr_array, ord: Order) -> Floats:
    """The norms of the rows."""
    p, rows, moduli = _exponent(ord), A._rows(), moduli_of(QuaternionArray(A.data))
    largest = np.zeros(A.shape[0])
    np.maximum.at(largest, rows, moduli)
    if p == np.inf:
        return largest
    units = _units(largest)
    return units * np.bincount(rows, (moduli / units[rows]) ** p, len(units)) ** (1 / p)
