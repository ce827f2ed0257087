"""A better polarisation than the trial's, for more than two particles."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import Any

import numpy as np

from socqmc.errors import InputError
from socqmc.propagators.guide import Guide
from socqmc.rivals.channels import Sampled, guessed_channels, sampled_channels
from socqmc.rivals.rival import Rival
from socqmc.rivals.spins import Spins

# If a new walker has less than this chance of a polarisation, the walkers may never find it.
_CHANCE = 1e-2
# With fewer minority spins than this in a walker, the first flip is itself a barrier.
_MINORITY = 0.1
# The multiples at which the interaction is tried, and the share by which one channel may be off against the
# others: for the guess, which only decides whether to sample, and for the samples.
_OF_A_GUESS = (1.0, 1.4, 0.5, 0.2, 0.05), 0.2
_OF_SAMPLES = (1.0, 0.75), 0.05
# Projection takes at most about this share off a variational interaction.
_LARGEST_GAIN = 0.4


class Polarisations:
    """Discrete spins flip one at a time, so they can stay behind a barrier for longer than any run."""

    def __init__(self, guide: Guide, spins: Spins) -> None:
        self._problem, self._spins, self._guess = guide.problem, spins, guessed_channels(guide)
        self._particles = guide.problem.system.particles
        self._up = spins.choices(2 * self._particles + 401 if spins.conserved else 401)
        # Spins that seldom flip settle on whole numbers, and then no particle pairs with itself.
        sectors = np.linspace(0, 1, self._particles + 1)
        counted = spins.channels(sectors, counted=True)
        self._channels = np.array([np.interp(self._up, sectors, each) for each in counted])

    def start(self) -> dict[str, Any]:
        here = self._nearest(self._spins.trial[0])
        if not self._may_hide(here):
            return {}
        energy = self._energies[0]
        best = int(energy.argmin())
        gains = energy[best] < energy[here] - 1e-12 * np.ptp(energy)
        hidden = self._spins.conserved or self._is_hidden(energy, here)
        return self._spins.settings(self._up[best]) if gains and hidden else {}

    def rival(self, up: float, energy: float, held: bool) -> Rival | None:
        """Against a run that started with this share of spin up, and reached this energy."""
        here = self._nearest(up)
        if not self._may_hide(here):
            return None
        hidden = (int(each.argmin()) for each in self._energies if held or self._is_hidden(each, here))
        if (best := next((each for each in hidden if each != here), None)) is None:
            return None
        # The walkers do find the minimum on their own side of the barrier.
        changes = np.array([each[best] - each[self._downhill(each, here)] for each in self._energies])
        lowest, guess, highest = energy + changes.min(), energy + changes[0], energy + changes.max()
        if self._sampled.is_bound:
            bound = self._energies[0, best] + self._problem.trap.sum()
            floor = bound - _LARGEST_GAIN * abs(self._sampled.energies @ self._channels[:, best])
            highest = self._energies[:, best].max() + self._problem.trap.sum()
            lowest, guess = max(lowest, floor), bound
        return Rival(
            state=f"a polarisation of {2 * self._up[best] - 1:.2f}",
            cure=self._spins.cure(self._up[best]),
            energy=guess,
            highest=highest,
            lowest=lowest,
            is_bound=False,
        )

    @cached_property
    def _sampled(self) -> Sampled:
        try:
            return sampled_channels(self._problem)
        except InputError:
            # Some channel's cores do not fit into the box, or have no pair factor.
            return Sampled(self._guess, 0.1 * np.abs(self._guess), False)

    @cached_property
    def _energies(self) -> np.ndarray:
        return self._variants(self._sampled.energies, 3 * self._sampled.errors, *_OF_SAMPLES)

    def _variants(
        self, energies: np.ndarray, errors: np.ndarray, multiples: tuple[float, ...], share: float
    ) -> np.ndarray:
        """The energy as [variant, share of spin up]. The first is the best guess."""
        kinds = [(self._problem.potentials or ()).index(each) for each in self._problem.potentials or ()]
        signs = np.array(list(itertools.product((0, 1, -1), repeat=3)))[:, kinds]
        changed = energies + signs * (errors + share * np.abs(energies))
        variants = np.multiply.outer(multiples, changed).reshape(-1, 3)
        return self._spins.energy(self._up) + variants @ self._channels

    def _may_hide(self, here: int) -> bool:
        if self._spins.conserved:
            return True
        guesses = self._variants(self._guess, np.zeros(3), *_OF_A_GUESS)
        return any(self._is_hidden(each, here) for each in np.unique(guesses, axis=0))

    def _nearest(self, up: float) -> int:
        return int(np.abs(self._up - up).argmin())

    def _downhill(self, energy: np.ndarray, here: int) -> int:
        if self._spins.conserved or self._particles * min(self._up[here], 1 - self._up[here]) < _MINORITY:
            return here
        rises = np.diff(energy)
        right = here + int(np.append(rises[here:] >= 0, True).argmax())
        left = here - int(np.append(rises[:here][::-1] <= 0, True).argmax())
        return min(left, right, key=energy.__getitem__)

    def _is_hidden(self, energy: np.ndarray, here: int) -> bool:
        best = int(energy.argmin())
        drawn, wanted = (np.maximum([up, 1 - up], 1e-300) for up in self._up[[here, best]])
        faint = self._particles * wanted @ np.log(drawn / wanted) < np.log(_CHANCE)
        return bool(faint and self._downhill(energy, here) != best)
