"""Places for hard spheres at which none overlap, from which sweeps can start."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from socqmc.errors import InputError
from socqmc.model import Problem

# The sites of a rectangular cell: simple, body-centred, face-centred and hexagonal close packing.
_HEXAGONAL = np.array([[0, 0, 0], [1 / 2, 1 / 2, 0], [1 / 2, 1 / 6, 1 / 2], [0, 2 / 3, 1 / 2]])
_CELLS = {
    1: [np.zeros((1, 1))],
    2: [np.zeros((1, 2)), np.array([[0, 0], [0.5, 0.5]])],
    3: [
        np.zeros((1, 3)),
        np.array([[0, 0, 0], [0.5, 0.5, 0.5]]),
        np.array([[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]),
        *(_HEXAGONAL[:, order] for order in itertools.permutations(range(3))),
    ],
}
# The tables, in single precision, must see the gap too.
_CLEARANCE = 1 + 1e-5
_RELAXATIONS = 20


def separated_places(problem: Problem, core: float) -> np.ndarray:
    """[particle, axis]: the widest lattice that the box holds, or failing that a relaxed one."""
    particles, periodic = problem.system.particles, np.isfinite(problem.sides)
    cloud = np.where(periodic, problem.sides, 2.5 / np.sqrt(np.where(periodic, 1.0, problem.widths)))
    while True:
        spacing, cell, counts = max(_lattices(cloud, particles), key=lambda each: each[0])
        sites = (np.indices(counts.tolist()).reshape(len(counts), -1).T[:, None] + cell).reshape(
            -1, len(counts)
        )
        places = (sites[np.arange(particles) * len(sites) // particles] / counts - 0.5) * cloud
        if periodic.all() or spacing > _CLEARANCE * core:
            return places if spacing > _CLEARANCE * core else _relaxed(places, cloud, core)
        cloud = np.where(periodic, cloud, 1.2 * cloud)


def _lattices(sides: np.ndarray, particles: int) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """The spacing, the cell and the cells along each axis, of those near the best that have enough sites."""
    shifts = np.array(list(itertools.product((-1, 0, 1), repeat=len(sides))))
    for cell in _CELLS[len(sides)]:
        cells = math.ceil(particles / len(cell))
        offsets = (cell[:, None] - cell[0] + shifts).reshape(-1, len(sides))
        even = sides * (cells / sides.prod()) ** (1 / len(sides))
        ranges = (range(max(int(each / 2), 1), min(int(2 * each) + 1, cells) + 1) for each in even[:-1])
        leading = np.array(list(itertools.product(*ranges)) or [(cells,) * (len(sides) - 1)], int)
        counts = np.column_stack([leading, -(-cells // leading.prod(axis=1))])
        spacings = np.sqrt((offsets[offsets.any(axis=1)] ** 2 @ (sides / counts).T ** 2).min(axis=0))
        yield float(spacings.max()), cell, counts[spacings.argmax()]


def _relaxed(places: np.ndarray, sides: np.ndarray, core: float) -> np.ndarray:
    """Minimise the squared overlaps, from the lattice shaken harder each time."""
    from scipy.optimize import minimize
    from scipy.spatial import KDTree

    def close_pairs(flat: np.ndarray, distance: float) -> np.ndarray:
        wrapped = flat.reshape(places.shape) % sides % sides  # the first can round up to the side itself
        return KDTree(wrapped, boxsize=sides).query_pairs(distance, output_type="ndarray").T

    def overlaps(flat: np.ndarray) -> tuple[float, np.ndarray]:
        (first, second), points = close_pairs(flat, _CLEARANCE**10 * core), flat.reshape(places.shape)
        apart = points[first] - points[second]
        apart -= sides * np.round(apart / sides)
        distance = np.linalg.norm(apart, axis=1, keepdims=True)
        depth, gradient = _CLEARANCE**10 * core - distance, np.zeros_like(points)
        np.add.at(gradient, first, -2 * depth * apart / distance)
        np.add.at(gradient, second, 2 * depth * apart / distance)
        return float(np.square(depth).sum()), gradient.ravel()

    random = np.random.default_rng(0)
    for attempt in range(1, _RELAXATIONS + 1):
        start = places.ravel() + random.normal(0, 0.5 * core * attempt / _RELAXATIONS, places.size)
        found = minimize(overlaps, start, jac=True, method="L-BFGS-B", options={"gtol": 0, "ftol": 1e-15}).x
        if not close_pairs(found, _CLEARANCE * core).size:
            return found.reshape(places.shape)
    raise InputError(
        "interaction.radius",
        f"no way was found to fit {len(places)} hard spheres into this box without overlap. Lower the "
        "density, or take a number that fills a crystal, such as 4n³ in a cube.",
    )
