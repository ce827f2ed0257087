"""The three ways in which a function is compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numba

from socqmc.kernels.cache import attach_cache
from socqmc.kernels.fingerprint import fingerprint
from socqmc.kernels.linking import KernelCompiler, LinkOnlyCompiler

Compiled: TypeAlias = Any

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLED_BY_KERNELS: dict[str, Any] = {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}
_njit: Callable[..., Any] = numba.njit


def inline(function: Callable[..., Any]) -> Compiled:
    """Merged into its caller. With few particles, a call that passes a tile costs as much as the work."""
    return _compiled(function, forceinline=True, **_CALLED_BY_KERNELS)


def routine(function: Callable[..., Any]) -> Compiled:
    """An inner loop, as over pairs, which would run out of registers if it were merged into a step."""
    # Left unsaid, the flag is inherited from the first caller.
    return _compiled(function, forceinline=False, **_CALLED_BY_KERNELS)


def kernel(function: Callable[..., Any]) -> Compiled:
    """An entry point. It releases the interpreter lock, and is compiled once per machine."""
    dispatcher = _compiled(function, nogil=True, pipeline_class=KernelCompiler)
    attach_cache(dispatcher, function)
    return dispatcher


def _compiled(function: Callable[..., Any], **options: Any) -> Compiled:
    if function.__closure__:
        # Machine code is linked by name, and all the products of one factory would share theirs.
        function.__qualname__ += f"_{fingerprint(function)}"
    return _njit(**options, **_OPTIONS)(function)
