"""How kernels are compiled, and a cache that survives being stale, damaged or read-only."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_njit: Callable[..., Any] = numba.njit
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def inline(function: Callable[..., Any]) -> Any:
    """A piece of arithmetic that is merged into its caller."""
    return _njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def routine(function: Callable[..., Any]) -> Any:
    """A loop that kernels call, and Python does not."""
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point. It releases the interpreter lock, and is compiled once per machine."""
    dispatcher = _njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _CheckedCache(f"{function.__module__}.{function.__name__}")
    return dispatcher


def cache_folder() -> Path:
    if chosen := os.environ.get("SOCQMC_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "socqmc"


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


class _CheckedCache(caching.NullCache):
    """Numba's own cache misses a change in another file and raises on a truncated entry."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (str(signature), codegen.magic_tuple(), _source_digest(), numba.__version__, sys.version)
        return cache_folder() / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            entry = self._path(sig, target_context.codegen()).read_bytes()
        except (OSError, RuntimeError):
            return None
        checksum, payload = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        payload = serialize.dumps(cres._reduce())
        # Without a writable home the kernel still runs; it is only compiled again next time.
        with contextlib.suppress(OSError, RuntimeError):
            path = self._path(sig, cres.codegen)
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_name(f"{path.name}.{os.getpid()}")
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(path)
