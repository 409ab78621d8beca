"""Random claims, and their values by NumPy on complex matrices, sharing no code with the prover.

A tree is a nested tuple. Its partner is made by rules of which some hold only for complex or real
entries, for square matrices, or at size 1, so that true and false claims look alike.
"""

import numpy as np

import verification as v

SIZES = "n", "n", "n", "m", 1, 2
PARTS = {"real": 1, "complex": 2, "quaternion": 4}
UNITS = np.array([np.eye(2), [[1j, 0], [0, -1j]], [[0, 1], [-1, 0]], [[0, 1j], [1j, 0]]])
SQUARE_KINDS = "hermitian", "skew", "unitary", "projector", "j-hermitian", "nilpotent"


def tree(rng, rows, columns, depth, entries):
    """`rng` is a `random.Random`. A leaf is (kind, name, rows, columns, entries)."""

    def below(rows=rows, columns=columns):
        return tree(rng, rows, columns, depth - 1 - (rng.random() < 0.3), entries)

    if depth <= 0:
        if rows == columns and rng.random() < 0.1:
            return "identity", rows
        kind = rng.choice(SQUARE_KINDS) if rows == columns and rng.random() < 0.4 else "free"
        field = rng.choice(entries)
        return "leaf", f"{kind} {field} {rows} {columns} {rng.randrange(2) * (kind == 'free')}"
    inner = rng.choice(SIZES)
    ops = [
        "@",
        "@",
        "@",
        "+",
        "H",
        "T",
        "conj",
        "real",
        "involution",
        "pinv",
        "unit",
        "*",
        "blocks",
    ]
    match op := rng.choice(
        ops + ["inv", "inv"] * (rows == columns) + ["trace"] * 9 * (rows == columns == 1)
    ):
        case "@":
            return op, below(columns=inner), below(rows=inner)
        case "+":
            return op, below(), below()
        case "H" | "T" | "pinv":
            return op, below(columns, rows)
        case "involution" | "unit":
            return op, below(), rng.randint(1, 3)
        case "*":
            return op, below(1, 1), below()
        case "trace":
            return op, below(inner, inner)
        case "blocks":
            other = rng.choice(SIZES)
            return op, below(columns=inner), below(columns=other), below(inner), below(other)
    return op, below()


def partner(rng, t):
    if t[0] in ("leaf", "identity"):
        return (rng.choice(["conj", "real"]), t) if rng.random() < 0.03 else t
    t = t[0], *(partner(rng, x) if isinstance(x, tuple) else x for x in t[1:])
    match t:
        case ("H" | "T" | "pinv") as op, ("@", a, b):
            return "@", (op, b), (op, a)
        case "inv", ("@", a, b):
            return "@", ("pinv", b), ("pinv", a)
        case ("conj" | "real" | "involution") as op, ("@", a, b), *rest:
            return "@", (op, a, *rest), (op, b, *rest)
        case ("H" | "T" | "conj" | "real" | "trace") as op, ("+", a, b):
            return "+", (op, b), (op, a)
        case ("H" | "T" | "conj" | "pinv") as op, (
            ("H" | "T" | "conj" | "inv" | "pinv") as inner,
            a,
        ):
            return inner, (op, a)
        case "real", ("trace", ("@", a, b)):
            return "real", ("trace", ("@", b, a))
        case "trace", ("@", a, b):
            return "trace", ("@", b, a)
        case "trace", a:
            return "trace", (rng.choice("HT"), a)
        case "@", a, ("*", q, b):
            return "*", q, ("@", a, b)
        case "@", a, ("+", b, c):
            return "+", ("@", a, b), ("@", a, c)
        case "@", a, ("unit", b, n):
            return "unit", ("@", ("involution", a, n) if rng.random() < 0.6 else a, b), n
        case "blocks", a, b, c, d:
            return "+", ("@", a, c), ("@", b, d)
        case "H", a:
            return rng.choice([("T", ("conj", a)), ("T", a), t])
        case "inv", a:
            return rng.choice([("pinv", a), ("H", a), t])
        case "pinv", a:
            return rng.choice([("@", ("pinv", ("@", ("H", a), a)), ("H", a)), ("H", a), t])
        case "conj", a:
            return rng.choice([("involution", a, 2), ("H", ("T", a)), t])
    return t


def claim(rng, depth=2):
    entries = rng.choice([["quaternion"], ["quaternion"], ["complex"], ["real"], list(PARTS)])
    rows = rng.choice(SIZES)
    columns = rows if rng.random() < 0.6 else rng.choice(SIZES)
    while True:
        left = tree(rng, rows, columns, depth, entries)
        if (right := partner(rng, left)) != left:
            return left, right


def leaves(t):
    if t[0] == "leaf":
        return {t[1]}
    return set().union(*(leaves(x) for x in t[1:] if isinstance(x, tuple)))


def hypotheses(names):
    """Pairs of trees."""
    for name in sorted(names):
        a, (kind, _, size, *_) = ("leaf", name), name.split()
        zero = "+", a, ("unit", ("unit", a, 1), 1)
        yield from {
            "hermitian": [(("H", a), a)],
            "skew": [(("+", ("H", a), a), zero)],
            "unitary": [(("@", ("H", a), a), ("identity", size))],
            "projector": [(("@", a, a), a), (("H", a), a)],
            "j-hermitian": [(("involution", ("H", a), 2), a)],
            "nilpotent": [(("@", a, a), zero)],
            "free": [],
        }[kind]


