"""A few eigenpairs or singular triplets of a sparse matrix or an operator."""
