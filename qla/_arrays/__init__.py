"""The dense array, the sparse matrix and the operator, and the spaces that their vectors lie in."""
