"""Spin-½ bosons with spin-orbit coupling on a grid, with ħ²/2M = 1: ground states, spectra and dynamics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from reference_solvers.errors import BadInput, Collapse, GridWarning, Unstable

if TYPE_CHECKING:
    from reference_solvers.dynamics.evolution import Evolution, Snapshot, evolve
    from reference_solvers.ground_state.observables import GroundState, NotConverged
    from reference_solvers.ground_state.solvers import gpe
    from reference_solvers.many_body.few_body import ite
    from reference_solvers.many_body.projection.result import Projection
    from reference_solvers.many_body.projection.solver import afqmc
    from reference_solvers.model.coupling import Coupling, raman, rashba, weyl
    from reference_solvers.model.pair_potential import PairPotential
    from reference_solvers.model.system import System
    from reference_solvers.model.trial import Trial
    from reference_solvers.spectra.bands import Bands
    from reference_solvers.spectra.fluctuations import Bogoliubov, bogoliubov
    from reference_solvers.spectra.spectrum import Spectrum, spectrum

__all__ = [
    "BadInput",
    "Bands",
    "Bogoliubov",
    "Collapse",
    "Coupling",
    "Evolution",
    "GridWarning",
    "GroundState",
    "NotConverged",
    "PairPotential",
    "Projection",
    "Snapshot",
    "Spectrum",
    "System",
    "Trial",
    "Unstable",
    "afqmc",
    "bogoliubov",
    "evolve",
    "gpe",
    "ite",
    "raman",
    "rashba",
    "spectrum",
    "weyl",
]

# Names are imported on first use, so that a program that only asks `machine` does not wait for SciPy.
_HOMES = {
    "dynamics.evolution": ["Evolution", "Snapshot", "evolve"],
    "ground_state.observables": ["GroundState", "NotConverged"],
    "ground_state.solvers": ["gpe"],
    "many_body.few_body": ["ite"],
    "many_body.projection.result": ["Projection"],
    "many_body.projection.solver": ["afqmc"],
    "model.coupling": ["Coupling", "raman", "rashba", "weyl"],
    "model.pair_potential": ["PairPotential"],
    "model.system": ["System"],
    "model.trial": ["Trial"],
    "spectra.bands": ["Bands"],
    "spectra.fluctuations": ["Bogoliubov", "bogoliubov"],
    "spectra.spectrum": ["Spectrum", "spectrum"],
}


# A type checker that saw this function would accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"reference_solvers.{home}"), name)
        raise AttributeError(f"module 'reference_solvers' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
