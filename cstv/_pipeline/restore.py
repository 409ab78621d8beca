"""`restore`: the one road from a picture to its restoration."""

from dataclasses import replace

from numpy.typing import ArrayLike

from .._blur import BlurLike
from .._model.result import Result
from .._priors import Denoiser
from .._sensor.capture import Capture, Image
from .._solvers.splitting.options import Splitting
from .._weights import Given
from . import doubts
from .blind import Request, unchanged, with_finding
from .job import Job, checker
from .options import Options
from .progress import Callback


def restore(
    observed: Image,
    blur: "BlurLike | str | None" = None,
    *,
    lambda1: float | None = None,
    lambda2: float | None = None,
    alpha: float | None = None,
    noise: float | None = None,
    strength: float = 1.0,
    p: float = 2.0,
    mask: ArrayLike | None = None,
    method: str | Splitting = "admm",
    tol: float | None = None,
    maxiter: int | None = None,
    x0: ArrayLike | Result | None = None,
    tile: int | None = None,
    callback: Callback | None = None,
    prior: str | Denoiser = "cstv",
    linear: bool | None = None,
    camera: bool | None = None,
    saturated: float | None = None,
    refine: bool = False,
    weights: ArrayLike | None = None,
    anyway: bool = False,
    candidate: int | None = None,
) -> Result:
    """Restore a blurred, noisy picture, finding its blur if none is given.

    The result is the u that minimises λ1·SVTV(u) + λ2·CTV(u) + (1/p)·‖K̂u − z‖ₚᵖ. Unless you give
    a λ, the data fidelity is adapted to the camera that took the picture; see `camera`.

    Parameters
    ----------
    observed
        The picture z, of shape (H, W, 3), or (H, W) if grey. Floats are taken as they are;
        uint8 and uint16 are scaled to [0, 1]. It may be a masked array, or a PIL image.
    blur
        K̂: a `Blur`, a `BlurField`, or any sparse matrix or LinearOperator that acts on
        ``u.ravel()``. None finds it from z, and "shake", "defocus" or "lens" within that family.
    lambda1, lambda2, alpha
        The strengths of the prior; α weighs value against saturation in SVTV. Those left out
        are chosen from z, except that α is 0.3 when both λ are given.
    noise
        The standard deviation of the noise, in place of the estimate.
    strength
        Multiplies λ1 and λ2: above 1 is smoother, below 1 sharper and noisier.
    p
        The fidelity's exponent, at least 1. Use 1 against impulse noise.
    mask
        Boolean, (H, W) or (H, W, 3): False where z is missing or saturated.
    method
        "admm" solves the model exactly. "splitting", or a `Splitting`, is the paper's Algorithm 2.
    tol
        Bound on the relative residual, which does not depend on the picture's scale or size.
        The default is good to about 0.05 dB; 1e-5 gives the objective to 1e-4 or better.
    maxiter
        Bound on the iterations; the default grows as `tol` shrinks.
    x0
        A first guess: a picture, or the `Result` of a similar problem.
    tile
        The side of overlapping tiles; 0 solves the picture whole. By default pictures above
        3.2 megapixels are tiled.
    callback
        Called with a `Progress` after each iteration.
    prior
        "patches" goes on from the CSTV result with a non-local prior, which keeps texture.
        A function ``(image, sigma) -> image`` that removes white noise serves as your own.
    linear
        Whether the blur acted on light rather than on the gamma-encoded values. By default this
        is decided from the picture; the paper's model takes the values as they are.
    camera
        Whether to allow for clipping, hot pixels, JPEG, uneven noise and kernel error. It is
        on unless you give a λ, another `p`, another `method`, or a matrix or operator.
    saturated
        Samples at or above this level are burnt out. By default it is found from the picture.
    refine
        Take `blur` as a guess, and improve its size and angle from z.
    weights
        The 3×3 mixing matrix W, under which to find the blur.
    anyway
        Apply the best blur found, however doubtful.
    candidate
        Apply the blur that the search ranks in this place, counted from 1, however doubtful.

    Returns
    -------
    Result
        Check ``result.converged``; ``result.message`` says why the solver stopped.

    Warns
    -----
    UserWarning
        If an argument looks mistaken, or the result may be worse than z.

    References
    ----------
    Jia, Xiang, Zhao, Wu and Ng, "A new cross-space total variation regularization model for color
    image restoration with quaternion blur operator", IEEE Trans. Image Process. 34 (2025).

    Examples
    --------
    >>> import numpy as np
    >>> import cstv
    >>> sharp = np.zeros((48, 48, 3))
    >>> sharp[12:30, 16:40] = 0.9, 0.4, 0.1
    >>> blur = cstv.Blur.preset("paper-symmetric")
    >>> blurred = blur(sharp) + np.random.default_rng(0).normal(0, 0.01, sharp.shape)
    >>> result = cstv.restore(blurred, blur)
    >>> result.converged, bool(np.std(result.image - sharp) < np.std(blurred - sharp) / 3)
    (True, True)
    """
    given = Given.checked(lambda1, lambda2, alpha, noise, strength)
    options = Options.checked(
        given,
        p=p,
        tol=tol,
        maxiter=maxiter,
        prior=prior,
        linear=linear,
        camera=camera,
        saturated=saturated,
        method=method,
        tile=tile,
    )
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    capture = Capture.checked(observed, mask)
    doubts.warn(doubts.of_arguments(capture, options))
    if not refine:
        doubts.warn(doubts.of_blur(blur))
    shot = finding = None
    if request := Request.checked(capture, blur, refine, weights, anyway, candidate):
        shot = options.measured(capture, request.least_sides())
        finding = request.answer(shot, callback)
        if (blur := request.blur_of(finding)) is None:
            return with_finding(unchanged(capture), finding)
        if finding.chosen is not None:
            shot = shot.on_light(finding.chosen.linear)
            options = replace(options, linear=finding.chosen.linear)

    job = Job(capture, blur, options, x0, callback, shot)
    result = job.run(job.plan(), checker(insist=True) if finding and finding.is_doubtful else None)
    if finding is not None:
        result = with_finding(result, finding)
    doubts.warn(doubts.of_result(capture, result))
    return result
