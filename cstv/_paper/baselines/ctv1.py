"""ADMM for λ·CTV1(u) + ½‖K̂u − z‖².

CTV1 ties the channels together through their totals, not pixel by pixel, so the main engine's
shrinkage cannot serve it.
"""

import math

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import optimize
from scipy.sparse import linalg

from ..._blur import Blur
from ..._core.checks import Floats
from ..._core.convolution import Spectra
from ..._core.fourier import laplacian, stencil_spectrum
from ..._model.problem import Solution, as_scene
from ..._model.regularisers import gradient, gradient_adjoint

DEFAULT_TOL, DEFAULT_MAXITER = 0.02, 20_000
_FLOAT32_TOL = 1e-3
# These set the speed only.
_RELAXATION, _TYPICAL_SLOPE, _CG_REDUCTION = 1.8, 0.15, 0.2


def solve(
    z: Floats,
    blur: Blur,
    weight: float,
    tol: float,
    maxiter: int,
    scene: Floats | None = None,
    dual: Floats | None = None,
) -> Solution:
    """Split d = ∇u, and iterate on t = d + b, where ρ·b is the multiplier.

    The residual is ‖∇u − d‖ / √(‖d‖·‖b‖), as in the main engine.
    """
    dtype, periodic = (z.dtype if tol >= _FLOAT32_TOL else np.float64), blur.boundary == "periodic"
    if scene is None:
        scene = as_scene(z, blur)
    unit = float(abs(z).max()) or 1.0
    u, data = (_planar(array / unit, dtype) for array in (scene, blur.adjoint(z.astype(dtype))))
    weight /= unit
    step = _LinearStep(blur, u, min(weight / _TYPICAL_SLOPE, 1e3))
    t = gradient(u, periodic)
    rounding = (100 * float(np.finfo(dtype).eps)) ** 2 * u.size
    least_slope = math.sqrt(1e-4 * _square(t) + rounding)
    if dual is not None:
        t += dual / (unit * step.rho)

    history: list[float] = []
    thresholds = np.zeros(3)
    while len(history) < maxiter and (not history or history[-1] > tol):
        d, thresholds = shrink(t, weight / step.rho, thresholds)
        b = t - d
        slope, pull = math.sqrt(_square(d)) + least_slope, math.sqrt(_square(b) + rounding)
        if (done := len(history)) >= 8 and done.bit_count() == 1:
            change = min(max(0.6 * math.sqrt(1 + done / 20) * pull / slope, 0.25), 4)
            step = _LinearStep(blur, u, step.rho * change)
            b, thresholds, pull = b / change, thresholds / change, pull / change
            t = d + b
        u, error = step(data + step.rho * gradient_adjoint(d - b, periodic), u)
        gap = gradient(u, periodic) - d
        history.append(math.sqrt((max(_square(gap) - rounding, 0) + error) / (slope * pull)))
        t += _RELAXATION * gap

    converged = history[-1] <= tol
    message = f"converged in {len(history)} iterations"
    if not converged:
        message = (
            f"did not converge in {len(history)} iterations: "
            f"the residual is {history[-1]:.2g}, not below tol = {tol:g}"
        )
    multiplier = (b * (unit * step.rho)).astype(z.dtype, copy=False)
    restored = np.ascontiguousarray(u * unit, z.dtype)
    return Solution(restored, converged, tuple(history), message, lambda: multiplier)


