"""A condensate at one moment of its evolution."""

import math

import numpy as np

from reference_solvers.grid import diagnostics
from reference_solvers.grid.configuration_space import Space
from reference_solvers.grid.given_state import StateOnGrid
from reference_solvers.grid.uniform import Grid, dot, squared
from reference_solvers.model.system import System
from reference_solvers.operators.energy_functional import evaluate
from reference_solvers.operators.hamiltonian import Hamiltonian
from reference_solvers.operators.options import OperatorOptions


class Snapshot(StateOnGrid):
    """A condensate at one moment of `evolve`, which hands it to each function in `observe`.

    `time` is that moment, `system` the `System` then in force, and `particles` the number N.
    `psi` is the wave function as [spin, x, y, ...], with norm 1. A snapshot can be the start of another
    calculation, also after you have edited `psi`.
    """

    def __init__(
        self,
        time: float,
        grid: Grid,
        state: np.ndarray,
        system: System,
        contact: np.ndarray,
        particles: float,
    ) -> None:
        self.time, self.system, self.particles = time, system, particles
        self._grid, self._contact = grid, contact
        self.psi = state / math.sqrt(grid.cell)
        self._unedited = self.psi.copy()

    def __repr__(self) -> str:
        return f"Snapshot(time={self.time:g}, points={self._grid.shape})"

    @property
    def positions(self) -> list[np.ndarray]:
        """The coordinates of `psi` and `density`, one array per axis."""
        return [axis.positions for axis in self._grid.axes]

    @property
    def density(self) -> np.ndarray:
        """The density as [spin, x, y, ...]. Both spins together integrate to `particles`."""
        return self.particles / self._grid.cell * self._weights

    @property
    def momenta(self) -> list[np.ndarray]:
        """The coordinates of `momentum_density`, one array per axis."""
        return self._in_momentum[0]

    @property
    def momentum_density(self) -> np.ndarray:
        """The density in momentum as [spin, k_x, k_y, ...], which also integrates to `particles`."""
        return self.particles * self._in_momentum[1]

    @property
    def norm(self) -> float:
        """∫|ψ|², which stays 1 but for rounding."""
        return dot(self._state, self._state)

    @property
    def energy(self) -> float:
        """The energy per particle, with the system and the g of this moment."""
        hamiltonian = Hamiltonian(Space(self.system, self._grid), OperatorOptions(), force=self._contact)
        return evaluate(hamiltonian, self._state)[0].energy

    @property
    def polarisation(self) -> float:
        """⟨σz⟩ per particle."""
        up, down = self._weights.reshape(2, -1).sum(axis=1)
        return float(up - down)

    @property
    def centre(self) -> np.ndarray:
        """⟨r_a⟩ for each axis."""
        return self._moments(1)

    @property
    def width(self) -> np.ndarray:
        """The standard deviation of r_a for each axis."""
        return np.sqrt(np.maximum(self._moments(2) - self._moments(1) ** 2, 0))

    @property
    def _mean_field(self) -> float:
        densities = squared(self._unedited).reshape(2, -1)
        return abs(dot(densities, self._contact @ densities)) * self._grid.cell

    @property
    def _state(self) -> np.ndarray:
        return self.psi * math.sqrt(self._grid.cell)

    @property
    def _weights(self) -> np.ndarray:
        return squared(self._state)

    @property
    def _in_momentum(self) -> tuple[list[np.ndarray], np.ndarray]:
        return diagnostics.momentum_density(self._grid, self._state)

    def _moments(self, power: int) -> np.ndarray:
        total = self._weights.sum(axis=0)
        marginals = [self._grid.marginal(total, index) for index in range(total.ndim)]
        return np.array([weights @ x**power for weights, x in zip(marginals, self.positions, strict=True)])
