"""Spin-½ bosons with spin-orbit coupling on a grid, with ħ²/2M = 1: ground states, spectra and dynamics."""

from reference_solvers.dynamics.evolution import Evolution, Snapshot, evolve
from reference_solvers.errors import BadInput, Collapse, GridWarning, Unstable
from reference_solvers.ground_state.observables import GroundState, NotConverged
from reference_solvers.ground_state.solvers import gpe, ite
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
    "Snapshot",
    "Spectrum",
    "System",
    "Trial",
    "Unstable",
    "bogoliubov",
    "evolve",
    "gpe",
    "ite",
    "raman",
    "rashba",
    "spectrum",
    "weyl",
]
