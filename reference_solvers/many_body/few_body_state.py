"""The ground state of more than two particles, through its one-body density matrix."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid import diagnostics
from reference_solvers.grid.uniform import Axis, Grid
from reference_solvers.ground_state.observables import GroundState
from reference_solvers.many_body.diagonalisation import Level
from reference_solvers.many_body.diagonalisation_search import Branch, Search


class FewBodyState(GroundState):
    """It has a definite total momentum, so its density is uniform, and `psi` is its most occupied orbital."""

    def __init__(self, search: Search) -> None:
        self._model, best = search.model, search.best
        self._level = best.levels[-1]
        self.system, self.particles = search.system, search.model.particles
        self.energy, self.error, self.residual = best.energy, search.error, self._level.residual
        # It would take the energy of one particle more.
        self.chemical_potential = math.nan
        self.converged = search.failure is None
        self.warnings = [f"The ground state did not converge: {search.failure}."] if search.failure else []
        solved = sorted((each for each in search.branches if each.levels), key=lambda each: each.energy)
        self.branches = [self._row(branch) for branch in solved]
        self.transforms = 0
        self._grid = self._grid_of(self._level)

    @property
    def condensate_fraction(self) -> float:
        """The largest eigenvalue of the one-body density matrix, over N."""
        return float(np.linalg.eigvalsh(self._level.density_matrix).max())

    @cached_property
    def energy_terms(self) -> dict[str, float]:
        """The parts of `energy`: kinetic, coupling, potential, interaction and sign."""
        model, level = self._model, self._level
        one_body = float(np.einsum("wst,wts->", model.one_body(level.windings), level.density_matrix).real)
        # A real amplitude carries no current, so its momentum and the trial's add in squares.
        squares = np.add.outer(level.windings**2 @ model.units**2, model.carriers**2 @ model.units**2)
        kinetic = float((squares * self._by_spin(level)).sum())
        terms = {"kinetic": kinetic, "coupling": one_body - kinetic, "potential": 0.0}
        return terms | {"interaction": self.energy - one_body, "sign": 0.0}

    @property
    def polarisation(self) -> float:
        """⟨σz⟩ per particle. Of degenerate states it is that of one."""
        up, down = self._by_spin(self._level).sum(axis=0)
        return float(up - down)

    @cached_property
    def variational_energy(self) -> float:
        """It is refused for more than two particles."""
        raise BadInput("particles", "must be 1 or 2 in `ite` for there to be a variational energy. Use VMC.")

    def pair_distribution(self, edges: Sequence[float] | np.ndarray) -> dict[str, np.ndarray]:
        """It is refused for more than two particles."""
        raise BadInput("particles", "must be 2 in `ite` for there to be a pair distribution.")

    @cached_property
    def _problem(self) -> Any:  # type: ignore[override]
        """`spectrum` and `evolve` ask for the mean field's."""
        raise BadInput("particles", f"{self.particles} from `ite` are no condensate. Use gpe.")

    @property
    def _unedited(self) -> np.ndarray:
        model, level = self._model, self._level
        weights, orbitals = np.linalg.eigh(level.density_matrix)
        wave = weights[:, -1].argmax()
        momenta = (level.windings[wave] + model.carriers) * model.units
        phases = [sum(k * x for k, x in zip(row, self._grid.positions, strict=True)) for row in momenta]
        spinor = model.spinors @ orbitals[wave, :, -1] / math.sqrt(math.prod(self.system.box))
        return np.einsum("s,s...->s...", spinor, np.exp(1j * np.array(phases)))

    @property
    def _mean_field(self) -> float:
        return 2 * abs(self.energy_terms["interaction"])

    @property
    def _in_space(self) -> tuple[list[np.ndarray], np.ndarray]:
        shares = self._by_spin(self._level).sum(axis=0) / math.prod(self.system.box)
        return self.axes, np.multiply.outer(shares, np.ones(self._grid.shape))

    @property
    def _in_momentum(self) -> tuple[list[np.ndarray], np.ndarray]:
        return self._momentum_density(self._level)

    def _by_spin(self, level: Level) -> np.ndarray:
        """The probability of each [wave, spin]."""
        spinors = self._model.spinors
        return np.einsum("sa,wab,sb->ws", spinors, level.density_matrix, spinors.conj()).real

    def _grid_of(self, level: Level) -> Grid:
        fastest = np.abs(level.windings[:, None] + self._model.carriers).max(axis=(0, 1)).tolist()
        return Grid(
            tuple(Axis(2 * m + 1, side, True) for m, side in zip(fastest, self.system.box, strict=True))
        )

    def _momentum_density(self, level: Level) -> tuple[list[np.ndarray], np.ndarray]:
        grid, model = self._grid_of(level), self._model
        density = np.zeros((2, *grid.shape))
        for spin, weights in enumerate(self._by_spin(level).T):
            places = level.windings + model.carriers[spin] + np.array(grid.shape) // 2
            density[spin][tuple(places.T)] = weights / model.units.prod()
        return [np.sort(axis.wave_numbers) for axis in grid.axes], density

    def _row(self, branch: Branch) -> dict[str, Any]:
        model, (winding, downs) = self._model, branch.sector
        carried = np.array([model.particles - (downs or 0), downs or 0]) @ model.carriers
        if model.components == 1:
            carried = model.particles * model.carriers[np.abs(model.spinors).argmax()]
        name = f"total momentum ({', '.join(f'{p:.4g}' for p in (winding + carried) * model.units)})"
        return {
            "start": name if downs is None else f"{name}, {downs} down",
            "energy": branch.energy,
            "error": min(branch.error, abs(branch.energy - branch.bound)),
            "phase": diagnostics.phase(*self._momentum_density(branch.levels[-1])),
        }
