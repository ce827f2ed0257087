"""How far the Hamiltonian of a Monte Carlo method lies above the full one, by the grid solvers."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from reference_solvers import BadInput, PairPotential
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.spectra.allowance import Allowance, LimitedProblem, TooLarge
from reference_solvers.spectra.branches import Unsolved
from reference_solvers.spectra.exact_gap import ideal_gap, pair_gap
from reference_solvers.spectra.gap import Gap, gas_gap
from socqmc.grid import description
from socqmc.grid.failures import cause_of
from socqmc.grid.trial import trial
from socqmc.model import Problem
from socqmc.results.gap import GapEstimate
from socqmc.trial.checks import check_zero_epsilon
from socqmc.trial.hard_core import softened_potentials
from socqmc.trial.mean_field import MeanFieldOrbital


def estimate_gap(
    problem: Problem,
    hamiltonian: str,
    work: float,
    orbital: MeanFieldOrbital | None = None,
    poll: Callable[[], None] = lambda: None,
) -> GapEstimate:
    """Within so much work, in the units of `Allowance`. `poll` is called often, and may raise to stop it."""
    if hamiltonian == "effective":
        # The grid takes the limit ε → 0 directly.
        check_zero_epsilon(problem.with_settings({"method.epsilon": 0.0}))
    # The factors of a pair enter its effective Hamiltonian only where they differ by channel.
    by_channel = hamiltonian == "effective" and problem.pair_factor == "per-channel"
    posed = problem.with_settings({"method.name": "ite"}) if by_channel else problem
    options = SolverOptions(hamiltonian, trial(posed, orbital), populations=problem.system.populations)
    free = LimitedProblem(
        description.system(problem),
        options,
        allowance=Allowance(work, poll),
        has_own_orbital=problem.trial.kind == "mean-field",
    )
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            gap, is_exact = _gap(problem, free)
    except TooLarge:
        return GapEstimate(too_large=True)
    except (BadInput, Unsolved) as error:
        return GapEstimate(failure=f"the grid solvers did not find the mean field ({cause_of(error)})")
    size, doubt = gap.size or gap.full_energy
    return GapEstimate(
        size=None if gap.size is None else float(size),
        true_energy=float(size) if gap.size is None else None,
        doubt=float(doubt),
        is_exact=is_exact,
        of_orbital=0.0 if free.has_own_orbital else float(gap.of_orbital),
        unstable=gap.unstable,
        lost_depletion=gap.lost_depletion,
    )


def _gap(problem: Problem, free: LimitedProblem) -> tuple[Gap, bool]:
    """Also whether it is exact, but for the grid."""
    particles, force = problem.system.particles, _force(problem)
    if force is None:
        return ideal_gap(free), True
    if particles == 2:
        with suppress(TooLarge, BadInput, Unsolved), free.allowance.keeping(1 / 2):
            gap = pair_gap(free, force)
            if not free.has_own_orbital:
                with suppress(TooLarge, BadInput, Unsolved):
                    gas = _gas_gap(free, particles, force)
                    gap = replace(gap, of_orbital=gas.of_orbital, lost_depletion=gas.lost_depletion)
            return gap, True
    return _gas_gap(free, particles, force), False


def _gas_gap(free: LimitedProblem, particles: int, force: PairPotential) -> Gap:
    orbital_alone = replace(free.options.required_trial, pair_factor=None)
    return gas_gap(replace(free, options=replace(free.options, trial=orbital_alone)), particles, force)


def _force(problem: Problem) -> PairPotential | None:
    """A hard sphere becomes a stiff one with the same scattering length."""
    if problem.system.particles == 1 or (potentials := softened_potentials(problem, None)) is None:
        return None
    force = description.soft_pair_potential(potentials)
    return force if force.strongest else None
