"""What the run's Hamiltonian lets the spins do, and what that costs one particle."""

from __future__ import annotations

import numpy as np

from socqmc.model.band import best_momentum, flips_spins, lower_band
from socqmc.model.couplings import SIGMA_Y
from socqmc.propagators.propagator import Propagator

# Below this squared overlap with the lowest spinor, the trial's takes long to turn into it.
_OVERLAP = 1e-2


class Spins:
    """`held` has the shares of up and down if they cannot change. `matrix` is the one-body energy.

    `lowest` is that of the best state, and `out_of_reach` how much of its gain a symmetry denies the walkers.
    """

    def __init__(self, propagator: Propagator, fixed_phase: bool) -> None:
        orbital, problem = propagator.guide.orbital, propagator.guide.problem
        # No rival knows the external potential, so each pays its highest value.
        self.matrix = orbital.mean_matrix + propagator.guide.external.highest * np.eye(2)
        self.conserved = not flips_spins(problem.matrices)
        self.trial, self._problem = np.clip(propagator.shares or orbital.populations, 0, 1), problem
        self.held: np.ndarray | None = None
        levels, spinors = np.linalg.eigh(self.matrix)
        self._natural, self.lowest, self.out_of_reach = np.abs(spinors[:, 0]), float(levels[0]), 0.0
        self._spirals = False
        if fixed_phase and orbital.twist.any():
            # A spinor that turns as it goes is a plane wave of the fixed-phase Hamiltonian. That gains
            # nothing unless the twist outweighs the gap.
            if orbital.twist @ orbital.twist > (1 + 1e-6) * np.ptp(levels):
                band = orbital.twist[: problem.system.dimensions, None, None] * SIGMA_Y, self.matrix
                momentum = best_momentum(band, problem.sides)
                self.lowest = float(lower_band(band, momentum))
                self._spirals = levels[0] - self.lowest > 1e-9 * orbital.energy_scale
                if self._spirals and momentum[np.isfinite(problem.sides)].any():
                    self.out_of_reach = levels[0] - self.lowest
        elif orbital.twist.any() or problem.system.populations or propagator.guide.trial.mean_field:
            populations = problem.system.populations
            self.held = np.divide(populations, sum(populations)) if populations else self.trial
            self.lowest = float(self.energy(self.held[0]))
        elif self.conserved and not self.trial.all():
            self.out_of_reach = float(self.energy(self.trial[0])) - self.lowest

    @property
    def is_excited(self) -> bool:
        """Whether the trial's one-body state is far from the lowest."""
        higher = self.energy(self.trial[0]) > self.lowest + 1e-9 * np.abs(self.matrix).max()
        # Without flips, all the spins of a walker must be right from the start.
        count = self._problem.system.particles if self.conserved else 1
        faint = (self._natural @ np.sqrt(self.trial)) ** (2 * count) < _OVERLAP
        return bool(self._spirals or (higher and faint))

    def energy(self, up: np.ndarray | float) -> np.ndarray:
        """With this share of spin up."""
        spinors = np.sqrt(np.array([up, 1 - up]))
        return np.einsum("s...,st,t...->...", spinors, self.matrix, spinors)

    def channels(self, up: np.ndarray | float, counted: bool = False) -> np.ndarray:
        """The share of the pairs in each channel. Conserved spins are always counted, and others drawn."""
        own = 1 / self._problem.system.particles if counted or self.conserved else 0.0
        return np.maximum([up * (up - own), 2 * up * (1 - up), (1 - up) * (1 - up - own)], 0) / (1 - own)

    def choices(self, count: int) -> np.ndarray:
        """Shares of spin up that cover all that is allowed."""
        if self.held is not None:
            return self.held[:1]
        particles = self._problem.system.particles
        up = np.append(np.sin(np.linspace(0, np.pi / 2, count)) ** 2, self.trial[0])
        return np.unique(np.round(up * particles) / particles if self.conserved else up)

    def settings(self, up: float) -> dict[str, list[float]]:
        """Those with which a run starts at this share."""
        if self.conserved:
            count = round(up * self._problem.system.particles)
            return {"system.populations": [count, self._problem.system.particles - count]}
        # DTDMC never flips a spin into a component that vanishes.
        magnitudes = np.maximum(np.sqrt(np.clip([up, 1 - up], 0, 1)), 0.04 * self._natural)
        return {"trial.magnitudes": [float(f"{each:.3g}") for each in magnitudes]}

    def cure(self, up: float) -> str:
        if self._problem.trial.kind != "plane-wave" and not self.conserved:
            return "Try trial.amplitudes that give that polarisation."
        ((key, value),) = self.settings(up).items()
        return f"To compute it, set {key} = {value}."

    def lowest_cure(self) -> str:
        if self._spirals:
            return (
                "The trial's momentum is not the lowest. Leave trial.winding and trial.momentum out, unless "
                "you want this branch."
            )
        return "The trial's spin is not the lowest. Leave trial.magnitudes and trial.amplitudes out."
