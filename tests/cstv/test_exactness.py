"""`restore` against CVXPY's optimum of the same model."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import cstv
import qla
from tests.cstv.convex import Model, blur_matrix
from tests.cstv.scenes import BOUNDARIES, WEIGHTS, lopsided_blur, observe, thumbnail

BLURS = {
    "symmetric": lambda boundary: cstv.Blur.preset("paper-symmetric", boundary),
    "lopsided": lopsided_blur,
}


def assert_optimal(z, blur, weights=WEIGHTS, matrix=None, **options):
    result = cstv.restore(z, blur, tol=1e-5, **weights, **options)
    assert result.converged
    shape = result.scene.shape[:2]
    periodic = getattr(blur, "boundary", None) == "periodic"
    matrix = blur_matrix(blur, shape) if matrix is None else matrix
    model = Model(z, matrix, shape, **weights, periodic=periodic, **options)
    assert model.value(result.scene) == pytest.approx(model.optimum(), rel=1e-4)
    return result


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("name", BLURS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_boundary_and_precision(boundary, name, dtype):
    blur = BLURS[name](boundary)
    result = assert_optimal(observe(thumbnail().astype(dtype), blur), blur)
    assert result.image.dtype == dtype


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_field(boundary):
    left = lopsided_blur(boundary)
    right = cstv.Blur(np.array(left.kernels)[..., ::-1, :] ** 2, np.eye(3), boundary)
    field, sharp = cstv.BlurField([[left, right]]), thumbnail()
    z = observe(sharp, field)
    across = np.clip((np.arange(z.shape[1]) + 0.5) / z.shape[1] * 2 - 0.5, 0, 1)
    shares = np.broadcast_to(across[:, None], z.shape).reshape(-1, 1)
    first, second = (blur_matrix(blur, sharp.shape[:2]) for blur in (left, right))
    assert_optimal(z, field, matrix=sparse.csr_array(first + shares * (second - first)))


@pytest.mark.parametrize("boundary", ["periodic", "reflect"])
def test_the_papers_asymmetric_blur(boundary):
    blur = cstv.Blur.preset("paper-asymmetric", boundary)
    assert_optimal(observe(thumbnail(21, 10), blur), blur)


@pytest.mark.parametrize(
    "weights", [(0.01, 0, 0.3), (0, 0.01, 0.3), (0.01, 0.002, 0), (0.05, 0.05, 2), (30, 30, 1)]
)
@pytest.mark.parametrize("boundary", ["periodic", "reflect", "unknown"])
def test_special_weights(weights, boundary):
    blur = lopsided_blur(boundary)
    assert_optimal(observe(thumbnail(), blur), blur, dict(zip(WEIGHTS, weights, strict=True)))


@pytest.mark.parametrize(("p", "scale"), [(1, 50), (1.5, 8), (3, 0.05), (8, 1e-3)])
@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
def test_other_exponents(p, scale, boundary):
    blur = lopsided_blur(boundary)
    weights = {"lambda1": 2e-3 * scale, "lambda2": 1e-3 * scale, "alpha": 0.3}
    assert_optimal(observe(thumbnail(), blur), blur, weights, p=p)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("channels", [(), (3,)])
def test_masked_samples_do_not_count(boundary, channels):
    blur = lopsided_blur(boundary)
    z = observe(thumbnail(), blur)
    mask = np.random.default_rng(2).random(z.shape[:2] + channels) > 0.3
    z[~mask] = np.nan
    assert_optimal(z, blur, mask=mask)


@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
def test_singular_colour_mixing(boundary):
    blur = cstv.Blur(cstv.kernels.average(3), np.full((3, 3), 1 / 3), boundary)
    assert_optimal(observe(thumbnail(), blur), blur)


@pytest.mark.parametrize("shape", [(1, 9), (7, 1), (2, 2)])
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_thin_pictures(shape, boundary):
    blur = cstv.Blur([[1.0]], lopsided_blur("zero").weights, boundary)
    assert_optimal(observe(thumbnail(*shape), blur), blur)


def varying_blur(shape):
    """Sharp on the left, defocused on the right."""
    share = np.broadcast_to(np.linspace(0, 1, shape[1])[:, None], (*shape, 3)).ravel()
    wide = blur_matrix(lopsided_blur("reflect"), shape)
    return sparse.diags_array(share) @ wide + sparse.diags_array(1 - share)


@pytest.mark.parametrize("wrap", [sparse.csc_matrix, aslinearoperator])
@pytest.mark.parametrize("holes", [False, True])
def test_a_blur_that_varies_across_the_frame(wrap, holes):
    u = thumbnail(10, 12)
    matrix = varying_blur(u.shape[:2])
    if holes:
        matrix = matrix @ sparse.diags_array(np.repeat(np.arange(120) % 7 > 0, 3) * 1.0)
    z = observe(u, lambda u: (matrix @ u.ravel()).reshape(u.shape))
    assert_optimal(z, wrap(matrix), matrix=matrix)


def test_an_operator_with_a_mask_and_impulse_fidelity():
    u = thumbnail(8, 9)
    matrix = varying_blur(u.shape[:2])
    z = observe(u, lambda u: (matrix @ u.ravel()).reshape(u.shape))
    mask = np.random.default_rng(2).random(z.shape[:2]) > 0.2
    weights = {"lambda1": 0.2, "lambda2": 0.1, "alpha": 0.3}
    assert_optimal(z, matrix, weights, matrix=matrix, p=1, mask=mask)


def test_operators_on_one_channel_and_on_quaternion_pixels():
    u = thumbnail(8, 9)
    smear = sparse.diags_array([0.2, 0.6, 0.2], offsets=[-1, 0, 9], shape=(72, 72), format="csr")
    z = observe(u, lambda u: (smear @ u.reshape(-1, 3)).reshape(u.shape))
    assert_optimal(z, smear, matrix=sparse.kron(smear, np.eye(3)))
    # Left multiplication by 1 + 0.2k turns red towards green.
    turn = np.array([[1, -0.2, 0], [0.2, 1, 0], [0, 0, 1]])
    quaternion = qla.csr_array((smear, 0 * smear, 0 * smear, 0.2 * smear))
    assert_optimal(z, quaternion, matrix=sparse.kron(smear, turn))
