"""A cache of machine code that survives being stale, damaged or read-only.

Numba's own cache misses a change in another file and raises on a truncated entry. Replacing it takes
private parts of numba. If one of them fails, kernels compile without the cache.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from socqmc.kernels.fingerprint import fingerprint

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The vector types reach a kernel through numba's registries, and not by any name that it uses.
_PACKAGE = fingerprint([source.read_bytes() for source in sorted(Path(__file__).parent.rglob("*.py"))])
_VERSIONS = (numba.__version__, llvmlite.__version__, np.__version__, sys.version)


def cache_folder() -> Path:
    if chosen := os.environ.get("SOCQMC_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "socqmc"


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    with _unless_numba_changed():
        dispatcher._cache = _CheckedCache(function, dispatcher._cache)


@contextlib.contextmanager
def _unless_numba_changed() -> Iterator[None]:
    try:
        yield
    except Exception:
        # Python shows a warning with the same text and place only once.
        warnings.warn(
            f"socqmc's cache does not work with numba {numba.__version__}, so every run compiles its kernels "
            "first. The results are the same. Upgrade socqmc, or install a numba that it declares.",
            RuntimeWarning,
            stacklevel=1,
        )


class _CheckedCache:
    """Stands in for a dispatcher's empty cache, which still answers whatever else numba may ask."""

    def __init__(self, function: Callable[..., Any], empty: Any) -> None:
        self._function, self._empty = function, empty
        self._digest = ""
        # Were these renamed, numba would pass this cache by in silence.
        _ = empty.load_overload, empty.save_overload

    def __getattr__(self, name: str) -> Any:
        return getattr(self._empty, name)

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        with _unless_numba_changed():
            signature, context = arguments
            if payload := _read(self._name(signature, context.codegen())):
                return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        with _unless_numba_changed():
            signature, compiled = arguments
            _write(self._name(signature, compiled.codegen), numba.core.serialize.dumps(compiled._reduce()))

    def _name(self, signature: Any, codegen: Any) -> str:
        self._digest = self._digest or fingerprint(self._function)
        key = (str(signature), codegen.magic_tuple(), self._digest, _PACKAGE, _VERSIONS)
        return f"{self._function.__name__}-{fingerprint(key)}"


def _read(name: str) -> bytes | None:
    try:
        entry = (cache_folder() / name).read_bytes()
    except (OSError, RuntimeError):
        return None
    checksum, payload = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


def _write(name: str, payload: bytes) -> None:
    # Without a writable home the kernel still runs; it is only compiled again next time.
    with contextlib.suppress(OSError, RuntimeError):
        path = cache_folder() / name
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{name}.{os.getpid()}")
        partial.write_bytes(hashlib.sha256(payload).digest() + payload)
        partial.replace(path)
