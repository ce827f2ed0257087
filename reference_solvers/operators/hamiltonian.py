"""The full, fixed-phase and effective Hamiltonians on a grid, each straight from its definition."""

from functools import cached_property
from typing import Any

import numpy as np

from reference_solvers.grid.configuration_space import Space
from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.trial_amplitude import amplitude
from reference_solvers.grid.uniform import Grid, squared
from reference_solvers.model.coupling import pauli_components
from reference_solvers.model.system import external_potential
from reference_solvers.model.trial import in_both_spins, joint_phase_factors, occupied_spins
from reference_solvers.operators.effective import Violation, violations
from reference_solvers.operators.mean_field import MeanField
from reference_solvers.operators.options import OperatorOptions
from reference_solvers.operators.populations import forbidden_spins, norms
from reference_solvers.operators.subspaces import FixedPhases, FrozenSpinor, Subspace


class SpinMatrix:
    """scalar + (x, y, z)·σ on the first spin index, with one matrix for each point of a grid."""

    def __init__(self, scalar: Any, x: Any, y: Any, z: Any) -> None:
        self.up, self.down = scalar + z, scalar - z
        self.lowering = x + 1j * y
        self.raising = x - 1j * y
        self.flips = bool(self.lowering.any())

    def __call__(self, spinor: np.ndarray) -> np.ndarray:
        result = np.empty_like(spinor)
        np.multiply(self.up, spinor[0], out=result[0])
        np.multiply(self.down, spinor[1], out=result[1])
        if self.flips:
            result[0] += self.raising * spinor[1]
            result[1] += self.lowering * spinor[0]
        return result


