"""Compiled loops. They check nothing: callers pass validated, C-contiguous arrays."""
