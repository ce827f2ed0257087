"""One ground-state calculation, before any grid is chosen."""

from dataclasses import dataclass

import numpy as np

from .conjugate_gradient import conjugate_gradient
from .grid import Grid, normalised
from .hamiltonian import Hamiltonian
from .imaginary_time import imaginary_time
from .memory import require_memory
from .pair_potential import PairPotential
from .settings import Settings
from .solution import Solution, assess
from .space import PairSpace, Space
from .system import System
from .trial import amplitude


@dataclass(frozen=True)
class Task:
    """`particles` counts those on the grid, so it is 1 for a condensate. `contact` is N g by channel."""

    system: System
    settings: Settings
    particles: int = 1
    interaction: PairPotential | None = None
    contact: np.ndarray | None = None

    @property
    def tolerance(self) -> float:
        rough = self.interaction is not None and not self.interaction.is_smooth
        return self.settings.tolerance or (1e-4 if rough else 1e-6)

    @property
    def is_linear(self) -> bool:
        return self.contact is None or not self.contact.any()

    @property
    def is_attractive(self) -> bool:
        """Whether some mixture of the two spins has a negative mean-field energy."""
        if self.contact is None:
            return False
        (up, mixed), (_, down) = self.contact
        return bool(min(up, down) < 0 or mixed < -np.sqrt(up * down))

    def space(self, grid: Grid) -> Space:
        return (Space if self.particles == 1 else PairSpace)(self.system, grid)

    def hamiltonian(self, grid: Grid) -> Hamiltonian:
        require_memory(grid, self.particles, self.settings.max_gigabytes)
        pair_potential = None
        if self.interaction is not None:
            dimensions = self.system.dimensions
            relative = self.interaction.on(grid.axes[dimensions:], self.system.box)
            pair_potential = relative.reshape(2, 2, *[1] * dimensions, *grid.shape[dimensions:])
        return Hamiltonian(self.space(grid), self.settings, pair_potential, self.contact)

    def residual_target(self, space: Space) -> float:
        return self.settings.residual or min(self.tolerance, 1e-3 * space.level_spacing)

    def solve(self, hamiltonian: Hamiltonian, state: np.ndarray) -> Solution:
        if self.settings.hamiltonian == "variational":
            return assess(
                hamiltonian, normalised(amplitude(self.settings.required_trial, hamiltonian.space))
            )[0]
        solver = conjugate_gradient if self.settings.solver == "conjugate-gradient" else imaginary_time
        return solver(hamiltonian, state, self.residual_target(hamiltonian.space))
