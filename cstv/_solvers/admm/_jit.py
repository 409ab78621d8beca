"""The one set of compiler options for this package's kernels."""

from numba import njit

# Reordering lets sums vectorise. NaN and infinity keep their meaning, so a failure shows.
FAST_MATH = ("reassoc", "contract", "nsz")
_OPTIONS = {"error_model": "numpy", "fastmath": set(FAST_MATH), "no_cfunc_wrapper": True}

# Called from Python.
kernel = njit(cache=True, nogil=True, **_OPTIONS)
# Called from kernels only, and cached as part of them.
helper = njit(no_cpython_wrapper=True, **_OPTIONS)
inlined = njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
