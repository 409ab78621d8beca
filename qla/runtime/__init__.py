"""What qla and the programs built on it share: compiling, threads, safe writes and MATLAB files.

Each name loads on first use. Threads and writes need only the standard library.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
