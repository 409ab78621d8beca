"""The NumPy array in which qla returns moduli, parts and spectra."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qla._stored import recipe

# Their results hold numbers if their arguments do. `stack` and its kin may assemble components.
_KEEPING = {
    *(np.clip, np.copy, np.cumprod, np.cumsum, np.diag, np.diagflat, np.flip, np.nan_to_num),
    *(np.ones_like, np.zeros_like, np.full_like, np.roll, np.round, np.tril, np.triu, np.where),
}


class NumberArray(np.ndarray):
    """A NumPy array of ordinary numbers, which qla never takes for the components of quaternions.

    Moduli, parts, norms, eigenvalues and singular values have this type, so that `U * s` scales
    columns even when there are four. It behaves as any `ndarray`. Slices and elementwise results
    keep the type, and `np.asarray` drops it.

    Examples
    --------
    >>> import qla
    >>> v = qla.from_parts(0, [1, 2, 3, 4])
    >>> (v / abs(v)).parts[1]
    array([1., 1., 1., 1.])
    """

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        array = np.asarray(array)
        if array.ndim == 0:
            return array[()]
        if context is None:  # A reduction.
            return numbers(array)
        ufunc, operands, _ = context
        return _inherit(array, operands[1:2] if ufunc is np.matmul else operands)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any
    ) -> Any:
        result = super().__array_function__(function, types, args, kwargs)
        if function in _KEEPING and isinstance(result, np.ndarray):
            return _inherit(result, args)
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return *recipe(self, 0), super().__reduce__()[2]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def numbers(array: Any) -> Any:
    """An array as a `NumberArray`, without a copy. A single number is left as it is."""
    return array.view(NumberArray) if np.ndim(array) else array


def _inherit(result: np.ndarray, sources: Iterable[Any]) -> np.ndarray:
    """Mark `result` if its last axis is that of a source; in floats / moduli[:, None] it is not."""
    last = result.shape[-1:]
    if any(isinstance(source, NumberArray) and source.shape[-1:] == last for source in sources):
        return numbers(result)
    return np.asarray(result) if isinstance(result, NumberArray) else result
