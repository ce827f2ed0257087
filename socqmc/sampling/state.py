"""Everything that a run knows. A checkpoint is this and nothing else."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from socqmc.estimators.record import Observations
from socqmc.fitting.fitter import FitState
from socqmc.trial.mean_field import MeanFieldOrbital
from socqmc.walkers.population import Population

# In this order for each population.
Task = Literal["thermalising", "tuning", "warming", "sampling"]


@dataclass
class State:
    """The task in hand is `steps_left` steps of the population `current`."""

    start: dict[str, Any] = field(default_factory=dict)  # settings that the run has added to the problem
    mean_field: MeanFieldOrbital | None = None  # the trial's orbital, if it is of that kind
    early_rules: bool = False  # a run that began in layout 1 or 2 keeps the steps that it had
    early_curve: bool = False  # one that began in layout 1 to 3 keeps the spline through a table's rows
    fit: FitState | None = None  # it comes before the first population
    populations: list[Population] = field(default_factory=list)
    observations: Observations = field(default_factory=Observations)
    current: int = 0
    task: Task = "tuning"
    steps_left: int = 0
    clock: int = 0  # steps of all populations together; it keys the random numbers
    walker_steps: int = 0
    seconds: float = 0.0

    @property
    def is_fitting(self) -> bool:
        return self.fit is not None and not self.fit.outcome

    @property
    def population(self) -> Population:
        return self.populations[self.current]
