"""Forward models: how a scene becomes the picture that was taken."""

from typing import TYPE_CHECKING, TypeAlias

from .convolution import PRESETS, Blur, require_blur, require_fit
from .field import BlurField
from .interface import ForwardModel
from .operator import OperatorBlur
from .path import CameraPath
from .varying import VaryingBlur, blur_of_part

if TYPE_CHECKING:
    import scipy.sparse as sp
    from scipy.sparse.linalg import LinearOperator

    import qla

__all__ = [
    "PRESETS",
    "Blur",
    "BlurField",
    "BlurLike",
    "CameraPath",
    "ForwardModel",
    "VaryingBlur",
    "blur_of_part",
    "forward_model",
    "require_blur",
    "require_fit",
]

_KINDS = (Blur, VaryingBlur)

BlurLike: TypeAlias = (
    "Blur | BlurField | sp.sparray | sp.spmatrix | LinearOperator"
    " | qla.csr_array | qla.QuaternionArray | qla.LinearOperator"
)


def forward_model(blur: object, shape: tuple[int, ...]) -> ForwardModel:
    """A caller's blur, checked against a picture of `shape`. Any other kind is an operator."""
    model = blur if isinstance(blur, _KINDS) else OperatorBlur(blur, shape)
    require_fit(model, shape)
    return model
