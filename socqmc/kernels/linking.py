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


class KernelCompiler(Compiler):
    """It tells the machine code where the Python objects of the linked functions are, which `print` needs."""

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        compiled = super().compile_extra(func)
        for environment in compiled._find_referenced_environments():
            compiled.library.codegen.set_env(environment.env_name, environment)
        return compiled


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        # There is no machine code to take an environment yet. `KernelCompiler` sets it later.
        return SimpleNamespace(set_env=lambda name, environment: None)
