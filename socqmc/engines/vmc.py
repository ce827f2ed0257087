"""Variational Monte Carlo: the energy of the trial function itself."""

from __future__ import annotations

import numpy as np

from socqmc.engines import Engine
from socqmc.kernels.steps.vmc import VMC_STEP
from socqmc.propagators.guide import Guide
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.spins import DiscreteSpins, FrozenSpins, LocalSpinors


class Vmc(Engine):
    hamiltonian = "variational"
    projects = False

    def propagator(self, guide: Guide, epsilon: float) -> Propagator:
        """Spins need sampling only where they are correlated with the positions, or with each other."""
        orbital, correlated = guide.orbital, guide.has_channel_factors or guide.space.holds_spins
        if orbital.has_local_spinor:
            return LocalSpinors(guide, VMC_STEP)
        if not orbital.uniform or (correlated and orbital.populations.all()):
            return DiscreteSpins(guide, VMC_STEP, 0.0, keep_flip=True)
        return FrozenSpins(guide, VMC_STEP, np.sqrt(orbital.populations))


ENGINE = Vmc
