"""One problem on any lattice, and the first lattice to try."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reference_solvers.grid.uniform import Axis, Grid, squared
from reference_solvers.many_body.projection.lattice import Lattice
from reference_solvers.many_body.projection.lattice_force import PairForce
from reference_solvers.many_body.projection.one_body import OneBody
from reference_solvers.many_body.projection.start import Start
from reference_solvers.model.coupling import band_reach

FINER, WIDER, MOST_WIDENINGS, MOST_REFINEMENTS = 4 / 3, 1.1, 12, 6
# FFTW has one routine for each of these sizes, and takes four times as long for those between them.
QUICK_SIZES = (*range(5, 17), 20, 25, 32)
# The share of the target error that the mean field may lose to the ends of a grid, or to its first spacing.
MEAN_FIELD = 0.15
# Forces with one scattering length differ by about this many na³ of the interaction energy.
SHAPE = 50.0


@dataclass(frozen=True)
class Mesh:
    """A grid and a time step. `wall_shift` is what longer open axes would add to the mean field."""

    points: list[int]
    lengths: list[float]
    time_step: float
    wall_shift: float = 0.0

    @property
    def grid(self) -> Grid:
        return Grid(tuple(map(Axis, self.points, self.lengths)))

    @property
    def longest_step(self) -> float:
        """In which the shortest wave along an axis decays by e."""
        return min(axis.spacing / math.pi for axis in self.grid.axes) ** 2

    def shorter(self, factor: float = 2.0) -> "Mesh":
        return replace(self, time_step=self.time_step / factor)

    def finer(self) -> "Mesh":
        """The time step halves, which keeps its product with the highest kinetic energy."""
        return replace(self.shorter(), points=[_quick(FINER * count) for count in self.points])


@dataclass(frozen=True)
class Model:
    one_body: OneBody
    force: PairForce
    start: Start
    particles: int

    @property
    def gas_parameter(self) -> float:
        """na³ for a contact in 3D, and otherwise 0."""
        g = self.force.contact.max()
        return (
            float(2 * self.start.scale / g * (g / (8 * np.pi)) ** 3)
            if g and self.force.dimensions == 3
            else 0.0
        )

    @property
    def short_range_error(self) -> float:
        return SHAPE * self.gas_parameter * self.start.scale

    def lattice(self, mesh: Mesh) -> tuple[Lattice, np.ndarray]:
        """With the start, relaxed on it. It raises `TooStiff`."""
        if (key := repr(replace(mesh, wall_shift=0.0))) not in self._known:
            grid = mesh.grid
            terms = *self.one_body.terms(grid), *self.force.on(grid, mesh.time_step)
            lattice = Lattice(grid, self.particles, mesh.time_step, *terms)
            self._known[key] = lattice, lattice.relaxed(self.start.on(grid))
        return self._known[key]

    def first_mesh(self, target: float) -> Mesh:
        """It holds the start, and the pairs that the force excites most. Twins then tell if it is enough."""
        start, box = self.start, self.one_body.system.box
        grid, weights = start.grid, squared(start.orbital)
        in_momentum = squared(grid.to_momentum(start.orbital))
        # Where nothing else is known about the wall's height, the cloud's own momenta and energy set it.
        height = start.scale + sum(float((k**2 * in_momentum).sum()) for k in grid.wave_numbers)
        ranges = self.force.potential.ranges if self.force.potential else [0.0]
        pair = min(3 * math.sqrt(2 * start.scale), 4 / (min(ranges) or 1e-300))
        points, lengths = [], []
        for index, (axis, side) in enumerate(zip(grid.axes, box, strict=True)):
            k, shares = axis.wave_numbers - start.carrier[index], grid.marginal(in_momentum, index)
            shift = band_reach(self.one_body.system.coupling)[index]
            # The orbital's own waves may be sparse, and those beyond the cutoff return as aliases.
            tail = _edge(k, shares * k**2, MEAN_FIELD * target / 10) + np.pi / axis.length * math.isinf(side)
            cutoff = max(tail, math.sqrt(shares @ k**2) + max(2 * shift, pair))
            if not math.isfinite(side):
                side = 2 * _edge(
                    axis.positions, height * grid.marginal(weights, index), MEAN_FIELD * target / 5
                )
                side += axis.spacing
            points.append(_quick(side * cutoff / np.pi + 0.5))
            lengths.append(float(side))
        mesh = Mesh(points, lengths, 0.15 / start.scale)
        return replace(mesh, time_step=min(mesh.time_step, mesh.longest_step))

    def unpinned(self, mesh: Mesh, target: float) -> Mesh:
        """Fine enough for a cluster or a stripe to slide. Its zero-point motion in a cell is an error."""
        for _ in range(MOST_REFINEMENTS):
            lattice, trial = self.lattice(mesh)
            points = list(mesh.points)
            for index, axis in enumerate(mesh.grid.axes):
                barrier = abs(
                    lattice.energy(lattice.shifted(trial, index, axis.spacing / 2)) - lattice.energy(trial)
                )
                zero_point = np.pi / axis.spacing * math.sqrt(barrier) / self.particles
                if not lattice.repeats(index) and zero_point > 2 * MEAN_FIELD * target:
                    points[index] = _quick(WIDER**2 * axis.points)
            if points == mesh.points:
                break
            finer = replace(mesh, points=points)
            mesh = replace(finer, time_step=min(mesh.time_step, finer.longest_step))
        return mesh

    def widened(self, mesh: Mesh, target: float) -> Mesh:
        """Until further cells on the open axes no longer change the mean field."""
        is_open = np.isinf(self.one_body.system.box)
        spacings = np.divide(mesh.lengths, mesh.points)
        for _ in range(MOST_WIDENINGS * is_open.any()):
            # As many on either side, so that the sites stay where they are.
            points = mesh.points + 2 * is_open * np.ceil((WIDER - 1) * np.array(mesh.points)).astype(int)
            wide = Mesh(points.tolist(), (points / mesh.points * mesh.lengths).tolist(), mesh.time_step)
            shift = self._mean_field_energy(wide) - self._mean_field_energy(mesh)
            if abs(shift) <= MEAN_FIELD * target:
                return replace(mesh, wall_shift=shift)
            lengths = np.array(mesh.lengths) * np.where(is_open, WIDER, 1)
            mesh = Mesh(
                [_quick(round(n)) for n in lengths / spacings], lengths.tolist(), mesh.time_step, shift
            )
        return mesh

    def _mean_field_energy(self, mesh: Mesh) -> float:
        lattice, trial = self.lattice(mesh)
        return lattice.energy(trial)

    @cached_property
    def _known(self) -> dict[str, tuple[Lattice, np.ndarray]]:
        return {}


def _quick(points: float) -> int:
    power = 2 ** math.ceil(math.log2(max(points, 64)))
    return next(size for size in (*QUICK_SIZES, 3 * power // 4, power) if size >= points - 1e-9)


def _edge(values: np.ndarray, costs: np.ndarray, allowed: float) -> float:
    """The least |value| beyond which the costs add up to no more than is allowed."""
    order = np.argsort(-abs(values))
    kept = np.cumsum(costs[order]) > allowed
    return float(abs(values[order[kept.argmax()]])) if kept.any() else 0.0
