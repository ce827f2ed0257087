"""How an engine takes part in the plan."""

from __future__ import annotations

from dataclasses import dataclass, replace

from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import StepFit
from socqmc.planning.actions import Restart
from socqmc.planning.budget import ErrorSource
from socqmc.planning.summary import Summary
from socqmc.walkers.population import Own


@dataclass(frozen=True)
class Revision:
    own: Own
    settled: bool = True  # false asks for another round
    walkers: float = 0.0  # as many as these values need


def restart(summary: Summary, fit: StepFit, own: Own) -> Restart:
    coarsest, replaces = fit.estimates[0].history, tuple(each.history.index for each in fit.estimates)
    tuned = summary.method.equilibration_steps is not None
    return Restart(coarsest.index, replace(coarsest.choices, own=own), replaces, tuned)


class Control:
    """The rules for the values that an engine tunes for itself. Each is pure. This one has no values."""

    def first(self) -> Own:
        return {}

    def projection_time(self, own: Own) -> float:
        """How long a walker's past matters, beyond the problem's own times."""
        return 0.0

    def revise(self, estimate: Estimate) -> Revision:
        """After each round of tuning."""
        return Revision(estimate.choices.own)

    def abandon(self, summary: Summary, fit: StepFit) -> Restart | None:
        """Start again with new values, if the present ones are not worth more sampling."""
        return None

    def errors(self, summary: Summary, fit: StepFit) -> list[ErrorSource]:
        """What these values add to the error budget."""
        return []

    def lost_signal(self, signal: float) -> str:
        """The cause and the cure, if the signed weights have cancelled."""
        return f"The signal fell to {signal:.2g}, which leaves no energy to report."
