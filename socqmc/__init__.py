"""Ground states of spin-orbit-coupled Bose gases, by diffusion Monte Carlo and on grids.

>>> import socqmc
>>> result = socqmc.run(socqmc.load("weyl-gas.toml"), method="sidmc", target_error=1e-3)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from socqmc.api.comparing import compare
    from socqmc.api.crossings import crossing
    from socqmc.api.optimizing import Optimization, optimize
    from socqmc.api.problems import examples, load
    from socqmc.api.running import run
    from socqmc.api.scanning import scan
    from socqmc.api.signals import Interrupted
    from socqmc.api.spectra import spectrum
    from socqmc.api.stored import open_result, resume
    from socqmc.api.superfluidity import superfluid
    from socqmc.errors import InputError, RunError
    from socqmc.model import (
        Coupling,
        External,
        Interaction,
        Method,
        Observables,
        Problem,
        System,
        Trial,
        Units,
    )
    from socqmc.plots import plot
    from socqmc.results.comparison import Ladder
    from socqmc.results.crossings import Crossings
    from socqmc.results.result import Result
    from socqmc.results.scan import Scan
    from socqmc.results.superfluid import Superfluid

__all__ = [
    "Coupling",
    "Crossings",
    "External",
    "InputError",
    "Interaction",
    "Interrupted",
    "Ladder",
    "Method",
    "Observables",
    "Optimization",
    "Problem",
    "Result",
    "RunError",
    "Scan",
    "Superfluid",
    "System",
    "Trial",
    "Units",
    "compare",
    "crossing",
    "examples",
    "load",
    "open_result",
    "optimize",
    "plot",
    "resume",
    "run",
    "scan",
    "spectrum",
    "superfluid",
]

# Names are imported on first use, so that `socqmc --help` does not wait for numba or matplotlib.
_HOMES = {
    "api.comparing": ["compare"],
    "api.crossings": ["crossing"],
    "api.optimizing": ["Optimization", "optimize"],
    "api.problems": ["examples", "load"],
    "api.running": ["run"],
    "api.scanning": ["scan"],
    "api.signals": ["Interrupted"],
    "api.spectra": ["spectrum"],
    "api.stored": ["open_result", "resume"],
    "api.superfluidity": ["superfluid"],
    "errors": ["InputError", "RunError"],
    "results.comparison": ["Ladder"],
    "model": [
        "Coupling",
        "External",
        "Interaction",
        "Method",
        "Observables",
        "Problem",
        "System",
        "Trial",
        "Units",
    ],
    "plots": ["plot"],
    "results.crossings": ["Crossings"],
    "results.result": ["Result"],
    "results.scan": ["Scan"],
    "results.superfluid": ["Superfluid"],
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("socqmc")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"socqmc.{home}"), name)
    raise AttributeError(f"module 'socqmc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
