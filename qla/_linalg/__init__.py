"""Dense factorisations and functions, and the spectra of sparse matrices and operators."""
