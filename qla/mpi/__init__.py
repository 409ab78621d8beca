"""Matrices and vectors whose rows are split among MPI processes."""
