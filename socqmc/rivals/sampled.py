"""Variational energies of particles without a coupling and with a pair factor, from a fixed seed."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from socqmc.kernels.simd.vectors import LANES
from socqmc.kernels.steps.dtdmc import DTDMC_STEP
from socqmc.kernels.steps.sweep import thermalising
from socqmc.kernels.tile_loop import Kernel
from socqmc.model import Problem
from socqmc.propagators.guide import Guide, on_three_axes
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.spins import DiscreteSpins, FrozenSpins
from socqmc.walkers.population import Choices
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers

# More would hold up a run that has been told to stop.
MOST_PARTICLES = 128
_PARTICLES_IN_ALL = 2048


def spinless(problem: Problem, settings: dict[str, Any] | None = None) -> Problem:
    """The same particles in the same space, without the coupling."""
    system: dict[str, Any] = {"particles": problem.system.particles, "dimensions": problem.system.dimensions}
    system |= {"box": problem.sides.tolist(), "trap": problem.trap.tolist()}
    tables = {"system": system, "interaction": problem.interaction.to_dict(), "method": {"seed": 0}}
    return Problem.from_dict(tables, settings)


class Sampler:
    """Every rank runs it alone, and gets the same bits."""

    def __init__(self, guide: Guide) -> None:
        shares = guide.orbital.populations
        propagator: Propagator = (
            DiscreteSpins(guide, DTDMC_STEP, 0.0) if shares.all() else FrozenSpins(guide, DTDMC_STEP, shares)
        )
        count = LANES * math.ceil(_PARTICLES_IN_ALL / LANES / guide.problem.system.particles)
        choices = Choices(time_step=1.0, epsilon=0.0, walkers=count, own={})
        self.inputs, self._workers, self._clock = propagator.inputs(choices), Workers(Ranks(), 1), 0
        self.walkers = propagator.new_walkers(self._workers, count, propagator.kernel(choices).rows)

    def change_space(self, **coefficients: Any) -> None:
        self.inputs = replace(self.inputs, space=replace(self.inputs.space, **coefficients))

    def set_widths(self, widths: np.ndarray) -> None:
        widths, extents = on_three_axes(widths), self.inputs.space.move_extent
        trapped = widths > 0
        self.change_space(
            width=widths, move_extent=np.where(trapped, 4 / np.sqrt(widths + ~trapped), extents)
        )

    def energy(self, sweeps: int) -> tuple[float, float]:
        """Per particle, with its error. The first half of the sweeps is not measured."""
        sweeping, measuring = Kernel(thermalising(DTDMC_STEP), self.inputs), Kernel(DTDMC_STEP, self.inputs)
        energies = []
        for length in (sweeps // 2, *[2] * (sweeps // 4)):
            self._workers.advance(sweeping, self.walkers, self._clock, length)
            self._workers.advance(measuring, self.walkers, self._clock, 0)
            energies.append(self.walkers["local_energy"].flatten())
            self._clock += length
        means = np.mean(energies, axis=0) / self.inputs.space.particles
        return float(means.mean()), float(means.std() / math.sqrt(len(means) - 1))
