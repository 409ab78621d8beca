"""Lazy restoration of a Dask array, one overlapping chunk at a time."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur, BlurField, VaryingBlur, blur_of_part, require_blur, require_fit
from .._core.checks import Floats, picture
from .._priors import Denoiser
from .._sensor.capture import Capture
from .._weights import Given
from .job import Job, Plan
from .options import Options
from .tiles import margin

if TYPE_CHECKING:
    import dask.array

# The weights are chosen on up to this many crops down and across, each of this side.
_CROPS, _CROP_SIDE = 3, 512


def restore_dask(
    observed: "dask.array.Array",
    blur: Blur | BlurField,
    *,
    lambda1: float | None = None,
    lambda2: float | None = None,
    alpha: float | None = None,
    noise: float | None = None,
    strength: float = 1.0,
    p: float = 2.0,
    tol: float | None = None,
    maxiter: int | None = None,
    prior: str | Denoiser = "cstv",
    linear: bool | None = None,
    camera: bool | None = None,
) -> "dask.array.Array":
    """`restore` for an (H, W, 3) Dask array; returns a Dask array and computes nothing.

    Chunks are restored through ``map_overlap`` with one set of weights, which a task of the same
    graph chooses from crops spread over the picture. A chunk that does not converge raises
    RuntimeError when it is computed. Chunks of about 1000 pixels a side work best.

    Parameters
    ----------
    observed
        The picture.
    blur
        Its blur.
    lambda1, lambda2, alpha, noise, strength, p, tol, maxiter, prior, linear, camera
        As for `restore`.

    Returns
    -------
    dask.array.Array
        The restored picture, in floats.

    Examples
    --------
    >>> import cstv, dask.array as da
    >>> z = da.random.default_rng(0).normal(0.5, 0.02, (200, 200, 3), chunks=(100, 100, 3))
    >>> restored = cstv.restore_dask(z, cstv.Blur([[1.0]]))
    >>> bool(restored.std().compute() < 0.005)
    True
    """
    try:
        import dask
        import dask.array as da
    except ImportError as error:
        raise ImportError("restore_dask needs Dask: install this package's [dask] extra") from error

    given = Given.checked(lambda1, lambda2, alpha, noise, strength)
    options = Options.checked(
        given, p=p, tol=tol, maxiter=maxiter, prior=prior, linear=linear, camera=camera
    )
    if not isinstance(observed, da.Array):
        raise TypeError(f"observed must be a Dask array, not {type(observed).__name__}")
    if not isinstance(blur, BlurField):
        require_blur(blur)
    if np.isnan(observed.shape).any():
        raise ValueError("the picture's chunk sizes are unknown: call compute_chunk_sizes() first")
    dtype = picture(
        "the picture", np.broadcast_to(observed.dtype.type(), observed.shape), finite=False
    ).dtype
    require_fit(blur, observed.shape)

    observed = observed.rechunk({2: 3})
    crops, (down, across) = [], (_crops(side) for side in observed.shape[:2])
    if lambda1 is None or lambda2 is None or options.has_prior:
        crops = [[observed[rows, cols] for cols in across] for rows in down]
    of_crops = blur_of_part(blur, np.r_[*down], np.r_[*across], observed.shape)
    plan = dask.delayed(partial(_plan, of_crops, options))(crops)
    depth = {
        axis: min(margin(taps), observed.shape[axis]) if observed.numblocks[axis] > 1 else 0
        for axis, taps in enumerate(blur.taps)
    }
    return da.map_overlap(
        partial(_restore_chunk, blur=blur, options=options, whole=observed.shape, overlaps=depth),
        observed,
        depth=depth,
        boundary="periodic" if blur.boundary == "periodic" else "none",
        dtype=dtype,
        meta=np.empty((0, 0, 0), dtype),
        plan=plan,
    )


def _crops(side: int) -> list[slice]:
    if side <= _CROPS * _CROP_SIDE:
        return [slice(0, side)]
    middles = (side * (2 * k + 1) // (2 * _CROPS) for k in range(_CROPS))
    return [slice(middle - _CROP_SIDE // 2, middle + _CROP_SIDE // 2) for middle in middles]


def _plan(blur: Blur | VaryingBlur, options: Options, crops: list[list[NDArray]]) -> Plan:
    if not crops:
        return Plan(options.given.fixed(), None)
    z = picture("the picture", np.vstack([np.hstack(row) for row in crops]))
    rows, cols, _ = crops[0][0].shape
    mask = _away_from_cuts(blur, z.shape, range(rows, len(z), rows), range(cols, z.shape[1], cols))
    return Job(Capture(z, mask), blur.with_boundary("unknown"), options).plan()


def _restore_chunk(
    chunk: NDArray,
    blur: Blur | BlurField,
    options: Options,
    whole: tuple[int, ...],
    overlaps: dict[int, int],
    plan: Plan,
    block_info: Any = None,
) -> Floats:
    mask, info = None, block_info[0]
    if blur.boundary != "unknown":
        # The boundary rule holds at the picture's own edges; past a cut the scene is unknown.
        wraps = blur.boundary == "periodic"
        cuts = (
            [
                edge
                for edge, cut in ((0, index > 0), (side, index < count - 1))
                if cut or (wraps and count > 1)
            ]
            for side, index, count in zip(
                chunk.shape[:2], info["chunk-location"], info["num-chunks"], strict=False
            )
        )
        mask = _away_from_cuts(blur, chunk.shape, *cuts)
    # Dask counts the overlaps of the earlier chunks in a chunk's place.
    rows, cols = (
        np.arange(*info["array-location"][axis])
        - depth * (2 * info["chunk-location"][axis] + (blur.boundary == "periodic"))
        for axis, depth in overlaps.items()
    )
    own = blur_of_part(blur, rows % whole[0], cols % whole[1], whole)
    result = Job(Capture.checked(chunk, mask), own, options).run(plan)
    if not result.converged:
        raise RuntimeError(f"chunk {info['chunk-location'][:2]} {result.message}")
    return result.image


def _away_from_cuts(
    blur: Blur | VaryingBlur, shape: tuple[int, ...], *cuts: Any
) -> NDArray[np.bool_] | None:
    """False where the blur reaches across one of the cuts down or across."""
    mask = np.ones(shape, bool)
    for axis, lines in enumerate(cuts):
        half = blur.taps[axis] // 2
        for line in lines:
            mask.swapaxes(0, axis)[max(line - half, 0) : line + half] = False
    return None if mask.all() else mask