class Hamiltonian:
    """Acts on vectors whose squares sum to 1, and counts its Fourier transforms in `options`.

    Between exchange-symmetric states both particles contribute alike, so one-body terms are applied to the
    first particle twice over, and the result is symmetrised.
    """

    def __init__(
        self,
        space: Space,
        options: OperatorOptions,
        pair_potential: np.ndarray | None = None,
        force: np.ndarray | RangedForce | None = None,
    ) -> None:
        self.space, self.grid, self.options = space, space.grid, options
        self.subspace = _subspace(space, options)
        self.restricted = options.hamiltonian != "full"
        self.external = sum(external_potential(space.system, r) for r in space.positions) + np.zeros(())
        self.pair_potential = pair_potential
        self.potential = self.external + space.zero_point_energy
        if pair_potential is not None:
            self.potential = self.potential + self.subspace.averaged(pair_potential)
        self.interaction: MeanField | None = None
        if isinstance(force, RangedForce) or (force is not None and force.any()):
            self.interaction = MeanField(self.grid, force)
        self.violations: list[Violation] = []
        self.empty_spin: int | None = None
        if options.hamiltonian == "effective" and not isinstance(self.subspace, FrozenSpinor):
            self.violations = violations(space, options.required_trial, options.epsilon)
            if options.keeps_trial_spins:
                occupied = occupied_spins(options.required_trial, space.system)
                self.empty_spin = None if occupied.all() else int(occupied.argmin())
        self.norms = norms(options.populations, space.particles)
        self.forbidden = options.populations and forbidden_spins(options.populations, space.particles)

    def __call__(self, state: np.ndarray) -> np.ndarray:
        """The linear part: everything but the mean field."""
        result = self._band_term(state) + self.potential * state
        if self.restricted and self.options.stencil == "mesh":
            self.options.transforms += 2
            result += self.grid.filtered(state, self.mesh_correction)
        for violation in self.violations:
            violation.add_to(result, state, self.grid)
        return self.allowed_part(result)

    def mean_field(self, density: np.ndarray) -> np.ndarray:
        assert self.interaction is not None
        return self.subspace.averaged(self.interaction(self.subspace.by_spin(density)))

    def total_potential(self, state: np.ndarray) -> np.ndarray:
        return (
            self.potential if self.interaction is None else self.potential + self.mean_field(squared(state))
        )

    def allowed_part(self, state: np.ndarray) -> np.ndarray:
        if self.empty_spin is not None:
            for particle in range(self.space.particles):
                state.swapaxes(0, particle)[self.empty_spin] = 0
        if self.forbidden is not None:
            state[self.forbidden] = 0
        return self.space.symmetrised(state)

    def state_from(self, psi: np.ndarray) -> np.ndarray:
        """The vector nearest to a wave function."""
        state = self.subspace.adjoint(psi)
        return self.allowed_part(np.array(state.real if self.restricted else state, order="C"))

    def trial_amplitude(self) -> np.ndarray:
        """Fixed populations take their own spins of it, even one that the trial leaves empty."""
        trial = self.options.required_trial
        if self.forbidden is None:
            return amplitude(trial, self.space)
        values = amplitude(in_both_spins(trial, self.space.system), self.space)
        values[self.forbidden] = 0
        return values

    @cached_property
    def band_components(self) -> list[np.ndarray]:
        """The terms that are diagonal in momentum, as coefficients of 1, σx, σy and σz."""
        scalar, *vector = self.coupling_components
        scalar = scalar + self.space.kinetic_energy()
        if self.options.stencil == "mesh" and not self.restricted:
            scalar = scalar + self.mesh_correction
        return [scalar, *vector]

    @cached_property
    def coupling_components(self) -> list[np.ndarray]:
        momentum = self.space.momenta(self.grid.slopes)[0]
        if epsilon := self.options.epsilon:
            momentum = [np.sin(epsilon * p) / epsilon for p in momentum]
        return [self.space.particles * c for c in pauli_components(self.space.system.coupling, momentum)]

    @cached_property
    def band(self) -> SpinMatrix:
        return SpinMatrix(*self.band_components)

    @cached_property
    def amplitude_wave_numbers(self) -> list[np.ndarray]:
        """Those of the solver's vector. A real amplitude leaves the total momentum to its subspace."""
        return [k * (k.size > 1 or not self.restricted) for k in self.grid.wave_numbers]

    @cached_property
    def amplitude_kinetic_energy(self) -> np.ndarray:
        pairs = zip(self.space.inverse_masses, self.amplitude_wave_numbers, strict=True)
        return sum(c * k**2 for c, k in pairs) + np.zeros(())

    @cached_property
    def mesh_correction(self) -> np.ndarray:
        """The three-point Laplacian less the exact one. With fixed phases it acts on ρ alone."""
        epsilon = self.options.epsilon
        momenta = [p for particle in self.space.momenta(self.amplitude_wave_numbers) for p in particle]
        return sum((2 / epsilon * np.sin(epsilon * p / 2)) ** 2 - p**2 for p in momenta) + np.zeros(())

    def apply_band(self, band: SpinMatrix, psi: np.ndarray) -> np.ndarray:
        self.options.transforms += 2
        return self.grid.to_position(band(self.grid.to_momentum(psi)))

    def _band_term(self, state: np.ndarray) -> np.ndarray:
        psi = self.subspace.embed(state)
        result = self.apply_band(self.band, psi)
        if self.space.system.rotation:
            result += self.rotation_term(psi)
        result = self.subspace.adjoint(result)
        return result.real if self.restricted else result

    def rotation_term(self, psi: np.ndarray) -> np.ndarray:
        self.options.transforms += 3
        space = self.space
        turned = angular_momentum(self.grid, psi, space.positions[0], space.momenta(self.grid.slopes)[0])
        return -space.particles * space.system.rotation * turned


def angular_momentum(
    grid: Grid, psi: np.ndarray, position: list[np.ndarray], momentum: list[np.ndarray]
) -> np.ndarray:
    """(x p_y − y p_x) ψ"""
    spectrum = grid.to_momentum(psi)
    along_x, along_y = (grid.to_position(p * spectrum) for p in momentum[:2])
    return position[0] * along_y - position[1] * along_x


def _subspace(space: Space, options: OperatorOptions) -> Subspace:
    if options.hamiltonian == "full":
        return Subspace()
    trial = options.required_trial
    phases = joint_phase_factors(trial, space.positions)
    if options.freezes_spinor(space.system):
        return FrozenSpinor(phases, amplitude(trial, space), space.particles)
    return FixedPhases(phases)
