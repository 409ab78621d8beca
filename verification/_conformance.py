"""Testing a numerical function against the exact value of an expression."""

import inspect
import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

import qla

from ._budget import Budget
from ._checker import exact
from ._language.claim import Claim, Hypotheses
from ._language.expression import Expression, as_expression
from ._language.traversal import operands, walk
from ._search.instances import LARGEST_SIDE, Instance, Sampler

# Past this condition of an inverse, rounding would hide a wrong formula.
_WORST_CONDITION = {np.dtype(np.float32): 200, np.dtype(np.float64): 10_000}
_TRIES_PER_EXAMPLE = 30


def assert_computes(
    function: Callable[..., Any],
    expression: Expression,
    given: Hypotheses = (),
    *,
    arguments: Sequence[Expression] | None = None,
    dtype: DTypeLike = np.float64,
    rtol: float | None = None,
    examples: int = 50,
    max_size: int = 4,
    seed: int = 0,
) -> None:
    """Assert that `function` computes `expression`, on matrices that meet the hypotheses.

    The matrices are drawn exactly, from the smallest sizes up, and are rounded only to be passed.
    A failure is simplified, and printed as code.

    Parameters
    ----------
    function : callable
        It gets qla arrays for quaternion symbols, and NumPy's for real and complex ones.
    expression : Expression
        What it should return.
    given : list of pairs
        Hypotheses, as in `decide`.
    arguments : list of expressions, optional
        What to pass, in order. By default each parameter gets the symbol of its name.
    dtype : {float64, float32}
        The precision of what is passed.
    rtol : float, optional
        The error may be this times a first-order bound on how far the result moves when the
        arguments move by their own size. The default is 1000·eps, and 100·eps for float32.
    examples, max_size, seed : int
        How many different draws to test, the largest value of a named size, and their seed.

    Raises
    ------
    AssertionError
        If a result is wrong, or the function raises.
    ValueError
        If no draw meets the hypotheses, or only zero matrices do.

    Examples
    --------
    >>> import qla, verification as v
    >>> A, B = v.matrix("A", "n"), v.matrix("B", "n", "m")
    >>> v.assert_computes(lambda A, B: A.H @ B, v.inv(A) @ B, given=[v.unitary(A)])
    """
    __tracebackhide__ = True
    expression = as_expression(expression)
    kind: Any = np.dtype(dtype)
    if kind not in _WORST_CONDITION:
        raise ValueError(f"dtype must be float32 or float64, not {kind}")
    if examples < 1 or max_size < 1:
        raise ValueError(f"examples and max_size must be at least 1, not {examples} and {max_size}")
    if rtol is None:
        rtol = float(np.finfo(kind).eps) * (100 if kind == np.float32 else 1000)
    # An argument need not occur in the expression, and is drawn all the same.
    claim = Claim(expression, expression, [*given, *((each, each) for each in arguments or ())])
    trial = _Trial(function, claim, arguments, kind, rtol)
    longest = claim.lengths(dict.fromkeys(claim.size_names, max_size))
    if max(longest.values(), default=1) > LARGEST_SIDE:
        raise ValueError(f"exact draws have sides of at most {LARGEST_SIDE}")

    rng = random.Random(seed)
    sampler = Sampler(claim, rng, Budget())
    seen, has_nonzero = set[object](), not claim.symbols
    for tries in range(_TRIES_PER_EXAMPLE * examples):
        progress = max(len(seen), tries / 4) / examples
        most = min(1 + int(2 * progress * max_size), max_size)
        sizes = {name: rng.randint(1, most) for name in claim.size_names}
        # Sevenths have no short binary form, so a needless loss of precision shows.
        if not (instance := sampler.draw(sizes, 15, 7)) or trial.tolerance(instance) is None:
            continue
        inputs = tuple(instance.values[symbol] for symbol in claim.symbols.values())
        if (key := (inputs, *sizes.values())) in seen:
            continue
        seen.add(key)
        has_nonzero = has_nonzero or any(np.any(value) for value in inputs)
        if trial.failure(instance):
            simplest = sampler.simplest(instance, lambda each: trial.failure(each) is not None)
            raise trial.failure(simplest) or AssertionError("the function fails only sometimes")
        if len(seen) == examples:
            break
    if not (seen and has_nonzero):
        found = "only zero matrices" if seen else "no matrices"
        raise ValueError(f"{found} were found that meet the hypotheses and have the inverses")


