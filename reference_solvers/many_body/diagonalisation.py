"""The lowest level of one sector, at ever higher cutoffs, and what the next ones would still gain."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import lobpcg

from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.many_body.few_body_model import Model
from reference_solvers.many_body.fock_basis import Basis, Sector
from reference_solvers.many_body.fock_hamiltonian import FockHamiltonian, density_matrix

DENSE_STATES = 150
MOST_ITERATIONS = 5000
# So many cutoffs give two gains, and so a rate of convergence.
FEWEST_CUTOFFS = 3
# From one cutoff to the next, the error that a jump in the force leaves is halved.
GROWTH = 2 ** (1 / 3)
# The error is this many times the estimate of what is still to gain.
SAFETY = 2.0


class OutOfTime(Exception):
    """It ends the eigensolver, which has no clock of its own."""


@dataclass(frozen=True)
class Level:
    """The lowest state of one basis. The energy and the residual are per particle."""

    energy: float
    residual: float
    states: int
    windings: np.ndarray
    density_matrix: np.ndarray


def wave_number(model: Model, step: int) -> float:
    """The relative wave number that a pair may have at this step of the refinement.

    The first basis lets every particle reach the band's minimum and leave it, and a pair fill its well.
    Each later one has a new shell of waves at least.
    """
    unit = float(model.units.max())
    fastest = math.sqrt((model.particles * (model.reach.max() ** 2 + unit**2) + model.force.depth) / 2)
    for _ in range(step):
        fastest = max(GROWTH * fastest, fastest + unit / len(model.units))
    return fastest


def cutoff(model: Model, step: int) -> float:
    return 2 * wave_number(model, step) ** 2


def expected_gain(model: Model, step: int) -> float:
    """Per particle, what the second order of the force would gain beyond this step's cutoff."""
    force = model.force
    # A strong force keeps the pairs out, and they gain that much less from its fast waves.
    strength = force.potential.strongest * min(force.potential.ranges) ** 2
    return (model.particles - 1) / 2 * force.second_order(wave_number(model, step)) / (1 + strength / 2)


def remaining_gain(model: Model, levels: list[Level]) -> float:
    """The error of the last level, from the gains of the last steps.

    They may go on as a geometric series, or in proportion to the second order of the force. The first sees
    what many particles do together. The second sees a jump or a narrow core before it dominates the gains.
    """
    if len(levels) < FEWEST_CUTOFFS:
        return math.inf
    # The transform of a force has zeros, near which one or two steps gain almost nothing.
    steps = range(len(levels))[-FEWEST_CUTOFFS - 1 :]
    gains = np.abs(np.diff([levels[step].energy for step in steps]))
    ratio = np.clip(gains[-1] / (gains[-2] + 1e-300), 1 / 3, 1 / GROWTH)
    geometric = gains[-1] * ratio / (1 - ratio)
    expected = np.array([expected_gain(model, step) for step in steps])
    in_proportion = gains / np.maximum(-np.diff(expected) / expected[-1], 1e-3)
    return float(max(SAFETY * geometric, *(SAFETY * in_proportion), expected[-1])) + levels[-1].residual


def lowest_level(
    model: Model, sector: Sector, cutoff: float, residual: float, options: SolverOptions, hurried: bool = True
) -> Level:
    """`residual` is the aim, per particle. If `hurried`, it raises OutOfTime at the limit of the options."""
    basis = Basis(model, sector, cutoff)
    hamiltonian = FockHamiltonian(basis)

    def apply(vectors: np.ndarray) -> np.ndarray:
        if hurried and options.out_of_time:
            raise OutOfTime
        return hamiltonian(vectors)

    if len(basis) <= DENSE_STATES:
        vector = eigh(apply(np.eye(len(basis))), subset_by_index=(0, 0))[1]
    else:
        weights = 1 / (basis.relative_energy[:, None] + _slow_energies(model))
        # Noise has a part in every symmetry, and the last cutoff may have had two of them in the wrong order.
        start = np.random.default_rng(0).normal(1, 1, weights.shape) * weights**3
        with warnings.catch_warnings():
            # It warns if it stops short, and the residual says that too.
            warnings.simplefilter("ignore", UserWarning)
            vector = lobpcg(
                apply,
                (start / np.linalg.norm(start)).astype(hamiltonian.dtype),
                M=lambda vectors: weights / weights.max() * vectors,
                tol=residual * model.particles,
                maxiter=int(options.max_iterations or MOST_ITERATIONS),
                largest=False,
            )[1]
    vector = vector / np.linalg.norm(vector)
    image = hamiltonian(vector) / model.particles
    energy = float(np.vdot(vector, image).real)
    left = float(np.linalg.norm(image - energy * vector))
    return Level(energy, left, len(basis), basis.windings, density_matrix(basis, vector[:, 0]))


def _slow_energies(model: Model) -> float:
    """Below this, the kinetic energy says little about the energy of a state."""
    splitting = np.ptp(np.linalg.eigvalsh(model.B))
    force = model.particles * np.abs(model.force.elements(np.zeros(1))).max()
    return float(model.units.min() ** 2 + model.particles * model.reach.max() ** 2 + splitting + force)
