import numpy as np
import pytest
from scipy import ndimage, optimize

import cstv
import qla
from cstv._core.boundary import BOUNDARIES
from cstv._solvers.splitting.options import BORDERS

SHAPE = 9, 11


def random_blur(boundary):
    """Nine lopsided kernels, of odd and even sizes."""
    rng = np.random.default_rng(0)
    kernels = [[rng.random(rng.integers(2, 5, 2)) for _ in range(3)] for _ in range(3)]
    return cstv.Blur(kernels, rng.random((3, 3)), boundary)


def extended_matrix(blur, column):
    """B as a dense matrix on ℜ_c(u), with the given first block column."""
    matrix = blur.to_sparse(SHAPE).toarray()
    zero = 0 * matrix[::3, ::3]
    rows = [[zero] * 3, *([matrix[i::3, j::3] for j in range(3)] for i in range(3))]
    return np.block(
        [[first * np.ones_like(zero), *row] for first, row in zip(column, rows, strict=True)]
    )


def as_matrix(operator):
    return operator @ qla.from_parts(np.eye(operator.shape[1]))


@pytest.mark.parametrize("border", BORDERS)
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_two_terms_add_up_to_the_blur_as_a_pure_quaternion(boundary, border):
    blur, u = random_blur(boundary), np.random.default_rng(1).random((*SHAPE, 3))
    quaternion_term, residual = cstv.split_blur(blur, u.shape, border=border)(u)
    total = np.asarray(quaternion_term + residual)
    np.testing.assert_allclose(total[..., 1:], blur(u), atol=1e-12)
    np.testing.assert_allclose(total[..., 0], 0, atol=1e-12)
    assert abs(quaternion_term.real).max() > 0.01


@pytest.mark.parametrize("border", BORDERS)
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_operator_is_qlas_projection_of_the_extended_matrix(boundary, border):
    blur = random_blur(boundary)
    operator = cstv.split_blur(blur, SHAPE, border=border).operator
    q = as_matrix(operator)
    extended = extended_matrix(blur, [0] * 4 if border == "zero" else q.parts)
    np.testing.assert_allclose(qla.real_representation(q), qla.jrs_project(extended), atol=1e-12)
    np.testing.assert_allclose(as_matrix(operator.H), q.H, atol=1e-12)


def test_the_kernel_acts_by_quaternion_convolution():
    split = cstv.split_blur(random_blur("periodic"), SHAPE)
    x = qla.asarray(np.random.default_rng(2).random((*SHAPE, 4)))
    expected = qla.zeros(SHAPE)
    for unit, kernel in zip(qla.asarray(np.eye(4)), split.kernel.parts, strict=True):
        expected += unit * qla.from_parts(
            *(ndimage.convolve(p, kernel, mode="wrap") for p in x.parts)
        )
    np.testing.assert_allclose(split.operator @ x.ravel(), expected.ravel(), atol=1e-12)


def test_the_least_squares_border_is_what_a_numerical_search_finds():
    weights = np.random.default_rng(3).random((3, 3))

    def residual(column):
        extended = np.c_[column, np.r_[np.zeros((1, 3)), weights]]
        return (extended - qla.jrs_project(extended)).ravel()

    best = optimize.least_squares(residual, np.zeros(4))
    split = cstv.split_blur(cstv.Blur([[1.0]], weights), (1, 1))
    np.testing.assert_allclose(split.residual_stencil.ravel(), best.fun, atol=1e-7)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda blur: cstv.split_blur(np.ones((3, 3)), SHAPE), TypeError, "cstv.Blur"),
        (lambda blur: cstv.split_blur(blur, 9), ValueError, "shape must be"),
        (lambda blur: cstv.split_blur(blur, (9, 9, 4)), ValueError, "shape must be"),
        (lambda blur: cstv.split_blur(blur, (9, 8.5)), ValueError, "whole number"),
        (lambda blur: cstv.split_blur(blur, (2, 2)), ValueError, "larger than the picture"),
        (lambda blur: cstv.split_blur(blur, SHAPE, border="ls"), ValueError, "least-squares, zero"),
        (lambda blur: cstv.split_blur(blur, SHAPE)(np.ones((8, 8, 3))), ValueError, r"\(9, 11\)"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(random_blur("reflect"))
