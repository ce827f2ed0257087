"""Which estimates a method can give of which operators. See docs/observables.md for the reasons."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from socqmc.errors import InputError
from socqmc.estimators.quantity import Observable, Operator
from socqmc.model.observables import ESTIMATES
from socqmc.propagators.family import Propagators
from socqmc.walkers.population import Population
from socqmc.walkers.workers import Workers


class EstimateRules:
    """What an engine adds to the estimates of observables. This one adds nothing."""

    # The warning if the partial projections show no plateau, with {} for the quantities.
    no_plateau = ""

    def objection(self, estimate: str, operator: Operator, forward_time: float) -> str | None:
        """Why this engine has no such estimate, and what to do about it."""
        return None

    def partial_projections(self, population: Population, workers: Workers) -> list[np.ndarray]:
        """If the engine projects for a finite time: which walkers count after half of it, and after none."""
        return []


@dataclass(frozen=True)
class Validity:
    propagators: Propagators
    rules: EstimateRules
    forward_time: float

    @property
    def wanted(self) -> tuple[str, ...]:
        if not self.propagators.projects:
            return ("variational",)
        return self.propagators.problem.observables.estimates or ESTIMATES

    def objection(self, estimate: str, operator: Operator) -> str | None:
        """Why there is no such estimate, and what to do about it. An estimate must hold at every ε."""
        if operator == Operator.DISPLACING and (objection := self._against_displacing(estimate)):
            return objection
        if objection := self.rules.objection(estimate, operator, self.forward_time):
            return objection
        spinless = all(each.shares is not None for each in self.propagators.nominal.values())
        if estimate == "pure" and operator == Operator.OFF_DIAGONAL and not spinless:
            return (
                "Forward walking cannot separate the kinetic from the coupling energy, since neither is "
                "diagonal. Use their sum, or the extrapolated estimates."
            )
        return None

    def _against_displacing(self, estimate: str) -> str | None:
        if not all(each.follows_trial_spinor for each in self.propagators.nominal.values()):
            return (
                "The density matrix is measured against the trial function, and the uniform guide has "
                'another spinor. Use method.guide = "matched".'
            )
        if estimate == "pure":
            return (
                "The density matrix has no pure estimate, because a displaced walker has no descendants. "
                "Use the extrapolated estimate."
            )
        return None

    def withheld(self, observables: Iterable[Observable]) -> list[str]:
        """The objections to whatever is wanted and not given."""
        operators = sorted({each.operator for observable in observables for each in observable.quantities})
        objections = (self.objection(estimate, each) for estimate in self.wanted for each in operators)
        return list(dict.fromkeys(each for each in objections if each))

    def gives(self, estimate: str, observable: Observable) -> bool:
        valid = any(self.objection(estimate, each.operator) is None for each in observable.quantities)
        return valid and estimate in self.wanted

    def check(self, observables: dict[str, Observable]) -> None:
        """Refuse an observable without any estimate, and an estimate named for one that lacks it."""
        for name, observable in observables.items():
            first = min(each.operator for each in observable.quantities)
            if objection := self.objection("mixed", first):
                raise InputError(f"observables.{name}", f"cannot be measured here. {objection}")
        for estimate in self.wanted if self.propagators.problem.observables.estimates else ():
            for name, observable in observables.items():
                if not self.gives(estimate, observable):
                    first = min(each.operator for each in observable.quantities)
                    raise InputError(
                        "observables.estimates",
                        f"there is no {estimate} estimate of observables.{name} here. "
                        f"{self.objection(estimate, first)}",
                    )
