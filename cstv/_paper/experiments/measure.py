"""The measurements. Each takes a sharp picture and returns the rows of a table."""

import time
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ... import kernels
from ..._blur import Blur
from ..._core.checks import Floats
from ..._core.metrics import compare, psnr
from ..._model.result import Result
from ..._pipeline.restore import restore
from ..._solvers.splitting.options import Splitting
from ..baselines import baseline
from ..baselines.tuning import typical_weight
from ..lsurface import lsurface
from .contenders import CONTENDERS, FAIR, Contender

Row = dict[str, Any]

OBSERVED = "observed"
NOISE = 0.01
NOISE_LEVELS = 0.05, 0.1, 0.5
SYMMETRIC = Blur.preset("paper-symmetric", "periodic")
ASYMMETRIC = Blur.preset("paper-asymmetric", "periodic")
NOISELESS_BLURS = {
    name: Blur(kernel, SYMMETRIC.weights, "periodic")
    for name, kernel in (
        ("Gaussian", kernels.gaussian(5, 5)),
        ("motion", kernels.motion(11, 45)),
        ("average", kernels.average(5)),
    )
}
# The only weights that the paper prints for σ = 0.01. It does not give α.
_PAPER_WEIGHTS: dict[str, Any] = {"lambda1": 8.87e-4, "lambda2": 2.22e-4, "alpha": 0.3}
_MODELS: dict[str, Row] = {"CTV": {"lambda1": 0}, "SVTV": {"lambda2": 0}, "CSTV": {}}
_FINAL_TOL = 0.005
_STEPS = 1, 2, 4, 8, 16, 32, 64
_REPEATS = 3


def degraded(sharp: Floats, blur: Blur, noise: float) -> Floats:
    """The observation, which is neither clipped nor rounded."""
    grain = np.random.default_rng(0).standard_normal(sharp.shape, np.float32)
    return blur(sharp) + noise * grain


def comparison(
    sharp: Floats, blur: Blur, noise: float, contenders: Mapping[str, Contender] = CONTENDERS
) -> list[Row]:
    """Every contender at its own best parameters."""
    z = degraded(sharp, blur, noise)
    rows = [{"method": OBSERVED, **asdict(compare(sharp, z))}]
    for name, contender in contenders.items():
        if name not in FAIR and np.allclose(contender.belief(blur).stencil, blur.stencil):
            continue
        tuned = contender.tuned(z, blur, sharp, noise)
        # Solved on, so that no method gains or loses by stopping early.
        result = contender.solve(z, blur, tuned.point, x0=tuned.result, tol=_FINAL_TOL)
        search = {"weights": tuned.point, "solves": tuned.solves, "settled": tuned.settled}
        rows.append({"method": name, **_scores(sharp, result), **search})
    return rows


def noise_level(sharp: Floats, noise: float) -> list[Row]:
    """The comparison under the asymmetric blur and stronger noise."""
    return [{"noise": noise, **row} for row in comparison(sharp, ASYMMETRIC, noise, FAIR)]


def surfaces(sharp: Floats) -> list[Row]:
    """The fields of the `LSurface` for the symmetric blur."""
    found = lsurface(degraded(sharp, SYMMETRIC, NOISE), SYMMETRIC, sharp)
    return [{name: np.asarray(value).tolist() for name, value in asdict(found).items()}]


def solvers(sharp: Floats, blur_name: str) -> list[Row]:
    """Algorithm 2 in its six variants, under the same parameters and without noise."""
    blur = NOISELESS_BLURS[blur_name]
    rows = []
    for model, dropped in _MODELS.items():
        for solver in "gmres", "qgmres":
            weights, method = _PAPER_WEIGHTS | dropped, Splitting(solver=solver)
            result = restore(blur(sharp), blur, **weights, method=method, tol=_FINAL_TOL)
            labels = {"blur": blur_name, "model": model, "solver": solver.upper()}
            rows.append({**labels, **_scores(sharp, result), "iterations": result.iterations})
    return rows


def convergence(sharp: Floats) -> list[Row]:
    """The quality after so many iterations, for the Gaussian blur without noise."""
    blur = NOISELESS_BLURS["Gaussian"]
    rows = []
    for name, solve in _cstv_solvers(blur(sharp), blur, "gmres", "qgmres").items():
        for steps in _STEPS:
            result = solve(tol=_FINAL_TOL / 5, maxiter=steps)
            state = {"method": name, "iterations": result.iterations, "residual": result.residual}
            rows.append(state | asdict(compare(sharp, result.image)))
            if result.converged:
                break
    return rows


def timing(sharp: Floats) -> list[Row]:
    """The least of a few times for one restoration from the observation, at default tolerances."""
    z = degraded(sharp, SYMMETRIC, NOISE)
    runs = _cstv_solvers(z, SYMMETRIC, "gmres", "qgmres", "qcg")
    for name, contender in FAIR.items():
        if contender.model != "cstv":
            runs[name] = partial(baseline, z, SYMMETRIC, contender.model, typical_weight(NOISE))
    rows: dict[str, Row] = {name: {"method": name, "seconds": np.inf} for name in runs}
    # In turns, so that no method bears the machine's warming up alone.
    for _, name in product(range(_REPEATS), runs):
        start = time.perf_counter()
        result = runs[name]()
        rows[name] |= {
            "seconds": min(time.perf_counter() - start, rows[name]["seconds"]),
            "iterations": result.iterations,
            "psnr": psnr(sharp, result.image),
            "converged": result.converged,
        }
    return list(rows.values())


def _cstv_solvers(z: Floats, blur: Blur, *inner: str) -> dict[str, Callable[..., Result]]:
    methods: dict[str, str | Splitting] = {"CSTV, exact": "admm"}
    methods |= {f"CSTV, Algorithm 2, {name.upper()}": Splitting(solver=name) for name in inner}
    return {
        name: partial(restore, z, blur, **_PAPER_WEIGHTS, method=method)
        for name, method in methods.items()
    }


def _scores(sharp: Floats, result: Result) -> Row:
    return {**asdict(compare(sharp, result.image)), "converged": result.converged}
