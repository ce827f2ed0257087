"""The eigenproblem, linear or with a mean field, before any grid is chosen."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reference_solvers.grid.band_limited import resolved_part, unresolved_part
from reference_solvers.grid.configuration_space import PairSpace, Space
from reference_solvers.grid.memory import require_memory
from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.uniform import Grid, squared
from reference_solvers.ground_state.conjugate_gradient import conjugate_gradient
from reference_solvers.ground_state.imaginary_time import imaginary_time
from reference_solvers.ground_state.landscape import Landscape, survey
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.ground_state.spin_up import turned_up
from reference_solvers.model.binding import gaussian_binding
from reference_solvers.model.checks import number, per_axis
from reference_solvers.model.coupling import band_reach, pauli_coefficients
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.model.system import System
from reference_solvers.model.trial import gaussian_wave, phase_factors, scattered_points
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.operators.hamiltonian import Hamiltonian

# Minus the norm of the Townes soliton, the positive solution of ∇²u − u + u³ = 0 in the plane.
CRITICAL_CONTACT_2D = -11.7009
# The default tolerance over the problem's scale, for a smooth potential and for one with a jump.
ACCURACY, ROUGH_ACCURACY = 1e-6, 1e-4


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
    def given_extents(self) -> list[float | None]:
        """The user's extent on each open axis."""
        extents = per_axis("extent", self.options.extent, self.system.dimensions)
        return [
            None if extent is None or math.isfinite(side) else number("extent", extent, positive=True)
            for extent, side in zip(extents, self.system.box, strict=True)
        ]

    @cached_property
    def landscape(self) -> Landscape:
        repulsion = 0.0 if self.contact is None else max(self.contact.max(), 0.0)
        return survey(self.system, self.given_extents, repulsion)

    @cached_property
    def binding(self) -> tuple[float, float]:
        """The energy with which a force with a range binds the particles, and the width of their cloud."""
        if self.ranged is not None:
            return gaussian_binding(self.ranged.potential, self.system.dimensions, self.ranged.partners)
        if self.interaction is None:
            return 0.0, 0.0
        energy, width = gaussian_binding(self.interaction, self.system.dimensions, 2)
        return energy / 2, width

    @cached_property
    def scale(self) -> float:
        """The problem's own unit of energy, with which it is confined or bound.

        An offset such as the Rabi energy counts only where its rounding would hide the rest.
        """
        land, coupling = self.landscape, self.system.coupling
        offset = (
            abs(land.floor) + land.mean_field + np.abs(coupling.B).max() + band_reach(coupling).max() ** 2
        )
        # Where nothing confines the gas, any scale leads to the refusal.
        return float(max(land.confinement, self.binding[0], ACCURACY * offset)) or 1.0

    @property
    def accuracy(self) -> float:
        return ROUGH_ACCURACY if self.is_rough else ACCURACY

    @property
    def tolerance(self) -> float:
        return self.options.tolerance or self.accuracy * self.scale

    @cached_property
    def ignores_spin(self) -> bool:
        """Whether turning all spins alike changes no energy."""
        options, force = self.options, self.ranged.potential if self.ranged else self.interaction
        if any(part[1:].any() for part in pauli_coefficients(self.system.coupling)) or options.populations:
            return False
        # The contact that stands for a force with a range differs between channels by rounding.
        if force.is_spin_dependent if force else self.contact is not None and np.ptp(self.contact):
            return False
        if options.hamiltonian == "full":
            return True
        up, down = phase_factors(options.required_trial, scattered_points(self.system))
        return bool(np.abs(up / down - up[0] / down[0]).max() < 1e-9)

    @property
    def is_rough(self) -> bool:
        return self.interaction is not None and not self.interaction.is_smooth

    @property
    def is_linear(self) -> bool:
        return self.ranged is None and (self.contact is None or not self.contact.any())

    @property
    def is_positive(self) -> bool:
        """Whether any state gains by losing its nodes and phases."""
        system, name = self.system, self.options.hamiltonian
        return name == "effective" or (name == "full" and not (system.rotation or system.coupling.A.any()))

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
        if populations := self.options.populations:
            # Any part of each spin may gather. The densest mixtures take all of one.
            part, whole = np.linspace(0, 1, 257), np.ones(257)
            taken = np.hstack([[part, whole], [whole, part]]) * np.c_[list(populations)] / sum(populations)
            taken = taken[:, taken.any(axis=0)]
            return float((np.einsum("sa,st,ta->a", taken, self.contact, taken) / taken.sum(axis=0)).min())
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
        options = self.options
        if options.hamiltonian == "variational":
            return evaluate(hamiltonian, hamiltonian.norms.normalised(hamiltonian.trial_amplitude()))[0]
        solver = conjugate_gradient if options.solver == "conjugate-gradient" else imaginary_time
        iterate = solver(hamiltonian, state, self.residual_target(hamiltonian.space), options)
        # A start that brings its own spinor keeps it.
        return (
            turned_up(iterate) if self.ignores_spin and options.start not in ("trial", "given") else iterate
        )
