"""The packs that the gradient's kernels use."""

from ..._packs import LANES, any_above, load_real, maximum, sqrt, store

__all__ = ["LANES", "any_above", "load_real", "maximum", "sqrt", "store"]
