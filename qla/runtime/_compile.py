"""The Numba decorators. All compile on first use, and divide by zero as NumPy does."""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numba

from qla.runtime._cache import MachineCodeCache

FAST_MATH = ("reassoc", "contract", "nsz")
"""LLVM's flags for ``fastmath=True``: sums may be reordered, but NaN and infinity still show."""

Function = Callable[..., Any]
FastMath = bool | set[str]


def kernel(
    function: Function | None = None, /, *, fastmath: FastMath = False, **options: object
) -> Function:
    """Compile a function that Python calls. It runs without the GIL, and is cached on disk.

    The cache is renewed when the kernel's file changes, or the file of anything it calls, or a
    constant it reads. Where no folder is writable, each process compiles for itself. Compiling is
    logged to ``qla.runtime`` at level INFO.

    Parameters
    ----------
    function
        The function. Leave it out to give options, as in ``@kernel(fastmath=True)``.
    fastmath
        Whether to reorder sums and fuse products, which lets loops vectorise; or LLVM's flags.
    **options
        Passed to `numba.njit`.

    Returns
    -------
    Callable
        The compiled function, which compiled code may call too.

    Examples
    --------
    >>> from qla.runtime import kernel
    >>> @kernel(fastmath=True)
    ... def triangle(n):
    ...     return sum(range(n + 1))
    >>> triangle(4)
    10
    """
    if function is None:
        return partial(kernel, fastmath=fastmath, **options)
    compiled = _jit(function, fastmath, {"nogil": True} | options)
    compiled._cache = MachineCodeCache(compiled)
    return compiled


def helper(
    function: Function | None = None, /, *, fastmath: FastMath = False, **options: object
) -> Function:
    """Compile a function that only compiled code calls. It is cached as part of its callers.

    It compiles faster than a `kernel`, whose parameters it shares.

    Returns
    -------
    Callable
        The compiled function. Calling it from Python raises TypeError.
    """
    if function is None:
        return partial(helper, fastmath=fastmath, **options)
    compiled = _jit(function, fastmath, {"no_cpython_wrapper": True} | options)

    def refuse(*_: object, **__: object) -> NoReturn:
        raise TypeError(f"only compiled code can call {function.__name__}; make it a kernel")

    # Numba would jump to the entry point that it was told not to build, and crash.
    compiled._insert = lambda *_: None
    compiled._compile_for_args = refuse
    return compiled


def inlined(
    function: Function | None = None, /, *, fastmath: FastMath = False, **options: object
) -> Function:
    """Compile a `helper` that LLVM always inlines. The parameters are those of `kernel`.

    Returns
    -------
    Callable
        The compiled function. Calling it from Python raises TypeError.
    """
    return helper(function, fastmath=fastmath, forceinline=True, **options)


def _jit(function: Function, fastmath: FastMath, options: dict[str, object]) -> Any:
    flags = set(FAST_MATH) if fastmath is True else fastmath
    defaults = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": flags}
    return numba.njit(**defaults | options)(function)
