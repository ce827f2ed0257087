"""The propagators of one run, at each time step and ε that it visits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from socqmc.model import Problem
from socqmc.propagators.guide import Guide, has_hard_core, has_pairs
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.scales import diffusion_scales, rejection_pays, sweep_scales
from socqmc.trial.fitted import Shape
from socqmc.trial.mean_field import MeanFieldOrbital
from socqmc.walkers.population import Choices

# Without rejection, a hard core becomes a soft one whose skin is about as thick as one step of diffusion.
_STIFFNESS_TIMES_ROOT_STEP = 0.7


class Propagators:
    """`nominal` has those that are known before a time step is chosen, by ε."""

    def __init__(
        self,
        problem: Problem,
        build: Callable[[Guide, float], Propagator],
        epsilons: Sequence[float],
        projects: bool,
        mean_field: MeanFieldOrbital | None = None,
    ) -> None:
        self.problem, self.projects, self._build, self._epsilons = problem, projects, build, epsilons
        self.mean_field, self._spin_gap = mean_field, 0.0
        self.adopt()

    def know_spin_gap(self, gap: float) -> None:
        """The weights empty a higher state of the spins at this rate, however seldom they flip."""
        self._spin_gap = gap
        self.adopt()

    def adopt(self, metropolis: bool = True, shape: Shape | None = None, slowest_rate: float = 0.0) -> None:
        """Change to a fitted shape, with the rate that the fit has measured, or to Heun's step throughout."""
        # Without a pair factor the drift is smooth, and Heun's step is of higher order.
        # That of a mean field is not, if it has a vortex.
        self._exact, self._shape = metropolis and bool(has_pairs(self.problem) or self.mean_field), shape
        if self._exact and self.projects:
            probe = self.build(min(self._epsilons), shape)
            self._exact = probe.rejects and rejection_pays(probe)
        self.nominal = {epsilon: self.build(epsilon, shape) for epsilon in self._epsilons}
        self.scales = {
            epsilon: diffusion_scales(each, slowest_rate, self._spin_gap)
            if self.projects
            else sweep_scales(each)
            for epsilon, each in self.nominal.items()
        }
        self._softened: dict[tuple[float, float], Propagator] = {}

    def build(self, epsilon: float, shape: Shape | None, stiffness: float | None = None) -> Propagator:
        guide = Guide(
            self.problem, math.inf if self._exact else stiffness, shape, self._exact, self.mean_field
        )
        return self._build(guide, epsilon)

    @property
    def least_biased(self) -> Propagator:
        return self.nominal[min(self.nominal)]

    def at(self, choices: Choices) -> Propagator:
        if self._exact or not (self.projects and has_hard_core(self.problem)):
            return self.nominal[choices.epsilon]
        key = (choices.time_step, choices.epsilon)
        if key not in self._softened:
            stiffness = _STIFFNESS_TIMES_ROOT_STEP / math.sqrt(choices.time_step)
            self._softened[key] = self.build(choices.epsilon, self._shape, stiffness)
        return self._softened[key]
