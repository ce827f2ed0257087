"""The states into which a symmetry might turn a start. Few particles do not stay with one of them."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from reference_solvers.grid.uniform import normalised
from reference_solvers.many_body.projection.lattice import Lattice
from reference_solvers.many_body.projection.slow_modes import SlowModes
from reference_solvers.model.coupling import PAULI

# An overlap below this is none. So is a difference in the mean field below this share of the correlation.
FAINT = 1e-2


def images(lattice: Lattice, orbital: np.ndarray) -> Iterator[np.ndarray]:
    """In the next well of a lattice, and under reflections, half turns of the spin and conjugation."""
    for index, axis in enumerate(lattice.grid.axes):
        if (wells := lattice.repeats(index)) > 1:
            yield lattice.shifted(orbital, index, axis.length / wells)
    turns = PAULI if len(orbital) == 2 else [np.eye(1)]
    reflections = itertools.product(*[(slice(None), slice(None, None, -1))] * (orbital.ndim - 1))
    for reflection, turn, source in itertools.product(reflections, turns, (orbital, orbital.conj())):
        yield np.tensordot(turn, source[(..., *reflection)], 1)


def tunnelling(lattice: Lattice, trial: np.ndarray) -> Iterator[tuple[float, float]]:
    """For each image: what all particles gain by mixing with it, and half the gap of those two levels."""
    particles, energy, image = lattice.particles, lattice.energy(trial), lattice.one_body(trial)
    for other in images(lattice, trial):
        overlap = np.vdot(other, trial)
        if abs(overlap) > 0.99 or abs(overlap) ** max(particles - 2, 0) < 1e-8:
            continue
        density = other.conj() * trial
        element = overlap * (np.vdot(other, image) - energy * overlap)
        element += (particles - 1) * (density * lattice.potential(density)).sum() / 2
        element, whole = particles * overlap ** max(particles - 2, 0) * element, overlap**particles
        rest = 1 - abs(whole) ** 2
        distance = particles * (lattice.energy(other) - energy) - 2 * (whole.conjugate() * element).real
        distance, coupling = abs(distance) / rest / 2, abs(element) / math.sqrt(rest)
        yield math.hypot(distance, coupling) - distance, math.hypot(distance, coupling)


def hidden_gain(modes: SlowModes) -> float:
    """What all particles gain if the start's spin is free in mean field, but not beyond it.

    Time reversal makes such a start one of a doublet, and only their zero-point energy tells the mixtures
    apart. That is a quadratic form on their sphere, so six directions give it.
    """
    lattice, trial = modes.lattice, modes.trial
    if len(trial) == 1:
        return 0.0
    reversed_in_time = np.tensordot(PAULI[2], trial.conj(), 1)
    slope = math.tan(np.pi / 8)
    x, y, xy, xz, yz = (
        normalised(trial + share * reversed_in_time) for share in (1, 1j, 1j**0.5, slope, 1j * slope)
    )
    if any(
        abs(lattice.energy(each) - lattice.energy(trial)) * lattice.particles >= FAINT * abs(modes.final)
        for each in (x, y, xz)
    ):
        return 0.0
    form = np.diag([SlowModes(lattice, x, modes).final, SlowModes(lattice, y, modes).final, modes.final])
    for (row, column), between in zip([(1, 0), (2, 0), (2, 1)], (xy, xz, yz), strict=True):
        form[row, column] = (
            SlowModes(lattice, between, modes).final - (form[row, row] + form[column, column]) / 2
        )
    lowest, _, highest = np.linalg.eigvalsh(form)
    return float(modes.final - lowest + (highest - lowest) / (lattice.particles - 1))
