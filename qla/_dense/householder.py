"""Unitary reductions of float-form matrices, or stacks of them, by quaternion reflectors.

The bidiagonal and tridiagonal forms are real, so real LAPACK can finish the work, and the factors
are unitary however close the singular values or eigenvalues are.
"""

import numpy as np

from qla._arrays.floats import Floats, from_real, matmul
from qla._dense import reflect
from qla._dense.matrices import adjoint
from qla._dense.rows import as_stack

# Reflectors to a block. With fewer reflectors or rows than this, a block costs more than it saves.
_BLOCK = 64


class Reflectors:
    """Q = H₀·H₁⋯ of order `size`, where Hₖ leaves the first k + `offset` coordinates alone."""

    def __init__(self, stack: tuple[int, ...], count: int, size: int, offset: int = 0) -> None:
        self.stack, self.count, self.size, self.offset = stack, max(count, 0), size, offset
        self.rows = np.zeros((*stack, self.count, size, 4))
        self.tau = np.zeros((*stack, self.count, 4))

    @property
    def arrays(self) -> tuple[Floats, Floats]:
        """The rows and τ, as the kernels take them."""
        return as_stack(self.rows), as_stack(self.tau, 2)

    def apply_block(self, c: Floats, start: int, *, inverse: bool) -> None:
        """c ← c·B or c·Bᴴ, where B = I − Uᴴ·T·U is the block of reflectors from `start`."""
        block, first = slice(start, start + _BLOCK), start + self.offset
        u, tau = self.rows[..., block, first:, :], self.tau[..., block, :].copy()
        uh = adjoint(u)
        gram = np.ascontiguousarray(matmul(u, uh))
        t = np.zeros(gram.shape)
        reflect.block_factor(as_stack(gram), as_stack(tau, 2), as_stack(t))
        moved = c[..., first:, :]
        moved -= matmul(matmul(matmul(moved, uh), adjoint(t) if inverse else t), u)

    def undo(self, c: Floats, *, triangular: bool = False) -> Floats:
        """c·Qᴴ, with c padded by zeros or Q by the identity, whichever is the narrower."""
        height, width = c.shape[-3:-1]
        result = np.zeros((*self.stack, height, max(self.size, width), 4))
        result[..., :width, :] = c
        if min(height, self.count) < _BLOCK:
            reflect.unreflect(as_stack(result), *self.arrays, self.offset)
            return result
        for start in reversed(range(0, self.count, _BLOCK)):
            moved = result[..., start if triangular else 0 :, : self.size, :]
            self.apply_block(moved, start, inverse=True)
        return result

    def adjoint_rows(self, count: int) -> Floats:
        """The first rows of Qᴴ."""
        return self.undo(from_real(np.eye(count)), triangular=True)


def triangularize(a: Floats) -> tuple[Reflectors, Floats]:
    """Q and the min(m, n) rows of R, whose diagonal is real, in a = Q·R."""
    stack, (m, n) = a.shape[:-3], a.shape[-3:-1]
    q, lower = Reflectors(stack, min(m, n), m), adjoint(a)
    if n <= _BLOCK:
        reflect.triangularize(as_stack(lower), *q.arrays)
        return q, adjoint(lower[..., : q.count, :])
    for start in range(0, q.count, _BLOCK):
        block = slice(start, start + _BLOCK)
        panel = lower[..., block, start:, :].copy()
        part = Reflectors(stack, min(_BLOCK, q.count - start), m - start)
        reflect.triangularize(as_stack(panel), *part.arrays)
        q.rows[..., block, start:, :], q.tau[..., block, :] = part.rows, part.tau
        lower[..., block, start:, :] = panel
        if block.stop < n:
            q.apply_block(lower[..., block.stop :, :, :], start, inverse=False)
    return q, adjoint(lower[..., : q.count, :])


def bidiagonalize(a: Floats) -> tuple[Reflectors, np.ndarray, Reflectors]:
    """U, the real n×n bidiagonal B and V in a = U·B·Vᴴ, for m ≥ n."""
    stack, (m, n) = a.shape[:-3], a.shape[-3:-1]
    u, v, work = Reflectors(stack, n, m), Reflectors(stack, n - 1, n, 1), a.copy()
    reflect.bidiagonalize(as_stack(work), *u.arrays, *v.arrays)
    return u, work[..., :n, :, 0], v


def tridiagonalize(a: Floats) -> tuple[Reflectors, np.ndarray]:
    """Q and a matrix with the upper triangle of the real tridiagonal T in a = Q·T·Qᴴ.

    The Hermitian a is overwritten.
    """
    n = a.shape[-2]
    q = Reflectors(a.shape[:-3], n - 1, n, 1)
    reflect.tridiagonalize(as_stack(a), *q.arrays, np.empty((1, n, 4)))
    return q, a[..., 0]


def make_hessenberg(a: Floats) -> tuple[Reflectors, Floats]:
    """Q and the upper Hessenberg H in a = Q·H·Qᴴ, for one matrix."""
    q, work = Reflectors((), len(a) - 1, len(a), 1), a.copy()
    reflect.make_hessenberg(work, q.rows, q.tau)
    return q, work
