"""The checker accepts no evidence for a false claim, and no damaged evidence for a true one."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import verification as v

A, B = v.matrix("A", "n"), v.matrix("B", "n")
X, Y = v.matrix("X", "n", "m"), v.matrix("Y", "m", "n")
In, Im = v.identity("n"), v.identity("m")
# The first two matrices of a claim have these letters.
a, b = chr(0), chr(8)
ONE = (), "", 0


def word(letters, coefficient=1):
    return {((), letters, 0): coefficient}


def forged(left, right, given, *steps, reading=()):
    return v.Verdict("proved", left, right, given, "", v.Certificate(reading, steps)).check()


def test_a_factor_is_swapped_only_if_it_is_square():
    steps = ("axiom", 0), ("swap", 0, word(a), word(b))
    assert forged(B @ A, In, [(A @ B - In, 0)], *steps)
    assert not forged(Y @ X, Im, [(X @ Y - In, 0)], *steps)
    assert not forged(B @ A, In, [(A @ B + In, 0)], *steps)


def test_a_root_is_taken_only_of_positive_squares():
    def squares(sign):
        return ("axiom", 0), ("squares", 0, [(1, word(a)), (sign, word(b))])

    assert forged(A, 0, [(A.H @ A + B.H @ B, 0)], *squares(1))
    assert not forged(A, 0, [(A.H @ A - B.H @ B, 0)], *squares(-1))
    assert not forged(A, 0, [(A.H @ A - B.H @ B, 0)], *squares(1))
    assert not forged(A, 0, [(A @ A, 0)], ("axiom", 0), ("squares", 0, [(1, word(a))]))


def test_only_a_single_entry_is_its_trace():
    for size, holds in (1, True), (2, False), ("n", False):
        M = v.matrix("M", size)
        assert forged(M, v.trace(M) * v.identity(size), [], ("scalar", a)) == holds


def test_products_whose_shapes_do_not_fit_are_rejected():
    for matrix, holds in (A, True), (X, False):
        steps = ("axiom", 0), ("sum", [(1, ((), a, 0), 0, ONE)])
        assert forged(matrix, 0, [(matrix, 0)], *steps) == holds
    assert not forged(X, 0, [(X, 0)], ("axiom", 0), ("trace", 0))


@pytest.mark.parametrize("factor", [1.0, 1 + 0j, float("nan"), "1", None])
def test_only_rational_coefficients_count(factor):
    assert forged(A, 0, [(A, 0)], ("axiom", 0), ("sum", [(1, ONE, 0, ONE)]))
    assert not forged(A, 0, [(A, 0)], ("axiom", 0), ("sum", [(factor, ONE, 0, ONE)]))


@pytest.mark.parametrize(
    "step", [("axiom", 0), ("sum", [(1, ONE, 0, ONE)]), ("assume", word(a)), (), None, "axiom"]
)
def test_a_step_from_nothing_is_rejected(step):
    assert not forged(A, 0, [], step)


def test_a_reading_cannot_drop_the_goal():
    for reading in ("definition",), ("opaque", "entries", "names", "ranges"), ("lenient",):
        assert not forged(A.T, A, [], reading=reading)
    assert not forged(v.pinv(A), 0 * A, [], reading=("definition",))


def test_a_certificate_proves_its_own_claim_only():
    proof = v.decide(v.inv(A.H), A, [v.unitary(A)])
    assert proof.check()
    for change in {"right": A.H}, {"given": ()}, {"given": (v.hermitian(A),)}, {"status": "false"}:
        assert not replace(proof, **change).check()
    with pytest.raises(ValueError, match="version 2"):
        replace(proof, certificate=replace(proof.certificate, version=2)).check()


def test_any_changed_coefficient_or_dropped_step_is_noticed():
    proof = v.decide(v.inv(In + X @ Y) @ X, X @ v.inv(Im + Y @ X))
    steps = proof.certificate.steps
    damaged = [steps[:n] + steps[n + 1 :] for n in range(len(steps))]
    for n, (rule, terms, *_) in enumerate(steps):
        for place in range(len(terms)) if rule == "sum" else ():
            changed = [(c + Fraction(k == place, 7), *rest) for k, (c, *rest) in enumerate(terms)]
            damaged.append((*steps[:n], ("sum", changed), *steps[n + 1 :]))
    assert len(damaged) > len(steps)
    for each in damaged:
        assert not replace(proof, certificate=replace(proof.certificate, steps=each)).check()


def exact(*entries):
    """A diagonal matrix of quaternions."""
    return v.ExactArray([np.diag(part) for part in np.transpose(entries)])


@pytest.mark.parametrize(
    ("entries", "given", "values", "sizes", "holds"),
    [
        ("quaternion", False, {"M": exact([0, 0, 2, 0])}, {"n": 1}, True),
        ("complex", False, {"M": exact([0, 0, 2, 0])}, {"n": 1}, False),
        ("quaternion", True, {"M": exact([0, 0, 2, 0])}, {"n": 1}, False),
        ("quaternion", False, {"M": exact([0, 0, 1, 0])}, {"n": 1}, False),
        ("quaternion", False, {"M": exact([2, 0, 0, 0], [0] * 4)}, {"n": 2}, False),
        ("quaternion", False, {"M": exact([0, 0, 2, 0])}, {"n": 2}, False),
        ("quaternion", False, {"M": exact([0, 0, 2, 0])}, {}, False),
        ("quaternion", False, {"M": exact([0.6, 0.8, 0, 0])}, {"n": 1}, False),
        ("quaternion", False, {}, {"n": 1}, False),
    ],
    ids=[
        "sound",
        "field",
        "hypothesis",
        "equal",
        "singular",
        "shape",
        "sizeless",
        "rounded",
        "missing",
    ],
)
def test_a_counterexample_must_meet_every_condition(entries, given, values, sizes, holds):
    M = v.matrix("M", "n", entries=entries)
    example, hypotheses = v.Counterexample(values, sizes), [v.hermitian(M)] * given
    assert v.Verdict("false", v.inv(M), M.H, hypotheses, "", None, example).check() == holds
