"""Two conserved spins that would rather lie otherwise in space. No rival gives the energy of that."""

from __future__ import annotations

import numpy as np

from socqmc.propagators.guide import Guide
from socqmc.propagators.shapes import is_opaque
from socqmc.rivals.channels import guessed_channels
from socqmc.rivals.spins import Spins

_HEADLINE = "This may not be the ground state:"


def arrangement_warning(guide: Guide, spins: Spins, up: float) -> str | None:
    """For a run that started with this share of spin up."""
    problem, mixed = guide.problem, 0 < up < 1
    if not (spins.conserved and problem.spin_dependent and problem.system.particles > 2):
        return None
    assert problem.potentials is not None
    like_up, unlike, like_down = guessed_channels(guide)
    # A pure gas is safe unless a neighbour of the other spin would cost less than one of its own.
    may_mix = spins.held is None and unlike < (like_up if up else like_down)
    if problem.system.dimensions == 1 and is_opaque(problem.potentials[1]) and (mixed or may_mix):
        return (
            f"{_HEADLINE} on a line these cores keep the spins in the order in which they start, and another "
            "order or other system.populations may lie lower. The energy is still an upper bound."
        )
    gain = 2 * up * (1 - up) * (unlike - np.sqrt(max(like_up * like_down, 0.0)))
    # A mean field has already separated them.
    if not guide.trial.mean_field and gain > np.min(2 * problem.trap + (2 * np.pi / problem.sides) ** 2) / 2:
        return (
            f"{_HEADLINE} these two spins tend to separate, which walkers that start mixed do only slowly. "
            'Compare the bound from method = "gpe" with force = "bare".'
        )
    return None
