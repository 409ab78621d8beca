"""The terms of the model, in plain NumPy. The solvers' compiled passes are tested against these."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats, number, picture
from .._core.colour import C, P

__all__ = ["C", "P", "ctv1", "ctv2", "gradient", "gradient_adjoint", "svtv", "vtv"]

DEFAULT_ALPHA = 0.3


def gradient(u: Floats, periodic: bool) -> Floats:
    """Backward differences down and across, of shape (2, rows, cols, 3).

    Unless `periodic`, the differences of the first row and the first column are zero.
    """
    g = np.stack([u - np.roll(u, 1, axis=0), u - np.roll(u, 1, axis=1)])
    if not periodic:
        g[0, 0] = g[1, :, 0] = 0
    return g


def gradient_adjoint(g: Floats, periodic: bool) -> Floats:
    """The transpose of `gradient`: minus the divergence."""
    if not periodic:
        g = g.copy()
        g[0, 0] = g[1, :, 0] = 0
    return g[0] - np.roll(g[0], -1, axis=0) + g[1] - np.roll(g[1], -1, axis=1)


def svtv(image: ArrayLike, alpha: float = DEFAULT_ALPHA, *, periodic: bool = False) -> float:
    """Saturation-value total variation: Σ ‖g_sat‖ + α‖g_val‖ over the pixels, with g = ∇(Pu).

    Parameters
    ----------
    image
        The (H, W, 3) picture u.
    alpha
        The weight α of value against saturation.
    periodic
        Whether the differences wrap round the frame.

    Returns
    -------
    float
        The total variation, which is 0 for a flat picture.

    References
    ----------
    Jia, Ng and Wang, "Color image restoration by saturation-value total variation",
    SIAM J. Imaging Sci. 12 (2019).

    Examples
    --------
    >>> step = np.array([[[0.0, 0.0, 0.0], [1.0, 1.0, 1.0]]])
    >>> round(svtv(step, alpha=1) ** 2, 9)
    3.0
    """
    alpha = number("alpha", alpha, at_least=0)
    squares = ((_picture_gradient(image, periodic) @ P.T) ** 2).sum(axis=0)
    saturation, value = squares[..., 0] + squares[..., 1], squares[..., 2]
    return float(np.sqrt(saturation).sum() + alpha * np.sqrt(value).sum())


def ctv1(image: ArrayLike, *, periodic: bool = False) -> float:
    """Blomgren and Chan's colour total variation: √(Σₖ TV(uₖ)²).

    Parameters
    ----------
    image
        The (H, W, 3) picture u.
    periodic
        Whether the differences wrap round the frame.

    Returns
    -------
    float
        The total variation, which is 0 for a flat picture.

    References
    ----------
    Blomgren and Chan, "Color TV: total variation methods for restoration of vector-valued images",
    IEEE Trans. Image Process. 7 (1998).

    Examples
    --------
    >>> ctv1(np.array([[[0.0, 0, 0], [3, 0, 0], [3, 4, 0]]]))
    5.0
    """
    lengths = np.linalg.norm(_picture_gradient(image, periodic), axis=0)
    return float(np.linalg.norm(lengths.sum(axis=(0, 1))))


def ctv2(image: ArrayLike, *, periodic: bool = False) -> float:
    """Bresson and Chan's colour total variation, the CTV of the model: Σ ‖∇u‖ over the pixels.

    Parameters
    ----------
    image
        The (H, W, 3) picture u.
    periodic
        Whether the differences wrap round the frame.

    Returns
    -------
    float
        The total variation, which is 0 for a flat picture.

    References
    ----------
    Bresson and Chan, "Fast dual minimization of the vectorial total variation norm and
    applications to color image processing", Inverse Probl. Imaging 2 (2008).

    Examples
    --------
    >>> ctv2(np.array([[[0.0, 0, 0], [3, 0, 0], [3, 4, 0]]]))
    7.0
    """
    return float(np.sqrt((_picture_gradient(image, periodic) ** 2).sum(axis=(0, 3))).sum())


def vtv(
    image: ArrayLike,
    penalty: Callable[[Floats, Floats], Floats] | None = None,
    *,
    periodic: bool = False,
) -> float:
    """Sapiro's vectorial total variation: Σ f(λ₊, λ₋) over the pixels.

    λ₊ ≥ λ₋ are the eigenvalues of the 2×2 structure tensor Σₖ ∇uₖ∇uₖᵀ.

    Parameters
    ----------
    image
        The (H, W, 3) picture u.
    penalty
        f, applied to whole arrays. The default is √λ₊, the steepest rate of change; √(λ₊ + λ₋)
        gives `ctv2`.
    periodic
        Whether the differences wrap round the frame.

    Returns
    -------
    float
        The total variation, which is 0 for a flat picture.

    References
    ----------
    Sapiro (1996), as the paper of Jia, Xiang, Zhao, Wu and Ng (2025) states it.

    Examples
    --------
    >>> vtv(np.array([[[0.0, 0, 0], [3, 4, 0]]]))
    5.0
    """
    down, across = _picture_gradient(image, periodic)
    yy, xx, xy = (down * down).sum(2), (across * across).sum(2), (down * across).sum(2)
    middle, spread = (yy + xx) / 2, np.hypot((yy - xx) / 2, xy)
    larger, smaller = middle + spread, np.maximum(middle - spread, 0)
    return float(np.sum(np.sqrt(larger) if penalty is None else penalty(larger, smaller)))


def _picture_gradient(image: ArrayLike, periodic: bool) -> Floats:
    return gradient(picture("the picture", image).astype(np.float64, copy=False), periodic)
