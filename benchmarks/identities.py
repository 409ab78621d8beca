"""Claims from the literature on matrices, true and false, for the prover.

Sources of the facts, whose false variants drop a hypothesis or assume that entries commute:

- H. V. Henderson and S. R. Searle, "On deriving the inverse of a sum of matrices",
  SIAM Rev. 23 (1981).
- F. Zhang (ed.), The Schur Complement and Its Applications (2005).
- A. Ben-Israel and T. N. E. Greville, Generalized Inverses, 2nd ed. (2003).
- F. Zhang, "Quaternions and matrices of quaternions", Linear Algebra Appl. 251 (1997).
- C. C. Took, D. P. Mandic and F. Zhang, "On the unitary diagonalisation of a special class of
  quaternion matrices", Appl. Math. Lett. 24 (2011).
- R. A. Horn and C. R. Johnson, Matrix Analysis, 2nd ed. (2013).
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import permutations
from operator import matmul
from typing import NamedTuple

from sympy.combinatorics import Permutation

import verification as v
from verification import Expression, block, hermitian, inv, involution, pinv, trace, unitary


class Claim(NamedTuple):
    name: str
    is_true: bool
    left: Expression
    right: Expression | int
    given: Sequence[tuple[Expression, Expression | int]] = ()


A, B, C, D, P, Q, U = (v.matrix(name, "n") for name in "ABCDPQU")
X, Y, Z = v.matrix("X", "n", "m"), v.matrix("Y", "m", "n"), v.matrix("Z", "m", "p")
W, x, y = v.matrix("W", "m"), v.matrix("x", "n", 1), v.matrix("y", "n", 1)
E, F = (v.matrix(name, "n", entries="complex") for name in "EF")
p, q, t = v.scalar("p"), v.scalar("q"), v.scalar("t", entries="real")
In, Im = v.identity("n"), v.identity("m")
real, chi = v.real_representation, v.complex_representation


def product(factors: Sequence[Expression]) -> Expression:
    return reduce(matmul, factors)


def inverses() -> Iterator[Claim]:
    woodbury = inv(A) - inv(A) @ X @ inv(inv(W) + Y @ inv(A) @ X) @ Y @ inv(A)
    yield Claim("Woodbury", True, inv(A + X @ W @ Y), woodbury)
    wrong = inv(A) - inv(A) @ X @ inv(W + Y @ inv(A) @ X) @ Y @ inv(A)
    yield Claim("Woodbury with W for its inverse", False, inv(A + X @ W @ Y), wrong)
    singular = inv(A) - inv(A) @ X @ inv(Im + W @ Y @ inv(A) @ X) @ W @ Y @ inv(A)
    yield Claim("Woodbury for a singular W", True, inv(A + X @ W @ Y), singular)
    middle = inv(A) @ x @ inv(1 + y.H @ inv(A) @ x) @ y.H @ inv(A)
    yield Claim("Sherman–Morrison", True, inv(A + x @ y.H), inv(A) - middle)
    divided = inv(A) @ x @ y.H @ inv(A) / (1 + y.H @ inv(A) @ x)
    yield Claim("Sherman–Morrison, divided last", False, inv(A + x @ y.H), inv(A) - divided)
    a, b = (v.matrix(name, "n", 1, entries="complex") for name in "ab")
    divided = inv(E) @ a @ b.H @ inv(E) / (1 + b.H @ inv(E) @ a)
    yield Claim("The same, complex", True, inv(E + a @ b.H), inv(E) - divided)
    yield Claim("Hua", True, A - inv(inv(A) + inv(inv(B) - A)), A @ B @ A)
    yield Claim("Hua, reordered", False, A - inv(inv(A) + inv(inv(B) - A)), A @ A @ B)
    yield Claim("Hua, second form", True, inv(A + A @ inv(B) @ A) + inv(A + B), inv(A))
    yield Claim("Push-through", True, inv(In + X @ Y) @ X, X @ inv(Im + Y @ X))
    yield Claim("Jacobson", True, inv(Im - Y @ X), Im + Y @ inv(In - X @ Y) @ X)
    yield Claim("Parallel sum", True, inv(inv(A) + inv(B)), A @ inv(A + B) @ B)
    yield Claim("Parallel sum commutes", True, A @ inv(A + B) @ B, B @ inv(A + B) @ A)
    yield Claim("Parallel sum as a quotient", False, inv(inv(A) + inv(B)), A @ B @ inv(A + B))
    first, second = inv(A - t * In), inv(A - In)
    yield Claim("Resolvents", True, first - second, (t - 1) * first @ second)
    first, second = inv(A - p * In), inv(A - q * In)
    yield Claim("Resolvents, quaternion shifts", False, first - second, (p - q) * first @ second)
    yield Claim("A one-sided inverse, square", True, B @ A, In, [(A @ B, In)])
    yield Claim("A one-sided inverse", False, Y @ X, Im, [(X @ Y, In)])
    yield Claim("The least-squares projector is I", False, X @ inv(X.H @ X) @ X.H, In)


def cayley() -> Iterator[Claim]:
    turn, skew = (In - A) @ inv(In + A), [(A.H, -A)]
    yield Claim("Cayley: skew to unitary", True, turn.H @ turn, In, skew)
    yield Claim("Cayley: unitary to skew", True, turn.H, -turn, [unitary(A)])
    yield Claim("Cayley is an involution", True, (In - turn) @ inv(In + turn), A)
    yield Claim("Cayley: Hermitian to unitary", False, turn.H @ turn, In, [hermitian(A)])
    for matrix, name, is_true in (E, "complex", True), (A, "quaternion", False):
        turn = (matrix - v.i * In) @ inv(matrix + v.i * In)
        yield Claim(f"Cayley with i, {name}", is_true, turn.H @ turn, In, [hermitian(matrix)])
    mirror = In - 2 * x @ x.H / (x.H @ x)
    yield Claim("Householder", True, mirror.H @ mirror, In)
    yield Claim("Unitary products", True, *unitary(U @ Q), [unitary(U), unitary(Q)])


def schur_complements() -> Iterator[Claim]:
    M, S, T = block([[A, X], [Y, W]]), W - Y @ inv(A) @ X, A - X @ inv(W) @ Y
    lower, upper = block([[In, 0], [Y @ inv(A), Im]]), block([[In, inv(A) @ X], [0, Im]])
    yield Claim("Aitken", True, lower @ block([[A, 0], [0, S]]) @ upper, M)
    corner = inv(A) + inv(A) @ X @ inv(S) @ Y @ inv(A)
    blocks = [[corner, -inv(A) @ X @ inv(S)], [-inv(S) @ Y @ inv(A), inv(S)]]
    yield Claim("Banachiewicz", True, inv(M), block(blocks))
    yield Claim("Duncan", True, inv(T), corner)
    yield Claim("A corner of the inverse", True, inv(M)[:"n", :"n"], inv(T))
    yield Claim("A corner of the inverse, naively", False, inv(M)[:"n", :"n"], inv(A))
    triangle = block([[inv(A), -inv(A) @ X @ inv(W)], [0, inv(W)]])
    yield Claim("A block triangle", True, inv(block([[A, X], [0, W]])), triangle)
    M, scale = block([[A, B], [C, D]]), inv(A @ D - B @ C)
    adjugate = block([[scale @ D, -scale @ B], [-scale @ C, scale @ A]])
    yield Claim("Cramer on blocks", False, inv(M), adjugate)
    K = [[v.matrix(f"K{r}{c}", "nmp"[r], "nmp"[c]) for c in range(3)] for r in range(3)]
    S = [[K[r][c] - K[r][0] @ inv(K[0][0]) @ K[0][c] for c in (1, 2)] for r in (1, 2)]
    head = inv(block([K[0][:2], K[1][:2]]))
    at_once = K[2][2] - block([K[2][:2]]) @ head @ block([[K[0][2]], [K[1][2]]])
    yield Claim("Crabtree–Haynsworth", True, at_once, S[1][1] - S[1][0] @ inv(S[0][0]) @ S[0][1])


def pseudoinverses() -> Iterator[Claim]:
    yield Claim("Twice the pseudoinverse", True, pinv(pinv(X)), X)
    yield Claim("The adjoint's pseudoinverse", True, pinv(X.H), pinv(X).H)
    yield Claim("Through the Gram matrix", True, pinv(X), pinv(X.H @ X) @ X.H)
    yield Claim("The Gram matrix's pseudoinverse", True, pinv(X.H @ X), pinv(X) @ pinv(X.H))
    yield Claim("Full column rank", True, pinv(X), inv(X.H @ X) @ X.H)
    penrose = [(X @ Y @ X, X), (Y @ X @ Y, Y), hermitian(X @ Y), hermitian(Y @ X)]
    yield Claim("Penrose's uniqueness", True, Y, pinv(X), penrose)
    yield Claim("Three equations of four", False, Y, pinv(X), penrose[:3])
    yield Claim(
        "Unitary invariance", True, pinv(U @ X @ W), W.H @ pinv(X) @ U.H, [unitary(U), unitary(W)]
    )
    yield Claim("Reverse order", False, pinv(X @ Z), pinv(Z) @ pinv(X))
    yield Claim("Reverse order, orthonormal", True, pinv(X @ Z), pinv(Z) @ X.H, [(X.H @ X, Im)])
    full = [v.invertible(X.H @ X), v.invertible(Z @ Z.H)]
    yield Claim("Reverse order, full ranks", True, pinv(X @ Z), pinv(Z) @ pinv(X), full)
    greville = [
        (pinv(X) @ X @ Z @ Z.H @ X.H, Z @ Z.H @ X.H),
        (Z @ pinv(Z) @ X.H @ X @ Z, X.H @ X @ Z),
    ]
    yield Claim("Greville", True, pinv(X @ Z), pinv(Z) @ pinv(X), greville)
    yield Claim("Cline", True, pinv(X @ Z), pinv(pinv(X) @ X @ Z) @ pinv(X @ Z @ pinv(Z)))
    yield Claim("Normal matrices are EP", True, A @ pinv(A), pinv(A) @ A, [(A @ A.H, A.H @ A)])
    yield Claim("All matrices are EP", False, A @ pinv(A), pinv(A) @ A)
    yield Claim("The square's pseudoinverse", False, pinv(A @ A), pinv(A) @ pinv(A))
    yield Claim("Under similarity", False, pinv(P @ A @ inv(P)), P @ pinv(A) @ inv(P))
    yield Claim("An orthogonal projector", True, pinv(P), P, [(P @ P, P), hermitian(P)])
    yield Claim("An oblique projector", False, pinv(P), P, [(P @ P, P)])
    yield Claim("Star cancellation", True, X @ Z, 0, [(X.H @ X @ Z, 0)])
    yield Claim("Cancellation", False, X @ Z, 0, [(Y @ X @ Z, 0)])


def involutions() -> Iterator[Claim]:
    def about_j(matrix: Expression) -> Expression:
        return involution(matrix.H, "j")

    given = [hermitian(A, "j")]
    yield Claim(
        "Involutions keep products",
        True,
        involution(X @ Y, "k"),
        involution(X, "k") @ involution(Y, "k"),
    )
    yield Claim("η-Hermitian congruence", True, *hermitian(Y @ A @ about_j(Y), "j"), given)
    yield Claim("η-Hermitian, plain congruence", False, *hermitian(Y @ A @ Y.H, "j"), given)
    yield Claim("η-Hermitian inverse", True, *hermitian(inv(A), "j"), given)
    yield Claim("η-Hermitian pseudoinverse", True, *hermitian(pinv(A), "j"), given)
    yield Claim("η·A is skew-Hermitian", True, (v.j * A).H, -v.j * A, given)
    yield Claim("η-Hermitian products", False, *hermitian(A @ B, "j"), [*given, hermitian(B, "j")])
    yield Claim("j-Hermitian is k-Hermitian", False, *hermitian(A, "k"), given)
    total = sum(involution(X, about) for about in "ijk")
    yield Claim("The conjugate from involutions", True, X.conj(), (total - X) / 2)
    yield Claim("j-Hermitian complex is symmetric", True, E.T, E, [hermitian(E, "j")])


def complex_but_not_quaternion() -> Iterator[Claim]:
    for M, N, kind, is_true in (E, F, "complex", True), (A, B, "quaternion", False):
        yield Claim(f"Transposed product, {kind}", is_true, (M @ N).T, N.T @ M.T)
        yield Claim(f"Conjugated product, {kind}", is_true, (M @ N).conj(), M.conj() @ N.conj())
        yield Claim(f"Transposed inverse, {kind}", is_true, inv(M.T), inv(M).T)
        yield Claim(f"Conjugated pseudoinverse, {kind}", is_true, pinv(M.conj()), pinv(M).conj())
        yield Claim(f"Cyclic trace, {kind}", is_true, trace(M @ N), trace(N @ M))
        yield Claim(f"Trace under similarity, {kind}", is_true, trace(N @ M @ inv(N)), trace(M))
        yield Claim(f"Transposed unitary, {kind}", is_true, *unitary(M.T), [unitary(M)])
        yield Claim(f"i·Hermitian is skew, {kind}", is_true, (v.i * M).H, -v.i * M, [hermitian(M)])
        G = v.matrix("G", 2, entries=kind)
        determinant = (trace(G) ** 2 - trace(G @ G)) / 2
        polynomial = G @ G - trace(G) * G + determinant * v.identity(2)
        yield Claim(f"Cayley–Hamilton, {kind}", is_true, polynomial, 0)


def representations() -> Iterator[Claim]:
    yield Claim("ℜ of a product", True, real(X @ Z), real(X) @ real(Z))
    yield Claim("ℜ of an inverse", True, real(inv(A)), inv(real(A)))
    yield Claim("ℜ of the transpose", False, real(X.T), real(X).T)
    yield Claim("ℜ of a pseudoinverse", True, real(pinv(X)), pinv(real(X)))
    yield Claim("χ of a product", True, chi(X @ Z), chi(X) @ chi(Z))
    yield Claim("χ of a pseudoinverse", True, chi(pinv(X)), pinv(chi(X)))
    yield Claim("χ's transpose is its adjoint", False, chi(X).T, chi(X.H))
    yield Claim("χ of the conjugate", False, chi(X.conj()), chi(X).conj())
    yield Claim("χ's trace", True, trace(chi(A)), 2 * trace(A).real)
    M, N = (v.matrix(name, "4n", entries="real") for name in "MN")
    given = [v.jrs_symmetric(M), v.jrs_symmetric(N)]
    yield Claim("JRS-symmetric products", True, *v.jrs_symmetric(M @ N), given)
    yield Claim("One JRS-symmetric factor", False, *v.jrs_symmetric(M @ N), given[:1])


def traces_and_scalars() -> Iterator[Claim]:
    yield Claim("The real trace is cyclic", True, trace(X @ Y).real, trace(Y @ X).real)
    yield Claim("…and no more", False, trace(A @ B @ C).real, trace(B @ A @ C).real)
    yield Claim(
        "Frobenius invariance", True, trace((U @ X).H @ U @ X), trace(X @ X.H), [unitary(U)]
    )
    yield Claim("Hermitian forms are real", True, (x.H @ A @ x).real, x.H @ A @ x, [hermitian(A)])
    yield Claim("Skew forms vanish", False, x.H @ A @ x, 0, [(A.H, -A)])
    given = [hermitian(A), (A @ x, x * q), (x.H @ x, 1)]
    yield Claim("Hermitian eigenvalues are real", True, q, q.real, given)
    yield Claim("Similar eigenvalues", True, A @ (x * p), x * p * (inv(p) * q * p), given[1:2])
    yield Claim("Eigenvectors scale freely", False, A @ (x * p), x * p * q, given[1:2])
    yield Claim("Four squares", True, (p * q).H * (p * q), (p.H * p) * (q.H * q))
    yield Claim("A quaternion's quadratic", True, q * q - 2 * q.real * q + q.H * q, 0)
    yield Claim("A zero Frobenius norm", True, X, 0, [(trace(X.H @ X), 0)])
    yield Claim("Normal idempotents", True, P.H, P, [(P @ P, P), (P @ P.H, P.H @ P)])
    yield Claim("Fuglede", True, A.H @ B, B @ A.H, [(A @ A.H, A.H @ A), (A @ B, B @ A)])
    yield Claim("A cube of zero", False, A @ A, 0, [(A @ A @ A, 0)])
    for size, is_true in (2, True), ("n", False):
        G = [v.matrix(f"G{n}", size, entries="real") for n in range(4)]
        orders = permutations(range(4))
        total = sum(Permutation(o).signature() * product([G[n] for n in o]) for o in orders)
        yield Claim(f"Amitsur–Levitzki at size {size}", is_true, total, 0)


def twelve_factors() -> Iterator[Claim]:
    G = [v.matrix(f"G{n}", "n") for n in range(12)]
    yield Claim("Their adjoint", True, product(G).H, product([g.H for g in G[::-1]]))
    yield Claim("Their transpose", False, product(G).T, product([g.T for g in G[::-1]]))
    yield Claim("Their inverse", True, inv(product(G)), product([inv(g) for g in G[::-1]]))
    yield Claim(
        "Their conjugates", True, product([g.conj() for g in G]).H, product([g.T for g in G[::-1]])
    )
    yield Claim(
        "Their real trace", True, trace(product(G)).real, trace(product(G[5:] + G[:5])).real
    )
    yield Claim("Their χ", True, chi(product(G)), product([chi(g) for g in G]))
    yield Claim("Unitary ones", True, *unitary(product(G)), [unitary(g) for g in G])


GROUPS: dict[str, Callable[[], Iterator[Claim]]] = {
    "Inverses: Woodbury, Hua and their kin": inverses,
    "Cayley and Householder": cayley,
    "Schur complements": schur_complements,
    "Moore–Penrose": pseudoinverses,
    "Involutions and η-Hermitian forms": involutions,
    "True of complex matrices, false of quaternion ones": complex_but_not_quaternion,
    "ℜ, χ and JRS-symmetry": representations,
    "Traces, scalars and definiteness": traces_and_scalars,
    "Products of 12 factors": twelve_factors,
}
