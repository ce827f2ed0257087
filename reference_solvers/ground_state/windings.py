"""The momentum of a coupled gas in a lattice in a box.

A lattice moves the band's minimum, often to the edge of its zone. A descent cannot follow, because the gas
keeps its winding round the box.
"""

from itertools import product

import numpy as np

from reference_solvers.grid.uniform import squared
from reference_solvers.ground_state.conjugate_gradient import conjugate_gradient
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_states import Wave, best_waves, lowest_wave, perturbed, wave_state
from reference_solvers.ground_state.semiclassical import Scales
from reference_solvers.model.coupling import band_reach
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.operators.hamiltonian import Hamiltonian

# The first windings on either side of zero, and the steps of a descent that only ranks them.
SEEDS, STEPS = 4, 100

Winding = tuple[int, ...]


def may_wind(problem: Eigenproblem) -> bool:
    free = problem.options.hamiltonian == "full" and problem.options.start is None
    return (
        free and problem.system.potential is not None and not problem.is_linear and bool(_wound_axes(problem))
    )


def lowest_by_winding(problem: Eigenproblem, scales: Scales, hamiltonian: Hamiltonian) -> Iterate | None:
    """Roughly, the lowest state that any wave or stripe descends to. None if no lattice moves the minimum."""
    if not any(_lattice_winding(hamiltonian, axis) for axis in _wound_axes(problem)):
        return None
    searches = (_Search(problem, scales, hamiltonian, striped) for striped in (False, True))
    return min((search.lowest() for search in searches), key=lambda iterate: iterate.energy)


class _Search:
    def __init__(
        self, problem: Eigenproblem, scales: Scales, hamiltonian: Hamiltonian, striped: bool
    ) -> None:
        self.problem, self.scales, self.hamiltonian, self.striped = problem, scales, hamiltonian, striped
        self.axes = _wound_axes(problem)
        self.units = 2 * np.pi / np.array(problem.system.box)[self.axes]
        self.momentum = best_waves(problem, scales, "plane-wave")[0][0].momentum
        self.tried: set[Winding] = set()
        self.best: tuple[Winding, Iterate] | None = None

    def lowest(self) -> Iterate:
        """From the best of some windings along each axis, by ever shorter strides."""
        lasts = np.ceil(band_reach(self.problem.system.coupling)[self.axes] / self.units)
        directions = np.eye(len(self.axes), dtype=int)
        for axis, last, direction in zip(self.axes, lasts, directions, strict=True):
            seeds, edge = np.linspace(0, last, SEEDS + 1), _lattice_winding(self.hamiltonian, axis) / 2
            for seed, sign in product([*seeds, *[edge] * bool(edge <= 2 * last)], (1, -1)):
                self._try(sign * round(seed) * direction)
        stride = max(int(lasts.max()) // (2 * SEEDS), 1)
        assert self.best is not None
        while stride:
            centre = self.best[0]
            for move in (*directions, *-directions):
                self._try(centre + stride * move)
            stride //= 1 + (self.best[0] == centre)
        return self.best[1]

    def _try(self, windings: np.ndarray) -> None:
        key = max(tuple(windings), tuple(-windings)) if self.striped else tuple(windings)
        if key in self.tried or (self.best and self.problem.options.out_of_time):
            return
        momentum = self.momentum.copy()
        momentum[self.axes] = self.units * key
        waves = [lowest_wave(self.problem, momentum)]
        if self.striped:
            # The phase puts the stripe at no special place in the lattice.
            waves.append(Wave(-momentum, np.exp(1j) * lowest_wave(self.problem, -momentum).spinor))
        state = perturbed(self.hamiltonian, wave_state(self.hamiltonian, self.scales, waves), 0.02)
        target = self.problem.residual_target(self.hamiltonian.space)
        iterate = conjugate_gradient(self.hamiltonian, state, target, self.problem.options, STEPS)
        self.tried.add(key)
        if self.best is None or iterate.energy < self.best[1].energy - target / 100:
            self.best = key, iterate


def _wound_axes(problem: Eigenproblem) -> list[int]:
    coupled = band_reach(problem.system.coupling)[: problem.system.dimensions] > 0
    return np.flatnonzero(coupled & np.isfinite(problem.system.box)).tolist()


def _lattice_winding(hamiltonian: Hamiltonian, axis: int) -> int:
    """That of the potential's strongest wave along the axis, or 0 if it is flat there."""
    grid = hamiltonian.grid
    weights = grid.marginal(squared(grid.to_momentum(hamiltonian.external + np.zeros(grid.shape))), axis)
    ripples = weights[1 : len(weights) // 2 + 1]
    return int(ripples.argmax()) + 1 if ripples.max() > 1e-20 * weights.sum() else 0
