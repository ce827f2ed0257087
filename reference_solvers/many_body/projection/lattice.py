"""The many-body Hamiltonian on one grid, and its mean field, in double precision."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.optimize import minimize

from reference_solvers.grid.uniform import Grid, dot, normalised, squared

MOST_ITERATIONS = 2000


@dataclass(frozen=True)
class Lattice:
    """Fields are [..., component, x, y, ...], and their squares sum to 1.

    `band` and `local` are the one-body terms. `force` and `step_force` are those of `PairForce.on`.
    """

    grid: Grid
    particles: int
    time_step: float
    band: np.ndarray
    local: np.ndarray
    force: np.ndarray
    step_force: np.ndarray

    def one_body(self, psi: np.ndarray) -> np.ndarray:
        return self.filtered(self.band, psi) + self._times(self.local, psi)

    def potential(self, density: np.ndarray) -> np.ndarray:
        """That of one other particle."""
        if len(self.force) == 1:
            density = density.sum(axis=-1 - len(self.grid.axes), keepdims=True)
        return self.filtered(self.force, density) * self.grid.size

    def filtered(self, matrix: np.ndarray, psi: np.ndarray) -> np.ndarray:
        axes = self.grid.array_axes
        return fft.ifftn(self._times(matrix, fft.fftn(psi, axes=axes)), axes=axes, overwrite_x=True)

    def mean_field(self, psi: np.ndarray) -> np.ndarray:
        return (self.particles - 1) * self.potential(squared(psi)).real

    def energy(self, psi: np.ndarray) -> float:
        """Per particle, with all of them in this orbital."""
        return dot(psi, self.one_body(psi) + self.mean_field(psi) * psi / 2)

    @cached_property
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The band's energies above its bottom as [..., level], and its spinors."""
        energies, spinors = np.linalg.eigh(np.moveaxis(self.band, (0, 1), (-2, -1)))
        return energies - energies.min(), spinors

    def of_band(self, values: np.ndarray) -> np.ndarray:
        """The matrix that has these values in place of the energies of `levels`."""
        spinors = self.levels[1]
        return np.einsum("...sa,...a,...ta->st...", spinors, values, spinors.conj())

    def relaxed(self, psi: np.ndarray) -> np.ndarray:
        """The nearest minimum of the energy. A walker that starts elsewhere is noisy in first order."""
        psi = normalised(psi)
        scale = self.softest_energy(psi)
        smoothing = self.of_band(1 / np.sqrt(1 + self.levels[0] / scale))
        energy = self.energy(psi)

        def moved(change: np.ndarray) -> np.ndarray:
            return psi + self.filtered(smoothing, change.view(complex).reshape(psi.shape))

        def cost(change: np.ndarray) -> tuple[float, np.ndarray]:
            size = math.sqrt(dot(state := moved(change), state))
            state = state / size
            free, pushed = self.one_body(state) - energy * state, self.mean_field(state) * state
            slope = free + pushed - dot(state, free + pushed) * state
            slope = self.filtered(smoothing, 2 * slope / (size * scale))
            return dot(state, free + pushed / 2) / scale, slope.ravel().view(float)

        options = {"maxiter": MOST_ITERATIONS, "ftol": 0, "gtol": 1e-7 / math.sqrt(psi.size)}
        return normalised(
            moved(minimize(cost, np.zeros(2 * psi.size), (), "L-BFGS-B", True, options=options).x)
        )

    def softest_energy(self, psi: np.ndarray) -> float:
        """Below this, the kinetic energy of a ripple in the orbital is not what resists it."""
        density = squared(psi).sum(axis=0)
        potential = self.local[0, 0] + self.mean_field(psi)[0]
        spacing = min((2 * np.pi / axis.length) ** 2 for axis in self.grid.axes)
        return spacing + dot(density, np.abs(potential - dot(density, potential))) + np.ptp(potential) / 8

    def shifted(self, psi: np.ndarray, axis: int, distance: float) -> np.ndarray:
        return self.grid.to_position(
            self.grid.to_momentum(psi) * np.exp(-1j * distance * self.grid.slopes[axis])
        )

    def repeats(self, axis: int) -> int:
        """How often the local term repeats along an axis, or 0 if it is constant."""
        harmonics = self.grid.marginal(abs(self.grid.to_momentum(self.local)), axis)
        windings = np.rint(fft.fftfreq(len(harmonics)) * len(harmonics)).astype(int)
        return int(np.gcd.reduce(windings[harmonics > 1e-7 * harmonics.max()], initial=0))

    def _times(self, matrix: np.ndarray, psi: np.ndarray) -> np.ndarray:
        spin = -1 - len(self.grid.axes)
        parts = np.moveaxis(psi, spin, 0)
        return np.stack([sum(m * part for m, part in zip(row, parts, strict=True)) for row in matrix], spin)
