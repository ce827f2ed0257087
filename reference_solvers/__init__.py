"""Ground states and dynamics of spin-½ bosons with spin-orbit coupling, on a grid, with ħ²/2M = 1."""

from .coupling import Coupling, raman, rashba, weyl
from .errors import BadInput, Collapse, GridWarning, NotConverged
from .evolution import Evolution, Snapshot, evolve
from .ground_state import gpe, ite
from .pair_potential import PairPotential
from .result import GroundState
from .system import System
from .trial import Trial

__all__ = [
    "BadInput",
    "Collapse",
    "Coupling",
    "Evolution",
    "GridWarning",
    "GroundState",
    "NotConverged",
    "PairPotential",
    "Snapshot",
    "System",
    "Trial",
    "evolve",
    "gpe",
    "ite",
    "raman",
    "rashba",
    "weyl",
]
