"""Badly scaled real matrices, their spectra by mpmath, and quaternion matrices similar to them."""

from functools import cache

import mpmath
import numpy as np

import qla

N = 24
DIGITS = 70
TOLERANCES = {np.float64: 1e-9, np.float32: 1e-4}


def path(n=N):
    return 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)


def spike(size, *places, rest=0.0, n=N):
    return np.where(np.isin(np.arange(n), places), size, rest)


def grades(span, n=N):
    return np.random.default_rng(1).permutation(np.geomspace(1, span, n))


def hermitian_pencils(n=N):
    d, mass = grades(1e10, n), np.eye(n) + path(n) / 10
    full = np.random.default_rng(0).normal(size=(n, n)) / n
    return {
        "penalty": (path(n) + np.diag(spike(1e16, 5, n=n)), None),
        "penalties": (path(n) + np.diag(spike(1e24, 0, 3, 7, n=n)), None),
        "negative penalty": (path(n) + np.diag(spike(-1e20, 5, n=n)), None),
        "heavy mass": (path(n), np.diag(spike(1e16, 5, rest=1, n=n))),
        "light masses": (path(n), np.diag(spike(1e-20, 2, 5, rest=1, n=n))),
        "graded": (d[:, None] * (np.eye(n) + full + full.T) * d, None),
        "graded indefinite": (d[:, None] * (full + full.T) * d, None),
        "congruent": (d[:, None] * path(n) * d, d[:, None] * mass * d),
    }


def general_pencils(n=N):
    a = path(n) + 0.4 * np.eye(n, k=1) + 0.3 * np.eye(n, k=5) + np.diag(np.linspace(0, 1, n))
    d = grades(1e20, n)
    return {
        "penalty": (a + np.diag(spike(1e16, 3, n=n)), None),
        "one row": (spike(1e20, 4, rest=1, n=n)[:, None] * a, None),
        "rows": (d[:, None] * a, None),
        "columns": (a * d, None),
        "similar": (d[:, None] * a / d, None),
        "rows of both": (d[:, None] * a, d[:, None] * (np.eye(n) + path(n) / 9)),
    }


def gauged(a, dtype=np.float64):
    """G·a·Gᴴ for a diagonal G of units, which keeps the spectrum and the moduli of a."""
    if a is None:
        return None
    g = qla.gallery.random_units(len(a), rng=0)
    A = g[:, None] * qla.from_parts(a) * g.conj()
    return ((A + A.H) / 2 if np.array_equal(a, a.T) else A).astype(dtype)


def sparse(a, dtype=np.float64):
    return None if a is None else qla.csr_array(gauged(a, dtype))


@cache
def hermitian_spectrum(name):
    a, m = hermitian_pencils()[name]
    with mpmath.workdps(DIGITS):
        A = mpmath.matrix(a.tolist())
        if m is not None:
            inverse = mpmath.cholesky(mpmath.matrix(m.tolist())) ** -1
            A = inverse * A * inverse.T
        return np.sort([float(w) for w in mpmath.eigsy(A, eigvals_only=True)])


@cache
def general_moduli(name):
    a, m = general_pencils()[name]
    with mpmath.workdps(DIGITS):
        A = mpmath.matrix(a.tolist())
        A = A if m is None else mpmath.matrix(m.tolist()) ** -1 * A
        return np.sort([float(abs(w)) for w in mpmath.eig(A, right=False)])


@cache
def singular_values(name):
    with mpmath.workdps(DIGITS):
        A = mpmath.matrix(general_pencils()[name][0].tolist())
        return np.sort([float(s) for s in mpmath.svd_r(A, compute_uv=False)])


def assert_each_close(found, expected, dtype=np.float64):
    """Each value to its own size, however small."""
    np.testing.assert_allclose(np.sort(found), np.sort(expected), rtol=TOLERANCES[dtype])
