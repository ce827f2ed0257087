"""From the tiles of any method to the rows that observables need, and from those rows to sums."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np

from socqmc.engines.pair_tables import PairTables
from socqmc.engines.population import Workers, tiles_for
from socqmc.engines.stepper import Stepper, has_hard_core, tabulate
from socqmc.kernels.layout import LOCAL_ENERGY, POSITION, aligned_zeros, walker_rows
from socqmc.kernels.vector_types import LANES
from socqmc.model import Problem
from socqmc.observables.quantity import Observable
from socqmc.observables.sample import COUPLING, INTERACTION, TOTAL, Sample

ENERGY_ROWS = 3
# Walkers are summed in chunks of about this many particles, which do not depend on threads or ranks.
_PARTICLES_PER_CHUNK = 2**13
_COUPLING_FIELDS = ("drag", "twist", "mixing_mean", "mixing_contrast", "element_count", "needs_ratios")
_ONE_BODY_FIELDS = ("constant", "width", "trap_squared", "striped", "pair_factor", "channel_factors")


def snapshot_rows(problem: Problem) -> int:
    """Three local energies, then the positions axis by axis, then each particle's share of spin up."""
    return ENERGY_ROWS + (problem.system.dimensions + 1) * problem.system.particles


def by_walker(tiles: np.ndarray, walkers: int) -> np.ndarray:
    """[row, walker] from [tile, row, lane], without the lanes that pad the last tile."""
    return np.ascontiguousarray(tiles.transpose(1, 0, 2).reshape(tiles.shape[1], -1)[:, :walkers])


class Camera:
    """Takes snapshots of the tiles that this rank holds."""

    def __init__(self, problem: Problem, stepper: Stepper, workers: Workers, with_energies: bool) -> None:
        self.problem, self.stepper, self.workers = problem, stepper, workers
        self.with_energies, self.particles = with_energies, problem.system.particles

    def shoot(self, tiles: np.ndarray, stale: bool = False) -> np.ndarray:
        """`stale` says that the tiles' local energies are not those of their positions."""
        count, dimensions = self.particles, self.problem.system.dimensions
        shot = np.zeros((len(tiles), snapshot_rows(self.problem), LANES))
        for axis in range(dimensions):
            first = ENERGY_ROWS + axis * count
            shot[:, first : first + count] = tiles[:, POSITION + axis : POSITION + 3 * count : 3]
        shot[:, -count:] = self._share_up(tiles)
        if self.with_energies:
            shot[:, TOTAL] = self._local_energy(tiles, {}) if stale else tiles[:, LOCAL_ENERGY]
            if any(matrix.any() for matrix in self.problem.matrices):
                shot[:, COUPLING] = shot[:, TOTAL] - self._local_energy(tiles, self._uncoupled)
            if bare := self._bare_potential:
                fields = self._uncoupled | dict.fromkeys(_ONE_BODY_FIELDS, 0) | bare.fields
                shot[:, INTERACTION] = self._local_energy(tiles, fields, bare)
        return shot

    def _share_up(self, tiles: np.ndarray) -> np.ndarray:
        """For a spinor c under the guide t, it is t↑ c↑ / t·c."""
        count, model = self.particles, self.stepper.model[0]
        spin = tiles[:, POSITION + 6 * count : POSITION + 8 * count]
        if self.stepper.method.spins == "frozen":
            return model["component_mean"][0]
        if self.stepper.method.spins == "discrete":
            return 1 - spin[:, :count]
        up = down = 0.5
        if model["matched"]:
            wave = np.cos(2 * model["momentum"] * tiles[:, POSITION : POSITION + 3 * count : 3])
            up, down = (model["component_mean"][s] + model["component_contrast"][s] * wave for s in (0, 1))
        return (up - spin[:, 1::2] / spin[:, 0::2] * np.sqrt(up * down)) / (up + down)

    @cached_property
    def _uncoupled(self) -> dict[str, Any]:
        """With A = B = 0, all that the spinor adds to the local energy is its kinetic part."""
        terms = self.stepper.method.terms
        kinetic = 0.0 if terms.striped else terms.momentum @ terms.momentum
        return dict.fromkeys(_COUPLING_FIELDS, 0) | {"constant": kinetic}

    @cached_property
    def _bare_potential(self) -> PairTables | None:
        """Tables of V alone. Hard spheres never overlap, so their interaction energy is zero."""
        model, trial = self.stepper.model[0], dataclasses.replace(self.stepper.trial, pair=None)
        if not model["interacting"] or trial.potentials is None or has_hard_core(self.problem):
            return None
        return tabulate(self.problem, trial, self.stepper.method.shares)

    def _local_energy(
        self, tiles: np.ndarray, fields: dict[str, Any], tables: PairTables | None = None
    ) -> np.ndarray:
        """What the method's own kernel gives for a copy of the walkers, with some coefficients changed."""
        stepper = dataclasses.replace(
            self.stepper, model=self.stepper.model.copy(), tables=tables or self.stepper.tables
        )
        for name, value in fields.items():
            stepper.model[name][0] = value
        copy = aligned_zeros(len(tiles), walker_rows(self.particles), LANES)
        copy[:] = tiles[:, : copy.shape[1]]
        self.workers.advance(stepper.method.kernel, stepper, copy, 0, 0)
        return copy[:, LOCAL_ENERGY]


def measure(
    problem: Problem,
    observables: Sequence[Observable],
    workers: Workers,
    mine: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """One row of a series, from this rank's part of a snapshot and the weights [set, walker] of all ranks."""
    team, particles, walkers = workers.team, problem.system.particles, weights.shape[1]
    shot = team.join(mine, tiles_for(walkers))
    length = max(_PARTICLES_PER_CHUNK // (particles * LANES), 1)
    chunks = -(-len(shot) // length)

    def sum_chunk(chunk: int) -> np.ndarray:
        some = np.ascontiguousarray(weights[:, chunk * length * LANES : (chunk + 1) * length * LANES])
        rows = by_walker(shot[chunk * length : (chunk + 1) * length], some.shape[1])
        positions = rows[ENERGY_ROWS:-particles].reshape(-1, particles, some.shape[1])
        sample = Sample(positions, rows[-particles:], rows[:ENERGY_ROWS], some)
        sums = [each for observable in observables for each in observable.measure(sample)]
        return np.column_stack([some.sum(axis=1), *sums]).ravel()

    share = team.share(chunks)
    if min(workers.threads, len(share)) > 1:
        with ThreadPoolExecutor(workers.threads) as pool:
            sums = list(pool.map(sum_chunk, share))
    else:
        sums = [sum_chunk(chunk) for chunk in share]
    return team.join(np.reshape(sums, (len(share), len(weights) * columns(observables))), chunks).sum(axis=0)


def columns(observables: Sequence[Observable]) -> int:
    return 1 + sum(quantity.columns for each in observables for quantity in each.quantities)
