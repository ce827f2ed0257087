"""The states of N bosons in plane waves, with one total momentum and a limit on their relative motion.

The limit is Σ (k_i − P/N)² ≤ cutoff. It ignores the spins, so a spin flip never leads out of the basis.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reference_solvers.many_body.few_body_model import Model


class Sector(NamedTuple):
    """What is conserved: the total winding, and the number of down spins unless that is None."""

    winding: tuple[int, ...]
    downs: int | None


class Basis:
    """A mode is the number `components` × wave + component. Each row of `states` lists N, in rising order."""

    def __init__(self, model: Model, sector: Sector, cutoff: float) -> None:
        self.model, self.sector = model, sector
        # Rounding must not split a shell.
        self._cutoff = cutoff * (1 + 1e-9)
        self._centre = np.array(sector.winding) / model.particles
        # The others must recoil from the fastest particle.
        fastest = self._cutoff * (1 - 1 / model.particles)
        windings = windings_within(np.sqrt(fastest) / model.units + 1) + np.rint(self._centre).astype(int)
        energies = self._kinetic(windings - self._centre)
        order = np.argsort(energies, kind="stable")[: np.count_nonzero(energies <= fastest)]
        self.windings, self._energies = windings[order], energies[order]
        # A state is known by the sum of its modes' random tags, which wraps round at 2⁶⁴.
        self.tags = np.random.default_rng(0).integers(2**64, size=len(order) * model.components, dtype="u8")
        states = self._enumerated()
        keys = sum((self.tags[column] for column in states.T), np.zeros(len(states), "u8"))
        order = np.argsort(keys)
        self.states, self.keys = np.asfortranarray(states[order]), keys[order]

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def relative_energy(self) -> np.ndarray:
        return self.summed(np.repeat(self._energies, self.model.components))

    @cached_property
    def occupations(self) -> np.ndarray:
        """Like `states`: how many particles have this mode, from this place in the row on."""
        counts = np.ones_like(self.states, np.int16)
        for place in range(self.model.particles - 2, -1, -1):
            counts[:, place] += counts[:, place + 1] * (self.states[:, place] == self.states[:, place + 1])
        return counts

    def opens_run(self, place: int) -> np.ndarray:
        """Whether a state names its mode here for the first time."""
        return self.states[:, place] != self.states[:, place - 1] if place else np.ones(len(self), bool)

    def summed(self, by_mode: np.ndarray) -> np.ndarray:
        return sum((by_mode[column] for column in self.states.T), np.zeros(len(self)))

    def _kinetic(self, windings: np.ndarray) -> np.ndarray:
        return windings**2 @ self.model.units**2

    def _enumerated(self) -> np.ndarray:
        """Particle by particle, from the slowest. The last one takes the momentum that is left."""
        components = self.model.components
        states, used = np.zeros((1, 0), np.int32), np.zeros(1)
        missing = np.array([self.sector.winding], np.int32)
        for left in range(self.model.particles - 1, -1, -1):
            first = states[:, -1] if states.size else np.zeros(len(states), np.int32)
            if left:
                last = components * np.searchsorted(
                    self._energies, (self._cutoff - used) / (left + 1), "right"
                )
            else:
                wave = self._wave_with(missing)
                first, last = np.maximum(first, components * wave), components * (wave + 1)
            parent, mode = _ranges(first, last)
            used = used[parent] + self._energies[mode // components]
            missing = missing[parent] - self.windings[mode // components].astype(np.int32)
            # The rest cost the least if they share what is missing equally.
            fits = used + self._kinetic(missing - left * self._centre) / max(left, 1) <= self._cutoff
            if self.sector.downs is not None:
                lacking = self.sector.downs - (states % 2).sum(axis=1)[parent] - mode % 2
                fits &= (lacking >= 0) & (lacking <= left)
            states = np.column_stack([states[parent[fits]], mode[fits].astype(np.int32)])
            used, missing = used[fits], missing[fits]
        return states

    def _wave_with(self, windings: np.ndarray) -> np.ndarray:
        """−1 where the basis has none."""
        corner = self.windings.min(axis=0) - 1
        table = np.full(self.windings.max(axis=0) - corner + 2, -1)
        table[tuple((self.windings - corner).T)] = np.arange(len(self.windings))
        return table[tuple(np.clip(windings - corner, 0, np.array(table.shape) - 1).T)]


def windings_within(largest: np.ndarray) -> np.ndarray:
    """All [wave, axis] that are no larger along any axis."""
    axes = [np.arange(-math.floor(each), math.floor(each) + 1) for each in largest]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _ranges(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every number of each range(first, last), after the index of its range."""
    counts = np.maximum(last - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]
