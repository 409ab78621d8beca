"""Indefinite and non-Hermitian matrices on lattices and meshes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

import qla
from benchmarks.qla_mesh_problems import mesh_problem
from qla import gallery


def hamiltonian(shape: tuple[int, ...], disorder: float) -> qla.csr_array:
    """Hops of size 1 that turn the spin at random, and energies within ±disorder / 2."""
    hops = gallery.grid_laplacian(shape, curvature=0.5, rng=0)
    energies = disorder * np.random.default_rng(1).uniform(-0.5, 0.5, hops.shape[0])
    H = hops + qla.diags(qla.from_parts(energies - 2 * len(shape)))
    H.eliminate_zeros()
    return H


def non_hermitian(shape: tuple[int, ...]) -> qla.csr_array:
    """The same lattice with hops of unequal size each way, and with gain and loss."""
    H = hamiltonian(shape, 4.0)
    sizes = np.random.default_rng(2).uniform(0.5, 1.5, (H.nnz, 1))
    gain = gallery.random_dense(H.shape[0], rng=3)
    return qla.csr_array((H.data * sizes, H.indices, H.indptr)) + qla.diags(0.2 * gain)


def saddle_point(shape: tuple[int, int]) -> qla.csr_array:
    """A Laplacian under constraints that each tie the four nodes of a cell."""
    A, side = gallery.grid_laplacian(shape, curvature=0.5, rng=0), shape[0]
    row, column = np.divmod(np.arange(side * side), side)
    cells = (row // 2) * ((side + 1) // 2) + column // 2
    B = qla.csr_array((gallery.random_units(side * side, rng=1), (cells, np.arange(side * side))))
    return qla.block_array([[A, B.H], [B, None]])


def shifted_mesh(path: Path, size: float = 1) -> qla.csr_array:
    """The squared Dirac operator, shifted by a tenth of an ordinary row's size."""
    _, A, M = mesh_problem(path, max(0, round(np.log2(size) / 2)))
    A = A - 0.1 * float(np.median(A.diagonal().real / M.diagonal().real)) * M
    if size >= 1:
        return A
    patch = breadth_first_order(abs(A), 0, return_predecessors=False)[: int(size * A.shape[0])]
    return A[patch][:, patch]


def cases(meshes: list[Path], side: int, edge: int) -> dict[str, Callable[..., qla.csr_array]]:
    """Each takes a factor for the number of unknowns."""

    def lattice(
        build: Callable[..., qla.csr_array], dimensions: int, size: float = 1
    ) -> qla.csr_array:
        length = (side if dimensions == 2 else edge) * size ** (1 / dimensions)
        return build((2 * round(length / 2),) * dimensions)

    kinds = {
        "disordered": partial(hamiltonian, disorder=4.0),
        "zero diagonal": partial(hamiltonian, disorder=0.0),
        "non-Hermitian": non_hermitian,
    }
    return {
        **{f"{d}-D, {name}": partial(lattice, kinds[name], d) for d in (2, 3) for name in kinds},
        "2-D, saddle point": partial(lattice, saddle_point, 2),
        **{path.stem: partial(shifted_mesh, path) for path in meshes},
    }


def definite_on_pattern(A: qla.csr_array) -> qla.csr_array:
    return A + qla.diags(qla.from_parts(1.01 * abs(A).sum(axis=1)))
