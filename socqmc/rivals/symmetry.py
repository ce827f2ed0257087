"""A mean field that breaks a symmetry. The true state restores it by tunnelling, but walkers rarely do."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from socqmc.propagators.guide import Guide
from socqmc.rivals.channels import guessed_channels
from socqmc.rivals.spins import Spins

# Of the whole trial with its image. Even a slight lopsidedness lasts, where a core keeps walkers in order.
_OVERLAP = 0.95
# A polarisation is spontaneous if it exceeds by so much that of one particle in the same bias.
_EXCESS = 0.25
_POINTS = 2**15
# The orbital is shifted by up to this fraction of its period.
_FINEST_SHIFT = 16

Mesh = list[np.ndarray]


def symmetry_warning(guide: Guide, spins: Spins, counts: list[int] | None, error: float) -> str | None:
    """`counts` are the numbers of up and down, if those are conserved."""
    if guide.trial.mean_field is None or guide.problem.matrices[0][:, 0, 1].any():
        return None
    if _gain_of_flipping(guide, spins) > error:
        choice = "one spin, whereas the true state also tunnels to the other"
    elif _gain_of_moving(guide, None if counts is None else tuple(counts)) > error:
        choice = "one of several equal places, whereas the true state is spread over them all"
    else:
        return None
    return (
        f"This may not be the ground state: the mean field has chosen {choice}. The energy is still an upper "
        'bound. Compare trial.kind = "plane-wave".'
    )


def _gain_of_flipping(guide: Guide, spins: Spins) -> float:
    """Roughly, per particle, if it is polarised far beyond what the difference of the spins explains."""
    if spins.conserved or not guide.problem.spin_dependent:
        return 0.0
    (up, down), flip = spins.trial, abs(spins.matrix[0, 1])
    like_up, _, like_down = guessed_channels(guide)
    bias = abs(spins.matrix[0, 0] + like_up - spins.matrix[1, 1] - like_down) / 2
    if (abs(up - down) - _EXCESS) * math.hypot(bias, flip) <= bias:
        return 0.0
    tunnelling = flip * (2 * math.sqrt(up * down)) ** (guide.problem.system.particles - 1)
    return math.hypot(bias, tunnelling) - bias


# Every checkpoint of a run asks again.
@functools.lru_cache(maxsize=1)
def _gain_of_moving(guide: Guide, counts: tuple[int, ...] | None) -> float:
    """Roughly, per particle. The phases of a coupling that flips spins pin the state, and leave no gain."""
    problem, orbital = guide.problem, guide.trial.mean_field
    assert orbital is not None
    if problem.matrices[0].any() and counts is None:
        return 0.0
    spline, particles = orbital.spline, problem.system.particles
    lengths = spline.cells * spline.spacing
    count = round(_POINTS ** (1 / max(int((spline.cells > 1).sum()), 1)))
    axes = [
        origin + length * (np.arange(min(count, 2 * cells - 1)) + 0.5) / min(count, 2 * cells - 1)
        for origin, length, cells in zip(spline.origin, lengths, spline.cells, strict=True)
    ]
    mesh = list(np.meshgrid(*axes, indexing="ij", sparse=True))
    own, largest = abs(orbital(*mesh)).reshape(2, -1), 0.0
    norms = (own**2).sum(axis=1)
    for image, slides in _images(guide, mesh):
        shared = (own * abs(orbital(*image)).reshape(2, -1)).sum(axis=1)
        each = shared / (norms + 1e-300) if counts else shared.sum() / norms.sum()
        overlap = float(np.prod(each ** np.array(counts or particles)))
        if overlap < _OVERLAP:
            # Where it can slide, the whole kinetic energy of its centre of mass is at stake.
            largest = max(largest, 1.0 if slides else overlap)
    # The fastest rate is eight times the kinetic energy of the density's shape.
    return largest * guide.orbital.fastest_rate / 8 / particles


def _images(guide: Guide, mesh: Mesh) -> Iterator[tuple[Mesh, bool]]:
    """Its mirror images and shifts that keep the potential, and whether any shift along that axis would."""
    assert guide.trial.mean_field is not None
    spline, potential = guide.trial.mean_field.spline, guide.problem.external_potential

    def keeps_potential(image: Mesh) -> bool:
        if potential is None:
            return True
        before, after = potential(*mesh), potential(*image)
        return bool(np.abs(after - before).max() <= 1e-6 * np.ptp(before))

    for axis in np.flatnonzero(spline.cells > 1):
        x, period = mesh[axis], spline.cells[axis] * spline.spacing[axis]
        parts = range(2, _FINEST_SHIFT + 1) if spline.periodic[axis] else ()
        images = [
            [*mesh[:axis], moved, *mesh[axis + 1 :]] for moved in (-x, *(x + period / n for n in parts))
        ]
        kept = [image for image in images if keeps_potential(image)]
        yield from ((image, bool(parts) and len(kept) == len(images)) for image in kept)
