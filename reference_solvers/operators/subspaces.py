"""The states that each Hamiltonian allows, as an isometry from a solver's vector to the wave function."""

import numpy as np

from reference_solvers.grid.uniform import squared


class Subspace:
    """Any complex spinor: the vector is the wave function."""

    def embed(self, state: np.ndarray) -> np.ndarray:
        return state

    def adjoint(self, psi: np.ndarray) -> np.ndarray:
        return psi

    def averaged(self, potential: np.ndarray) -> np.ndarray:
        """A potential that is diagonal in spin, as it acts on the vector."""
        return potential

    def by_spin(self, weights: np.ndarray) -> np.ndarray:
        """The weights of the two spins, from those of the vector's components."""
        return weights


class FixedPhases(Subspace):
    """ψ = U ρ, with one real amplitude per spin."""

    def __init__(self, phase_factors: np.ndarray) -> None:
        self.basis = phase_factors
        self.conjugate = phase_factors.conj()

    def embed(self, state: np.ndarray) -> np.ndarray:
        return self.basis * state

    def adjoint(self, psi: np.ndarray) -> np.ndarray:
        return self.conjugate * psi


class FrozenSpinor(FixedPhases):
    """ψ = n u, with n the trial's unit spinor and u one real amplitude for all spins."""

    def __init__(self, phase_factors: np.ndarray, amplitude: np.ndarray, particles: int) -> None:
        self.spin_axes = tuple(range(particles))
        # Far outside a trap the trial underflows, and any unit spinor will do.
        amplitude = np.where(amplitude.any(axis=self.spin_axes), amplitude, 1.0)
        amplitude /= amplitude.max(axis=self.spin_axes)
        super().__init__(phase_factors * amplitude / np.sqrt((amplitude**2).sum(axis=self.spin_axes)))
        self.shares = squared(self.basis)

    def adjoint(self, psi: np.ndarray) -> np.ndarray:
        return (self.conjugate * psi).sum(axis=self.spin_axes, keepdims=True)

    def averaged(self, potential: np.ndarray) -> np.ndarray:
        return (self.shares * potential).sum(axis=self.spin_axes, keepdims=True)

    def by_spin(self, weights: np.ndarray) -> np.ndarray:
        return self.shares * weights
