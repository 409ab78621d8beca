"""`restore`: the one road from a picture to its restoration."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._blur import BlurLike
from .._model.result import Result
from .._priors import Denoiser
from .._sensor.capture import Capture, Image
from .._solvers.splitting.options import Splitting
from .._weights import Given
from . import doubts
from .blind import Request
from .options import Options, switch
from .progress import Callback
from .region import cut_out
from .route import Route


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
    region: Sequence[int] | None = None,
    network: bool = True,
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
        "depth" brings every depth into focus.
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
    region
        (x, y, width, height) in pixels: make this part sharp, and spare the rest.
    network
        Whether a neural network may undo blur that changes from place to place, and audit
        the result of a found blur. It never does under a named blur, nor without `camera`.
        ``result.findings.network`` says whether it did.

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
    part, box = capture, None
    if region is not None:
        if x0 is not None:
            raise ValueError("x0 is a guess at the whole picture, and cannot go with a region")
        part, blur, box = cut_out(capture, blur, region)
    route = Route(part, options, x0, callback)
    allows_network = switch("network", network) is not False
    if request := Request.checked(part, blur, refine, weights, anyway, candidate):
        result = route.blind(request.with_network(allows_network, options, box is not None))
    else:
        result = route.named(blur)
    doubts.warn(doubts.of_result(part, result))
    return result if box is None else box.pasted(capture, result)
