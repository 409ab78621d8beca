import numpy as np
import pytest

import qla
from cstv._solvers.splitting.u_step import QuaternionSplitting


@pytest.mark.parametrize(
    ("normal", "note"), [(1.0, ""), (1.9, ""), (2.1, "diverged"), (0.01, "stalled")]
)
def test_sweeps_go_on_only_while_they_work(normal, note):
    """With A = I and N a multiple of it, a sweep multiplies the residual by 1 − N."""
    step = QuaternionSplitting(lambda x: normal * x, qla.aslinearoperator(qla.eye(6)), "qgmres")
    residual = np.random.default_rng(0).random((3, 2, 3))
    left = residual - normal * step(residual)
    assert np.linalg.norm(left) <= np.linalg.norm(residual) / 2
    assert note in step.note
    assert bool(note) == bool(step.note)
