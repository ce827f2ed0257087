"""The step of the walkers on one lattice: its tables, and the buffers and FFTs that apply them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyfftw
from scipy import fft

from reference_solvers.grid.uniform import Grid, dot, squared
from reference_solvers.many_body.projection import kernels
from reference_solvers.many_body.projection.lattice import Lattice

# Walkers drift and are resampled by G = |⟨t|φ⟩|² + (c/N) ‖φ⊥‖², which unlike the overlap has no zero. Any c
# gives the same mean. These two gave the least noise, in boxes and traps of 4 to 100 particles.
SOFTENINGS, FEW = (12.0, 3.0), 6


class Step:
    """What all threads share. The energy of the start, `trial`, is taken out of the Hamiltonian."""

    def __init__(self, lattice: Lattice, trial: np.ndarray) -> None:
        grid, particles, time_step = lattice.grid, lattice.particles, lattice.time_step
        self.grid, self.particles, self.time_step = grid, particles, time_step
        self.softening, self.resampling_softening = (c / max(particles, FEW) for c in SOFTENINGS)
        self.trial, self.bra = _single(trial, 1), _single(trial.conj(), 1)
        start_energy = lattice.energy(trial)
        one_body = dot(trial, image := lattice.one_body(trial))
        self.energy_bra = _single((image - one_body * trial).conj(), 1)

        measuring, constant = _without_constant(lattice.force, trial)
        self.constant_energy = one_body + (particles - 1) * constant / 2
        stepping, constant = _without_constant(lattice.step_force, trial)
        self.growth_rate = particles * (start_energy - one_body - (particles - 1) * constant / 2)
        mirror = np.ravel_multi_index(-np.indices(grid.shape), grid.shape, "wrap").ravel().astype(np.uint32)
        # With this phase, grids that share their noise get the same field at the same place.
        origin = np.exp(1j * sum(k * x.flat[0] for k, x in zip(grid.slopes, grid.positions, strict=True)))
        root = _of_matrix(stepping, lambda value: np.sqrt(-time_step * value + 0j)) * origin / (1 + 1j)
        density = squared(trial).reshape(len(stepping), -1, *grid.shape).sum(axis=1)
        resting = _single(fft.fftn(density, axes=grid.array_axes), 1)
        self.stepping = mirror, resting, _single(root, 2), _single(-time_step * particles * stepping, 2)
        self.measuring = mirror, resting, _single(0 * root, 2), _single((particles - 1) * measuring, 2)

        energies = lattice.levels[0]
        self.band = _rows(lattice.of_band(np.exp(-time_step * energies)) / grid.size)
        self.last_half_band = _rows(lattice.of_band(np.exp(-time_step * energies / 2)))
        self.first_half_band = self.last_half_band / np.float32(grid.size)
        bottom = (np.trace(lattice.band).real - energies.sum(axis=-1)).mean() / len(trial)
        # The field makes each particle feel itself too.
        own = np.diag(stepping.reshape(*stepping.shape[:2], -1).sum(axis=-1)) / 2
        offsets = np.diag((one_body - bottom + own) * np.ones(len(trial)))
        local = lattice.local - offsets.reshape(*offsets.shape, *[1] * len(grid.axes))
        self.half_local = None
        if len(trial) == 2 and local[0, 1].any():
            self.half_local = _rows(_of_matrix(local, lambda value: np.exp(-time_step * value / 2)))
            local = 0 * local
        self.local = _single(np.exp(-time_step * np.einsum("ss...->s...", local)), 1)

    @property
    def channels(self) -> int:
        return len(self.stepping[1])


class Stepper:
    """Moves a few walkers at a time, so that they stay in the cache. Between steps they are spectra."""

    def __init__(self, step: Step, walkers: int) -> None:
        self.step, grid = step, step.grid
        self.psi, self._forward, self._backward = _with_transforms((walkers, len(step.trial)), grid)
        self._field, self._field_forward, self._field_backward = _with_transforms(
            (walkers, step.channels), grid
        )
        self._scratch = tuple(np.empty((3, step.channels, grid.size), np.complex64))
        self._sums, self._other_sums = np.empty((2, 2, walkers), complex)
        self._exponents = np.zeros(walkers, complex)
        self._band = step.first_half_band

    def begin(self, spectra: np.ndarray, scales: np.ndarray) -> None:
        np.multiply(spectra, scales[:, None, None], out=self.psi)
        self._exponents[:] = 0
        self._band = self.step.first_half_band

    def advance(self, noise: np.ndarray) -> None:
        """The closing half of the band's factor waits for the next step, or for `end`."""
        step, psi, field = self.step, self.psi, self._field
        kernels.mix(psi, self._band)
        self._backward()
        if step.half_local is not None:
            kernels.mix(psi, step.half_local)
        kernels.project(psi, step.bra, field, self._sums)
        self._field_forward()
        kernels.draw(field, self._sums, step.softening, noise, step.stepping, self._scratch, self._exponents)
        self._field_backward()
        kernels.kick(psi, field, step.local)
        if step.half_local is not None:
            kernels.mix(psi, step.half_local)
        self._forward()
        self._band = step.band

    def end(self, spectra: np.ndarray, measured: np.ndarray, noise: np.ndarray) -> None:
        """`measured` gets the weight's exponent, ⟨t|φ⟩, ‖φ‖² and the local energy. The noise is not felt."""
        step, psi, field = self.step, self.psi, self._field
        kernels.mix(psi, step.last_half_band)
        spectra[...] = psi
        self._backward()
        kernels.project(psi, step.energy_bra, field, self._other_sums)
        kernels.project(psi, step.bra, field, self._sums)
        self._field_forward()
        measured[0], measured[3] = self._exponents, self._other_sums[0] / self._sums[0]
        kernels.draw(field, self._sums, 0.0, noise, step.measuring, self._scratch, measured[3])
        measured[1:3] = self._sums


def _with_transforms(leading: tuple[int, int], grid: Grid) -> tuple[Any, ...]:
    """A plan that is chosen by timing would round differently from run to run."""
    values = pyfftw.zeros_aligned((*leading, *grid.shape), np.complex64, n=64)
    plans = (
        pyfftw.FFTW(values, values, grid.array_axes, direction, ("FFTW_ESTIMATE",), threads=1)
        for direction in ("FFTW_FORWARD", "FFTW_BACKWARD")
    )
    return values.reshape(*leading, -1), *(plan.execute for plan in plans)


def _without_constant(force: np.ndarray, trial: np.ndarray) -> tuple[np.ndarray, float]:
    """What all pairs feel alike needs no field."""
    shares = squared(trial).reshape(len(force), -1).sum(axis=1)
    uniform: Any = (..., *[0] * (force.ndim - 2))
    constant, force = float(shares @ force[uniform] @ shares), force.copy()
    force[uniform] -= constant
    return force, constant


def _of_matrix(matrix: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    values, vectors = np.linalg.eigh(np.moveaxis(matrix, (0, 1), (-2, -1)))
    return np.einsum("...sa,...a,...ta->st...", vectors, function(values), vectors)


def _rows(matrix: np.ndarray) -> np.ndarray:
    """As `kernels.mix` takes it."""
    corner = matrix[0, -1]
    rows = [matrix[0, 0].real, corner.real, corner.imag, matrix[-1, -1].real]
    return _single(np.array(rows[: len(matrix) ** 2]), 1)


def _single(values: np.ndarray, leading: int) -> np.ndarray:
    kind = np.complex64 if np.iscomplexobj(values) else np.float32
    return np.ascontiguousarray(values.reshape(*values.shape[:leading], -1), kind)
