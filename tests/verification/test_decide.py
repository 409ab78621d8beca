import contextlib
import random
from collections import Counter

import numpy as np
import pytest
import sympy

import qla
import verification as v
from benchmarks.identities import GROUPS
from tests.verification import random_claims
from verification._budget import Budget, OutOfWork, TooLarge
from verification._language.claim import Claim
from verification._search.proof import prove
from verification._search.strategies import strategies

# Only a fault reaches this limit, however busy the machine is.
PATIENT = 300
SLOW_GROUPS = "Moore–Penrose", "ℜ, χ and JRS-symmetry", "Traces, scalars and definiteness"

A, B, P = (v.matrix(name, "n") for name in "ABP")
X, Y, W = v.matrix("X", "n", "m"), v.matrix("Y", "m", "n"), v.matrix("W", "m")
N, G, In = v.matrix("N", "n + m"), v.block([[A, X], [Y, W]]), v.identity("n")
T, big = v.matrix("T", 3, 2), v.matrix("L", 40)
q, t = v.scalar("q"), v.scalar("t", entries="real")


def single(name, entries):
    return v.matrix(name, 1, entries=entries)


def commute(a, b):
    return a @ b, b @ a


def projector(a):
    return [(a @ a, a), v.hermitian(a)]


@pytest.mark.parametrize(
    "group", [pytest.param(g, marks=[pytest.mark.slow] * (g in SLOW_GROUPS)) for g in GROUPS]
)
def test_the_literature(group):
    for claim in GROUPS[group]():
        verdict = v.decide(claim.left, claim.right, claim.given, timeout=PATIENT)
        assert verdict.status == ("proved" if claim.is_true else "false"), claim.name
        assert "vacuous" not in verdict.reason


@pytest.mark.parametrize(
    "claim",
    [
        commute(single("a", "complex"), single("b", "complex")),
        (single("a", "quaternion").T, single("a", "quaternion")),
        (v.trace(X @ v.inv(X.H @ X) @ X.H), X.shape[1]),
        (v.trace(B).real, v.trace(A).real, [(B @ P, P @ A), v.invertible(P)]),
        (v.trace(N), v.trace(N[:"m", :"m"]) + v.trace(N["m":, "m":])),
        (A @ A.H + X @ X.H, In, [v.unitary(G)]),
        (*commute(A, B), [(A + B, A @ B)]),
        (A, 0, [(A.H @ A + B.H @ B, 0)]),
        (q.real, 0, [(q * q, -1)]),
        (v.inv(q * A), v.inv(A) / q),
        (A.H.T.parts[2].T, -A.parts[2].T),
        (v.inv(big @ big), v.inv(big) @ v.inv(big)),
    ],
    ids=str,
)
def test_true_at_the_edges(claim):
    verdict = v.decide(*claim, timeout=PATIENT)
    assert verdict.status == "proved"
    assert "vacuous" not in verdict.reason


@pytest.mark.slow
@pytest.mark.parametrize(
    "claim",
    [
        (1, 2),
        (v.trace(In), 1),
        commute(single("a", "quaternion"), single("b", "quaternion")),
        commute(A.real, B.real),
        (T @ v.inv(T.H @ T) @ T.H, v.identity(3)),
        (T @ T.H, v.identity(3), [(T.H @ T, v.identity(2))]),
        (G, v.block([[W, Y], [X, A]])),
        (*commute(A, A.H), [v.unitary(G)]),
        (*commute(A, B), projector(A) + projector(B)),
        (A, 0, [(A.T @ A, 0)]),
        (t, 0, [(t * t, 4)]),
        (v.inv(q * A), v.inv(q) * v.inv(A)),
        (v.inv(big.T), v.inv(big).T),
        (v.matrix("A1", "A") + v.matrix("A2", "A"), v.matrix("A1", "A") - v.matrix("A2", "A")),
        (v.matrix("I", "n"), In),
        (v.scalar("i"), v.i),
        (v.matrix("A.H", "n"), A.H),
    ],
    ids=str,
)
def test_false_at_the_edges(claim):
    assert v.decide(*claim, timeout=PATIENT).status == "false"


def test_a_counterexample_is_small_and_exact_and_fails_in_qla():
    verdict = v.decide(*v.unitary(A.T), [v.unitary(A)], timeout=PATIENT)
    example = verdict.counterexample
    assert not verdict
    assert example.sizes == {"n": 2}
    U, identity = example.arrays()["A"], qla.eye(2)
    qla.testing.assert_allclose(U.H @ U, identity, rtol=1e-15)
    assert qla.norm(U.T.H @ U.T - identity) > 0.01
    assert sum((part.T * part for part in example[A].parts), sympy.zeros(2)) == sympy.eye(2)
    assert np.asarray(v.decide(q, q.H).counterexample["q"]).shape == (4,)


@pytest.mark.parametrize(
    "claim",
    [
        (A, B, [(In, 0)]),
        (A, B, [v.hermitian(A), (A.H, -A), v.unitary(A)]),
        (v.inv(A - A), B),
        (v.inv(A), B, [(A @ A, 0)]),
    ],
    ids=str,
)
def test_nothing_is_concluded_from_a_contradiction(claim):
    verdict = v.decide(*claim, timeout=PATIENT)
    assert (verdict.status, verdict.check()) == ("unknown", False)
    assert "1 = 0" in verdict.reason


def test_a_proof_whose_inverse_never_exists_says_so():
    verdict = v.decide(T @ T.H @ v.inv(T @ T.H), v.identity(3), timeout=PATIENT)
    assert "may be vacuous" in verdict.reason


def test_squares_of_unlike_shapes_are_not_offered_to_the_checker():
    verdict = v.decide(A, 0, [(A.H @ A + v.trace(B.H @ B) * In, 0)], timeout=0.3)
    assert verdict.status != "false"


def test_unknown_says_what_was_tried():
    # Only an irrational t refutes it.
    verdict = v.decide(t, 1, [(t * t, 2)], timeout=0.3)
    assert verdict.status == "unknown"
    assert all(words in verdict.reason for words in ("in 0.3 s", "as written", "exact draws"))
    with pytest.raises(v.ProofError, match=r"^unknown"):
        v.prove_equal(*commute(v.matrix("A", 5000), v.matrix("B", 5000)))


def test_an_expression_too_large_to_expand_ends_at_the_time_limit():
    power = A + B
    for _ in range(60):
        power = power @ power
    assert v.decide(*commute(power, A + B), timeout=0.3).status == "unknown"


@pytest.mark.slow
def test_no_strategy_proves_a_false_claim_of_the_literature():
    # `decide` stops at a counterexample, often before the later strategies have had their turn.
    false = [each for claims in GROUPS.values() for each in claims() if not each.is_true]
    for each in false:
        claim = Claim(each.left, each.right, each.given)
        for strategy in strategies(claim):
            budget = Budget()
            budget.work = 10_000
            with contextlib.suppress(OutOfWork, TooLarge):
                assert prove(claim, strategy, budget) is None, (each.name, strategy)


@pytest.mark.parametrize(
    ("seeds", "depth"), [(range(40), 2), pytest.param(range(40, 200), 3, marks=pytest.mark.slow)]
)
def test_random_verdicts_agree_with_numbers(seeds, depth):
    claims = (random_claims.claim(random.Random(seed), depth) for seed in seeds)
    counts = Counter(random_claims.judge(claim, timeout=0.4) for claim in claims)
    assert min(counts["proved"], counts["false"]) > len(seeds) / 8, counts
