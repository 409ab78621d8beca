"""Forward models: how a scene becomes the picture that was taken."""

from .convolution import PRESETS, Blur, require_blur, require_fit
from .field import BlurField
from .interface import ForwardModel
from .operator import OperatorBlur

__all__ = [
    "PRESETS",
    "Blur",
    "BlurField",
    "ForwardModel",
    "forward_model",
    "require_blur",
    "require_fit",
]

_KINDS = (Blur, BlurField)


def forward_model(blur: object, shape: tuple[int, ...]) -> ForwardModel:
    """A caller's blur, checked against a picture of `shape`. Any other kind is an operator."""
    model = blur if isinstance(blur, _KINDS) else OperatorBlur(blur, shape)
    require_fit(model, shape)
    return model
