"""`numpy.linalg`, answered by qla's routines of the same names."""

import operator
from typing import Any

import numpy as np

import qla
from qla._arrays.dense import QuaternionArray
from qla._arrays.numbers import numbers
from qla._arrays.operands import PerComponent, components
from qla._numpy.registry import Function, Unsupported, implements, on_components


def _named(function: Function, result: Any) -> Any:
    """Several results in the named tuple that NumPy's own function returns."""
    return type(function(np.ones((1, 1))))(*result) if isinstance(result, tuple) else result


@implements(np.linalg.inv, np.linalg.cholesky, np.linalg.qr, np.linalg.svd)
@implements(np.linalg.det, np.linalg.slogdet, np.linalg.eig, np.linalg.eigvals)
@implements(np.linalg.matrix_rank, np.linalg.pinv)
def _same_name(function: Function, a: QuaternionArray, **kwargs: Any) -> Any:
    kwargs.pop("hermitian", None)  # Only a hint.
    if function is np.linalg.pinv and "rtol" in kwargs:
        kwargs["rcond"] = kwargs.pop("rtol")
    return _named(function, getattr(qla, function.__name__)(a, **kwargs))


@implements(np.linalg.eigh, np.linalg.eigvalsh)
def _hermitian(function: Function, a: Any, UPLO: str | None = None) -> Any:
    if UPLO is not None:
        if UPLO.upper() not in ("L", "U"):
            raise ValueError("UPLO must be 'L' or 'U'")
        strict: Any = np.tril(a, -1) if UPLO.upper() == "L" else np.triu(a, 1)
        a = strict + strict.H + qla.from_parts(a.real * np.eye(a.shape[-1], dtype=a.dtype))
    return _named(function, getattr(qla, function.__name__)(a))


@implements(np.linalg.solve, np.linalg.lstsq)
def _solve(function: Function, a: Any, b: Any, **kwargs: Any) -> Any:
    a = components(a, np.float64, lambda shape: len(shape) == 2)
    b = components(b, a.dtype, lambda shape: shape[-2:][:1] == a.shape[-3:-2])
    return getattr(qla, function.__name__)(a, b, **kwargs)


@implements(np.linalg.svdvals)
def _svdvals(function: Function, a: QuaternionArray) -> Any:
    return qla.svd(a, compute_uv=False)


@implements(np.linalg.cond)
def _cond(function: Function, a: QuaternionArray, p: Any = None) -> Any:
    if p not in (None, 2, -2):
        return qla.norm(a, p, axis=(-2, -1)) * qla.norm(qla.inv(a), p, axis=(-2, -1))
    s = qla.svd(a, compute_uv=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(s[..., -1] > 0, s[..., 0] / s[..., -1], np.inf)[()]
    return numbers(1 / ratio if p == -2 else ratio)


@implements(np.linalg.matrix_power)
def _matrix_power(function: Function, a: QuaternionArray, n: int) -> QuaternionArray:
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise np.linalg.LinAlgError(f"a power needs square matrices, not shape {a.shape}")
    base = qla.inv(a) if operator.index(n) < 0 else a
    result = qla.from_parts(np.broadcast_to(np.eye(a.shape[-1], dtype=a.dtype), a.shape))
    for bit in f"{abs(n):b}":
        result = result @ result @ base if bit == "1" else result @ result
    return result


def _names_components(axis: Any, ndim: int) -> bool:
    """−1 alone is the common way to the moduli. Beside others, it is the last axis of entries."""
    axes = [] if axis is None else np.ravel(axis).tolist()
    return ndim in axes or (-1 in axes and (len(axes) == 1 or len(axes) > ndim))


@implements(np.linalg.norm, np.linalg.vector_norm, np.linalg.matrix_norm, sparse=True)
def _norm(function: Function, x: Any, **kwargs: Any) -> Any:
    if not isinstance(x, QuaternionArray):
        if function is np.linalg.vector_norm:
            raise Unsupported("as a vector")
    elif _names_components(kwargs.get("axis"), x.ndim):
        if np.size(kwargs["axis"]) == 1 and kwargs.get("ord") in (None, 2):
            # Exact scaling keeps the squares in range, and NumPy's own digits.
            exponents = np.frexp(np.asarray(abs(x)))[1][..., None]
            result = function(np.ldexp(np.asarray(x), -exponents), **kwargs)
            result = np.ldexp(result, exponents.reshape(result.shape))
        else:
            result = on_components(function, x, **kwargs)
        return result.view(PerComponent) if kwargs.get("keepdims") else numbers(result)
    if function is np.linalg.matrix_norm:
        kwargs["axis"] = -2, -1
    elif function is np.linalg.vector_norm or kwargs.get("ord") in (0, -np.inf):
        return numbers(function(np.asarray(abs(x)), **kwargs))
    return qla.norm(x, **kwargs)
