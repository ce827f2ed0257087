"""Each Hamiltonian that is a one-body operator plus the force, as a matrix in momentum and one in space."""

from dataclasses import dataclass

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.configuration_space import Space
from reference_solvers.grid.uniform import Grid, squared
from reference_solvers.model.coupling import PAULI, pauli_components
from reference_solvers.model.system import System, external_potential
from reference_solvers.model.trial import Position, moved, phase_factors, scattered_points, spinor_at
from reference_solvers.operators.effective import violations
from reference_solvers.operators.options import OperatorOptions

# The width of the central difference that gives the trial's gradient, in spacings of the grid.
NUDGE = 1e-4
NOT_ONE_BODY = 'so the Hamiltonian is not a one-body operator plus the force. Use DMC, or hamiltonian "full".'


@dataclass(frozen=True)
class OneBody:
    """A field holds the amplitudes of `spins`, without the wave of momentum `carrier`.

    With fixed phases it is without those too. A frozen spinor has one amplitude, and `spins` is (0,).
    """

    system: System
    options: OperatorOptions
    spins: tuple[int, ...]
    carrier: tuple[float, ...]

    def terms(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """The band and the local term, each as [component, component, ...]."""
        band, local = self._full(grid) if self.options.hamiltonian == "full" else self._restricted(grid)
        one = np.eye(len(band)).reshape(len(band), -1, *[1] * len(grid.axes))
        band = band + one * grid.squared_wave_numbers(self.carrier)
        local = local + one * external_potential(self.system, grid.positions)
        kept = np.ix_(self.spins, self.spins)
        return band[kept], local[kept]

    def channels(self, depend_on_spin: bool) -> np.ndarray:
        """[channel of the fields, channel of the spins]: the shares in which the spins meet."""
        if not depend_on_spin:
            return np.eye(3)[:1]
        if not self.options.freezes_spinor(self.system):
            return np.eye(3) if len(self.spins) == 2 else np.eye(3)[[2 * self.spins[0]]]
        up = squared(self._basis(scattered_points(self.system)))[0, 0]
        if np.ptp(up) > 1e-9:
            raise BadInput("hamiltonian", f"freezes a spinor that varies in space, {NOT_ONE_BODY}")
        return np.array([[up[0] ** 2, 2 * up[0] * (1 - up[0]), (1 - up[0]) ** 2]])

    def _full(self, grid: Grid) -> tuple[np.ndarray, float]:
        momentum = [slope + k for slope, k in zip(grid.slopes, self.carrier, strict=True)]
        parts = [np.broadcast_to(c, grid.shape) for c in pauli_components(self.system.coupling, momentum)]
        return np.tensordot(PAULI, parts, (0, 0)), 0.0

    def _restricted(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """Re b†hb without its p², for the basis b(r) of the spinors that are allowed."""
        coupling, position = self.system.coupling, grid.positions
        basis = self._basis(position)
        band = np.zeros((basis.shape[1], *basis.shape[1:]), complex)
        local = _between(basis, coupling.B, basis).real
        for index, (axis, matrix) in enumerate(zip(grid.axes, coupling.A, strict=False)):
            width = NUDGE * axis.spacing
            slope = self._basis(moved(position, index, width)) - self._basis(moved(position, index, -width))
            slope /= 2 * width
            local += (_between(slope, np.eye(2), slope) - 1j * _between(basis, matrix, slope)).real
            turning = _between(basis, matrix, basis).imag.reshape(*band.shape[:2], -1)
            if np.ptp(turning, axis=-1).max() > 1e-7 * np.abs(matrix).max():
                raise BadInput(
                    "hamiltonian",
                    "has phases whose difference varies in space, and no FFT applies its coupling. Use DMC, "
                    'or hamiltonian "full".',
                )
            band += 1j * np.multiply.outer(turning[..., 0], grid.slopes[index])
        if self.options.hamiltonian == "effective" and len(band) == 2:
            for violation in violations(Space(self.system, grid), self.options.required_trial, 0.0):
                for column, unit in enumerate(np.eye(2)):
                    violation.add_to(local[:, column], np.multiply.outer(unit, np.ones(grid.shape)), grid)
        return band, (local + local.swapaxes(0, 1)) / 2

    def _basis(self, position: Position) -> np.ndarray:
        """[spin, component, ...]"""
        trial = self.options.required_trial
        phases = phase_factors(trial, position)
        if not self.options.freezes_spinor(self.system):
            return np.einsum("sc,s...->sc...", np.eye(2), phases)
        sizes = np.abs(spinor_at(trial, position)) + 1e-150
        return (phases * sizes / np.linalg.norm(sizes, axis=0))[:, None]


def _between(left: np.ndarray, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("sa...,st,tb...->ab...", left.conj(), matrix, right)
