import numpy as np
import pytest
import sympy

import qla
import verification as v
from verification._prove import exact, require

A, B = v.quaternion_operators("A B")


def test_a_users_true_identity_is_proved():
    gram = v.multiply(v.conjugate_transpose(A), A)
    v.prove_equal(v.conjugate_transpose(gram), gram)
    t = sympy.Symbol("t", real=True)
    v.prove_equal(
        v.conjugate_transpose(t * A - B), t * v.conjugate_transpose(A) - v.conjugate_transpose(B)
    )
    v.prove_equal(sympy.sin(t) ** 2, 1 - sympy.cos(t) ** 2)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (v.multiply(A, B), v.multiply(B, A)),
        (
            v.conjugate_transpose(v.multiply(A, B)),
            v.multiply(v.conjugate_transpose(A), v.conjugate_transpose(B)),
        ),
        (v.transpose(A[0]), A[0]),
        (v.jrs_project(v.block_operator("B")), v.block_operator("B")),
        # True of a single quaternion, but not of matrices.
        (v.multiply(v.conjugate_transpose(A), A)[1:, :], 0),
        (A, A.T),
        (sympy.nan, sympy.nan),
        (sympy.oo * A, sympy.oo * A),
    ],
)
def test_a_false_identity_is_refused(left, right):
    with pytest.raises(v.ProofError):
        v.prove_equal(left, right)


def test_the_failure_names_the_entry_and_the_difference():
    with pytest.raises(v.ProofError, match=r"entry \(1, 0\) by 2\*A1"):
        v.prove_equal(A, [A[0], -A[1], A[2], A[3]])


def test_floats_and_wrong_shapes_are_named():
    with pytest.raises(TypeError, match="exact numbers"):
        v.prove_equal(0.5 * A, A / 2)
    with pytest.raises(ValueError, match="4 parts, not 3"):
        v.multiply(A, [1, 2, 3])
    with pytest.raises(ValueError, match="4×4 blocks, not 3×3"):
        v.jrs_project(v.block_operator("K", 3))


def test_an_undecided_condition_is_no_proof():
    with pytest.raises(v.ProofError, match="x is positive"):
        require(sympy.Symbol("x").is_positive, "x is positive")


def test_exact_recognises_roots_and_nothing_else():
    assert exact([[-(0.5**0.5), 0, 2]]) == sympy.Matrix([[-1 / sympy.sqrt(2), 0, 2]])
    with pytest.raises(v.ProofError):
        exact([[0.70711]])


def test_the_symbolic_helpers_agree_with_qla_on_numbers():
    rng = np.random.default_rng(0)
    a, b = rng.integers(-9, 9, (2, 1, 1, 4))
    blocks = rng.integers(-9, 9, (4, 4))

    def check(symbolic, numeric):
        np.testing.assert_array_equal(np.array(symbolic, float).ravel(), np.ravel(numeric))

    check(v.multiply(a[0, 0], b[0, 0]), np.asarray(qla.asarray(a) @ qla.asarray(b)))
    check(v.conjugate_transpose(a[0, 0]), np.asarray(qla.asarray(a).H))
    check(v.real_representation(a[0, 0]), qla.real_representation(a))
    check(v.jrs_project(blocks), qla.jrs_project(blocks))


def test_no_two_names_share_a_part_or_a_block():
    groups = [
        *v.quaternion_operators("B B1 B1_ B11 B_1 x2y"),
        *(v.block_operator(name, 4) for name in ("B", "B1", "B1_", "B 1", "B:2")),
        v.block_operator("B1", 12)[4:, :],
        v.block_operator("K", 12),
    ]
    entries = [entry for group in groups for entry in group]
    assert len(set(entries)) == len(entries) == 6 * 4 + 5 * 16 + 96 + 144


X, Y = v.operators("X Y")
XT, YT = v.transpose(X), v.transpose(Y)


def left_inverse(matrix):
    return (v.transpose(matrix) * matrix) ** -1 * v.transpose(matrix)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (X * left_inverse(X), 1),
        (v.transpose(X * left_inverse(X)), 1),
        (left_inverse(X * Y), left_inverse(Y) * left_inverse(X)),
        (X * (XT * X) ** -2 * XT, (X * left_inverse(X)) ** 2),
        ((X * Y) ** -1, X**-1 * Y**-1),
    ],
)
def test_inverses_do_not_make_operators_square(left, right):
    with pytest.raises(v.ProofError, match="It fails at"):
        v.prove_equal(left, right)


def test_true_identities_with_inverses_are_proved():
    t = sympy.Symbol("t", real=True)
    v.prove_equal(left_inverse(X) * X, 1)
    v.prove_equal((X * Y) ** -1, Y**-1 * X**-1)
    v.prove_equal((t + X * Y) ** -1 * X, X * (t + Y * X) ** -1)
    v.prove_equal(v.transpose((X + Y) ** -1), (XT + YT) ** -1)


def test_undecided_is_not_worded_as_false():
    with pytest.raises(v.ProofError, match=r"^could not decide"):
        v.prove_equal(X * sympy.exp(X), sympy.exp(X) * X)


def test_transposing_leaves_scalars_alone():
    z = sympy.Symbol("z")
    assert v.transpose(z * X + sympy.I * Y) == z * XT + sympy.I * YT
    assert v.transpose(sympy.Matrix([[sympy.I, X]])) == sympy.Matrix([sympy.I, XT])


def test_sympys_matrix_symbols_keep_their_shapes():
    n = sympy.Symbol("n")
    M, N, T = (sympy.MatrixSymbol(*each) for each in [("M", n, n), ("N", n, n), ("T", 3, 2)])
    v.prove_equal((M * N).T, N.T * M.T)
    v.prove_equal(sympy.Trace(M * N), sympy.Trace(N * M))
    v.prove_equal(M * (N + M), M * N + M**2)
    v.prove_equal(M - M, 0)
    v.prove_equal(T.T * T, sympy.Matrix(T).T * sympy.Matrix(T))
    false = [
        (M * N, N * M),
        (M.T, M.adjoint()),
        (T * sympy.Inverse(T.T * T) * T.T, sympy.Identity(3)),
        (T, T.T),
        (M, sympy.MatrixSymbol("M", sympy.Symbol("n", positive=True), n)),
    ]
    for left, right in false:
        with pytest.raises(v.ProofError):
            v.prove_equal(left, right)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: v.prove_equal("A*B", "B*A"), "is text"),
        (lambda: v.prove_equal([["A*B"]], np.array(["B*A"])), "is text"),
        (lambda: v.multiply(["a", 0, 0, 0], A), "is text"),
        (lambda: v.transpose("A*B"), "is text"),
        (lambda: v.prove_equal([], []), "at least one entry"),
        (lambda: v.prove_equal(sympy.zeros(0, 1), 0), "at least one entry"),
        (lambda: v.prove_equal(True, True), "not bool"),
        (lambda: v.prove_equal(None, None), "not NoneType"),
        (lambda: v.prove_equal(sympy.Quaternion(0, 1, 0, 0), 0), "four parts"),
        (lambda: v.multiply([sympy.I, 0, 0, 0], A), "parts are real"),
        (lambda: v.multiply(sympy.eye(2), A), "not a 2×2"),
        (lambda: v.transpose(sympy.exp(X)), "cannot transpose"),
        (lambda: v.prove_equal(abs(X) * Y, Y * abs(X)), "commute with operators"),
        (lambda: v.block_operator("K", 0), "at least 1"),
        (lambda: v.prove_equal(X, XT, given=[(X, XT)]), "with shapes"),
    ],
)
def test_what_cannot_be_read_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
