"""What estimators ask of the planner."""

from __future__ import annotations

from dataclasses import dataclass

from socqmc.walkers.population import Choices


@dataclass(frozen=True)
class Demand:
    """The least that each population must be sampled before the error bars can be believed."""

    time: float = 0.0
    blocks: int = 0
    walkers: int = 0

    def steps(self, choices: Choices) -> float:
        return max(self.time / choices.time_step, self.blocks * choices.resample_steps)
