"""Products of many small matrices, for which a call of BLAS each would cost more than the work."""

import math

import numpy as np

from qla._kernels import Floats, for_kernels
from qla._kernels.simd import add_product, empty_sum, load, store, total
from qla.runtime import in_bands, kernel


@kernel
def _multiply(
    start: int, stop: int, a: Floats, b: Floats, lefts: np.ndarray, rights: np.ndarray, c: Floats
) -> None:
    m, inner, n = a.shape[1], a.shape[2], b.shape[2]
    for s in range(start, stop):
        for i in range(m):
            row, out = (lefts[s] * m + i) * inner, (s * m + i) * n
            # Two columns at a time share each entry of a. An odd last one is done twice.
            for j in range(0, n, 2):
                column, beside = rights[s] * inner * n + j, min(1, n - 1 - j)
                first, second = empty_sum(), empty_sum()
                for k in range(inner):
                    entry = load(a, row + k)
                    first = add_product(first, entry, load(b, column + k * n))
                    second = add_product(second, entry, load(b, column + k * n + beside))
                store(c, out + j, total(first))
                store(c, out + j + beside, total(second))


def stacked_product(a: Floats, b: Floats, stack: tuple[int, ...]) -> Floats:
    """a @ b, for stacks of float-form matrices whose leading axes broadcast to `stack`."""
    dtype, count = np.result_type(a, b), math.prod(stack)
    flat, indices = [], []
    for operand in (a, b):
        size = math.prod(operand.shape[:-3])
        flat.append(for_kernels(operand, dtype).reshape(size, *operand.shape[-3:]))
        indices.append(
            np.broadcast_to(np.arange(size).reshape(operand.shape[:-3]), stack).flatten()
        )
    c = np.empty((count, a.shape[-3], b.shape[-2], 4), dtype)
    work = c.size * a.shape[-2] // 16
    in_bands(lambda start, stop: _multiply(start, stop, *flat, *indices, c), count, work)
    return c.reshape(*stack, *c.shape[1:])
