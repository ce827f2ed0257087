"""A problem as the plain description that the grid solvers take: matrices, and functions of position."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import reference_solvers
from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.model.problem import periodic_matrices
from socqmc.trial import PairFactor, Spinor, build_trial
from socqmc.trial.spinor import build_spinor

CHANNELS = ("up_up", "up_down", "down_down")


def system(problem: Problem) -> reference_solvers.System:
    return reference_solvers.System(
        problem.system.dimensions,
        reference_solvers.Coupling(*periodic_matrices(problem)),
        trap=problem.trap.tolist(),
        box=problem.sides.tolist(),
        potential=problem.external_potential,
        rotation=problem.system.rotation,
    )


def contact(problem: Problem) -> dict[str, float]:
    return dict(zip(CHANNELS, problem.contact_strengths, strict=True))


def mean_field(problem: Problem) -> dict[str, Any]:
    """The force, as arguments of `gpe` or `bogoliubov`. The latter chooses one by itself where it can."""
    force, potentials = problem.method.force, problem.potentials
    if force in ("bare", "dressed") and problem.interaction.kind == "contact":
        raise InputError(
            "method.force", f'"{force}" needs a potential with a range, and a contact has none. Remove it.'
        )
    hard = problem.system.dimensions == 3 and any(potential.hard_core for potential in potentials or ())
    if potentials is None or force == "contact" or (force is None and (problem.method.name == "gpe" or hard)):
        return {"g": contact(problem)}
    return {"interaction": pair_potential(problem), "force": force}


def pair_potential(problem: Problem) -> reference_solvers.PairPotential | None:
    if problem.potentials is None:
        return None
    if any(potential.hard_core for potential in problem.potentials):
        raise InputError(
            "interaction.kind",
            "a grid cannot hold the infinite wall of a hard sphere. Use DMC, or a soft-sphere with the same "
            "scattering_length.",
        )
    return soft_pair_potential(problem.potentials)


def soft_pair_potential(potentials: Sequence[Potential]) -> reference_solvers.PairPotential:
    return reference_solvers.PairPotential(
        dict(zip(CHANNELS, potentials, strict=True)),
        reach=max(potential.reach for potential in potentials),
        breaks=[radius for potential in potentials for radius in (*potential.breaks, potential.reach)],
    )


def wave_trial(problem: Problem) -> reference_solvers.Trial:
    """The orbital alone, as a plane wave or a stripe."""
    spinor = build_spinor(problem)
    lacks_a_spin = not (abs(spinor.forward) + abs(spinor.backward)).all()
    return reference_solvers.Trial(
        partial(_spinor, spinor, problem.widths),
        None,
        partial(_phases, spinor) if spinor.is_plane_wave or lacks_a_spin else None,
    )


def _spinor(spinor: Spinor, widths: np.ndarray, *position: np.ndarray) -> list[np.ndarray]:
    wave: Any = 1.0
    for k, width, x in zip(spinor.momentum, widths, position, strict=True):
        wave = wave * np.exp(1j * k * x - width * x**2 / 2)
    if spinor.is_plane_wave:
        return [forward * wave for forward in spinor.forward]
    return [f * wave + b * wave.conj() for f, b in zip(spinor.forward, spinor.backward, strict=True)]


def _phases(spinor: Spinor, *position: np.ndarray) -> list[np.ndarray]:
    if not spinor.is_plane_wave:
        # A stripe of one spin lends its phase to the other.
        return [np.angle(sum(_spinor(spinor, np.zeros(len(position)), *position)))] * 2
    travelling = sum(k * x for k, x in zip(spinor.momentum, position, strict=True))
    return [travelling + phase for phase in spinor.phases]


def pair_factors(problem: Problem) -> Any:
    """Only ITE for a pair has any."""
    pair = (
        build_trial(problem).pair if problem.method.name == "ite" and problem.system.particles == 2 else None
    )
    if pair is None:
        return None
    if not pair.per_channel:
        return _pair_factor(pair, 0)
    return {name: _pair_factor(pair, channel) for channel, name in enumerate(CHANNELS)}


def _pair_factor(pair: PairFactor, channel: int) -> Callable[[np.ndarray], np.ndarray]:
    def factor(r: np.ndarray) -> np.ndarray:
        distinct, index = np.unique(r, return_inverse=True)
        return np.exp(pair.log(distinct, channel)[0])[index].reshape(r.shape)

    return factor
