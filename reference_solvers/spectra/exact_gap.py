"""The gap of one particle or of two, whose energies a grid gives exactly."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from reference_solvers.ground_state.initial_grid import initial_grid
from reference_solvers.ground_state.refinement import Candidate
from reference_solvers.ground_state.semiclassical import semiclassical_scales
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.model.system import System
from reference_solvers.model.trial import Trial, gaussian_wave
from reference_solvers.spectra.allowance import LimitedProblem
from reference_solvers.spectra.branches import (
    Companion,
    from_grid_of,
    lowest,
    on_trials_branch,
    sharpened,
    under,
)
from reference_solvers.spectra.cloud import Rough
from reference_solvers.spectra.gap import GRID_SHARE, Gap

# About so many steps on the first grid find the two energies of a pair.
PAIR_STEPS = 1000


def ideal_gap(free: LimitedProblem) -> Gap:
    """That of one particle, which an ideal gas shares. The mean field's orbital is then exact."""
    left_out = 0.0
    while free.system.dimensions > 1 and _last_axis_is_exact(free):
        left_out += free.system.trap[-1]
        free = _without_last_axis(free)
    full = sharpened(lowest(under(free, "full")), 0.0)
    restricted = Companion(free, full) if free.has_own_orbital else sharpened(on_trials_branch(free), 0.0)
    size = _difference(restricted, full)
    return Gap(size, Rough(full.energy + left_out, full.error), size.value)


def pair_gap(free: LimitedProblem, force: PairPotential) -> Gap:
    """It does not know what the orbital's part is."""
    pair = replace(free, particles=2, interaction=force)
    true = under(pair, "full")
    pair.allowance.require(PAIR_STEPS * pair.step_work(initial_grid(true, semiclassical_scales(true))))
    full = lowest(true)
    if free.options.hamiltonian == "variational":
        return Gap(None, _energy(full), 0.0)
    # In a box the lowest state may have another total momentum, which its grid holds.
    # Discrete spins need a finer one, which resolves the dips of the trial's components.
    shares_grid = free.has_own_orbital and all(free.system.trap) and free.options.freezes_spinor(free.system)
    restricted = from_grid_of(pair, full) if shares_grid else on_trials_branch(pair)
    for _ in range(2):
        tolerance = GRID_SHARE / 2 * (restricted.energy - full.energy)
        restricted, full = (sharpened(each, tolerance) for each in (restricted, full))
    return Gap(_difference(restricted, full), _energy(full), 0.0)


def _last_axis_is_exact(free: LimitedProblem) -> bool:
    """Whether it separates, and the trial has its ground state. Then it adds nothing to the gap."""
    system, axis = free.system, free.system.dimensions - 1
    if system.potential is not None or system.coupling.A[axis].any():
        return False
    wave = gaussian_wave(free.options.required_trial, system, axis)
    return wave is not None and bool(np.allclose(wave, (0, system.trap[axis]), 1e-6, 1e-6 * free.scale**0.5))


def _without_last_axis(free: LimitedProblem) -> LimitedProblem:
    system, trial = free.system, free.options.required_trial

    def in_plane(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *position: function(*position, np.zeros_like(position[0]))

    flat = Trial(in_plane(trial.spinor), phases=trial.phases and in_plane(trial.phases))
    fewer = System(system.dimensions - 1, system.coupling, trap=system.trap[:-1], box=system.box[:-1])
    return replace(free, system=fewer, options=replace(free.options, trial=flat))


def _energy(state: Candidate) -> Rough:
    return Rough(state.energy, state.error)


def _difference(restricted: Candidate, full: Candidate) -> Rough:
    return Rough(restricted.energy - full.energy, restricted.error + full.error)
