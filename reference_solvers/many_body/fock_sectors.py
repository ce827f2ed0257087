"""The sectors that could hold the lowest state, each with a lower bound on its energy."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations, product

import numpy as np

from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.many_body.few_body_model import Model
from reference_solvers.many_body.few_body_trial import spinor_waves
from reference_solvers.many_body.fock_basis import Sector, windings_within
from reference_solvers.model.coupling import PAULI
from reference_solvers.model.system import System

# Rows of a winding and a number of down spins, and the energy of each row.
Levels = tuple[np.ndarray, np.ndarray]


def sectors(model: Model, system: System, options: SolverOptions) -> dict[Sector, float]:
    """Bounds are per particle, and rise. Of sectors that a symmetry makes equal, only one is listed."""
    downs = allowed_downs(model, options)
    if options.start == "trial":
        bounds = dict.fromkeys(_of_trial(model, system, options), -math.inf)
    # Without A the lowest state has no node, and so no momentum.
    elif options.start == "zero-momentum" or not model.A.any():
        bounds = {Sector((0,) * system.dimensions, count): -math.inf for count in downs}
    else:
        bounds = _free_bounds(model, downs)
    symmetries, distinct = list(_symmetries(model)), dict[Sector, float]()
    # Of equal sectors, the one with the most up spins and the largest momentum along x stands for the rest.
    for sector in sorted(bounds, key=lambda each: (each.downs or 0, [-m for m in each.winding])):
        if sector.downs in downs and distinct.keys().isdisjoint(_images(sector, symmetries, model.particles)):
            distinct[sector] = bounds[sector]
    return dict(sorted(distinct.items(), key=lambda item: item[1]))


def allowed_downs(model: Model, options: SolverOptions) -> Sequence[int | None]:
    if model.flips or model.components == 1:
        return [None]
    return [round(options.populations[1])] if options.populations else range(model.particles + 1)


def _of_trial(model: Model, system: System, options: SolverOptions) -> list[Sector]:
    """Those in which the trial has a part. A real amplitude has none of the momentum of its phases."""
    waves = spinor_waves(options.required_trial, system)
    modes = []
    for spin in range(2):
        windings = waves.of_spin(spin)
        if not len(windings) and options.populations:
            windings = waves.windings
        windings = windings * (options.hamiltonian == "full")
        modes += [(*winding, spin * _counts_spins(model)) for winding in windings]
    totals = _totals((np.array(modes), np.zeros(len(modes))), model.particles, math.inf)[0]
    return [_sector(model, row) for row in totals]


def _free_bounds(model: Model, downs: Sequence[int | None]) -> dict[Sector, float]:
    """No state lies below the free particles of its sector, with every pair at the bottom of the force."""
    particles, pairs = model.particles, math.comb(model.particles, 2)
    deepest = pairs * model.force.depth
    # The mean force in a condensate of the lowest waves is the most that the lowest state can pay.
    window = pairs * float(model.force.elements(np.zeros(1)).max()) + deepest
    window += 1e-9 * model.units.max() ** 2
    radius = 2 * np.linalg.norm(model.reach) + math.sqrt(window) + np.linalg.norm(model.units)
    windings = windings_within(radius / model.units)
    matrices = model.one_body(windings)
    bands = (
        np.einsum("wss->sw", matrices).real if _counts_spins(model) else np.linalg.eigvalsh(matrices).T[:1]
    )
    floors = bands.min(axis=1)
    modes = np.vstack([np.column_stack([windings, [spin] * len(windings)]) for spin in range(len(bands))])
    totals, excess = _totals((modes, (bands - floors[:, None]).ravel()), particles, window)
    energies = excess + totals[:, -1] * floors[-1] + (particles - totals[:, -1]) * floors[0]
    # Beyond this, slowing every particle by 2π/L gains more in p² than it can lose in A·p.
    slow = (np.abs(totals[:, :-1]) <= particles * (model.reach / model.units + 0.5)).all(axis=1)
    bounds = {_sector(model, row): energy for row, energy in zip(totals[slow], energies[slow], strict=True)}
    ceiling = min(energy for sector, energy in bounds.items() if sector.downs in downs) + window
    return {sector: (energy - deepest) / particles for sector, energy in bounds.items() if energy <= ceiling}


def _totals(modes: Levels, particles: int, window: float) -> Levels:
    """Every sum of N modes whose energy is within the window, with its least energy."""
    labels, energies = (each[modes[1] <= window] for each in modes)
    totals, least = np.zeros((1, labels.shape[1]), int), np.zeros(1)
    for _ in range(particles):
        old, new = np.nonzero(np.add.outer(least, energies) <= window)
        order = np.argsort(least[old] + energies[new])
        old, new = old[order], new[order]
        totals, first = np.unique(totals[old] + labels[new], axis=0, return_index=True)
        least = least[old[first]] + energies[new[first]]
    return totals, least


def _counts_spins(model: Model) -> bool:
    return model.components == 2 and not model.flips


def _sector(model: Model, row: np.ndarray) -> Sector:
    return Sector(tuple(row[:-1].tolist()), int(row[-1]) if _counts_spins(model) else None)


def _symmetries(model: Model) -> Iterator[tuple[np.ndarray, bool]]:
    """The maps of the box that a turn or reflection of the spins undoes, and whether it swaps up and down.

    A reflection of the spins is a turn and a complex conjugation. Either keeps the scalar products of the
    vectors that multiply σ, and must keep the axis z if the force or the sectors tell the spins apart.
    """
    if model.components == 1:
        return
    dimensions = len(model.units)
    terms = np.einsum("mij,aji->ma", PAULI, [*(model.A * model.units[:, None, None]), model.B]).real
    terms /= np.abs(terms).max() or 1
    needs_z = model.force.is_spin_dependent or _counts_spins(model)
    for order, signs in product(permutations(range(dimensions)), product((1, -1), repeat=dimensions)):
        turn = np.eye(dimensions, dtype=int)[list(order)] * signs
        turned = np.column_stack([terms[:, :-1] @ turn, terms[:, -1]])
        if not (
            _same(model.units[list(order)] / model.units, 1)
            and _same(turned[0], terms[0])
            and _same(turned[1:].T @ turned[1:], terms[1:].T @ terms[1:])
        ):
            continue
        if not needs_z or _same(turned[3], terms[3]):
            yield turn, False
        if needs_z and model.force.is_even_in_spin and _same(turned[3], -terms[3]):
            yield turn, True


def _same(left: np.ndarray, right: np.ndarray | float) -> bool:
    return bool(np.abs(left - right).max() < 1e-14)


def _images(sector: Sector, symmetries: list[tuple[np.ndarray, bool]], particles: int) -> Iterator[Sector]:
    for turn, swaps in symmetries:
        downs = particles - sector.downs if swaps and sector.downs is not None else sector.downs
        yield Sector(tuple((turn @ sector.winding).tolist()), downs)
