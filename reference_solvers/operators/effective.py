"""What the effective Hamiltonian adds to the fixed-phase one.

Moving an element t > 0 between configurations i and j to the diagonal adds the quadratic form

    t (q ρ_i − ρ_j)² / q,        q = ρ_T(j) / ρ_T(i),

which is never negative and vanishes on the trial function. The ladder of energies therefore holds on
any grid. As ε → 0, elements that grow as 1/ε force ρ to share the trial's spinor.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.configuration_space import Space
from reference_solvers.grid.trial_amplitude import amplitude
from reference_solvers.grid.uniform import Grid
from reference_solvers.model.coupling import band_reach, flips_spins
from reference_solvers.model.system import System
from reference_solvers.model.trial import (
    Position,
    Trial,
    in_both_spins,
    moved,
    occupied_spins,
    phase_factors,
    scattered_points,
)

# A hop this much narrower than the cloud and the coupling's wave stands for its limit, where that is finite.
NARROW_HOP = 1e-5


@dataclass(frozen=True)
class Violation:
    """The positive elements that take the first particle from one spin to another, over one displacement."""

    source: int
    target: int
    displacement: dict[int, float]
    element: np.ndarray
    ratio: np.ndarray

    def add_to(self, result: np.ndarray, state: np.ndarray, grid: Grid) -> None:
        mismatch = state[self.source] - grid.shifted(state[self.target], self.displacement) / self.ratio
        mismatch *= self.element
        result[self.source] += self.ratio * mismatch
        result[self.target] -= grid.shifted(mismatch, {axis: -d for axis, d in self.displacement.items()})


def freezes_spinor(system: System, trial: Trial) -> bool:
    """Whether some hop between the two spins diverges as ε → 0."""
    phases = phase_factors(trial, scattered_points(system))
    crossing = system.coupling.A[:, 0, 1, None] * phases[0].conj() * phases[1]
    diverges = (np.abs(crossing.imag) > 1e-9 * np.abs(crossing)).any(axis=0)
    if diverges.any() and not diverges.all():
        raise BadInput("epsilon", "must be positive: this trial freezes the spin in only a part of space.")
    return bool(diverges.all())


def _with_ratios(system: System, trial: Trial) -> Trial:
    """The trial whose amplitude gives q in both spins."""
    if flips_spins(system.coupling) and not occupied_spins(trial, system).all():
        raise BadInput(
            "trial",
            "one spin component vanishes everywhere although the coupling flips spins, so the effective "
            "Hamiltonian is undefined. Give both components some weight.",
        )
    return in_both_spins(trial, system)


def violations(space: Space, trial: Trial, epsilon: float) -> list[Violation]:
    """All of them for the first particle, weighted to stand for the second as well."""
    system = space.system
    first = space.positions[0]
    trial = _with_ratios(system, trial)
    before = amplitude(trial, space)
    found = []
    for axis, width, elements in _elements(system, trial, first, epsilon):
        after = amplitude(trial, space, axis, width) if width else before
        for source, target in np.ndindex(2, 2):
            element = elements[source, target]
            if element.max() > 1e-12 * np.abs(elements).max():
                defined = (before[source] > 1e-290) & (after[target] > 1e-290)
                ratio = np.divide(after[target], before[source], out=np.ones(defined.shape), where=defined)
                weight = space.particles * np.maximum(element, 0)
                displacement = space.displacement(axis, width) if width else {}
                found.append(Violation(source, target, displacement, weight, ratio))
    return found


def _elements(
    system: System, trial: Trial, position: Position, epsilon: float
) -> Iterator[tuple[int, float, np.ndarray]]:
    """Axis, width and elements [s, s′] of each family. Backward hops are the transposes, and are left out."""
    here = phase_factors(trial, position)

    def between(matrix: np.ndarray, axis: int = 0, width: float = 0.0) -> np.ndarray:
        there = phase_factors(trial, moved(position, axis, width)) if width else here
        return np.einsum("s...,st,t...->st...", here.conj(), matrix, there).real

    if system.coupling.B[0, 1]:
        yield 0, 0.0, between(np.triu(system.coupling.B, 1))
    for axis, matrix in enumerate(system.coupling.A):
        if epsilon and matrix.any():
            yield axis, epsilon, between(-0.5j / epsilon * matrix, axis, epsilon)
        elif matrix[0, 1]:
            narrow = NARROW_HOP * min(
                scattered_points(system)[axis].max(), 1 / band_reach(system.coupling)[axis]
            )
            hop = -0.5j / narrow * np.triu(matrix, 1)
            yield axis, 0.0, between(hop, axis, narrow) - between(hop, axis, -narrow)
