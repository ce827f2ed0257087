"""How the walkers of one problem move at one time step and ε. A subclass is one way of carrying spins."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from socqmc.kernels.coefficients import Coefficients
from socqmc.kernels.inputs import KernelInputs, PairTables, Walk
from socqmc.kernels.layout import Layout
from socqmc.kernels.orbital import OrbitalCoefficients
from socqmc.kernels.steps.potential import potential_only
from socqmc.kernels.steps.sweep import thermalising
from socqmc.kernels.tile_loop import Kernel, Step
from socqmc.propagators.guide import Guide, Shares
from socqmc.propagators.packing import separated_places
from socqmc.walkers.population import Choices, Own
from socqmc.walkers.tiles import Walkers
from socqmc.walkers.workers import Workers


class Propagator(ABC):
    # Of up and down, if the walkers carry no spin and so feel the mean of the channels.
    shares: Shares | None = None
    # Whether a wall drops walkers, which lowers the order of the time step's bias.
    has_wall = False
    # Whether a spinor turns against the guide's by an angle in proportion to each move.
    spinors_turn = False
    # Whether the guide has the trial function's own spinor.
    follows_trial_spinor = True

    def __init__(self, guide: Guide, step: Step, orbital_coefficients: OrbitalCoefficients) -> None:
        self.guide, self.step, self.orbital_coefficients = guide, step, orbital_coefficients
        self._kernels: dict[str, tuple[Choices, Kernel]] = {}

    @abstractmethod
    def step_coefficients(self, own: Own) -> Coefficients:
        """Those that the step declares, given the values that the engine has tuned."""

    @abstractmethod
    def share_up(self, walkers: Walkers) -> np.ndarray | float:
        """Each particle's share of spin up, as [tile, particle, lane]."""

    def spin_rates(self) -> tuple[float, float]:
        """The fastest rate in the spins' motion, and the rate at which they relax."""
        return 0.0, math.inf

    def new_walkers(self, workers: Workers, count: int, rows: Layout) -> Walkers:
        """Scattered at random, or among hard cores on a lattice. Sweeps must then bring them to the guide."""
        guide = self.guide
        walkers = workers.scatter(count, rows, guide.space, guide.seed)
        walkers["pace"][:] = 1.0
        if guide.has_walls and guide.trial.potentials:
            # Unless their numbers are given, all spins start alike.
            cores = [potential.hard_core for potential in guide.trial.potentials]
            mixed = guide.space.holds_spins and guide.orbital.populations.all()
            core = max(cores) if mixed else cores[2 * int(guide.orbital.populations.argmax())]
            places = separated_places(guide.problem, core)
            walkers.positions[: places.shape[1]] = places.T[:, None, :, None]
        self.start(walkers)
        return walkers

    def start(self, walkers: Walkers) -> None:  # noqa: B027
        """Fill the step's own rows of new walkers."""

    def forget_projection(self, walkers: Walkers) -> None:  # noqa: B027
        """Reset what Metropolis sweeps do not sample, so that with them the walkers sample the guide."""

    def adapt(self, walkers: Walkers, own: Own) -> None:  # noqa: B027
        """The engine has tuned its values anew."""

    def resample(self, workers: Workers, walkers: Walkers, weights: np.ndarray, own: Own, clock: int) -> None:
        workers.resample(walkers, weights, self.guide.seed, clock)

    @property
    def table_shares(self) -> Shares | None:
        """None if the tables keep the channels apart."""
        return self.shares

    @cached_property
    def tables(self) -> PairTables:
        return self.guide.tables(self.table_shares)

    @property
    def rejects(self) -> bool:
        return self.guide.rejects and self.step.can_reject

    @property
    def interacts(self) -> bool:
        return self.tables.lookup.interacting

    @property
    def drifts(self) -> bool:
        guide = self.guide
        return bool(
            np.any(guide.space.width) or guide.external.splines or not guide.orbital.uniform or self.interacts
        )

    def kernel(self, choices: Choices) -> Kernel:
        return self._kernel("step", choices, lambda inputs: Kernel(self.step, inputs))

    def sweeping_kernel(self, choices: Choices) -> Kernel:
        """It samples the guide's square."""
        return self._kernel("sweep", choices, lambda inputs: Kernel(thermalising(self.step), inputs))

    def uncoupled_kernel(self, choices: Choices) -> Kernel:
        """It measures the local energy with A = B = 0."""

        def build(inputs: KernelInputs) -> Kernel:
            return Kernel(
                self.step, replace(inputs, orbital=self.guide.orbital.without_coupling(inputs.orbital))
            )

        return self._kernel("uncoupled", choices, build)

    def potential_kernel(self, choices: Choices) -> Kernel:
        """It measures the interaction alone."""

        def build(inputs: KernelInputs) -> Kernel:
            return Kernel(
                potential_only(self.step), replace(inputs, pairs=self.guide.bare_tables(self.table_shares))
            )

        return self._kernel("potential", choices, build)

    def _kernel(self, purpose: str, choices: Choices, build: Callable[[KernelInputs], Kernel]) -> Kernel:
        """Packing the inputs takes longer than a block of a small system, so the last are kept."""
        if purpose not in self._kernels or self._kernels[purpose][0] is not choices:
            self._kernels[purpose] = choices, build(self.inputs(choices))
        return self._kernels[purpose][1]

    def inputs(self, choices: Choices) -> KernelInputs:
        walk = Walk(
            walkers=choices.walkers,
            seed=self.guide.seed,
            time_step=choices.time_step,
            reference_energy=choices.reference_energy,
            rejects=self.rejects,
        )
        return KernelInputs(
            space=self.guide.space,
            walk=walk,
            pairs=self.tables,
            waves=self.guide.waves,
            splines=self.guide.splines,
            orbital=self.orbital_coefficients,
            own=self.step_coefficients(choices.own),
        )
