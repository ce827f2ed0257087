"""From a pair potential to the mean field that it exerts, bare or dressed."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.uniform import squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.multistart import ranked_candidates
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.model.checks import number, one_of
from reference_solvers.model.dressing import pair_solutions
from reference_solvers.model.pair_potential import PairPotential, channel_values, require_pair_potential
from reference_solvers.model.system import System
from reference_solvers.model.trial import scattered_points, spinor_at

MOST_ROUNDS = 12


def ranged_problem(
    system: System, options: SolverOptions, particles: float, interaction: Any, force: Any, cloud: float = 0.0
) -> Eigenproblem:
    """`cloud` is the volume of a trapped gas, if it need not be found."""
    require_pair_potential(interaction)
    one_of("force", force, ("bare", "dressed"))
    partners = number("particles", particles, at_least=1) - 1
    free = Eigenproblem(system, options)
    if not partners or not interaction.strongest:
        return free.with_force(np.zeros((2, 2)))
    reach = min(interaction.reach, min(system.box) / 2)
    bare = RangedForce(interaction, reach, system.dimensions, partners, pairs=_pairs(options.populations))
    if force == "bare":
        return free.with_force(bare)
    if interaction.is_spin_dependent and options.freezes_spinor(system):
        interaction = _between_frozen_spinors(interaction, system, options)

    def dressed(volume: float) -> Eigenproblem:
        factors = pair_solutions(interaction, reach, system.dimensions, volume / partners)
        return free.with_force(replace(bare, potential=interaction, factors=factors))

    volume = cloud or math.prod(system.box)
    return dressed(volume) if system.dimensions == 3 or math.isfinite(volume) else _consistent(free, dressed)


def _pairs(populations: tuple[float, float] | None) -> tuple[float, float, float]:
    """N_s(N_s − 1)/2 and N↑N↓, over each channel's share of N(N − 1)/2 if the spins were independent."""
    if populations is None:
        return 1.0, 1.0, 1.0
    if any(0 < count < 1 for count in populations):
        raise BadInput("populations", "must each be 0, or 1 at least, for a force with a range.")
    unlike = sum(populations) / (sum(populations) - 1)
    up, down = (unlike * (1 - 1 / count) if count else 0.0 for count in populations)
    return up, unlike, down


def _consistent(problem: Eigenproblem, dressed: Callable[[float], Eigenproblem]) -> Eigenproblem:
    """A trapped cloud's volume, 1/∫ρ², sets the dressing, and the dressing sets the volume."""
    volume, earlier = 0.0, None
    for _ in range(MOST_ROUNDS):
        best = ranked_candidates(problem, thorough=False)[0]
        found = best.iterate.grid.cell / (squared(best.iterate.psi).sum(axis=0) ** 2).sum()
        is_settled = abs(found - volume) < 1e-3 * found
        # A wider cloud feels a weaker force, so plain iteration would swing to and fro. The secant does not.
        slope = min((found - earlier[1]) / (volume - earlier[0]), 0.0) if earlier else 0.0
        earlier = (volume, found) if volume else None
        volume += (found - volume) / (1 - slope)
        problem = dressed(volume)
        if is_settled or best.failure:
            return problem
    raise BadInput("force", 'cannot be dressed, because the size of the cloud does not settle. Use "bare".')


def _between_frozen_spinors(force: PairPotential, system: System, options: SolverOptions) -> PairPotential:
    """Spinors that cannot turn scatter off the mean of the channels, and not off each in turn."""
    weights = squared(spinor_at(options.required_trial, scattered_points(system)))
    up = weights[0] / weights.sum(axis=0)
    if np.ptp(up) > 1e-9:
        raise BadInput("force", 'cannot be dressed for a frozen spinor that varies in space. Use "bare".')
    shares = np.array([up[0] ** 2, 2 * up[0] * (1 - up[0]), (1 - up[0]) ** 2])
    return PairPotential(
        lambda r: np.tensordot(shares, channel_values(force, r), 1), force.reach, force.breaks
    )


def already_scattered(force: RangedForce) -> RangedForce:
    """V f (1 − f): the second order of free scattering, which a dressed force already holds."""
    assert force.factors is not None

    def remainder(f: Callable[[np.ndarray], Any]) -> Callable[[np.ndarray], Any]:
        return lambda r: f(r) * (1 - f(r))

    return replace(force, factors=[remainder(f) for f in force.factors])
