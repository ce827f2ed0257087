"""Which estimates a method can give of which operators. See docs/observables.md for the reasons."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from socqmc.engines.stepper import Stepper
from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.observables import ESTIMATES
from socqmc.observables.quantity import Observable, Operator


@dataclass(frozen=True)
class Validity:
    """`steppers` has one for each ε, since an estimate must hold at all of them."""

    problem: Problem
    steppers: list[Stepper]
    forward_time: float

    @property
    def wanted(self) -> tuple[str, ...]:
        if self.problem.method.name == "vmc":
            return ("variational",)
        return self.problem.observables.estimates or ESTIMATES

    def objection(self, estimate: str, operator: Operator) -> str | None:
        """Why there is no such estimate, and what to do about it."""
        spins = {stepper.method.spins for stepper in self.steppers}
        if estimate == "extrapolated" and "spinors" in spins and self.problem.method.guide == "uniform":
            return (
                "Extrapolation needs a guide close to the ground state, and the uniform guide is not. "
                'Use method.guide = "matched".'
            )
        if estimate != "pure" or spins == {"frozen"}:
            return None
        if "spinors" in spins and operator != Operator.POSITIONS:
            return (
                "SIDMC has no pure estimate of an operator that acts on spin, because descendants follow "
                "only the unchanged spinor. Use the extrapolated estimate, or the method dtdmc."
            )
        if "spinors" in spins and self._can_change_sign and not self._is_released_throughout:
            return (
                "Release undoes the dropping of walkers only over the last stretch of imaginary time, which "
                f"for a pure estimate must be twice the forward time {self.forward_time:.3g}. Set "
                f"method.release to {2.02 * self.forward_time:.3g} or more, or use the extrapolated estimate."
            )
        if operator == Operator.OFF_DIAGONAL:
            return (
                "Forward walking cannot separate the kinetic from the coupling energy, since neither is "
                "diagonal. Use their sum, or the extrapolated estimates."
            )
        return None

    @property
    def _can_change_sign(self) -> bool:
        """A spinor that feels the same matrix everywhere only relaxes, and never turns past the guide."""
        terms = self.steppers[0].method.terms
        return terms.striped or bool(terms.twist.any())

    @property
    def _is_released_throughout(self) -> bool:
        return (self.problem.method.release or 0.0) >= 2 * self.forward_time

    def withheld(self, observables: Iterable[Observable]) -> list[str]:
        """The objections to whatever is wanted and not given."""
        operators = sorted({each.operator for observable in observables for each in observable.quantities})
        objections = (self.objection(estimate, each) for estimate in self.wanted for each in operators)
        return list(dict.fromkeys(each for each in objections if each))

    def gives(self, estimate: str, observable: Observable) -> bool:
        valid = any(self.objection(estimate, each.operator) is None for each in observable.quantities)
        return valid and estimate in self.wanted

    def check(self, observables: dict[str, Observable]) -> None:
        """Refuse an estimate that was asked for by name, if no part of some observable has it."""
        for estimate in self.wanted if self.problem.observables.estimates else ():
            for name, observable in observables.items():
                if not self.gives(estimate, observable):
                    first = min(each.operator for each in observable.quantities)
                    raise InputError(
                        "observables.estimates",
                        f"there is no {estimate} estimate of observables.{name} here. "
                        f"{self.objection(estimate, first)}",
                    )
