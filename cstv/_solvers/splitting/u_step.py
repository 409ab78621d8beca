"""The u-step of Algorithm 2: N·d = r with N = K̂ᵀK̂ + (α1 + α2)·I, on three planes.

Each solver finds the correction d to the current picture, from the current residual r, and only
until that residual has shrunk by `_REDUCTION`. The outer iteration removes the rest.
"""

import numpy as np
from scipy.sparse import linalg

import qla

from ..._core.checks import Floats
from .bases import Map

_REDUCTION = 0.5
_QUATERNION_RTOL = 0.2
_RESTART = 20
_MAX_STEPS = 100
_MAX_SWEEPS = 8


class RealGmres:
    """GMRES on the real normal equation."""

    note = ""

    def __init__(self, normal: Map) -> None:
        self._normal = normal

    def __call__(self, residual: Floats) -> Floats:
        matrix = linalg.LinearOperator(
            (residual.size, residual.size),
            lambda x: self._normal(x.reshape(residual.shape)).ravel(),
            dtype=residual.dtype,
        )
        correction, _ = linalg.gmres(
            matrix,
            residual.ravel(),
            rtol=_REDUCTION,
            restart=_RESTART,
            maxiter=_MAX_STEPS // _RESTART,
        )
        return correction.reshape(residual.shape)


class QuaternionSplitting:
    """The paper's sweeps d ← d + A⁻¹(r − N·d), with the quaternion matrix A = Q*Q + (α1 + α2)·I.

    They converge only if N < 2A. Once a sweep breaks that, or the sweeps stall, the same
    quaternion solve goes on as the preconditioner of flexible conjugate gradients.
    """

    def __init__(self, normal: Map, quaternion_matrix: qla.LinearOperator, solver: str) -> None:
        self._normal, self._matrix, self._solver = normal, quaternion_matrix, solver
        self._failure = ""

    @property
    def note(self) -> str:
        """What went wrong with the plain sweeps, for the result's message."""
        return self._failure and f"; the splitting {self._failure}, and went on as a preconditioner"

    def __call__(self, residual: Floats) -> Floats:
        residual = residual.copy()
        correction = np.zeros_like(residual)
        target = _REDUCTION * np.linalg.norm(residual)
        previous = None
        for sweep in range(_MAX_STEPS):
            if not np.linalg.norm(residual) > target:
                break
            direction = self._quaternion_solve(residual)
            if previous is not None:
                earlier, image, curvature = previous
                direction -= np.vdot(direction, image) / curvature * earlier
            image = self._normal(direction)
            curvature = np.vdot(direction, image)
            best_length = float(np.vdot(direction, residual) / curvature)
            # A whole step lowers the u-step's objective only if the best one is longer than half.
            if not self._failure and (best_length <= 0.5 or sweep == _MAX_SWEEPS):
                self._failure = "diverged" if best_length <= 0.5 else "stalled"
            length = 1.0
            if self._failure:
                length, previous = best_length, (direction, image, curvature)
            correction += length * direction
            residual -= length * image
        return correction

    def _quaternion_solve(self, residual: Floats) -> Floats:
        """The imaginary parts of A⁻¹r. Dropping the real part holds u0 at zero."""
        b = qla.from_parts(0, *residual.reshape(3, -1))
        # A rough answer is still a descent direction, so the status is of no use here.
        if self._solver == "qcg":
            x, _ = qla.cg(self._matrix, b, rtol=_QUATERNION_RTOL, maxiter=_MAX_STEPS)
        else:
            x, _ = qla.gmres(
                self._matrix,
                b,
                rtol=_QUATERNION_RTOL,
                restart=_RESTART,
                maxiter=_MAX_STEPS // _RESTART,
            )
        return np.stack(x.parts[1:]).reshape(residual.shape)
