"""All that a plan may depend on. It has no wall time and no workers, so a resumed run is exact."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from socqmc.estimators.demand import Demand
from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import StepFit, StepFits, fit_steps
from socqmc.model import Method, Problem
from socqmc.propagators.scales import Scales
from socqmc.walkers.population import History


@dataclass(frozen=True, kw_only=True)
class Summary:
    problem: Problem
    projects: bool  # false for Metropolis sampling, which has no time step and no weights
    scales: Mapping[float, Scales]  # for each ε to be run
    histories: Sequence[History]
    demand: Demand
    first_energies: np.ndarray | None  # the local ones of the newest population, if it has just thermalised
    ancestors: Mapping[int, float] = field(default_factory=dict)  # of forward walking, by population
    breakdown: str | None = None  # why the weights of the population `current` are lost
    current: int = 0

    @property
    def method(self) -> Method:
        return self.problem.method

    @property
    def particles(self) -> int:
        return self.problem.system.particles

    def estimate(self, history: History) -> Estimate:
        return Estimate(history, self.problem, self.scales[history.choices.epsilon])

    def fit(self, epsilon: float) -> StepFit | None:
        return fit_steps(self.histories, epsilon, self.problem, self.scales[epsilon])

    def fits(self) -> StepFits:
        return {epsilon: fit for epsilon in self.scales if (fit := self.fit(epsilon))}
