from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import cstv
from tests.cstv.scenes import WEIGHTS, lopsided_blur, photograph, psnr

SHARP = photograph()[:260, 60:420]
SIGMAS = 1.0, 2.0


def soft_on_the_right(boundary):
    return cstv.BlurField(
        [[cstv.Blur(cstv.kernels.gaussian(13, sigma), boundary=boundary) for sigma in SIGMAS]]
    )


def by_scipy():
    left, right = (ndimage.gaussian_filter(SHARP, s, radius=6, axes=(0, 1)) for s in SIGMAS)
    share = np.interp(np.arange(360) + 0.5, [90, 270], [0, 1])[:, None]
    return (1 - share) * left + share * right


def test_it_blends_between_the_centres_of_its_cells():
    np.testing.assert_allclose(soft_on_the_right("reflect")(SHARP), by_scipy(), atol=1e-12)


@pytest.mark.parametrize("boundary", ["periodic", "reflect", "zero", "unknown"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_it_is_the_blend_of_its_cells_for_any_kernels(boundary, dtype):
    rng = np.random.default_rng(0)
    cells = [
        [cstv.Blur(rng.random((3, 3, 4, 7)) ** 9, rng.random((3, 3)), boundary) for _ in range(3)]
        for _ in range(2)
    ]
    u = rng.random((150, 203, 3)).astype(dtype)
    z = cstv.BlurField(cells)(u)

    def share(cell, count, side):
        return np.interp(
            (np.arange(side) + 0.5) / side * count - 0.5, range(count), np.eye(count)[cell]
        )

    expected = sum(
        np.outer(share(i, 2, len(z)), share(j, 3, z.shape[1]))[..., None] * cells[i][j](u)
        for i, j in np.ndindex(2, 3)
    )
    assert z.dtype == dtype
    np.testing.assert_allclose(z, expected, rtol=1e-5 if dtype is np.float32 else 1e-8)
    back = cstv.BlurField(cells).adjoint(z)
    assert np.vdot(np.float64(back), u) == pytest.approx(np.vdot(np.float64(z), z), rel=1e-5)


@pytest.mark.parametrize("boundary", ["reflect", "unknown"])
def test_the_adjoint_is_the_transpose(boundary):
    field = cstv.BlurField([[lopsided_blur(boundary)], [cstv.Blur([[1.0]], boundary=boundary)]])
    u = SHARP[:12, :9]
    z = np.random.default_rng(0).normal(size=field(u).shape)
    assert np.vdot(field(u), z) == pytest.approx(np.vdot(u, field.adjoint(z)))


@pytest.mark.parametrize("boundary", ["reflect", "unknown"])
def test_a_field_restores_what_its_mean_cannot(boundary):
    z = by_scipy() + np.random.default_rng(0).normal(0, 0.005, SHARP.shape)
    field = soft_on_the_right(boundary)
    varying, mean = (cstv.restore(z, blur, **WEIGHTS) for blur in (field, field.convolution))
    assert varying.converged
    assert psnr(SHARP, varying.image) > max(psnr(SHARP, z), psnr(SHARP, mean.image)) + 2


@pytest.mark.slow
def test_the_papers_splitting_follows_the_field_too():
    z, field = by_scipy()[:48], soft_on_the_right("reflect")
    varying, mean = (
        cstv.restore(z, blur, method="splitting", **WEIGHTS).image
        for blur in (field, field.convolution)
    )
    assert psnr(SHARP[:48], varying) > psnr(SHARP[:48], mean) + 1


@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
def test_equal_cells_leave_no_seam(boundary):
    blur = lopsided_blur(boundary)
    field = cstv.BlurField([[blur] * 3] * 2)
    tiled, whole = (cstv.restore(blur(SHARP), b, tol=2e-3, **WEIGHTS) for b in (field, blur))
    assert abs(tiled.image - whole.image).max() < 2 / 255


def test_version_2_opens_and_is_saved_exactly(tmp_path):
    field = cstv.load_blur(Path(__file__).parent / "files" / "field-v2.toml")
    np.testing.assert_array_equal(field.blurs[0][1].kernels[0][0], [[0.25, 0.5, 0.25]])
    np.testing.assert_allclose(field.blurs[0][1].stencil[2, 1], cstv.kernels.disk(2) / 2)
    cstv.save_blur(tmp_path / "lens.toml", field)
    np.testing.assert_array_equal(cstv.load_blur(tmp_path / "lens.toml")(SHARP), field(SHARP))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('version = 1\ngrid = [1, 1]\n[[cells]]\nkernel = "none"', "version = 2"),
        ('version = 2\n[[cells]]\nkernel = "none"', "grid = "),
        ('version = 2\ngrid = [2, 1]\n[[cells]]\nkernel = "none"', "needs 2"),
        ("version = 2\ngrid = [1, 1]\ncells = 3", "must be a table"),
        ('version = 2\nkernel = "none"\ncells = []', "no key of a grid"),
    ],
)
def test_a_bad_grid_names_its_cause(tmp_path, text, cause):
    (tmp_path / "lens.toml").write_text(text)
    with pytest.raises(ValueError, match=cause):
        cstv.load_blur(tmp_path / "lens.toml")
