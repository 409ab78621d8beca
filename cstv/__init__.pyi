from . import kernels
from ._blur import Blur, BlurField, CameraPath
from ._calibration import calibrate
from ._core.metrics import Comparison, compare
from ._files.blur import load_blur, save_blur
from ._model.regularisers import ctv1, ctv2, svtv, vtv
from ._model.result import Findings, Progress, Result
from ._paper.baselines import baseline
from ._paper.hsv import quaternion_hsv
from ._paper.lsurface import LSurface, lsurface
from ._pipeline.blind import estimate_blur
from ._pipeline.lazy import restore_dask
from ._pipeline.restore import restore
from ._priors import Denoiser
from ._sensor.noise import estimate_noise
from ._solvers.certificate import Certificate, certify
from ._solvers.splitting.options import Splitting
from ._solvers.splitting.split import BlurSplit, split_blur

__version__: str

__all__ = [
    "Blur",
    "BlurField",
    "BlurSplit",
    "CameraPath",
    "Certificate",
    "Comparison",
    "Denoiser",
    "Findings",
    "LSurface",
    "Progress",
    "Result",
    "Splitting",
    "baseline",
    "calibrate",
    "certify",
    "compare",
    "ctv1",
    "ctv2",
    "estimate_blur",
    "estimate_noise",
    "kernels",
    "load_blur",
    "lsurface",
    "quaternion_hsv",
    "restore",
    "restore_dask",
    "save_blur",
    "split_blur",
    "svtv",
    "vtv",
]
