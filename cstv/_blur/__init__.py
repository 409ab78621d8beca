"""Forward models: how a scene becomes the picture that was taken."""

from .convolution import PRESETS, Blur, require_fit

__all__ = ["PRESETS", "Blur", "require_fit"]
