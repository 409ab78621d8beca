"""Exponentials and resolvents of a sparse matrix, applied to vectors."""
