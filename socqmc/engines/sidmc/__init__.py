"""Spin-integrated DMC: each particle carries a real spinor, under the fixed-phase Hamiltonian."""

from __future__ import annotations

from typing import Any

import numpy as np

from socqmc.engines import Engine
from socqmc.engines.sidmc.ages import energy_by_age
from socqmc.engines.sidmc.estimates import SpinorRules
from socqmc.engines.sidmc.release import HeldSpinors, Release
from socqmc.engines.sidmc.spinors import Spinors
from socqmc.errors import InputError
from socqmc.estimators.extrapolation import StepFits
from socqmc.estimators.validity import EstimateRules
from socqmc.kernels.steps.dtdmc import DTDMC_STEP
from socqmc.model import Problem
from socqmc.planning.control import Control
from socqmc.propagators.guide import Guide
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.spins import DiscreteSpins, FrozenSpins
from socqmc.results.details import energy_entry
from socqmc.trial.mean_field import MeanFieldOrbital

# The band's minimum fixes the twist against the gap, so the signal after one spin time depends on N alone.
_MOST_RELEASED_PARTICLES = 128


class Sidmc(Engine):
    hamiltonian = "fixed-phase"

    def __init__(self, problem: Problem, mean_field: MeanFieldOrbital | None = None) -> None:
        super().__init__(problem, mean_field)
        method = problem.method
        automatic = method.release is None and method.time_step is None
        large = problem.system.particles > _MOST_RELEASED_PARTICLES
        self._holds_spinors = large and automatic and not problem.observables.switched_on

    def adopt_early_rules(self) -> None:
        self._holds_spinors = False
        super().adopt_early_rules()

    def check(self) -> None:
        super().check()
        if self.problem.trial.kind == "mean-field":
            raise InputError(
                "method.name",
                'SIDMC cannot follow the phases of the mean-field trial. Use DTDMC: name = "dtdmc".',
            )
        if self.problem.system.populations:
            raise InputError(
                "method.name",
                'SIDMC sums over the spins, so it cannot count them. Use DTDMC: name = "dtdmc".',
            )
        if self.problem.spin_dependent:
            raise InputError(
                "method.name", 'SIDMC needs a force that does not depend on spin. Use DTDMC: name = "dtdmc".'
            )

    @property
    def guide_is_chosen(self) -> bool:
        return super().guide_is_chosen or self.problem.method.guide == "uniform"

    def propagator(self, guide: Guide, epsilon: float) -> Propagator:
        orbital, matched = guide.orbital, self.problem.method.guide == "matched"
        if orbital.uniform and not orbital.twist.any():
            matrix, spinor = orbital.mean_matrix, np.sqrt(orbital.populations if matched else np.full(2, 0.5))
            sideways = np.array([-spinor[1], spinor[0]]) @ matrix @ spinor
            if abs(sideways) <= 1e-14 * np.abs(matrix).max():
                # Nothing ever turns the spinor away from the guide, and plain DMC is left.
                return FrozenSpins(guide, DTDMC_STEP, spinor)
        elif orbital.uniform and self._holds_spinors:
            return FrozenSpins(guide, DTDMC_STEP, np.linalg.eigh(orbital.mean_matrix)[1][:, 0])
        elif self.problem.trial.kind == "stripe" and not (orbital.uniform or orbital.populations.all()):
            # Both waves of the stripe have one spin, and the other has no phase.
            return DiscreteSpins(guide, DTDMC_STEP, 0.0)
        return Spinors(guide, matched)

    @property
    def _release(self) -> Release | None:
        spinors = self.propagators.least_biased
        return Release(spinors, self.propagators.scales[0.0]) if isinstance(spinors, Spinors) else None

    def control(self) -> Control:
        frozen = self.propagators.least_biased
        # Without a drift nothing ties the spinors to the positions, and holding them costs nothing.
        return self._release or (
            HeldSpinors() if frozen.drifts and frozen.guide.orbital.twist.any() else Control()
        )

    def estimate_rules(self) -> EstimateRules:
        return SpinorRules(self.propagators.least_biased.guide) if self._release else EstimateRules()

    def details(self, fits: StepFits) -> dict[str, Any]:
        finest = fits[0.0].finest
        release = finest.choices.own.get("release", 0.0)
        curve = energy_by_age(finest) if release else {}
        return {
            "dropped_fraction": finest.mean("dropped_weight") if self._release else 0.0,
            "release": release,
            "signal": finest.signal,
            "release_curve": [energy_entry(*energy, age=age) for age, energy in curve.items()],
        }

    def warnings(self, fits: StepFits) -> list[str]:
        return self._release.warnings(fits) if self._release else []


ENGINE = Sidmc
