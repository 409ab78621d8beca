"""Colour image restoration by cross-space total variation. Start from `Blur` and `restore`."""

import lazy_loader

from qla import __version__ as __version__

from ._stored import answer_to_old_names as _answer_to_old_names

_answer_to_old_names()

# The names in __init__.pyi load on first use, so that the command line starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
