"""DMC with discrete spins, which flip and hop under the effective Hamiltonian."""

from __future__ import annotations

from typing import Any

import numpy as np

from socqmc.engines import Engine
from socqmc.errors import InputError
from socqmc.estimators.extrapolation import StepFits
from socqmc.kernels.steps.dtdmc import DTDMC_STEP
from socqmc.model import Problem
from socqmc.model.band import field
from socqmc.model.problem import periodic_matrices
from socqmc.model.values import as_tuple
from socqmc.propagators.guide import Guide
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.spins import DiscreteSpins, FrozenSpins, LocalSpinors
from socqmc.results.details import energy_entry
from socqmc.trial.checks import check_zero_epsilon
from socqmc.trial.spinor import build_spinor, lower_eigenvector

# A component this far below its natural size is visited too rarely to be sampled.
_FAINTEST_COMPONENT = 0.03


class Dtdmc(Engine):
    hamiltonian = "effective"

    def check(self) -> None:
        super().check()
        if self.problem.trial.kind != "mean-field":
            _check_flips(self.problem)
        elif any(self.epsilons):
            raise InputError(
                "method.epsilon", "DTDMC takes the mean-field trial only at ε = 0. Remove this key."
            )
        check_zero_epsilon(self.problem)

    @property
    def epsilons(self) -> tuple[float, ...]:
        return as_tuple(self.problem.method.epsilon)

    def propagator(self, guide: Guide, epsilon: float) -> Propagator:
        orbital, epsilon = guide.orbital, epsilon if self.problem.matrices[0].any() else 0.0
        if orbital.has_local_spinor:
            return LocalSpinors(guide, DTDMC_STEP)
        # As ε → 0, hops that flip become infinitely fast and hold the spinor at the trial's.
        if epsilon == 0 and orbital.uniform and (orbital.twist.any() or not orbital.populations.all()):
            return FrozenSpins(guide, DTDMC_STEP, np.sqrt(orbital.populations))
        return DiscreteSpins(guide, DTDMC_STEP, epsilon)

    def details(self, fits: StepFits) -> dict[str, Any]:
        details: dict[str, Any] = {"epsilon": min(fits) if len(fits) == 1 else 0.0}
        if len(self.epsilons) > 1:
            details["epsilon_points"] = [
                energy_entry(fit.limit.value, fit.limit.error, epsilon=epsilon)
                for epsilon, fit in fits.items()
            ]
        return details


def _check_flips(problem: Problem) -> None:
    """The walkers reach a spin only as often as the trial does."""
    spinor = build_spinor(problem)
    if not spinor.is_plane_wave:
        return
    flips_in_place = problem.matrices[1][0, 1] != 0
    matrices = periodic_matrices(problem)
    flips_by_hops = np.max(problem.method.epsilon) > 0 and field(matrices, spinor.momentum)[1:3].any()
    natural = lower_eigenvector(matrices, spinor.momentum)[0]
    faint = abs(spinor.forward) < _FAINTEST_COMPONENT * natural
    if (flips_in_place or flips_by_hops) and faint.any():
        key = "mixing" if problem.trial.kind == "stripe" else "magnitudes"
        raise InputError(
            f"trial.{key}",
            f"the {('up', 'down')[int(np.argmax(faint))]} component vanishes everywhere, or nearly, so DTDMC "
            "would never flip a spin although the coupling does. Remove this key, or give both components "
            "some weight.",
        )


ENGINE = Dtdmc