class _Trial:
    def __init__(
        self,
        function: Callable[..., Any],
        claim: Claim,
        arguments: Sequence[Expression] | None,
        dtype: np.dtype,
        rtol: float,
    ) -> None:
        self._function, self._claim, self._dtype, self._rtol = function, claim, dtype, rtol
        self._positional, self._keywords = list(arguments or ()), list[Expression]()
        if not all(isinstance(each, Expression) for each in self._positional):
            raise TypeError("arguments is a list of expressions, as in arguments=[A, B]")
        if arguments is None:
            self._match_parameters()

    def _match_parameters(self) -> None:
        symbols = self._claim.symbols
        advice = f"name its parameters after the symbols {list(symbols)}, or give arguments=[…]"
        try:
            parameters = inspect.signature(self._function).parameters
        except ValueError:
            raise TypeError(f"the function has no signature: {advice}") from None
        for name, each in parameters.items():
            if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                continue
            if name in symbols:
                group = self._positional if each.kind == each.POSITIONAL_ONLY else self._keywords
                group.append(symbols[name])
            elif each.default is each.empty:
                raise TypeError(f"no symbol is named {name!r}: {advice}")
        if symbols and not (self._positional or self._keywords):
            raise TypeError(f"the function takes none of the symbols: {advice}")

    def tolerance(self, instance: Instance) -> float | None:
        """The error allowed, or None where an inverse is too sensitive to test with."""
        norms = {each: float(np.linalg.norm(np.asarray(x))) for each, x in instance.values.items()}
        moves: dict[Expression, float] = {}
        for each in self._claim.nodes:
            args = operands(each)
            if each.op in ("matmul", "scale"):
                moves[each] = moves[args[0]] * norms[args[1]] + norms[args[0]] * moves[args[1]]
            elif each.op in ("inv", "pinv"):
                if moves[args[0]] * norms[each] > _WORST_CONDITION[self._dtype]:
                    return None
                if each.op == "pinv" and self._rounding_may_add_rank(each, instance):
                    return None
                moves[each] = moves[args[0]] * norms[each] ** 2
            else:
                moves[each] = sum(moves[arg] for arg in args) if args else norms[each]
        return self._rtol * moves[self._claim.left]

    def _rounding_may_add_rank(self, pseudoinverse: Expression, instance: Instance) -> bool:
        """Only whole numbers keep a rank that is not full through the function's arithmetic."""
        matrix, inverse = (instance.values[each] for each in (*pseudoinverse.args, pseudoinverse))
        rank = exact.trace(exact.product(matrix, inverse, Budget()))
        if np.asarray(rank).flat[0] == min(matrix.shape):
            return False
        return any(exact.fraction(instance.values[x])[1] != 1 for x in walk(pseudoinverse.args))

    def failure(self, instance: Instance) -> AssertionError | None:
        if (tolerance := self.tolerance(instance)) is None:
            return None
        positional = [self._argument(each, instance) for each in self._positional]
        keywords = {each.data: self._argument(each, instance) for each in self._keywords}
        # Written out first, as the function may overwrite its arguments.
        written = [*map(_code, positional), *(f"{n}={_code(x)}" for n, x in keywords.items())]
        name = getattr(self._function, "__name__", "")
        call = "".join(f"\n    {each}," for each in written)
        call = f"{name if name.isidentifier() else 'function'}({call}\n)"
        expression = self._claim.left
        try:
            result = self._function(*positional, **keywords)
        except Exception as error:
            failure = AssertionError(f"the function raises {error!r} in\n{call}")
            failure.__cause__ = error
            return failure
        expected = np.asarray(instance.values[expression])
        if (actual := _components(result, expected.shape)) is None:
            problem = f"its shape is {np.shape(result)}, not {expected.shape[:-1]}"
        elif (error_size := np.linalg.norm(actual - expected)) <= tolerance:
            return None
        else:
            problem = f"the error is {error_size:.3g}, the bound {tolerance:.3g}"
        return AssertionError(
            f"the function does not compute {expression}: {problem}, in\n{call}\n"
            f"which should return {instance.values[expression]}"
        )

    def _argument(self, symbol: Expression, instance: Instance) -> Any:
        floats = np.asarray(instance.values[symbol]).astype(self._dtype)
        floats = floats if symbol.shape else floats[0, 0]
        if symbol.entries == "quaternion":
            return qla.asarray(floats)
        plain = (
            floats[..., 0] + 1j * floats[..., 1] if symbol.entries == "complex" else floats[..., 0]
        )
        return plain.copy()[()]


def _code(value: Any) -> str:
    array = np.asarray(value)
    maker = "qla.asarray" if isinstance(value, qla.QuaternionArray) else "np.array"
    kind = "" if array.dtype in (np.float64, np.complex128) else f", dtype='{array.dtype}'"
    return f"{maker}({array.tolist()}{kind})"


def _components(result: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    """The result as an array of this shape, if it is that matrix in any form."""
    if hasattr(result, "toarray"):
        result = result.toarray()
    array = np.asarray(result)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"the function must return an array, not {type(result).__name__}")
    fits = [shape[:-1], ()] if shape == (1, 1, 4) else [shape[:-1]]
    if not isinstance(result, qla.QuaternionArray) and array.shape in fits:
        array = np.asarray(qla.from_parts(array.real, array.imag))
    return array.reshape(shape) if array.shape[-1:] == (4,) and array.shape[:-1] in fits else None
