"""Refusals that several methods share: problems that they would answer with a tidy wrong number."""

import math

import numpy as np

from socqmc.errors import InputError
from socqmc.model import Problem, limits
from socqmc.trial.spinor import Spinor, build_spinor

NEAREST_NODE = 0.03
# The densest packing of spheres of diameter 1, in 1D, 2D and 3D.
_CLOSE_PACKING = (1.0, 2 / math.sqrt(3), math.sqrt(2))


def check_for_sampling(problem: Problem) -> None:
    """What every Monte Carlo method refuses."""
    check_no_contact(problem)
    spinor = build_spinor(problem)
    check_nodes(spinor)
    absent = (spinor.forward == 0) & (spinor.backward == 0)
    if problem.system.populations and np.dot(problem.system.populations, absent):
        raise InputError(
            "trial.mixing",
            f"both waves of this stripe lack the spin {('up', 'down')[int(absent.argmax())]}, which "
            "system.populations asks for. Give the angle, such as mixing = 0.",
        )
    if problem.system.particles > limits.MONTE_CARLO_PARTICLES:
        raise InputError(
            "system.particles",
            f"is above the limit of {limits.MONTE_CARLO_PARTICLES} for Monte Carlo. Lower it, "
            "or use method gpe.",
        )
    check_hard_cores(problem)
    _check_hard_core_factor(problem)
    if problem.trial.kind == "mean-field" and _has_factors_for_frozen_spins(problem):
        raise InputError(
            "trial.pair",
            f"with {problem.coupling.kind} coupling the mean-field trial freezes each spinor, so it has one "
            'pair factor for all channels. Use "averaged". Hard spheres of two sizes need a plane wave.',
        )


def check_no_contact(problem: Problem) -> None:
    if problem.interaction.kind == "contact":
        raise InputError(
            "interaction.kind",
            f"a contact force exists only in the GPE, not in {problem.method.name}. "
            "Use a soft-sphere, or method gpe.",
        )


def check_hard_cores(problem: Problem) -> None:
    """Refuse hard spheres that leave no room."""
    cores = [potential.hard_core for potential in problem.potentials or ()]
    if not any(cores):
        return
    if max(cores) >= problem.sides.min() / 2:
        raise InputError(
            "interaction.radius", "a hard sphere must be smaller than half the box. Enlarge the box."
        )
    if max(cores) >= (problem.trial.pair_range or math.inf):
        raise InputError("trial.pair_range", f"lies inside the hard core. Raise it above {max(cores):g}.")
    dimensions = problem.system.dimensions
    if (
        problem.system.particles * min(cores) ** dimensions
        >= _CLOSE_PACKING[dimensions - 1] * problem.sides.prod()
    ):
        raise InputError(
            "interaction.radius", "so many hard spheres do not fit into the box. Lower the density."
        )


def _check_hard_core_factor(problem: Problem) -> None:
    cores = {potential.hard_core for potential in problem.potentials or ()}
    if not any(cores):
        return
    if problem.pair_factor == "none" or (len(cores) > 1 and problem.pair_factor == "averaged"):
        raise InputError(
            "trial.pair", "hard spheres need a factor that vanishes at each core. Remove this key."
        )
    if problem.trial.boundary == "sum" and (np.isfinite(problem.sides).any() or problem.trial.pair_range):
        raise InputError("trial.boundary", 'the sum does not vanish inside a hard core. Use "product".')


def check_nodes(spinor: Spinor) -> None:
    if spinor.node_distance < NEAREST_NODE:
        raise InputError(
            "trial.amplitudes",
            f"a component of this stripe falls to {spinor.node_distance:.2g} of its maximum, "
            "and so near a node "
            "its phase turns too fast to follow. Move |C1/C2| at least 7% away from tan μ and cot μ.",
        )


def check_not_fitted(problem: Problem) -> None:
    if problem.pair_factor == "fitted" and problem.potentials and problem.system.particles > 1:
        raise InputError(
            "trial.pair",
            f'a fitted factor exists only in Monte Carlo, not in {problem.method.name}. Use "per-channel".',
        )


def _has_factors_for_frozen_spins(problem: Problem) -> bool:
    per_channel = problem.pair_factor in ("per-channel", "fitted") and problem.spin_dependent
    return per_channel and bool(problem.matrices[0][:, 0, 1].any())


def check_zero_epsilon(problem: Problem) -> None:
    """For the effective Hamiltonian."""
    if _has_factors_for_frozen_spins(problem) and np.min(problem.method.epsilon) == 0:
        raise InputError(
            "method.epsilon",
            f"with {problem.coupling.kind} coupling and a pair factor per channel, "
            "the limit ε → 0 cannot be run "
            'directly. Give a positive epsilon, or use trial.pair = "averaged".',
        )
