"""What is solved, and how: frozen values that are checked when they are built."""

from socqmc.model.coupling import Coupling
from socqmc.model.external import External
from socqmc.model.interaction import Interaction
from socqmc.model.method import Method
from socqmc.model.observables import Observables
from socqmc.model.problem import Problem
from socqmc.model.summary import describe
from socqmc.model.system import System
from socqmc.model.trial import Trial
from socqmc.model.units import Units

__all__ = [
    "Coupling",
    "External",
    "Interaction",
    "Method",
    "Observables",
    "Problem",
    "System",
    "Trial",
    "Units",
    "describe",
]