def symbolic(t):
    args = [symbolic(x) if isinstance(x, tuple) else x for x in t[1:]]
    match t[0], *args:
        case "leaf", name:
            _, entries, rows, columns, _ = name.split()
            return v.matrix(name, rows, columns, entries=entries)
        case "identity", size:
            return v.identity(size)
        case "@", a, b:
            return a @ b
        case "+", a, b:
            return a + b
        case "*", q, a:
            return q * a
        case "unit", a, n:
            return (v.i, v.j, v.k)[n - 1] * a
        case "involution", a, n:
            return v.involution(a, "ijk"[n - 1])
        case "blocks", a, b, c, d:
            return v.block([[a, b]]) @ v.block([[c], [d]])
        case "trace", a:
            return v.block([[v.trace(a)]])
        case "conj", a:
            return a.conj()
        case ("inv" | "pinv") as op, a:
            return getattr(v, op)(a)
    return getattr(args[0], t[0])


def embed(components):
    """Each quaternion as a 2×2 complex block."""
    return sum(np.kron(components[..., n], UNITS[n]) for n in range(4))


def cells(a):
    return a.reshape(len(a) // 2, 2, -1, 2)


def from_cells(c):
    return c.reshape(2 * len(c), -1)


def left_times(q, a):
    return np.kron(np.eye(len(a) // 2), q) @ a


class Doubtful(Exception):
    """A rank that floats cannot tell, or an inverse that does not exist."""


def pinv(a, must_invert=False):
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    kept = s > 1e-11 * max(s[0], 1)
    if (s[kept] < 1e-4 * max(s[0], 1)).any() or (must_invert and not kept.all()):
        raise Doubtful
    return (vh[kept].conj().T / s[kept]) @ u[:, kept].conj().T


def numeric(t, values, sizes):
    args = [numeric(x, values, sizes) if isinstance(x, tuple) else x for x in t[1:]]
    match t[0], *args:
        case "leaf", name:
            return values[name]
        case "identity", size:
            return np.eye(2 * int(sizes.get(size, size)))
        case "@", a, b:
            return a @ b
        case "+", a, b:
            return a + b
        case "*", q, a:
            return left_times(q, a)
        case "unit", a, n:
            return left_times(UNITS[n], a)
        case "involution", a, n:
            return -left_times(UNITS[n], a) @ np.kron(np.eye(a.shape[1] // 2), UNITS[n])
        case "blocks", a, b, c, d:
            return np.hstack([a, b]) @ np.vstack([c, d])
        case "trace", a:
            return np.einsum("iaib->ab", cells(a))
        case "H", a:
            return a.conj().T
        case "T", a:
            return from_cells(cells(a).transpose(2, 1, 0, 3))
        case "conj", a:
            return from_cells(cells(a).transpose(0, 3, 2, 1).conj())
        case "real", a:
            return np.kron(a[::2, ::2].real, np.eye(2))
    return pinv(args[0], must_invert=t[0] == "inv")


def sample(rng, name, sizes):
    """A random value of a leaf, often of low rank. `rng` is NumPy's."""
    kind, entries, *shape, _ = name.split()
    rows, columns = (int(sizes.get(size, size)) for size in shape)

    def normal(*shape):
        return embed(rng.normal(size=(*shape, 4)) * (np.arange(4) < PARTS[entries]))

    rank = rng.integers(0, min(rows, columns) + 1)
    full, low = normal(rows, columns), normal(rows, rank) @ normal(rank, columns)
    a = low if rng.random() < 0.3 else full
    match kind:
        case "hermitian":
            return a + a.conj().T if a is full else a @ a.conj().T
        case "skew":
            return a - a.conj().T
        case "j-hermitian":
            return a + numeric(("involution", ("H", ("leaf", name)), 2), {name: a}, sizes)
        case "unitary":
            u, _, vh = np.linalg.svd(full)
            return u @ vh
        case "projector":
            return low @ pinv(low)
        case "nilpotent":
            return low @ pinv(low) @ full @ (np.eye(2 * rows) - low @ pinv(low))
    return a


def gap(pair, values, sizes):
    left, right = (numeric(side, values, sizes) for side in pair)
    return abs(left - right).max() / max(abs(left).max(), abs(right).max(), 1)


def judge(pair, timeout):
    """The verdict's status, once the numbers agree with it."""
    names = leaves(pair[0]) | leaves(pair[1])
    given = list(hypotheses(names))
    sides = [tuple(map(symbolic, each)) for each in given]
    verdict = v.decide(*map(symbolic, pair), sides, timeout=timeout)
    if verdict.status == "false":
        example = verdict.counterexample
        values = {name: embed(np.asarray(x)) for name, x in example.items()}
        try:
            assert gap(pair, values, example.sizes) > 1e-9, verdict
        except Doubtful:
            return "unconfirmed"
        assert all(gap(each, values, example.sizes) < 1e-12 for each in given), verdict
    if verdict.status == "proved":
        rng, gaps = np.random.default_rng(0), []
        for n, m in (1, 1), (1, 2), (2, 1), (2, 2), (3, 2), (2, 3), (3, 3), (3, 1):
            try:
                values = {name: sample(rng, name, {"n": n, "m": m}) for name in sorted(names)}
                gaps.append(gap(pair, values, {"n": n, "m": m}))
            except Doubtful:
                continue
        assert max(gaps, default=0) < 1e-6, verdict
        return "proved" if gaps else "unconfirmed"
    return verdict.status
