"""Write the fixture of a release: run `python make.py RELEASE.pickle` where it is installed."""

import pickle
import sys
from pathlib import Path

import numpy as np

import cstv

blur = cstv.Blur(np.full((3, 3), 1 / 9), [[0.8, 0.2, 0], [0, 1, 0], [0, 0.5, 0.5]])
rng = np.random.default_rng(0)
sharp = np.kron(rng.uniform(0.2, 0.8, (3, 3, 3)), np.ones((4, 4, 1)))
z = blur(sharp) + rng.normal(0, 0.01, blur(sharp).shape)
weights = {"lambda1": 2e-3, "lambda2": 5e-4, "alpha": 0.3}
results = {
    "result": cstv.restore(z, blur, **weights),
    "automatic": cstv.restore(z, blur),
    "camera": cstv.restore(z, blur, camera=True),
}
objects = results | {
    "blur": blur,
    "field": cstv.BlurField([[blur]]),
    "splitting": cstv.Splitting(alpha1=0.5),
    "progress": cstv.Progress("restoring", 0.5, 3, 0.1),
    "comparison": cstv.compare(sharp, 0.9 * sharp),
    "certificate": cstv.certify(z, blur, results["result"]),
    "surface": cstv.LSurface(0.3, *np.ones((2, 2)), *np.ones((2, 2, 2))),
}
expected = {
    name: {"image": result.image, "dual": float(abs(result.dual).sum())}
    for name, result in results.items()
}
stored = {"objects": pickle.dumps(objects, 4), "expected": expected}
Path(sys.argv[1]).write_bytes(pickle.dumps(stored, 4))
