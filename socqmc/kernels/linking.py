"""Leave the functions that a kernel calls to be optimised with it, which halves the time to compile.

Numba would optimise each one and turn it into machine code, and then do both again in each of its callers.
The methods that prevent this are private to numba.
"""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnlyCompiler(Compiler):
    """For a function that only compiled code calls."""

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        # Numba would write the address of the function's Python objects into machine code that is not there.
        return SimpleNamespace(set_env=lambda name, environment: None)
