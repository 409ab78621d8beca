"""A few eigenpairs of a general sparse or matrix-free operator."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.kinds import Operator, Seed
from qla._arrays.numbers import NumberArray, numbers
from qla._dense.eigen import general_eigenpairs
from qla._dense.matrices import checked_count, rounded
from qla._dense.solve import solve
from qla._direct.spsolve import factorised
from qla._eigen import operators as _operators
from qla._eigen.basis import Basis, Map
from qla._eigen.krylov import Problem, Unconverged, wanted_vectors
from qla._eigen.pencil import Pencil
from qla._eigen.ritz import scores
from qla._kernels import blocks
from qla._kernels.blas import one_blas_thread

# An eigenvalue this much nearer to the shift than another wanted one costs that one its digits.
_DYNAMIC_RANGE = 1e3
# The first move of a shift that is an eigenvalue, relative to the size of a row.
_LEAST_NUDGE = 1e-9


def eigs(
    A: Operator,
    k: int = 6,
    M: Operator | None = None,
    sigma: float | None = None,
    which: str = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Operator | None = None,
    OPinv: Operator | None = None,
    rng: Seed = None,
) -> tuple[NumberArray, QuaternionArray] | NumberArray:
    """k right eigenpairs of A·x = M·x·λ, with the keywords of `scipy.sparse.linalg.eigs`.

    With λ, every q⁻¹·λ·q is an eigenvalue. Each such class counts once, and is given as its
    complex member with an imaginary part of at least 0, as in `eig`. The method is block
    Krylov–Schur in quaternion arithmetic.

    Parameters
    ----------
    A
        A square matrix or operator.
    k
        How many pairs, up to the order of A.
    M
        A nonsingular matrix or operator; by default the identity.
    sigma
        A real shift, to find the eigenvalues nearest to it. It may be an eigenvalue. A complex
        number does not commute with A, so it cannot serve.
    which
        "LM" or "SM" for the largest or smallest moduli, "LR" or "SR" for the real parts, "LI" for
        the largest imaginary parts. "SM" is the same as `sigma=0`.
    v0, ncv, maxiter, tol, return_eigenvectors, rng
        As in `eigsh`.
    Minv, OPinv
        M⁻¹ and (A − sigma·M)⁻¹. Matrices are factorised by default; operators need these.

    Returns
    -------
    w : numpy.ndarray
        The complex eigenvalues, the most wanted first.
    V : QuaternionArray
        Unit columns with A·V = M·V·diag(w). They are dependent if A is defective.

    Raises
    ------
    scipy.sparse.linalg.ArpackNoConvergence
        Unless the true residuals are small. It carries the pairs that did converge.

    References
    ----------
    Stewart, "A Krylov–Schur algorithm for large eigenproblems", SIAM J. Matrix Anal. Appl. 23,
    2001.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.diags(qla.from_parts(np.arange(50.0), z=-2))
    >>> eigs(A, 2)[0].round(8)
    array([49.+2.j, 48.+2.j])
    """
    if which not in ("LM", "SM", "LR", "SR", "LI"):
        raise ValueError(f"which must be 'LM', 'SM', 'LR', 'SR' or 'LI', not {which!r}")
    _operators.check_shift(sigma, M, Minv, OPinv)
    if sigma is not None and which != "LM":
        raise ValueError("with sigma, which must be 'LM', which finds the nearest eigenvalues")
    pencil = Pencil(A, M, hermitian=False)
    n, dtype = pencil.n, pencil.dtype
    k = checked_count(k, "k", 1, n)
    start = _operators.checked_start(v0, n)
    options = _operators.krylov_options(k, ncv, maxiter, tol, rng, dtype)
    options["hermitian"] = False
    if _is_weighted(pencil):  # In this inner product no heavy mass or large column dwarfs the rest.
        masses = pencil.masses / np.median(pencil.masses) / pencil.tilt**2
        options |= {"mass": lambda x: x * masses[:, None], "masses": masses}
    shift = float(sigma or 0) / pencil.unit
    which = which if sigma is None else "SM"
    failure: object = None
    with one_blas_thread():
        try:
            if _operators.is_small(n, k):
                found = _operators.unit_vectors(n)
            elif which != "SM":
                operator = pencil.regular(_mass_inverse(pencil, Minv))
                options |= _operators.row_options(pencil.ratios, k, options["tol"])
                found = wanted_vectors(Problem(n, operator, **options), k, which, start)
            elif OPinv is not None:
                found = _dominant(pencil, pencil.given_inverse(OPinv), k, start, options)
            else:
                found = _nearest(pencil, shift, k, start, options)
        except Unconverged as error:
            found, failure = error.vectors, error
        w, v = _ritz_pairs(pencil, found)
    wanted = np.argsort(-scores(w - shift, which), kind="stable")[:k]
    good = pencil.backward_errors(w[wanted], v[wanted]) <= _operators.residual_limit(tol, dtype)
    values = numbers(rounded(w[wanted[good]] * pencil.unit, np.promote_types(dtype, np.complex64)))
    vectors = _operators.as_columns(v[wanted[good]], dtype)
    if failure or not good.all():
        failure = failure or _operators.LARGE_RESIDUALS
        raise _operators.no_convergence(failure, values, vectors, k)
    return (values, vectors) if return_eigenvectors else values


def _mass_inverse(pencil: Pencil, Minv: Operator | None) -> Operator | None:
    if Minv is not None or pencil.M is None:
        return Minv
    if not pencil.M.is_stored:
        raise ValueError("a matrix-free M needs Minv")
    try:
        return factorised(pencil.M.matrix()) / pencil.M.scale
    except LinAlgError as error:
        raise LinAlgError("M is singular") from error


def _is_weighted(pencil: Pencil) -> bool:
    return pencil.M is not None or (pencil.tilt != 1).any()


def _dominant(
    pencil: Pencil, inverse: Map, k: int, start: Floats | None, options: dict[str, Any]
) -> Floats:
    problem = Problem(pencil.n, inverse, inverse_of=0.0, **options)
    return wanted_vectors(problem, k, "LM", start)


def _nearest(
    pencil: Pencil, sigma: float, k: int, start: Floats | None, options: dict[str, Any]
) -> Floats:
    """A stack that spans the k eigenvectors nearest to sigma."""
    if not pencil.is_stored:
        raise ValueError("for a matrix-free operator, sigma and which='SM' need sigma and OPinv")
    # A defective eigenvalue makes the matrix singular to working precision far around it.
    for nudge in pencil.nudges(sigma, _LEAST_NUDGE, 1e-3):
        try:
            inverse = pencil.inverse(shift := sigma - nudge)
            break
        except LinAlgError:
            continue
    else:
        raise LinAlgError("A − sigma·M is singular at and around sigma")
    found = _dominant(pencil, inverse, k, start, options)
    distances = np.sort(np.abs(_ritz_pairs(pencil, found)[0] - shift))
    is_near = nudge <= _LEAST_NUDGE * (pencil.stiffness + abs(sigma))
    if is_near and distances[k - 1] <= _DYNAMIC_RANGE * distances[0]:
        return found
    step = max(10 * distances[k - 1] / _DYNAMIC_RANGE, nudge)
    inverse = pencil.inverse(sigma - step)
    return _operators.encircling(
        lambda count: _dominant(pencil, inverse, count, start, options),
        lambda found: _ritz_pairs(pencil, found)[0] - sigma,
        *(pencil.n, k, step),
    )


def _ritz_pairs(pencil: Pencil, basis: Floats) -> tuple[np.ndarray, Floats]:
    """The eigenpairs within an invariant subspace."""
    if not len(basis):
        return np.zeros(0, complex), basis
    tests = weighted = pencil.weigh(basis)
    if _is_weighted(pencil):
        # An orthonormal basis of M·X, so that M's condition number is not squared, in an inner
        # product that no scaling of the rows changes.
        rows = (np.sqrt(pencil.masses) * pencil.tilt)[:, None]
        orthonormal = Basis(pencil.n, None, np.random.default_rng(0))
        orthonormal.extend(_operators.normalised(weighted / rows))
        tests = orthonormal.rows / rows
    a, m = (blocks.inner_products(tests, image) for image in (pencil.A.apply(basis), weighted))
    values, weights, _ = general_eigenpairs(np.asarray(solve(m, a)))
    return values, _operators.normalised(blocks.combinations(basis, weights))
