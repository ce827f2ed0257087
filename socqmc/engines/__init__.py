"""The Monte Carlo methods. Each module here is the method of that name, and defines its `ENGINE`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar

from socqmc.errors import InputError
from socqmc.estimators.extrapolation import StepFits
from socqmc.estimators.validity import EstimateRules
from socqmc.fitting.scope import fits_guide, fits_trial
from socqmc.model import Problem
from socqmc.model.method import monte_carlo_methods
from socqmc.model.problem import periodic_matrices
from socqmc.planning.control import Control
from socqmc.propagators.family import Propagators
from socqmc.propagators.guide import Guide
from socqmc.propagators.propagator import Propagator
from socqmc.rivals import Rivals
from socqmc.trial.checks import check_for_sampling
from socqmc.trial.mean_field import MeanFieldOrbital


class Engine(ABC):
    """All that sets one method apart. Only `hamiltonian` and `propagator` must be given."""

    hamiltonian: ClassVar[str]  # whose energy it gives: one of `results.comparison.HAMILTONIANS`
    projects: ClassVar[bool] = True  # false if its steps are Metropolis sweeps, without time or weights

    def __init__(self, problem: Problem, mean_field: MeanFieldOrbital | None = None) -> None:
        """A trial function of that kind needs its orbital before anything but `check` is called."""
        self.problem, self.mean_field = problem, mean_field

    @abstractmethod
    def propagator(self, guide: Guide, epsilon: float) -> Propagator:
        """Choose the compiled step, and how the walkers carry their spins."""

    def check(self) -> None:
        """Raise an InputError for a problem that it would answer wrongly."""
        check_for_sampling(self.problem)

    def start(self) -> dict[str, Any]:
        """Settings for keys that the user has left open, with which the walkers find a lower state."""
        return self.rivals.start() if self.rivals else {}

    def started(self, start: dict[str, Any]) -> Engine:
        """The one that runs the problem with these settings."""
        engine = type(self)(self.problem.with_settings(start), self.mean_field)
        # A fit would take quick spins for ones that flip often, and diverge.
        if self.rivals and not engine.fits:
            engine.propagators.know_spin_gap(self.rivals.spin_gap)
        return engine

    @cached_property
    def rivals(self) -> Rivals | None:
        """Without a projection, an energy is only that of the trial."""
        if not self.projects:
            return None
        return Rivals(self.propagators.least_biased, self.hamiltonian == "fixed-phase", self.final_epsilon)

    @property
    def final_epsilon(self) -> float:
        """That of the reported energy. Without A·p there are no hops."""
        return self.epsilons[0] if len(self.epsilons) == 1 and self.problem.matrices[0].any() else 0.0

    @property
    def upper_bound(self) -> bool | None:
        """False if the trial's phases are those of the ground state, and None for another kinetic energy."""
        if self.final_epsilon:
            return None
        has_phase = periodic_matrices(self.problem)[0].any() or self.problem.momentum.any()
        return bool(not self.projects or has_phase)

    @property
    def epsilons(self) -> tuple[float, ...]:
        """It is run at each of these widths of a hop, and extrapolated to zero."""
        return (0.0,)

    @property
    def guide_is_chosen(self) -> bool:
        """By the user."""
        return bool({"pair", "pair_range", "boundary"} & self.problem.trial.model_fields_set)

    @property
    def fits(self) -> bool:
        """Whether a run starts with a fit, of the trial function or of the guide alone."""
        of_guide = self.projects and fits_guide(self.problem, self.epsilons, self.guide_is_chosen)
        return of_guide or fits_trial(self.problem)

    @cached_property
    def propagators(self) -> Propagators:
        return Propagators(self.problem, self.propagator, self.epsilons, self.projects, self.mean_field)

    def adopt_early_rules(self) -> None:
        """For a checkpoint of layout 1 or 2, whose walkers and energies belong to Heun's step."""
        self.propagators.adopt(metropolis=False)

    def control(self) -> Control:
        return Control()

    def estimate_rules(self) -> EstimateRules:
        return EstimateRules()

    def details(self, fits: StepFits) -> dict[str, Any]:
        """Its own keys of the result. There is at least one fit."""
        return {}

    def warnings(self, fits: StepFits) -> list[str]:
        """Likewise its own warnings."""
        return []


def engine_named(name: str) -> type[Engine]:
    if name not in monte_carlo_methods():
        raise InputError(
            "method.name",
            f"{name} is not a Monte Carlo method. Choose from {', '.join(monte_carlo_methods())}.",
        )
    return import_module(f"{__name__}.{name}").ENGINE


def engine_for(problem: Problem, mean_field: MeanFieldOrbital | None = None) -> Engine:
    """The one that the problem names, unless it refuses the problem."""
    engine = engine_named(problem.method.name)(problem, mean_field)
    engine.check()
    return engine
