"""Krylov solvers, one method to a file."""
