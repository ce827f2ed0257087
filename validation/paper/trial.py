"""The trial function. Positions are [walker, particle, axis] and spins [walker, particle]."""

from __future__ import annotations

import numpy as np

from socqmc import Problem
from socqmc.trial import build_trial

_RADII = np.linspace(1e-9, 40.0, 40_001)


class Trial:
    def __init__(self, problem: Problem) -> None:
        trial = build_trial(problem)
        if problem.system.particles > 2 or not problem.trap.all() or (trial.pair and trial.pair.per_channel):
            raise ValueError("These programs take one or two trapped particles, with one pair factor.")
        self.shape = (problem.system.particles, problem.system.dimensions)
        self.linear, self.constant = problem.matrices
        self.trap, self.widths, self.potentials = problem.trap, trial.widths, problem.potentials
        self.k, self.forward, self.backward = (
            trial.spinor.momentum,
            trial.spinor.forward,
            trial.spinor.backward,
        )
        self.uniform_contrast = trial.uniform_contrast
        self._pair = np.array(trial.pair.log(_RADII)) if trial.pair else np.zeros((3, len(_RADII)))

    def scatter(self, random: np.random.Generator, walkers: int) -> np.ndarray:
        return random.normal(size=(walkers, *self.shape)) / np.sqrt(2 * self.widths)

    def spinor(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """χ_s and ∇φ_s / k, with the spin last."""
        wave = np.exp(1j * (r @ self.k))[..., None]
        chi = self.forward * wave + self.backward * wave.conj()
        return chi, (abs(self.forward) ** 2 - abs(self.backward) ** 2) / (chi.real**2 + chi.imag**2)

    def pair(self, distance: np.ndarray, order: int = 0) -> np.ndarray:
        """ln f, or a derivative of it."""
        place = np.minimum(distance / (_RADII[1] - _RADII[0]), len(_RADII) - 2)
        index, table = place.astype(int), self._pair[order]
        return table[index] + (place - index) * (table[index + 1] - table[index])

    def guide(
        self, r: np.ndarray, spins: np.ndarray, contrast: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """∇ ln ρ and −∇²ρ/ρ + trap + V, where ρ² has the factor 1 + contrast·cos 2k·r for each particle."""
        gradient = -self.widths * r
        energy = ((self.trap * r) ** 2 + self.widths).sum(axis=(1, 2))
        if np.any(contrast):
            angle = 2 * r @ self.k
            density = 1 + contrast * np.cos(angle)
            gradient -= (contrast * np.sin(angle) / density)[..., None] * self.k
            energy += (2 * self.k @ self.k * contrast * (np.cos(angle) + contrast) / density**2).sum(axis=1)
        if self.potentials is not None and self.shape[0] == 2:
            apart = r[:, 0] - r[:, 1]
            distance = np.sqrt((apart**2).sum(axis=1))
            slope = self.pair(distance, 1) / distance
            gradient[:, 0] += slope[:, None] * apart
            gradient[:, 1] -= slope[:, None] * apart
            energy -= 2 * (self.pair(distance, 2) + (self.shape[1] - 1) * slope)
            energy += np.choose(spins.sum(axis=1), [potential(distance) for potential in self.potentials])
        return gradient, energy - (gradient**2).sum(axis=(1, 2))
