"""Rough frequencies at every momentum of a box at which a mode can be slow, negative or complex."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.uniform import squared
from reference_solvers.spectra.harmonics import Harmonics, batches
from reference_solvers.spectra.momentum_sums import box_momenta

# Beyond this many harmonics on either side, a search of the whole grid is the cheaper one.
MOST_HARMONICS = 40


@dataclass(frozen=True)
class Survey:
    """For each momentum: its lowest real ω, its smallest |ω|, and its fastest growth."""

    momenta: np.ndarray
    lowest: np.ndarray
    slowest: np.ndarray
    growth: np.ndarray


def survey(harmonics: Harmonics, sides: np.ndarray, ceiling: float) -> Survey | None:
    """At the momenta that are left out, every ω is real and above the ceiling. None if it would be slow.

    Where the one-body energy of a pair of waves outweighs any attraction, their excess bounds ω from below.
    """
    step, passive = harmonics.step, harmonics.is_passive
    ceiling -= attraction(harmonics)
    radius = harmonics.radius_below(ceiling)
    reach = math.ceil(radius / np.linalg.norm(step)) + harmonics.reach(1e-6) if step.any() else 0
    if reach > MOST_HARMONICS:
        return None
    active = box_momenta(sides, radius * ~passive, step)
    floors = np.concatenate(
        [harmonics.lowest_one_body(active[part], reach) for part in batches(len(active), reach)]
    )
    active, floors = active[floors <= ceiling], floors[floors <= ceiling]
    across = box_momenta(sides, math.sqrt(ceiling - floors.min()) * passive, 0 * step)
    gains = squared(across).sum(axis=1)
    # Momenta that differ by a rotation among the passive axes have the same frequencies.
    _, examples, shell = np.unique(
        np.rint(gains / (gains.max() or 1) * 1e11), return_index=True, return_inverse=True
    )
    rows, shells = np.nonzero(floors[:, None] + gains[examples] <= ceiling)
    distinct = active[rows] + across[examples[shells]]
    table = np.full((3, len(active), len(examples)), np.nan)
    for part in batches(len(distinct), reach):
        values = harmonics.frequencies(distinct[part], reach)
        lowest = np.where(values.imag == 0, values.real, np.inf).min(axis=1)
        table[:, rows[part], shells[part]] = lowest, np.abs(values).min(axis=1), values.imag.max(axis=1)
    rows, members = np.nonzero(~np.isnan(table[0])[:, shell])
    return Survey(active[rows] + across[members], *table[:, rows, shell[members]])


def attraction(harmonics: Harmonics) -> float:
    """The most by which the force can lower a mode's energy, as a number that is not positive."""
    force = harmonics.force
    weakest = force.weakest[1] if isinstance(force, RangedForce) else np.linalg.eigvalsh(force)
    return 2 * harmonics.peak_density * min(float(weakest.min()), 0.0)
