"""Machine code on disk, valid for as long as the source it came from is unchanged.

Numba's own cache watches only the file that defines a kernel, fails without a writable folder,
and keeps an index that two processes can corrupt. Here each signature is one file, written whole.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import time
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

from qla.runtime._atomic import atomic_write
from qla.runtime._dependencies import Dependencies

_log = logging.getLogger("qla.runtime")


class MachineCodeCache(NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._defined_at = time.time()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # A missing or damaged file, or a change in Numba's private parts, means compiling again.
        with contextlib.suppress(Exception):
            context.refresh()
            if path := self._path(signature, context.codegen()):
                checksum, payload = (data := path.read_bytes())[:32], data[32:]
                if checksum == self._checksum(payload):
                    return self._storage.rebuild(context, pickle.loads(payload))
        _log.info("compiling %s of %s", self._dispatcher.__name__, self._dispatcher.__module__)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # A full disk, or a change in Numba's private parts, means that nothing is kept.
        with contextlib.suppress(OSError, AttributeError, TypeError):
            path = self._path(signature, result.codegen)
            if path and self._storage.check_cachable(result):
                payload = dumps(self._storage.reduce(result))
                with atomic_write(path) as file:
                    file.write(self._checksum(payload) + payload)

    @cached_property
    def _storage(self) -> Any:
        """Numba's choice of a folder, and its way to serialise; None if no folder is writable."""
        try:
            return CompileResultCacheImpl(self._dispatcher.py_func)
        except (RuntimeError, OSError):
            return None

    @cached_property
    def _dependencies(self) -> Dependencies:
        # Not before the first call, since a kernel may use what is defined below it.
        return Dependencies(self._dispatcher)

    @cached_property
    def _stamp(self) -> bytes | None:
        """A digest of the source; None if the files are not what this process imported."""
        digest = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
        try:
            for file in sorted(self._dependencies.files):
                digest.update(Path(file).read_bytes())
                if self._defined_at < os.stat(file).st_mtime <= time.time():
                    return None
        except OSError:
            return None
        return digest.digest()

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256((self._stamp or b"") + payload).digest()

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        if self._storage is None or self._stamp is None:
            return None
        arguments = getattr(signature, "args", signature)
        types = [(str(kind), getattr(kind, "fields", None)) for kind in arguments]
        variant = types, codegen.magic_tuple(), numba.config.BOUNDSCHECK, self._dependencies.values
        name = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        folder = self._storage.locator.get_cache_path()
        return Path(folder, f"{self._storage.filename_base}.{name}.nbc")
