"""The linear step for a blur that is no convolution: qla's conjugate gradients, preconditioned."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

import qla

from ..._blur import ForwardModel
from ..._core.colour import P
from ..._core.fourier import laplacian
from ..._model.regularisers import gradient, gradient_adjoint
from .fourier_step import Penalties

Map = Callable[[NDArray], NDArray]

# Each solve starts from the last x, so a modest cut of the residual keeps up with ADMM.
_REDUCTION, _MAX_STEPS = 0.1, 50

# Multigrid wins where this share of the scene is hardly seen; see benchmarks/operators.py.
_DARK, _DARK_SHARE = 0.02, 0.02


class KrylovStep:
    """A `LinearStep` that needs only K and Kᵀ. Pixels are the pure quaternions of the system."""

    def __init__(self, blur: ForwardModel, guess: NDArray, fixed_data: NDArray | None) -> None:
        self._blur, self._x = blur, _pixels(guess).copy()
        self._blurred = self._forward(self._x)
        self._fixed_data = None if fixed_data is None else _pixels(fixed_data).copy()
        self._preconditioner = choose_preconditioner(blur, guess.shape[1:])
        self.error = 0.0

    def blur(self, x: NDArray) -> NDArray:
        """Kx."""
        return np.ascontiguousarray(_planes(self._forward(_pixels(x))))

    def solve(self, rhs: NDArray, data: NDArray | None, penalties: Penalties) -> None:
        """Replace `rhs` by x, and `data`, if there is any, by Kx."""
        mu, rho = float(penalties[0]), np.array(penalties)[[1, 1, 2]]
        metric = (P.T * rho @ P).astype(rhs.dtype)

        def system(x: NDArray, misfit: NDArray) -> NDArray:
            smoothing = gradient_adjoint(gradient(x, True), True) @ metric
            return self._blur.adjoint(misfit) * (mu / self._blur.gain) + smoothing

        target = self._fixed_data if data is None else _pixels(data)
        residual = _pixels(rhs) - system(self._x, self._blurred - target)
        precondition = self._preconditioner.for_penalties(mu, rho)
        # An unfinished solve is no failure: what it leaves is counted in `error`.
        correction, info = qla.cg(
            self._on_quaternions(lambda x: system(x, self._forward(x))),
            _quaternions(residual),
            M=self._on_quaternions(precondition),
            rtol=_REDUCTION,
            maxiter=_MAX_STEPS,
        )
        step = np.asarray(correction)[:, 1:].reshape(self._x.shape)
        self.error = abs(float(np.vdot(step, residual))) * (_REDUCTION**2 if info == 0 else 1)
        if info != 0 and not step.any():
            self.error = float(np.vdot(precondition(residual), residual))
        self._x += step
        self._blurred = self._forward(self._x)
        rhs[...] = _planes(self._x)
        if data is not None:
            data[...] = _planes(self._blurred)

    def _forward(self, x: NDArray) -> NDArray:
        return self._blur(x) / self._blur.gain

    def _on_quaternions(self, apply: Map) -> qla.LinearOperator:
        shape, pixels = self._x.shape, self._x.size // 3
        return qla.LinearOperator(
            (pixels, pixels),
            lambda q: _quaternions(apply(np.asarray(q)[:, 1:].reshape(shape))),
            dtype=self._x.dtype,
        )


class FourierPreconditioner:
    """The inverse of the system with K replaced by its average over the frame."""

    def __init__(self, blur: ForwardModel, shape: tuple[int, int]) -> None:
        self._power = np.maximum(blur.response(shape) / blur.gain**2, 1e-8)
        self._laplacian = laplacian(shape)

    def for_penalties(self, mu: float, rho: NDArray) -> Map:
        """The preconditioner of the system with these penalties."""
        inverse = (1 / (mu * self._power + rho[:, None, None] * self._laplacian)).astype(np.float32)

        def apply(r: NDArray) -> NDArray:
            axes = P.astype(r.dtype)
            spectrum = fft.rfft2(_planes(r @ axes.T)) * inverse
            return _pixels(fft.irfft2(spectrum, r.shape[:2])) @ axes

        return apply


class MultigridPreconditioner:
    """PyAMG on the system with KᵀK lumped onto its diagonal, which knows where data are missing."""

    def __init__(self, blur: ForwardModel, shape: tuple[int, int]) -> None:
        def ring(side: int) -> sparse.csr_array:
            difference = sparse.eye_array(side, format="csr")
            difference = difference - difference[np.arange(side) - 1]
            return difference.T @ difference

        rows, cols = shape
        self._laplacian = sparse.kronsum(ring(cols), ring(rows), format="csr")
        self._coverage = sparse.diags_array(_coverage(blur, shape).ravel() + 1e-8)
        self._cycles: dict[int, Map] = {}

    def for_penalties(self, mu: float, rho: NDArray) -> Map:
        """The preconditioner of the system with these penalties."""
        # Only ρ/μ shapes the matrix, and a hierarchy serves any ratio within a factor of two.
        cycles = [self._cycle(round(math.log(penalty / mu, 4))) for penalty in rho]

        def apply(r: NDArray) -> NDArray:
            lines = P @ r.reshape(-1, 3).T
            solved = np.array([cycle(line) for cycle, line in zip(cycles, lines, strict=True)])
            return (solved.T @ P / mu).reshape(r.shape).astype(r.dtype)

        return apply

    def _cycle(self, power: int) -> Map:
        import pyamg

        if power not in self._cycles:
            matrix = sparse.csr_matrix(self._coverage + 4.0**power * self._laplacian)
            matrix.indices, matrix.indptr = (
                a.astype(np.int32) for a in (matrix.indices, matrix.indptr)
            )
            self._cycles[power] = pyamg.ruge_stuben_solver(matrix).aspreconditioner().matvec
        return self._cycles[power]


def choose_preconditioner(
    blur: ForwardModel, shape: tuple[int, int]
) -> FourierPreconditioner | MultigridPreconditioner:
    """Multigrid if the blur leaves holes in the scene, otherwise the FFT."""
    holes = np.mean(_coverage(blur, shape) < _DARK) > _DARK_SHARE
    return (MultigridPreconditioner if holes else FourierPreconditioner)(blur, shape)


def _coverage(blur: ForwardModel, shape: tuple[int, int]) -> NDArray:
    """K̂ᵀK̂ applied to white, over gain²: near one where the scene is seen, zero where not."""
    return abs(blur.adjoint(blur(np.ones((*shape, 3))))).mean(axis=2) / blur.gain**2


def _pixels(planes: NDArray) -> NDArray:
    return np.moveaxis(planes, 0, 2)


def _planes(pixels: NDArray) -> NDArray:
    return np.moveaxis(pixels, 2, 0)


def _quaternions(pixels: NDArray) -> NDArray:
    return np.pad(pixels.reshape(-1, 3), ((0, 0), (1, 0)))
