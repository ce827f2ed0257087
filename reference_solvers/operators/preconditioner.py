"""An approximate inverse of H − μ: the inverse kinetic term between two square roots of the potential's."""

import numpy as np

from reference_solvers.grid.uniform import squared
from reference_solvers.model.coupling import lower_band
from reference_solvers.operators.hamiltonian import Hamiltonian, SpinMatrix


def inverse_band(components: list[np.ndarray], shift: float) -> SpinMatrix:
    """The inverse of the two bands, once their lowest point is raised to `shift`."""
    scalar, x, y, z = components
    splitting = np.sqrt(x**2 + y**2 + z**2)
    scalar = scalar - (scalar - splitting).min() + shift
    scale = 1 / (scalar**2 - splitting**2)
    return SpinMatrix(scalar * scale, -x * scale, -y * scale, -z * scale)


class Preconditioner:
    def __init__(self, hamiltonian: Hamiltonian, state: np.ndarray) -> None:
        self.hamiltonian = hamiltonian
        space, grid = hamiltonian.space, hamiltonian.grid
        potential = hamiltonian.total_potential(state)
        weights = squared(state)
        mean_potential = float((weights * potential).sum())
        # The shift stands for the energies that the two inverses leave out.
        spread = float((weights * np.abs(potential - mean_potential)).sum())
        mean_field = abs(mean_potential - float((weights * hamiltonian.potential).sum()))
        self.shift = shift = 2 * spread + mean_field / 2 + space.level_spacing
        self.excess = np.maximum(potential - mean_potential, 0)
        self.damping = (1 + self.excess / (2 * shift)) ** -0.5
        self.inverse: SpinMatrix | np.ndarray
        if hamiltonian.restricted:
            self.inverse = 1 / (hamiltonian.amplitude_kinetic_energy + shift)
        elif space.particles == 2:
            bands = sum(lower_band(space.system.coupling, p) for p in space.momenta(grid.wave_numbers))
            self.inverse = 1 / (bands - np.min(bands) + shift)
        else:
            self.inverse = inverse_band(hamiltonian.band_components, shift)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        hamiltonian = self.hamiltonian
        if isinstance(self.inverse, SpinMatrix):
            result = hamiltonian.apply_band(self.inverse, self.damping * residual)
        else:
            hamiltonian.options.transforms += 2
            result = hamiltonian.grid.filtered(self.damping * residual, self.inverse)
        result *= self.damping
        return hamiltonian.allowed_part(result)
