"""The lowest state of two particles, over all that their spins can do."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from socqmc.propagators.guide import Guide
from socqmc.propagators.shapes import has_barrier, mixed
from socqmc.rivals.pair import Pair
from socqmc.rivals.rival import Rival
from socqmc.rivals.spins import Spins

# Below this squared overlap with the trial, walkers may take longer than a run to find a state.
_OVERLAP = 0.1
# Without a pair factor the step must resolve the barrier. Past this many steps for the pair's own time, it
# is better to name the state than to wait for it.
_HIGHEST_BARRIER = 1000.0
# Of the pair tables, by which a sound run may lie above the bound.
_PRECISION = 1e-6


class TwoParticles:
    def __init__(self, guide: Guide, spins: Spins) -> None:
        problem = self._problem = guide.problem
        assert problem.potentials is not None
        self._spins, pair = spins, Pair.of(problem)
        if spins.held is None and problem.spin_dependent:
            potentials, (up, flip), down = list(problem.potentials), spins.matrix[0], spins.matrix[1, 1]
            matrix = np.diag([2 * up, up + down, 2 * down])
            matrix += math.sqrt(2) * flip * (np.eye(3, k=1) + np.eye(3, k=-1))
        else:
            channels = [1, 0, 0] if spins.held is None else spins.channels(spins.held[0])
            potentials, matrix = [mixed(problem.potentials, channels)], np.array([[2 * spins.lowest]])
        levels = [pair.level(each) for each in potentials]
        matrix *= [[pair.overlap(one.f, other.f) for one in levels] for other in levels]
        energies, vectors = np.linalg.eigh(matrix + np.diag([level.energy for level in levels]))
        self.spin_gap = float(energies[1] - energies[0]) if len(levels) > 1 else 0.0
        shares = vectors[:, 0] ** 2
        self._energy = float(energies[0] / 2 + problem.trap.sum())
        self._size = float(shares @ [level.kinetic + abs(level.energy) for level in levels]) / 2
        self._up = float(shares @ [1, 0.5, 0]) if len(levels) > 1 else None
        trial_shares = np.convolve(spins.trial, spins.trial)
        self._other_spins = self._up is not None and np.sqrt(shares * trial_shares).sum() ** 2 < _OVERLAP
        main, self._barrier = int(shares.argmax()), 0.0
        if guide.trial.pair is not None and has_barrier(potentials[main]):
            u = guide.trial.pair.log(pair.distances.edges, main)[0]
            f = np.exp(u - u.max())
            if pair.overlap(f, levels[main].f) ** 2 < _OVERLAP * pair.overlap(f, f):
                self._barrier = float(potentials[main](pair.distances.r).max())

    def start(self) -> dict[str, Any]:
        return self._spins.settings(self._up) if self._up is not None and self._other_spins else {}

    @property
    def can_enter_barrier(self) -> bool:
        """Whether the pair is lowest inside one that can be sampled without a pair factor."""
        slowest = max(self._problem.trap.min(), 10 / self._problem.sides.max() ** 2)
        return bool(0 < self._barrier < _HIGHEST_BARRIER * slowest)

    def rival(self, roughness: float) -> Rival:
        state, cures = ["a pair"], []
        if self._barrier:
            state.append("inside the barrier")
            cures.append('To let the walkers in, set trial.pair = "none".')
        if self._up is not None and self._other_spins:
            state.append(f"with a polarisation of {2 * self._up - 1:.2f}")
            cures.append(self._spins.cure(self._up))
        if not cures:
            state.append("in its lowest level")
            cures.append(
                self._spins.lowest_cure()
                if self._up is None and self._spins.is_excited
                else 'The guide keeps the walkers from it. Try trial.pair = "per-channel", or more walkers.'
            )
        highest = self._energy + max(roughness, _PRECISION) * self._size
        return Rival(
            state=" ".join(state), cure=" ".join(cures), energy=self._energy, highest=highest, lowest=highest
        )