def shrink(g: Floats, radius: float, guess: NDArray) -> tuple[Floats, NDArray]:
    """The d that minimises radius·√(Σₖ Tₖ²) + ½‖d − g‖², with Tₖ = Σ ‖dₖ‖ over the pixels.

    Channel k is soft-thresholded by τₖ, where τ has length `radius` and is parallel to T. T is
    linear in τ while the same pixels exceed it, so Newton's method from `guess` ends exactly.
    Returns d and τ.
    """
    lengths = np.sqrt(g[0] ** 2 + g[1] ** 2)
    planes = np.moveaxis(lengths, 2, 0).reshape(3, -1)
    longest = planes.max(axis=1).astype(float)
    if np.linalg.norm(longest) <= radius:
        return np.zeros_like(g), longest
    thresholds, counts = guess, np.zeros(3)
    for _ in range(100):
        above = planes >= np.minimum(thresholds, longest).astype(g.dtype)[:, None]
        earlier, counts = counts, np.array([np.count_nonzero(plane) for plane in above])
        if np.array_equal(earlier, counts):
            break
        thresholds = _thresholds((planes * above).sum(axis=1).astype(float), counts, radius)
    kept = np.maximum(lengths - thresholds.astype(g.dtype), 0)
    return g * (kept / np.maximum(lengths, np.finfo(g.dtype).tiny)), thresholds


def _thresholds(sums: NDArray, counts: NDArray, radius: float) -> NDArray:
    """The τ of length `radius` with sums − counts·τ = m·τ; of less, if m would be negative."""

    def excess(m: float) -> float:
        return math.hypot(*(sums / (counts + m))) - radius

    m = optimize.brentq(excess, 0, 2 * math.hypot(*sums) / radius) if excess(0) > 0 else 0
    return sums / (counts + m)


class _LinearStep:
    """Solves (K̂ᵀK̂ + ρ∇ᵀ∇)u = rhs: by FFT if periodic, else by CG with that as preconditioner."""

    def __init__(self, blur: Blur, like: Floats, rho: float) -> None:
        self.rho, self._blur = rho, blur
        self._shape = like.shape[0], like.shape[1]
        spectrum = stencil_spectrum(blur.stencil, self._shape, np.float64)
        matrix = np.einsum("kiyx,kjyx->ijyx", spectrum.conj(), spectrum)
        # W may be singular. This pull towards the last iterate leaves the minimiser alone.
        self._ridge = 1e-3 * rho
        matrix[range(3), range(3)] += rho * laplacian(self._shape) + self._ridge
        adjugate = np.stack([np.cross(matrix[i - 2], matrix[i - 1], axis=0) for i in range(3)], 1)
        determinant = (matrix[0] * adjugate[:, 0]).sum(axis=0).real
        inverse = (adjugate / determinant).astype(np.result_type(like, np.complex64))
        terms = [(i, j, 3 * i + j) for i, j in np.ndindex(3, 3)]
        self._inverse = Spectra(inverse.reshape(9, *determinant.shape), terms)

    def __call__(self, rhs: Floats, last: Floats) -> tuple[Floats, float]:
        """u, and an estimate of its squared error in the units of ‖∇u‖²."""
        rhs = rhs + self._ridge * last
        if self._blur.boundary == "periodic":
            return self._periodic_solve(rhs), 0.0
        matrix, preconditioner = (
            linalg.LinearOperator(
                (last.size, last.size),
                lambda x, f=f: f(x.reshape(last.shape)).ravel(),
                dtype=last.dtype,
            )
            for f in (self._product, self._periodic_solve)
        )
        residual = (rhs - self._product(last)).ravel()
        change, _ = linalg.cg(matrix, residual, rtol=_CG_REDUCTION, maxiter=30, M=preconditioner)
        residual = residual - matrix @ change
        error = abs(float(residual @ (preconditioner @ residual))) / self.rho
        return last + change.reshape(last.shape), error

    def _product(self, u: Floats) -> Floats:
        smoothing = gradient_adjoint(gradient(u, False), False)
        return self._blur.adjoint(self._blur(u)) + self.rho * smoothing + self._ridge * u

    def _periodic_solve(self, rhs: Floats) -> Floats:
        solved = np.empty((3, *self._shape), rhs.dtype)
        self._inverse.convolve(np.moveaxis(rhs, 2, 0), solved)
        return np.moveaxis(solved, 0, 2)


def _planar(image: Floats, dtype: DTypeLike) -> Floats:
    """The same (rows, cols, 3) array, stored plane by plane, which the FFT and sums prefer."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(image, 2, 0), dtype), 0, 2)


def _square(array: Floats) -> float:
    flat = array.ravel(order="K")
    return float(flat @ flat)
