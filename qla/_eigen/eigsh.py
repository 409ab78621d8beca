"""A few eigenpairs of a sparse or matrix-free Hermitian operator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.kinds import Operator, Seed
from qla._arrays.numbers import NumberArray, numbers
from qla._dense.matrices import checked_count, rounded
from qla._dense.scales import EVEN
from qla._eigen import operators as _operators
from qla._eigen.basis import Basis, Map, random_vectors
from qla._eigen.krylov import Crowded, Problem, Unconverged, wanted_vectors
from qla._eigen.pencil import Pencil
from qla._kernels.blas import one_blas_thread

_EPS = float(np.finfo(np.float64).eps)
# Moves of a shift that is an eigenvalue, relative to the size of a row.
_NUDGES = (1e-12, 1e-9)
# Lanczos steps that the lowest eigenvalues of even an easy matrix take, and steps in a restart.
_FEWEST_STEPS, _STEPS_PER_RESTART = 200, 20
_MOST_MOVES = 6


def eigsh(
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
    mode: str = "normal",
    rng: Seed = None,
) -> tuple[NumberArray, QuaternionArray] | NumberArray:
    """k eigenpairs of A·x = M·x·λ, with the keywords of `scipy.sparse.linalg.eigsh`.

    The method is block Lanczos with thick restarts, in quaternion arithmetic. A repeated
    eigenvalue is returned as often as it repeats.

    Parameters
    ----------
    A
        A Hermitian matrix or operator. It may be singular.
    k
        How many pairs, up to the order of A.
    M
        A Hermitian positive definite matrix or operator; by default the identity.
    sigma
        A shift. `which` then refers to 1 / (λ − sigma), so "LM" is the nearest to sigma, "LA" the
        next above and "SA" the next below. It may be an eigenvalue.
    which
        "LM" or "SM" for the largest or smallest moduli, "LA" or "SA" for the highest or lowest
        values, "BE" for both ends. "SM" is the same as `sigma=0`. For "SA", stored matrices are
        factorised at a shift below the spectrum, unless plain Lanczos is quicker.
    v0
        A vector to start from.
    ncv
        The size of the Lanczos basis; by default 2·k + 24.
    maxiter
        The most restarts for each eigenvalue.
    tol
        The residual, with each row taken relative to its own size in A − M·λ; 0 is machine
        precision.
    return_eigenvectors
        False for the eigenvalues alone.
    Minv, OPinv
        M⁻¹ and (A − sigma·M)⁻¹. By default matrices are factorised, and operators go to MINRES.
    mode
        Only "normal".
    rng
        The seed of the starting vectors. By default every call gives the same answer.

    Returns
    -------
    w : numpy.ndarray
        The eigenvalues, ascending.
    V : QuaternionArray
        Columns with A·V = M·V·diag(w) and Vᴴ·M·V = I.

    Raises
    ------
    scipy.sparse.linalg.ArpackNoConvergence
        Unless the true residuals are small. It carries the pairs that did converge.

    References
    ----------
    Wu and Simon, "Thick-restart Lanczos method for large symmetric eigenvalue problems", SIAM J.
    Matrix Anal. Appl. 22, 2000.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((12, 12), rng=0)
    >>> w, V = qla.eigsh(A, 4, sigma=0)
    >>> w.round(4), V.shape
    (array([0.1162, 0.2872, 0.2872, 0.4582]), (144, 4))
    """
    if which not in ("LM", "SM", "LA", "SA", "BE"):
        raise ValueError(f"which must be 'LM', 'SM', 'LA', 'SA' or 'BE', not {which!r}")
    if mode != "normal":
        raise ValueError(f"mode must be 'normal', not {mode!r}")
    _operators.check_shift(sigma, M, Minv, OPinv)
    if which == "SM":
        if sigma is not None:
            raise ValueError(
                "with sigma, which='LM' finds the nearest eigenvalues; 'SM' is not offered"
            )
        sigma, which = 0.0, "LM"
    pencil = Pencil(A, M)
    n, dtype = pencil.n, pencil.dtype
    k = checked_count(k, "k", 1, n)
    options = _operators.krylov_options(k, ncv, maxiter, tol, rng, dtype)
    limit = _operators.residual_limit(tol, dtype)
    task = _Task(pencil, k, _operators.checked_start(v0, n), Minv, options, limit)
    asked = shift = None if sigma is None else float(sigma) / pencil.unit
    failure: object = None
    with one_blas_thread():
        try:
            if _operators.is_small(n, k):
                found = _operators.unit_vectors(n)
            elif shift is None:
                found = task.extreme(which)
            elif OPinv is not None:
                found = task.inverted(pencil.given_inverse(OPinv), which)
            else:
                found, shift = task.around(shift, which)
        except Unconverged as error:
            found, failure = error.vectors, error
        w, v = pencil.ritz_pairs(found)
    wanted = _select(w, min(k, len(w)), which, asked if which == "LM" else shift)
    w, v = w[wanted], v[wanted]
    good = pencil.backward_errors(w, v) <= limit
    if not good.all():
        failure = failure or _operators.LARGE_RESIDUALS
        w, v = w[good], v[good]
    values = numbers(rounded(w * pencil.unit, dtype))
    vectors = _operators.as_columns(
        v if pencil.mass_scale == 1 else v / pencil.mass_scale**0.5, dtype
    )
    if failure:
        raise _operators.no_convergence(failure, values, vectors, k)
    return (values, vectors) if return_eigenvectors else values


def _select(w: np.ndarray, k: int, which: str, sigma: float | None) -> np.ndarray:
    """The indices of the wanted eigenvalues, among all of them."""
    if sigma is not None:
        with np.errstate(divide="ignore", over="ignore"):
            w = np.where(w == sigma, -np.inf if which == "SA" else np.inf, 1 / (w - sigma))
    order = np.argsort(np.abs(w) if which == "LM" else w)
    low = {"SA": k, "BE": k // 2}.get(which, 0)
    return np.sort(np.r_[order[:low], order[len(w) - (k - low) :]])


@dataclass
class _Task:
    """The ways to a stack that spans k wanted eigenvectors."""

    pencil: Pencil
    k: int
    start: Floats | None
    Minv: Operator | None
    options: dict[str, Any]
    # The largest backward error of an answer.
    limit: float

    def extreme(self, which: str) -> Floats:
        pencil, low = self.pencil, self.k // 2
        if pencil.is_stored and which == "SA":
            return self.lowest()
        if not (pencil.is_stored and pencil.is_uneven and which == "BE" and low):
            return self.plain(which)
        # Seen from the large rows the low end is one cluster, so it is factorised apart.
        lowest = pencil.ritz_pairs(replace(self, k=low).lowest())[1][:low]
        highest = pencil.ritz_pairs(replace(self, k=self.k - low).plain("LA"))[1][low - self.k :]
        return np.concatenate([lowest, highest])

    def plain(self, which: str, **options: Any) -> Floats:
        """By products with M⁻¹·A."""
        options |= _operators.row_options(self.pencil.ratios, self.k, self.options["tol"])
        return self._search(self.pencil.regular(self.Minv), which, **options)

    def inverted(self, inverse: Map, which: str, **options: Any) -> Floats:
        rounding = 2 * _EPS * self.pencil.stiffness
        return self._search(inverse, which, inverse_of=rounding, **options)

    def _search(self, operator: Map, which: str, **options: Any) -> Floats:
        pencil = self.pencil
        mass: dict[str, Any] = {"mass": pencil.mass, "masses": pencil.masses} if pencil.M else {}
        problem = Problem(pencil.n, operator, **self.options | mass | options)
        return wanted_vectors(problem, self.k, which, self.start)

    def around(self, sigma: float, which: str) -> tuple[Floats, float]:
        """Near sigma. Also returns the shift that was used, which is off any eigenvalue."""
        pencil = self.pencil
        if which in ("LM", "LA"):
            if pencil.is_stored and (below := self._just_below(sigma)):
                return self._from_below(*below), below[0]
            if not pencil.is_stored and (found := self._lowest_if_above(sigma)) is not None:
                return found, sigma - _NUDGES[0] * (pencil.stiffness + abs(sigma))
        # An eigenvalue at sigma is moved to the side that `which` asks for.
        side = 1 if which == "SA" else -1
        for nudge in pencil.nudges(sigma, _NUDGES[0 if pencil.is_stored else 1], _NUDGES[1]):
            try:
                return self._beside(sigma, side * nudge, which), sigma + side * nudge
            except LinAlgError as error:
                if "singular" not in str(error):
                    raise
                cause = error
        raise LinAlgError("A − sigma·M cannot be inverted at or around sigma") from cause

    def _beside(self, sigma: float, move: float, which: str) -> Floats:
        """Those near sigma, from the shift sigma + move."""
        pencil = self.pencil
        inverse = pencil.inverse(sigma + move)
        if abs(move) <= 2 * _NUDGES[1] * (pencil.stiffness + abs(sigma)):
            return self.inverted(inverse, which)
        # Large rows have forced a move that may pass over the eigenvalues of small ones.
        if which == "LM":
            return _operators.encircling(
                lambda count: replace(self, k=count).inverted(inverse, which),
                lambda found: pencil.ritz_pairs(found)[0] - sigma,
                *(pencil.n, self.k, -move),
            )
        w, v = pencil.ritz_pairs(found := self.inverted(inverse, which))
        rounding = _NUDGES[1] * np.square(v).sum(axis=-1) @ pencil.row_scales(sigma)
        past = (w - sigma) * np.sign(move)
        if ((rounding < past) & (past < abs(move))).any():
            raise LinAlgError(
                "sigma is an eigenvalue of rows so large that it cannot be told from others; "
                "use which='LM'"
            )
        return found

    def lowest(self) -> Floats:
        """The low end of a stored pencil."""
        pencil = self.pencil
        if (steps := pencil.factoring_cost()) > _FEWEST_STEPS:
            # Graphs that fill in badly are often well conditioned. Spending on Lanczos what the
            # factors would cost is never worse than twice the better choice.
            restarts = 1 + int(steps / _STEPS_PER_RESTART / self.k)
            maxiter = min(restarts, self.options["maxiter"] or restarts)
            if (found := self._sound(lambda: self.plain("SA", maxiter=maxiter))) is not None:
                return found
        if below := self._just_below(0.0):
            return self._from_below(*below)
        pencil.require_definite_mass()
        shift = -2 * pencil.stiffness
        while (inverse := pencil.definite_inverse(shift)) is None:
            if not -np.inf < (shift := 8 * shift) < 0:
                raise LinAlgError("A − sigma·M is not positive definite for any sigma")
        if -shift < EVEN * pencil.stiffness:
            return self._from_below(shift, inverse)
        # From below a huge negative eigenvalue, the ordinary ones may all look alike.
        found = self._sound(lambda: self._from_below(shift, inverse))
        return self.plain("SA") if found is None else found

    def _just_below(self, sigma: float) -> tuple[float, Map] | None:
        """A shift within rounding of sigma and its inverse, if no eigenvalue lies below."""
        scale = self.pencil.stiffness + abs(sigma)
        for shift in (sigma - nudge * scale for nudge in _NUDGES):
            if inverse := self.pencil.definite_inverse(shift):
                return shift, inverse
        return None

    def _from_below(self, shift: float, inverse: Map) -> Floats:
        """The lowest, from a shift below them that moves up while they look crowded from there."""
        for _ in range(_MOST_MOVES):
            try:
                return self.inverted(inverse, "LA", impatient=True)
            except Crowded as crowd:
                distance = 1 / crowd.value
            if distance < _NUDGES[1] * (self.pencil.stiffness + abs(shift)):
                break
            for nearer in (shift + 0.99 * distance, shift + 0.9 * distance):
                if better := self.pencil.definite_inverse(nearer):
                    shift, inverse = nearer, better
                    break
            else:
                break
        return self.inverted(inverse, "LA")

    def _lowest_if_above(self, sigma: float) -> Floats | None:
        """The lowest, if none is below sigma: for an operator, far cheaper than inner solves."""
        pencil = self.pencil
        if pencil.M and not pencil.M.is_stored and self.Minv is None:
            return None
        floor = sigma - _NUDGES[0] * (pencil.stiffness + abs(sigma))
        # A short Krylov space already shows most shifts to be inside the spectrum.
        basis, operator = (
            Basis(pencil.n, pencil.mass, self.options["rng"]),
            pencil.regular(self.Minv),
        )
        basis.reserve(_STEPS_PER_RESTART)
        basis.extend(random_vectors(self.options["rng"], 1, pencil.n))
        for step in range(1, _STEPS_PER_RESTART):
            basis.extend(operator(basis.rows[step - 1 : step]))
        if pencil.ritz_pairs(basis.rows)[0][0] < floor:
            return None
        found = self._sound(lambda: self.plain("SA"))
        return found if found is not None and pencil.ritz_pairs(found)[0][0] >= floor else None

    def _sound(self, lowest: Callable[[], Floats]) -> Floats | None:
        """What one way to the lowest finds, unless it gives up or is swamped by the large rows."""
        try:
            found = lowest()
        except Unconverged:
            return None
        if not self.pencil.is_uneven:
            return found
        w, v = self.pencil.ritz_pairs(found)
        errors = self.pencil.backward_errors(w[: self.k], v[: self.k])
        return found if (errors <= self.limit).all() else None
