import numpy as np
import pytest

from cstv._core.colour import P
from cstv._priors import patches


def by_singular_values(noisy, pilot, sigma, number):
    """The denoiser in plain NumPy, with a sort and an SVD for each group."""
    y, x = (np.einsum("ij,jyx->iyx", P, planes) for planes in (noisy, pilot))
    seen, known = (np.lib.stride_tricks.sliding_window_view(a, (4, 4), (1, 2)) for a in (y, x))
    total, counts = np.zeros_like(y), np.zeros(y.shape[1:])
    ys, xs = patches._grids(*y.shape[1:], number)
    for top, left in ((a, b) for a in ys for b in xs):
        corner = np.clip([top - 8, left - 8], 0, np.subtract(seen.shape[1:3], 16))
        rows, cols = np.mgrid[:16, :16].reshape(2, -1) + corner[:, None]
        costs = ((known[2, rows, cols] - known[2, top, left]) ** 2).sum(axis=(1, 2))
        best = np.argsort(costs * patches._REMOTENESS[rows - top + 16, cols - left + 16])
        rows, cols = rows[best[: patches._GROUP]], cols[best[: patches._GROUP]]
        for plane, variance in enumerate(patches._VARIANCES * sigma[top + 2, left + 2] ** 2):
            group, guide = (a[plane, rows, cols].reshape(-1, 16) for a in (seen, known))
            _, values, basis = np.linalg.svd(guide - guide.mean(axis=0))
            cut = variance / (variance + values**2 / len(group))
            cut += patches._SHARPNESS * (3 * cut**2 - 2 * cut**3 - cut)
            noise = (group - group.mean(axis=0)) @ basis.T * cut @ basis
            for row, col, patch in zip(rows, cols, noise, strict=True):
                total[plane, row : row + 4, col : col + 4] += patch.reshape(4, 4)
                counts[row : row + 4, col : col + 4] += plane == 0
    return np.einsum("ji,jyx->iyx", P, y - total / counts)


@pytest.mark.parametrize(("shape", "number"), [((19, 19), 0), ((70, 23), 1), ((21, 38), 6)])
def test_it_shrinks_the_singular_values_of_each_group(shape, number):
    rng = np.random.default_rng(0)
    pilot = rng.random((3, *shape)).cumsum(axis=2) / 10
    noisy, sigma = pilot + rng.normal(0, 0.05, pilot.shape), rng.uniform(0.03, 0.1, shape)
    expected = by_singular_values(noisy, pilot, sigma, number)
    np.testing.assert_allclose(patches.denoise(noisy, pilot, sigma, number), expected, atol=2e-4)


def test_equal_patches_still_cover_the_picture():
    flat = np.full((3, 40, 40), 0.5)
    noisy = flat + np.random.default_rng(0).normal(0, 0.1, flat.shape)
    assert abs(patches.denoise(noisy, flat, np.full((40, 40), 0.1), 0) - flat).max() < 0.1
