"""The Numba decorators. All compile on first use, and divide by zero as NumPy does."""

import contextlib
import gc
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numba

try:
    from qla.runtime._cache import MachineCodeCache
except (ImportError, AttributeError):  # It is built on private parts of Numba.
    MachineCodeCache = None  # type: ignore[assignment, misc]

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
    if MachineCodeCache is not None:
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
    compiled = _jit(function, fastmath, _if_known("no_cpython_wrapper") | options)
    if not (hasattr(compiled, "_insert") and hasattr(compiled, "_compile_for_args")):
        return _jit(function, fastmath, options)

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
    return helper(function, fastmath=fastmath, **_if_known("forceinline") | options)


def _if_known(option: str) -> dict[str, Any]:
    """Turn on an option that only saves time, if this version of Numba has it."""
    try:
        is_known = hasattr(numba.core.cpu.CPUTargetOptions, option)
    except AttributeError:
        is_known = False
    return {option: True} if is_known else {}


class _Uncollected(getattr(numba.core.compiler, "Compiler", object)):  # type: ignore[misc]
    """Numba makes millions of objects, and the cycle collector would go through them many times."""

    def compile_extra(self, function: Function) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            with contextlib.suppress(AttributeError, TypeError):
                _optimise_once(self.state, function.__qualname__)
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


def _optimise_once(state: Any, name: str) -> None:
    """Numba optimises in three rounds to remove counting of references, which some code lacks."""
    if state.flags.nrt or state.library is not None:
        return
    codegen = state.targetctx.codegen()
    library, layout = codegen.create_library(name), codegen._data_layout
    passes, builder = codegen._module_pass_manager()
    library.enable_object_caching()
    library._optimize_functions = lambda module: setattr(module, "data_layout", layout)
    library._optimize_final_module = partial(passes.run, library._final_module, builder)
    state.library = library


def _jit(function: Function, fastmath: FastMath, options: dict[str, object]) -> Any:
    flags = set(FAST_MATH) if fastmath is True else fastmath
    defaults: dict[str, Any] = {"error_model": "numpy", "fastmath": flags}
    if hasattr(_Uncollected, "define_pipelines"):
        defaults["pipeline_class"] = _Uncollected
    return numba.njit(**defaults | _if_known("no_cfunc_wrapper") | options)(function)
