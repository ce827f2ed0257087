"""The eigenproblem, linear or with a mean field, before any grid is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reference_solvers.grid.band_limited import resolved_part, unresolved_part
from reference_solvers.grid.configuration_space import PairSpace, Space
from reference_solvers.grid.memory import require_memory
from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.trial_amplitude import amplitude
from reference_solvers.grid.uniform import Grid, normalised, squared
from reference_solvers.ground_state.conjugate_gradient import conjugate_gradient
from reference_solvers.ground_state.imaginary_time import imaginary_time
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.model.system import System
from reference_solvers.model.trial import gaussian_wave
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.operators.hamiltonian import Hamiltonian

# Minus the norm of the Townes soliton, the positive solution of ∇²u − u + u³ = 0 in the plane.
CRITICAL_CONTACT_2D = -11.7009


@dataclass(frozen=True)
class Eigenproblem:
    """`particles` counts those on the grid, so it is 1 for a condensate.

    `contact` is N g by channel. If the mean field has a range, `ranged` holds it, and `contact` its integral.
    """

    system: System
    options: SolverOptions
    particles: int = 1
    interaction: PairPotential | None = None
    contact: np.ndarray | None = None
    ranged: RangedForce | None = None

    @property
    def force(self) -> np.ndarray | RangedForce:
        return self.ranged or (np.zeros((2, 2)) if self.contact is None else self.contact)

    def with_force(self, force: np.ndarray | RangedForce) -> "Eigenproblem":
        if isinstance(force, RangedForce):
            return replace(self, contact=force.integral, ranged=force)
        return replace(self, contact=force, ranged=None)

    @property
    def tolerance(self) -> float:
        return self.options.tolerance or (1e-4 if self.is_rough else 1e-6)

    @property
    def is_rough(self) -> bool:
        return self.interaction is not None and not self.interaction.is_smooth

    @property
    def is_linear(self) -> bool:
        return self.ranged is None and (self.contact is None or not self.contact.any())

    @property
    def is_attractive(self) -> bool:
        return self._weakest_contact < 0

    @property
    def is_unbounded(self) -> bool:
        """Whether a cloud that shrinks to a point can lower its energy without end."""
        critical = (-np.inf, CRITICAL_CONTACT_2D, 0.0)[self.system.dimensions - 1]
        return self.ranged is None and self._weakest_contact < critical

    @property
    def _weakest_contact(self) -> float:
        """The least N g that any mixture of the two spins feels."""
        if self.contact is None:
            return 0.0
        (up, mixed), (_, down) = self.contact
        if mixed < min(up, down):
            return float((up * down - mixed**2) / (up + down - 2 * mixed))
        return float(min(up, down))

    def space(self, grid: Grid) -> Space:
        if self.particles == 1:
            return Space(self.system, grid)
        widths = list(self.system.trap)
        if self.options.hamiltonian == "variational":
            waves = [gaussian_wave(self.options.required_trial, self.system, a) for a in range(len(widths))]
            widths = [wave[1] if wave else 0.0 for wave in waves]
        return PairSpace(self.system, grid, widths)

    def hamiltonian(self, grid: Grid) -> Hamiltonian:
        require_memory(grid, self.particles)
        pair_potential = None if self.interaction is None else self._on_pairs(resolved_part, grid)
        return Hamiltonian(self.space(grid), self.options, pair_potential, self.force)

    def edge_correction(self, iterate: Iterate) -> float:
        """The leading part of the energy per particle that a grid misses where the pair potential jumps."""
        options = self.options
        if self.interaction is None or options.stencil == "mesh" or options.hamiltonian == "variational":
            return 0.0
        return float((squared(iterate.psi) * self._on_pairs(unresolved_part, iterate.grid)).sum()) / 2

    def _on_pairs(self, field: Callable[..., np.ndarray], grid: Grid) -> np.ndarray:
        dimensions = self.system.dimensions
        relative = field(self.interaction, grid.axes[dimensions:], self.system.box)
        return relative.reshape(2, 2, *[1] * dimensions, *grid.shape[dimensions:])

    def residual_target(self, space: Space) -> float:
        return self.options.residual or min(self.tolerance, 1e-3 * space.level_spacing)

    def solve(self, hamiltonian: Hamiltonian, state: np.ndarray) -> Iterate:
        if self.options.hamiltonian == "variational":
            return evaluate(
                hamiltonian, normalised(amplitude(self.options.required_trial, hamiltonian.space))
            )[0]
        solver = conjugate_gradient if self.options.solver == "conjugate-gradient" else imaginary_time
        return solver(hamiltonian, state, self.residual_target(hamiltonian.space), self.options)
