"""Matrices and vectors whose rows are split among MPI processes, or ranks.

The iterative solvers, `lobpcg` and the preconditioners take them in place of qla's own. Every rank
must make the same calls in the same order. An error on one rank is raised on all.

MPI starts when the first name here is used. It needs the `mpi` extra.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
