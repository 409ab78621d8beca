"""The paper's colour matrices, in integers so that they can be handled exactly."""

import numpy as np

# Two opponent-colour axes (saturation), then the grey axis (value).
AXES = ((1, -1, 0), (1, 1, -2), (1, 1, 1))

# Orthogonal: the rows of AXES at unit length.
P = np.array(AXES) / np.linalg.norm(AXES, axis=1, keepdims=True)

# C / 3 removes the grey part of a colour.
C = np.array(((2, -1, -1), (-1, 2, -1), (-1, -1, 2)))
