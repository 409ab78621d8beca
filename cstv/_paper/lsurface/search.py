"""The two grid searches of the L-surface method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._blur import Blur, require_blur, require_fit
from ..._core.checks import Floats, number, picture, real_array
from ..._core.metrics import ciede2000, psnr, ssim
from ..._model.regularisers import DEFAULT_ALPHA
from ..._model.result import Progress, Result
from ..._pipeline.restore import restore
from ..._solvers.splitting.options import Splitting
from ..baselines.tuning import tune, typical_weight
from .surface import LSurface

Callback = Callable[[Progress], object]

_STEPS = 9
_PENALTIES = 0.025, 0.05, 0.1, 0.2, 0.4
# Warm starts need this much for neighbouring points to be told apart.
_TOL = 0.02


def lsurface(
    observed: ArrayLike,
    blur: Blur,
    reference: ArrayLike,
    *,
    lambda1: ArrayLike | None = None,
    lambda2: ArrayLike | None = None,
    alpha: float = DEFAULT_ALPHA,
    alpha1: ArrayLike = _PENALTIES,
    alpha2: ArrayLike = _PENALTIES,
    penalties: bool = True,
    callback: Callback | None = None,
) -> LSurface:
    """Choose λ1 and λ2, and then Algorithm 2's α1 and α2, by comparing with the sharp picture.

    The picture is restored at every point of a grid of (λ1, λ2). The surfaces of PSNR and SSIM are
    each scaled to [0, 1], and the top of their mean gives the weights. With those, Algorithm 2 runs
    on a grid of (α1, α2), and the least CIEDE2000 gives the penalties.

    Parameters
    ----------
    observed, blur
        The degraded (H, W, 3) picture and its `Blur`.
    reference
        The sharp picture, of the same shape; or the whole scene, if the boundary is "unknown".
    lambda1, lambda2
        The values to try, at least 0. By default a short search finds their scale, and nine of
        each are spread evenly around it.
    alpha
        The weight of value against saturation in SVTV, which is not searched.
    alpha1, alpha2
        The positive values to try.
    penalties
        False skips the search for α1 and α2, which only ``method=Splitting(...)`` uses.
    callback
        Called with a `Progress` after each restoration.

    Returns
    -------
    LSurface
        The choice, and the surfaces that it was read from.

    Examples
    --------
    >>> import cstv
    >>> from skimage import data
    >>> sharp = data.astronaut()[330:378, 150:198] / 255
    >>> blur = cstv.Blur.preset("paper-symmetric", "periodic")
    >>> z = blur(sharp) + np.random.default_rng(0).normal(0, 0.01, sharp.shape)
    >>> found = cstv.lsurface(z, blur, sharp, lambda1=[1e-5, 1e-3, 0.1], lambda2=0, penalties=False)
    >>> found.lambda1, found.psnr.shape
    (0.001, (3, 1))
    """
    z, sharp = _checked_pictures(observed, blur, reference)
    alpha = number("alpha", alpha, at_least=0)
    weights1 = None if lambda1 is None else _axis("lambda1", lambda1, at_least=0)
    weights2 = None if lambda2 is None else _axis("lambda2", lambda2, at_least=0)
    penalties1, penalties2 = _axis("alpha1", alpha1, above=0), _axis("alpha2", alpha2, above=0)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")

    def exact(lambda1: float, lambda2: float, x0: Result | None) -> Result:
        return restore(z, blur, lambda1=lambda1, lambda2=lambda2, alpha=alpha, tol=_TOL, x0=x0)

    if weights1 is None or weights2 is None:
        scale = _scale(exact, z, blur, sharp)
        weights1 = np.linspace(0, 3 * scale, _STEPS + 1)[1:] if weights1 is None else weights1
        weights2 = np.linspace(0, scale, _STEPS) if weights2 is None else weights2
    measures = [partial(psnr, sharp), partial(ssim, sharp)]
    surfaces = _sweep("λ1 and λ2", exact, weights1, weights2, measures, callback)
    found = LSurface(alpha, weights1, weights2, *surfaces)
    if not penalties:
        return found

    def penalised(alpha1: float, alpha2: float, x0: Result | None) -> Result:
        # All three inner solvers reach the same picture, and this is the quickest.
        method = Splitting(alpha1=alpha1, alpha2=alpha2, solver="gmres")
        return restore(z, blur, **found.weights, method=method, tol=_TOL, x0=x0)

    # The penalty of a term without weight has no effect.
    penalties1 = penalties1 if found.lambda1 else penalties1[-1:]
    penalties2 = penalties2 if found.lambda2 else penalties2[-1:]
    measures = [partial(ciede2000, sharp)]
    (colour,) = _sweep("α1 and α2", penalised, penalties1, penalties2, measures, callback)
    return replace(found, alpha1_grid=penalties1, alpha2_grid=penalties2, ciede2000=colour)


def _sweep(
    subject: str,
    solve: Callable[[float, float, Result | None], Result],
    rows: Floats,
    columns: Floats,
    measures: Sequence[Callable[[Floats], float]],
    callback: Callback | None,
) -> Floats:
    """Each measure over the grid, or NaN where the solver did not converge.

    The path snakes down from the largest values, so that every solve starts from a neighbour's.
    """
    surfaces = np.full((len(measures), len(rows), len(columns)), np.nan)
    path = [
        (row, column)
        for turn, row in enumerate(reversed(range(len(rows))))
        for column in range(len(columns))[:: 1 if turn % 2 else -1]
    ]
    start = None
    for done, (row, column) in enumerate(path, 1):
        result = solve(rows[row], columns[column], start)
        if result.converged:
            start = result
            surfaces[:, row, column] = [measure(result.image) for measure in measures]
        if callback is not None:
            callback(Progress(f"searching {subject}", done / len(path), done, math.nan))
    if start is None:
        raise ValueError(f"no point of the grid of {subject} converged: {result.message}")
    return surfaces


def _scale(
    solve: Callable[[float, float, Result | None], Result], z: Floats, blur: Blur, sharp: Floats
) -> float:
    """The best λ1 on the line λ2 = λ1/4, where the paper's own weights lie."""
    same_size = blur.with_boundary("reflect") if blur.boundary == "unknown" else blur
    start = {"scale": typical_weight(float(np.std(z - same_size(sharp))))}
    best = tune(lambda point, x0: solve(point["scale"], point["scale"] / 4, x0), sharp, start)
    return best.point["scale"]


def _checked_pictures(
    observed: ArrayLike, blur: Blur, reference: ArrayLike
) -> tuple[Floats, Floats]:
    require_blur(blur)
    z, sharp = picture("the picture", observed), picture("the reference", reference)
    require_fit(blur, z.shape)
    if sharp.shape[:2] == blur.scene_shape(z.shape):
        sharp = sharp[blur.frame(z.shape)]
    if sharp.shape != z.shape:
        raise ValueError(
            f"the reference must have the picture's shape {z.shape}, not {sharp.shape}"
        )
    return z, sharp


def _axis(name: str, values: ArrayLike, **bounds: float) -> Floats:
    """The distinct `values`, in rising order."""
    array = real_array(name, values)
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be one or more numbers, not an array of shape {array.shape}")
    return np.unique([number(name, value, **bounds) for value in array.ravel().tolist()])
