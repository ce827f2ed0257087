"""A trial function in a box, as a sum of plane waves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from reference_solvers.errors import BadInput
from reference_solvers.model.system import System
from reference_solvers.model.trial import Position, Trial, phase_factors, scattered_points, spinor_at

POINTS = (256, 64, 32)
# A wave with less of the largest amplitude is what a solver or a spline has left behind.
FAINT = 1e-4


@dataclass(frozen=True)
class Waves:
    """Σ amplitudes[wave, spin] e^{ik·r}, where k is windings[wave] times 2π/L along each axis."""

    windings: np.ndarray
    amplitudes: np.ndarray

    def of_spin(self, spin: int) -> np.ndarray:
        return self.windings[self.amplitudes[:, spin] != 0]


def spinor_waves(trial: Trial, system: System) -> Waves:
    waves = _waves(partial(spinor_at, trial), system)
    if waves is None:
        raise BadInput("trial", "is no sum of a few plane waves, so its total momentum is unknown.")
    return waves


def phase_waves(trial: Trial, system: System) -> tuple[np.ndarray, np.ndarray] | None:
    """The winding [spin, axis] and the constant factor [spin] of e^{iφ_s}, if each is one plane wave."""
    waves = _waves(partial(phase_factors, trial), system)
    if waves is None or any(len(waves.of_spin(spin)) != 1 for spin in range(2)):
        return None
    factors = waves.amplitudes.sum(axis=0)
    return np.vstack([waves.of_spin(0), waves.of_spin(1)]), factors / np.abs(factors)


def _waves(function: Callable[[Position], np.ndarray], system: System) -> Waves | None:
    points, sides = POINTS[system.dimensions - 1], np.array(system.box)
    mesh = np.meshgrid(*np.outer(sides, fft.fftfreq(points)), indexing="ij", sparse=True)
    spectrum = fft.fftn(function(mesh), axes=range(1, system.dimensions + 1), norm="forward")
    largest = np.abs(spectrum).max()
    spectrum[np.abs(spectrum) < FAINT * largest] = 0
    present = spectrum.any(axis=0)
    waves = Waves((np.argwhere(present) + points // 2) % points - points // 2, spectrum[:, present].T)
    # The mesh would mistake a fast wave for a slow one.
    elsewhere = scattered_points(system)
    series = waves.amplitudes.T @ np.exp(2j * np.pi * (waves.windings / sides) @ elsewhere)
    return waves if np.abs(series - function(elsewhere)).max() < 100 * FAINT * largest else None
