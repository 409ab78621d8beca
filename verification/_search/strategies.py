"""The ways in which a proof is attempted."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._checker.translation import Translation, is_flipped_symbol
from .._language.claim import Claim


class Strategy(NamedTuple):
    description: str
    reading: tuple[str, ...] = ()
    # Whether inverses, and symbols that a hypothesis defines, are rewritten away first.
    eliminates: bool = False
    # Whether 1×1 products are turned into scalars, which commute but cost four terms each.
    uses_scalars: bool = False
    # Whether the hypotheses' traces are taken, and the Frobenius norm of what remains is reduced.
    uses_norms: bool = False


def strategies(claim: Claim) -> Iterator[Strategy]:
    """The strategies that can differ on this claim, the cheapest first."""
    inverses = claim.inverses
    if any(e.op in ("T", "conj", "part") and is_flipped_symbol(e) for e in claim.nodes):
        yield Strategy("with conjugates kept whole", ("opaque",))
    yield Strategy("as written")
    goals: dict[str, tuple[str, ...]] = {"": ()}
    if claim.left.shape and claim.right.shape and {claim.left, claim.right} & set(inverses):
        goals[", by the inverse's definition"] = ("definition",)
        yield Strategy("by the inverse's definition", ("definition",))
    if claim.given or inverses:
        yield Strategy("eliminating inverses and defined symbols", eliminates=True)
    if any(each.args[0].op != "symbol" for each in inverses):
        yield Strategy("naming what is inverted", ("names",))
    if claim.given or (inverses and any(each.op == "trace" for each in claim.nodes)):
        yield Strategy("through the norm of the difference", uses_norms=True)
    if claim.given:
        yield Strategy("with every symbol's pseudoinverse", ("ranges",))
    # A real scalar commutes in every strategy.
    has_numbers = any(not e.shape and e.entries != "real" for e in claim.symbols.values())
    has_numbers |= any(not each.shape for each in inverses)
    if has_numbers or any("" in counts for counts in claim.sizes.values()):
        for words, reading in goals.items():
            yield Strategy(f"with 1×1 products as scalars{words}", reading, uses_scalars=True)
            yield Strategy(f"entry by entry{words}", (*reading, "entries"), uses_scalars=True)


def elimination_weights(translation: Translation) -> dict[str, int]:
    """Make each letter heavier than what defines it."""
    weights: dict[int, int] = {}

    def outweigh(letter: str, words: Iterable[str]) -> None:
        heaviest = max((sum(weights.get(ord(x) // 8, 1) for x in w) for w in words), default=0)
        weights[ord(letter) // 8] = min(1 + heaviest, 200)

    for letter, cells in translation.inverted.items():
        outweigh(letter, (word for cell in cells for _, word, _ in cell))
    for axiom in translation.axioms:
        words = [word for _, word, _ in axiom]
        matrices = [ord(letter) // 8 for word in words for letter in word]
        lone = (w for w in words if len(w) == 1 and matrices.count(ord(w) // 8) == 1)
        if defined := next((w for w in lone if ord(w) // 8 not in weights), None):
            outweigh(defined, (word for word in words if word != defined))
    return {letter: weights.get(ord(letter) // 8, 1) for letter in translation.algebra.letters}
