"""The penalised model of Algorithm 2, as a smooth function of u."""

import math

import numpy as np
from numpy.typing import NDArray

import qla

from ..._blur import Blur
from ..._core.checks import Floats
from ..._model.problem import Problem, Solution, as_scene
from .bases import FourierBasis, PixelBasis
from .blocks import quaternion_parts
from .convolution import fastest_convolution
from .denoise import Denoiser
from .options import Splitting
from .split import on_quaternions, real_stencil
from .u_step import QuaternionSplitting, RealGmres

# Forces below this share of K̂ᵀz count as no force: it keeps the residual defined as λ → 0.
_FORCE_FLOOR = 1e-4
# The w and v steps are solved to this share of the last residual.
_GAP_SHARE = 0.3


class PenalisedModel:
    """The three steps. u is held in the u-step's basis, in units of the observation's peak."""

    def __init__(self, problem: Problem, options: Splitting) -> None:
        blur, z, mask = problem.blur.convolution, problem.observed, problem.mask
        if blur is None:
            raise TypeError('the splitting method needs a cstv.Blur; use method="admm" instead')
        if problem.p != 2:
            raise ValueError(f"the splitting method needs p = 2, not {problem.p:g}")
        self._problem, shape = problem, blur.scene_shape(z.shape)
        seen = z if mask is None else np.where(mask, z, 0)
        self._unit = float(np.abs(seen).max()) or 1.0
        convolution = fastest_convolution(blur.stencil, blur.boundary, shape, z.dtype)
        data = convolution.adjoint(_planes(seen / self._unit)).copy()

        terms = [
            (problem.lambda1, problem.alpha, options.alpha1),
            (problem.lambda2, None, options.alpha2),
        ]
        # A term without weight would only brake the iteration, but N needs one to be definite.
        self._denoisers = [
            Denoiser(data, weight / self._unit, alpha, penalty, problem.periodic)
            for weight, alpha, penalty in [term for term in terms if term[0] > 0] or terms[1:]
        ]
        shift = sum(denoiser.penalty for denoiser in self._denoisers)

        self._basis: FourierBasis | PixelBasis
        if problem.periodic and mask is None:
            self._basis = FourierBasis(shape, z.dtype)
            self._gram, normal = (self._basis.gram(blur.stencil, s) for s in (0, shift))
        else:
            self._basis = PixelBasis(blur.boundary, shape, z.dtype)
            mask = None if mask is None else _planes(mask)
            self._gram, normal = (self._basis.gram(blur.stencil, s, mask) for s in (0, shift))
        self._data = self._basis.coefficients(data)
        self._floor = (_FORCE_FLOOR * float(np.linalg.norm(self._data))) ** 2 or 1.0
        self._slope = self._residual = math.inf

        self.u_step: RealGmres | QuaternionSplitting
        if options.solver == "gmres":
            self.u_step = RealGmres(normal)
        else:
            matrix = self._quaternion_matrix(blur, options.border, shift)
            self.u_step = QuaternionSplitting(normal, matrix, options.solver)

    def first_guess(self, start: Solution | None) -> Floats:
        """`start`, or the observation extended to the whole scene."""
        z, blur = self._problem.observed, self._problem.blur
        scene = as_scene(z, blur) if start is None else start.scene
        return self._basis.coefficients(_planes(scene / self._unit).astype(z.dtype, copy=False))

    def descent(self, u: Floats) -> tuple[Floats, float]:
        """Take the w and v steps at u. Returns minus the gradient, and the stopping residual.

        That is the larger of the gradient's norm over the norm of the regularisers' force, and
        the two steps' relative duality gap.
        """
        planes, rtol = self._basis.planes(u), _GAP_SHARE * min(self._residual, 1)
        work = np.empty_like(planes)
        for denoiser in self._denoisers:
            # Momentum amplifies any error in the force that is larger than the gradient itself.
            denoiser.solve(planes, work, rtol, error=self._slope)
        for count, denoiser in enumerate(self._denoisers):
            denoiser.add_force(work if count else None, work)
        force = self._basis.coefficients(work)
        descent = self._gram(u)
        np.subtract(self._data, descent, out=descent)
        descent -= force
        self._slope = float(np.linalg.norm(descent))
        gradient = self._slope / math.sqrt(float(np.vdot(force, force)) + self._floor)
        self._residual = max(gradient, *(each.relative_gap for each in self._denoisers))
        return descent, self._residual

    def scene(self, u: Floats) -> Floats:
        return np.stack(list(self._basis.planes(u) * self._unit), axis=-1)

    def dual(self) -> Floats:
        return self._unit * np.sum([each.dual() for each in self._denoisers], axis=0)

    def _quaternion_matrix(self, blur: Blur, border: str, shift: float) -> qla.LinearOperator:
        """A = Q*Q + shift·I."""
        kernel = qla.from_parts(*quaternion_parts(blur.stencil, border))
        product = on_quaternions(self._basis.gram(real_stencil(kernel), shift), self._basis.shape)
        size = math.prod(self._basis.shape)
        return qla.LinearOperator((size, size), product, product, dtype=self._data.dtype)


def _planes(image: NDArray) -> NDArray:
    return np.ascontiguousarray(np.moveaxis(image, 2, 0))
