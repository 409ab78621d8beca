"""The methods that the paper compares CSTV with."""

from typing import Any

from numpy.typing import ArrayLike

from ..._blur import Blur, require_blur, require_fit
from ..._core.checks import Floats, number, one_of, picture, whole_number
from ..._model.regularisers import DEFAULT_ALPHA
from ..._model.result import Result
from ..._pipeline.restore import restore
from ..._solvers.splitting.options import Splitting
from . import ctv1

NAMES = ("ctv1", "ctv2", "ctv-split", "mtv", "svtv")


def baseline(
    observed: ArrayLike,
    blur: Blur,
    name: str,
    weight: float,
    *,
    alpha: float | None = None,
    penalty: float | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    x0: Result | None = None,
) -> Result:
    """Restore a colour picture z by a method that the paper compares with CSTV.

    Each finds the u that minimises ½‖K̂u − z‖² plus, with λ = `weight`:

    ===========  ===============================================
    "ctv1"       λ·√(Σₖ TV(uₖ)²)
    "ctv2"       λ·CTV2(u)
    "mtv"        the same model as "ctv2"
    "ctv-split"  the least λ·CTV2(v) + penalty/2·‖v − u‖² over v
    "svtv"       λ·SVTV(u)
    ===========  ===============================================

    Parameters
    ----------
    observed, blur
        The (H, W, 3) picture z and its `Blur` K̂.
    name, weight
        The method, and its positive weight λ.
    alpha
        For "svtv": the weight of value against saturation, by default 0.3.
    penalty
        For "ctv-split": how closely v is tied to u, by default 0.25.
    tol, maxiter
        As in `restore`.
    x0
        The `Result` of a similar problem, to start from.

    Returns
    -------
    Result
        λ is its `lambda1` for "svtv", and its `lambda2` for the others.

    Examples
    --------
    >>> import cstv, numpy as np
    >>> sharp = np.zeros((32, 32, 3))
    >>> sharp[8:20, 10:26] = 0.9, 0.4, 0.1
    >>> blur = cstv.Blur.preset("paper-symmetric", "periodic")
    >>> result = cstv.baseline(blur(sharp), blur, "ctv1", 1e-3)
    >>> result.converged, cstv.compare(sharp, result.image).psnr > 35
    (True, True)
    """
    one_of("name", name, NAMES)
    weight = number("weight", weight, above=0)
    for option, value, owner in ("alpha", alpha, "svtv"), ("penalty", penalty, "ctv-split"):
        if value is not None and name != owner:
            raise ValueError(f"{option} is an option of {owner} only, not of {name}")
    require_blur(blur)
    if not isinstance(x0, Result | None):
        raise TypeError(f"x0 must be a cstv.Result, not {type(x0).__name__}")
    z = picture("the picture", observed)
    if name == "ctv1":
        return _ctv1(z, blur, weight, tol, maxiter, x0)
    options: dict[str, Any] = {"tol": tol, "maxiter": maxiter, "x0": x0}
    if name == "svtv":
        alpha = DEFAULT_ALPHA if alpha is None else alpha
        return restore(z, blur, lambda1=weight, lambda2=0, alpha=alpha, **options)
    penalty = 0.25 if penalty is None else number("penalty", penalty, above=0)
    options |= {"lambda1": 0, "lambda2": weight, "alpha": 0}
    ctv2 = restore(z, blur, **options)
    if name != "ctv-split":
        return ctv2
    # CTV2 is the limit of a growing penalty, under which alternating steps become ever shorter.
    options |= {"x0": ctv2, "method": Splitting(alpha2=penalty, solver="gmres")}
    return restore(z, blur, **options)


def _ctv1(
    z: Floats, blur: Blur, weight: float, tol: float | None, maxiter: int | None, x0: Result | None
) -> Result:
    require_fit(blur, z.shape)
    tol = ctv1.DEFAULT_TOL if tol is None else number("tol", tol, above=0, at_most=1)
    maxiter = ctv1.DEFAULT_MAXITER if maxiter is None else maxiter
    maxiter = whole_number("maxiter", maxiter, at_least=1)
    shape = (*blur.scene_shape(z.shape), 3)
    if x0 is not None and x0.scene.shape != shape:
        raise ValueError(f"x0 must have a scene of shape {shape}, not {x0.scene.shape}")
    start = (None, None) if x0 is None else (x0.scene, x0.dual)
    solution = ctv1.solve(z, blur, weight, tol, maxiter, *start)
    return Result(
        image=solution.scene[blur.frame(z.shape)],
        converged=solution.converged,
        lambda1=0.0,
        lambda2=weight,
        alpha=0.0,
        noise=None,
        message=solution.message,
        _solution=solution,
    )
