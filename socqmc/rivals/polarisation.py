"""By mean-field theory, a better polarisation or momentum than the trial's."""

from __future__ import annotations

import itertools
from functools import lru_cache
from typing import Any

import numpy as np

from socqmc.model import Problem
from socqmc.model.band import allowed_momenta, field, lower_band
from socqmc.model.potentials import Potential
from socqmc.model.radial import RadialSolution
from socqmc.propagators.encounters import SPHERE_AREAS, pair_volume
from socqmc.propagators.guide import Guide
from socqmc.rivals.pair import Pair
from socqmc.rivals.rival import Rival
from socqmc.rivals.spins import Spins
from socqmc.trial.hard_core import softened_potentials

# If a new walker has less than this chance of a polarisation, the walkers may never find it.
_CHANCE = 1e-2
# With fewer minority spins than this in a walker, the first flip is itself a barrier.
_MINORITY = 0.1
# Mean-field theory is rough, so its interaction energy is tried at these multiples. Each channel may be
# off by a further share against the others.
_MARGINS = (1.0, 1.4, 0.7)
_CHANNEL_MARGINS = (1.0, 1.1, 0.9)


class Polarisations:
    """Discrete spins flip one at a time, so they can stay behind a barrier for longer than any run."""

    def __init__(self, guide: Guide, spins: Spins) -> None:
        self._spins, self._particles = spins, guide.problem.system.particles
        self._up = spins.choices(2 * self._particles + 401 if spins.conserved else 401)
        pairs = _channel_energies(guide)
        kinds = np.unique(pairs, return_inverse=True)[1]
        shares = np.array(list(itertools.product(_CHANNEL_MARGINS, repeat=3)))[:, kinds]
        variants = np.multiply.outer(_MARGINS, shares * pairs).reshape(-1, 3)
        # Spins that seldom flip settle on whole numbers, and then no particle pairs with itself.
        sectors = np.linspace(0, 1, self._particles + 1)
        channels = [np.interp(self._up, sectors, each) for each in spins.channels(sectors, counted=True)]
        # [variant, share], of which the first is the best guess.
        self._energies = spins.energy(self._up) + variants @ channels

    def start(self) -> dict[str, Any]:
        here, best = self._nearest(self._spins.trial[0]), int(self._energies[0].argmin())
        gains = self._energies[0, best] < self._energies[0, here] - 1e-12 * np.ptp(self._energies[0])
        hidden = self._spins.conserved or self._is_hidden(0, here, best)
        return self._spins.settings(self._up[best]) if gains and hidden else {}

    def rival(self, up: float, energy: float, held: bool) -> Rival | None:
        """Against a run that started with this share of spin up, and reached this energy."""
        here = self._nearest(up)
        bests = self._energies.argmin(axis=1)
        hidden = [best for each, best in enumerate(bests) if held or self._is_hidden(each, here, best)]
        if not (others := [best for best in hidden if best != here]):
            return None
        best = others[0]
        # The walkers do find the minimum on their own side of the barrier.
        reached = [self._downhill(each, here) for each in range(len(bests))]
        changes = self._energies[:, best] - self._energies[np.arange(len(bests)), reached]
        return Rival(
            state=f"a polarisation of {2 * self._up[best] - 1:.2f}, by mean-field theory,",
            cure=self._spins.cure(self._up[best]),
            energy=energy + changes[0],
            highest=energy + changes.max(),
            lowest=energy + changes.min(),
            is_bound=False,
        )

    def _nearest(self, up: float) -> int:
        return int(np.abs(self._up - up).argmin())

    def _downhill(self, variant: int, here: int) -> int:
        if self._spins.conserved or self._particles * min(self._up[here], 1 - self._up[here]) < _MINORITY:
            return here
        energy = self._energies[variant]
        while True:
            nearby = range(max(here - 1, 0), min(here + 2, len(energy)))
            if energy[lowest := min(nearby, key=energy.__getitem__)] >= energy[here]:
                return here
            here = lowest

    def _is_hidden(self, variant: int, here: int, best: int) -> bool:
        drawn, wanted = (np.maximum([up, 1 - up], 1e-300) for up in self._up[[here, best]])
        faint = self._particles * wanted @ np.log(drawn / wanted) < np.log(_CHANCE)
        return bool(faint and self._downhill(variant, here) != best)


def better_momentum(guide: Guide) -> tuple[np.ndarray, float] | None:
    """If the force prefers the spin of another momentum than the default, that one and its gain per particle.

    The default knows only the one-body energy, which is flat along a ring or a sphere of momenta.
    """
    problem, trial = guide.problem, guide.problem.trial
    chosen = trial.momentum is not None or trial.winding is not None or trial.magnitudes is not None
    if chosen or trial.kind != "plane-wave" or not (problem.spin_dependent and guide.orbital.twist.any()):
        return None
    momenta = np.vstack([problem.momentum, allowed_momenta(problem.matrices, problem.sides)])
    spins = field(problem.matrices, momenta)[:, 1:]
    up = (1 - spins[:, 2] / np.maximum(np.linalg.norm(spins, axis=1), 1e-300)) / 2
    up[0] = guide.orbital.populations[0]
    band = lower_band(problem.matrices, momenta)
    pairs = _channel_energies(guide) @ [up**2, 2 * up * (1 - up), (1 - up) ** 2]
    cautious = band + min(_MARGINS) * pairs
    best = int(np.lexsort([*-momenta.T[::-1], cautious.round(12)])[0])
    gain = float(band[0] + pairs[0] - band[best] - pairs[best])
    return (momenta[best], gain) if cautious[best] < cautious[0] else None


def _channel_energies(guide: Guide) -> np.ndarray:
    """The interaction per particle if all pairs were in one channel, or 0 if it is the same for each."""
    problem, particles = guide.problem, guide.problem.system.particles
    if not (problem.spin_dependent and particles > 1 and (potentials := softened_potentials(problem, None))):
        return np.zeros(3)
    return (
        (particles - 1) / 2 * np.array([_of_pair(problem, each, pair_volume(guide)) for each in potentials])
    )


@lru_cache(maxsize=8)
def _of_pair(problem: Problem, potential: Potential, volume: float) -> float:
    """From the zero-energy solution halfway to a neighbour, from ∫V if dense, or from a bound level."""
    dimensions = problem.system.dimensions
    if potential.binds(dimensions):
        return Pair.of(problem).level(potential).energy
    halfway, area = (volume / problem.system.particles) ** (1 / dimensions) / 2, SPHERE_AREAS[dimensions]
    if halfway < potential.radius:
        r = np.linspace(0, potential.reach, 2001)
        return float(np.trapezoid(area * r ** (dimensions - 1) * potential(r), r)) / volume
    slope = RadialSolution.regular(potential, dimensions).log(np.array([halfway]))[1][0]
    return float(2 * area * halfway ** (dimensions - 1) * slope) / volume
