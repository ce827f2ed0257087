"""A better momentum than the default. Its phases belong to another Hamiltonian, so it is no rival."""

from __future__ import annotations

import numpy as np

from socqmc.model.band import allowed_momenta, field, lower_band
from socqmc.model.problem import periodic_matrices, periodic_momentum
from socqmc.propagators.guide import Guide
from socqmc.rivals.channels import guessed_channels
from socqmc.rivals.spins import Spins

# Mean-field theory is rough, so the gain must survive at this share of its interaction.
_CAUTION = 0.7


def better_momentum(guide: Guide, spins: Spins) -> tuple[str, float] | None:
    """If the force prefers spins that have another momentum: the setting, and its gain per particle.

    The default knows only the one-body energy, which is the same at several momenta.
    """
    problem, trial = guide.problem, guide.problem.trial
    chosen = trial.momentum is not None or trial.winding is not None or trial.magnitudes is not None
    if chosen or trial.kind != "plane-wave" or not problem.spin_dependent or problem.system.populations:
        return None
    if guide.orbital.twist.any():
        return _round_the_ring(guide)
    return _for_each_spin(guide, spins) if spins.conserved and periodic_momentum(problem).any() else None


def _round_the_ring(guide: Guide) -> tuple[str, float] | None:
    problem = guide.problem
    allowed = allowed_momenta(periodic_matrices(problem), problem.sides) + problem.twist_momentum
    momenta = np.vstack([problem.momentum, allowed])
    spins = field(problem.matrices, momenta)[:, 1:]
    up = (1 - spins[:, 2] / np.maximum(np.linalg.norm(spins, axis=1), 1e-300)) / 2
    up[0] = guide.orbital.populations[0]
    band = lower_band(problem.matrices, momenta)
    pairs = guessed_channels(guide) @ [up**2, 2 * up * (1 - up), (1 - up) ** 2]
    cautious = band + _CAUTION * pairs
    best = int(np.lexsort([*-momenta.T[::-1], cautious.round(12)])[0])
    gain = float(band[0] + pairs[0] - band[best] - pairs[best])
    setting = f"trial.momentum = {(momenta[best].round(7) + 0.0).tolist()}"
    return (setting, gain) if cautious[best] < cautious[0] else None


def _for_each_spin(guide: Guide, spins: Spins) -> tuple[str, float]:
    """With given populations, the default trial puts each spin at its own minimum."""
    problem, particles = guide.problem, guide.problem.system.particles
    up, wave = np.linspace(0, 1, particles + 1), periodic_momentum(problem)
    shared = spins.energy(up) + guessed_channels(guide) @ spins.channels(up)
    # The trial's momentum is the wrong way round for the spin that it lacks.
    drag = 2 * abs(field(problem.matrices, wave) - field(problem.matrices, 0 * wave))[3]
    own = shared - drag * (1 - up if spins.trial[0] else up)
    best = int(own.argmin())
    return f"system.populations = {[best, particles - best]}", float(shared.min() - own[best])
