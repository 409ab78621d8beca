"""The action of a matrix exponential, and Schrödinger's equation."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.kinds import Operator
from qla._dense.matrices import wrapped
from qla._dynamics.flows import Exponential, Propagator


def expm_multiply(
    A: Operator,
    B: QuaternionLike,
    start: float | None = None,
    stop: float | None = None,
    num: int | None = None,
    endpoint: bool | None = None,
    traceA: float | None = None,
) -> QuaternionArray:
    """exp(A)·B without forming exp(A), as `scipy.sparse.linalg.expm_multiply`.

    It takes about seven products for each unit of ‖A‖, by Taylor's series. A stiff Hermitian
    matrix, as in heat flow, is factorised instead, and then its norm does not matter.

    Parameters
    ----------
    A
        A square matrix or operator. An operator needs no adjoint.
    B
        A vector, or a block of columns.
    start, stop, num, endpoint
        As in `numpy.linspace`: the times t at which exp(t·A)·B is wanted.
    traceA
        Not needed.

    Returns
    -------
    QuaternionArray
        Of the shape of B, after an axis for the times if there are any.

    Raises
    ------
    OverflowError
        If the result does not fit its type.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.diags(qla.from_parts(0, 0, [np.pi / 2, np.pi]))
    >>> np.allclose(qla.expm_multiply(A, [[1, 0, 0, 0]] * 2), [[0, 0, 1, 0], [-1, 0, 0, 0]])
    True
    """
    if start is stop is num is endpoint is None:
        return _at_times(Exponential(A), B, "B", 1.0)
    if start is None or stop is None:
        raise ValueError("a range of times needs both start and stop")
    times = np.linspace(start, stop, 50 if num is None else num, endpoint is None or endpoint)
    return _at_times(Exponential(A), B, "B", times)


def evolve(H: Operator, psi: QuaternionLike, t: ArrayLike) -> QuaternionArray:
    """Solve Schrödinger's equation dψ/dt = −H·ψ·i, whose imaginary unit acts from the right.

    The spinor of the result is exp(−i·t·χ(H))·`to_spinor(psi)`. For a Hermitian H it takes about
    one product for each unit of t·‖H‖, by Chebyshev's series, and the norm of ψ is checked.

    Parameters
    ----------
    H
        A square matrix or operator. One that is not Hermitian takes seven times the products.
    psi
        The state at time 0: a vector, or a block of columns.
    t
        A real time, or a vector of times in any order.

    Returns
    -------
    QuaternionArray
        Of the shape of psi, after an axis for the times if t has one.

    References
    ----------
    Tal-Ezer and Kosloff, "An accurate and efficient scheme for propagating the time dependent
    Schrödinger equation", J. Chem. Phys. 81, 1984.

    Examples
    --------
    >>> import numpy as np, qla
    >>> j, k = [[0, 0, 1, 0]], [[0, 0, 0, 1]]
    >>> np.allclose(qla.evolve(qla.eye(1), j, np.pi / 2), k)  # −j·i
    True
    """
    return _at_times(Propagator(H), psi, "psi", t)


def _at_times(
    flow: Exponential | Propagator, values: QuaternionLike, name: str, t: ArrayLike
) -> QuaternionArray:
    times, x = np.asarray(t), _floats.float_form(values)
    if times.ndim > 1 or times.dtype.kind not in "iuf" or not np.isfinite(times).all():
        raise ValueError("the time must be a finite real number, or a vector of them")
    if x.ndim not in (2, 3) or len(x) != flow.n:
        raise ValueError(
            f"{name} has shape {x.shape[:-1]}, but {flow.name} has shape {flow.operator.shape}"
        )
    _floats.require_finite(x, name)
    columns = np.moveaxis(x[:, None] if x.ndim == 2 else x, 1, 0)
    # Each column is brought to size 1, so that no term of a series leaves the range of doubles.
    exponents = np.frexp(np.abs(columns).max(axis=(1, 2), keepdims=True, initial=0))[1]
    initial = np.ldexp(columns, -exponents, dtype=np.float64, order="C")
    flat, out = times.ravel().astype(float), np.empty((times.size, *initial.shape))
    # Always away from time 0: what has decayed cannot be got back.
    for side in flat >= 0, flat < 0:
        now, states = 0.0, initial
        for index in sorted(np.flatnonzero(side), key=lambda index: abs(flat[index])):
            step, now = float(flat[index] - now), flat[index]
            with np.errstate(over="ignore", invalid="ignore"):
                for state, result in zip(states, out[index], strict=True):
                    result[...] = flow(step, state) if step and state.any() else state
            states = out[index]
    with np.errstate(over="ignore"):
        out = np.ldexp(out, exponents, out=out).swapaxes(1, 2)
    return wrapped(out.reshape(*times.shape, *x.shape), np.result_type(flow.dtype, x))
