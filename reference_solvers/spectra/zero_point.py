"""The zero-point energy and the depletion of a plane wave or a stripe in a box."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reference_solvers.errors import Unstable
from reference_solvers.grid.uniform import squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.forces import already_scattered
from reference_solvers.model.coupling import band_reach
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.operators.mean_field import MeanField
from reference_solvers.spectra.cell import NOISE, refined_cell, unit_cell
from reference_solvers.spectra.harmonics import Fluctuations, Harmonics, batches
from reference_solvers.spectra.momentum_sums import Window
from reference_solvers.spectra.stationary import polished
from reference_solvers.spectra.survey import attraction

# The default error, as a share of the zero-point energy.
ACCURACY = 3e-4
# Each level of the sum has a sharper and wider window, more nodes and more harmonics.
SHARPNESS = (2.3, 2.6, 2.9, 3.2, 3.6, 4.0, 4.5, 5.0, 6.0, 7.0, 8.0)
# A pair with this many times the gas's own momenta is free.
FREE = 1e4


@dataclass(frozen=True)
class ZeroPoint:
    """Energies are per particle. `excited` counts the particles outside the condensate."""

    mean_field: float
    energy: float
    error: float
    excited: float
    excited_error: float
    saddle: bool
    failure: str | None


class RoughZeroPoint(NamedTuple):
    """All are per particle."""

    mean_field: float
    energy: float
    depletion: float


def zero_point(problem: Eigenproblem, iterate: Iterate, partners: float) -> ZeroPoint:
    """The force of the problem is that of `partners` other particles."""
    problem, iterate = unit_cell(problem, iterate)
    iterate, grid_error = refined_cell(problem, iterate)
    harmonics = Harmonics(iterate, problem.force)
    interaction = abs(iterate.chemical_potential - iterate.energy)
    given_back = _given_back(problem, iterate)
    earlier, failure = [np.full(2, np.inf)] * 2, "its sum over momenta does not settle"
    for level, sharpness in enumerate(SHARPNESS):
        sums, saddle = _sums(problem, harmonics, level, sharpness)
        energy = sums[0] / partners + given_back
        # The sums oscillate as they converge, so two of them can agree by chance.
        change, earlier = np.abs(sums - earlier).max(axis=0), [earlier[1], sums]
        tolerance = problem.options.tolerance or ACCURACY * (
            abs(energy) + abs(given_back) / 10 + ACCURACY * interaction
        )
        if change[0] / partners <= tolerance and change[1] <= 3 * ACCURACY * (sums[1] + ACCURACY):
            failure = ""
            break
        if problem.options.out_of_time:
            failure = "the time ran out"
            break
    error = (
        change[0] / partners
        + grid_error
        + 1e-14 * (abs(iterate.energy) + iterate.hamiltonian.space.level_spacing)
    )
    return ZeroPoint(
        iterate.energy, float(energy), float(error), float(sums[1]), float(change[1]), saddle, failure or None
    )


def rough_zero_point(
    problem: Eigenproblem, iterate: Iterate, partners: float, foresee: Callable[[float, int], None]
) -> RoughZeroPoint:
    """The mean field, the zero-point energy and the depletion, from the first level of the sum alone.

    Before any long work, `foresee` is told how many momenta come, and the size of their matrices.
    """
    # What is left of a rough descent would hide the cell.
    iterate = polished(iterate, math.sqrt(NOISE) * iterate.hamiltonian.space.level_spacing / 10)
    problem, iterate = unit_cell(problem, iterate)
    iterate = refined_cell(problem, iterate)[0]
    sums = _sums(problem, Harmonics(iterate, problem.force, foresee), 0, SHARPNESS[0])[0]
    return RoughZeroPoint(
        iterate.energy,
        float(sums[0] / partners + _given_back(problem, iterate)),
        float(sums[1] / partners),
    )


def _gives_back_by_mode(problem: Eigenproblem) -> bool:
    """In 3D a contact counts as dressed. A narrow force gives back much, which cancels mode by mode."""
    return problem.system.dimensions == 3 and (problem.ranged is None or problem.ranged.factors is not None)


def _given_back(problem: Eigenproblem, iterate: Iterate) -> float:
    """The second order of free scattering, which both a dressed force and the zero-point energy hold.

    Mode by mode, it is given back as if the density were constant within the range. This is then the rest.
    """
    if problem.ranged is None or problem.ranged.factors is None:
        return 0.0
    weights, scattered = squared(iterate.psi), already_scattered(problem.ranged)
    field = MeanField(iterate.grid, scattered)(weights)
    if _gives_back_by_mode(problem):
        field -= MeanField(iterate.grid, scattered.integral)(weights)
    return float((weights * field).sum()) / 2


def _sums(
    problem: Eigenproblem, harmonics: Harmonics, level: int, sharpness: float
) -> tuple[np.ndarray, bool]:
    """−Σ ω|v|² and Σ|v|² over the whole box, and whether the state is a saddle."""
    force, spacing = problem.ranged, float(np.linalg.norm(harmonics.step))
    # The window holds every momentum at which a band is soft: the other minima, and the stripe's own waves.
    minima = 2 * max(band_reach(problem.system.coupling).max(), np.linalg.norm(harmonics.carrier))
    inner = max(minima, spacing * harmonics.reach(10.0 ** -(3 + level)))
    if force is not None:
        inner = max(inner, 1.5 * force.ripple_momentum(1 / harmonics.cell_volume))
    while True:
        window = Window(np.array(problem.system.box), inner, sharpness)
        margin = harmonics.reach(10.0 ** -(4 + level)) + 1 if spacing else 0
        within, saddle, rates = _within(harmonics, window, margin)
        if rates:
            raise Unstable(max(rates + _all_growth_rates(harmonics, window)))
        beyond, soft = _beyond(problem, harmonics, window, margin)
        if not soft:
            return within + beyond + [_from_images(problem, harmonics, window), 0], saddle
        inner = 1.2 * soft


def _all_growth_rates(harmonics: Harmonics, window: Window) -> list[float]:
    """The window that met an instability may be too narrow to hold the fastest."""
    radius = harmonics.radius_below(-attraction(harmonics))
    margin = harmonics.reach(1e-10) + 1 if harmonics.step.any() else 0
    return _within(harmonics, replace(window, inner=radius), margin)[2]


def _within(harmonics: Harmonics, window: Window, margin: int) -> tuple[np.ndarray, bool, list[float]]:
    """Also whether the state is a saddle, and the growth rate at each momentum that is unstable."""
    step = harmonics.step
    harmonics.foresee(np.prod(window.outer * window.sides / np.pi / (1 + harmonics.is_passive)), 0)
    momenta, counts = window.lattice(step, harmonics.is_passive)
    reaches = np.zeros(len(momenta), int)
    if step.any():
        across = (momenta**2).sum(axis=1) - (momenta @ step) ** 2 / (step @ step)
        reaches = np.ceil(np.sqrt((window.outer**2 - across) / (step @ step))).astype(int) + margin
        # A zero mode feels the smallest harmonic that is left out.
        at_rest = ~momenta.any(axis=1)
        reaches[at_rest] = np.maximum(
            reaches[at_rest], min(harmonics.reach(1e-22), 4 * harmonics.reach(1e-10)) + 1
        )
    total, rates, saddle = np.zeros(2), [], False
    for reach in np.unique(reaches):
        own, own_counts = momenta[reaches == reach], counts[reaches == reach]
        for part, found in _batches(harmonics, own, reach):
            waves = own[part, None] + np.arange(-reach, reach + 1)[:, None] * step
            weights = own_counts[part, None] * window(np.linalg.norm(waves, axis=-1))
            total += [(weights * found.energy).sum(), (weights * found.occupation).sum()]
            rates += found.instability[~np.isnan(found.instability)].tolist()
            saddle |= found.saddle
    return total, saddle, rates


def _beyond(
    problem: Eigenproblem, harmonics: Harmonics, window: Window, reach: int
) -> tuple[np.ndarray, float]:
    """Also the largest momentum at which the gas would be unstable if the box allowed it, or 0."""
    force, coupling = problem.ranged, problem.system.coupling
    own_scale = math.sqrt(harmonics.stiffness + np.abs(coupling.B).max() + window.inner**2)
    smooth_beyond, wavelength = 2 * window.sharpness * own_scale, math.inf
    if force is not None:
        ranges = np.minimum(force.potential.ranges, force.reach)
        smooth_beyond = max(smooth_beyond, 3 * window.sharpness**2 / ranges.min())
        wavelength = np.pi / ranges.max()
    directions, shares = window.directions(harmonics.is_passive)
    total, soft = np.zeros(2), 0.0
    for radii, counts in window.radii(smooth_beyond, wavelength):
        is_free = radii > FREE * max(own_scale, window.outer)
        # Beyond that, rounding would swamp what sets a mode apart from a free pair.
        total[0] += counts @ (harmonics.second_order(radii) * (1.0 * is_free - _gives_back_by_mode(problem)))
        needed = (radii > window.inner) & ~is_free
        # The harmonics that are left out scatter freely too. However weak, their sum diverges for a contact.
        left_out = harmonics.second_order(radii) - harmonics.second_order(radii, reach)
        total[0] += (counts * (1 - window(radii)) * needed) @ left_out
        momenta = (radii[needed, None, None] * directions).reshape(-1, len(window.sides))
        weights = np.outer((counts * (1 - window(radii)))[needed], shares).ravel()
        for part, found in _batches(harmonics, momenta, reach):
            total += weights[part] @ np.array([found.energy, found.occupation])[..., reach].T
            unstable = np.linalg.norm(momenta[part][~np.isnan(found.instability)], axis=1)
            soft = max(soft, unstable.max(initial=0))
    return total, soft


def _from_images(problem: Eigenproblem, harmonics: Harmonics, window: Window) -> float:
    """A pair reaches twice as far as the force. If that nears its image, the sum needs a smoother window.

    The free pairs alone are summed in that one, which costs little.
    """
    if (force := problem.ranged) is None:
        return 0.0
    nearness = 2 * min(max(force.potential.ranges), force.reach) / window.sides.min()
    smoother = replace(window, sharpness=window.sharpness * (1 + nearness**3))
    points, counts = smoother.lattice(np.zeros(len(window.sides)), np.ones(len(window.sides), bool))
    radii, weights = smoother.shell(window.inner, smoother.outer, 16 * smoother.sharpness**2)
    radii, counts = np.append(np.linalg.norm(points, axis=1), radii), np.append(counts, -weights)
    energies = harmonics.second_order(np.maximum(radii, window.width / 2))
    return float(counts @ (energies * (smoother(radii) - window(radii))))


def _batches(harmonics: Harmonics, momenta: np.ndarray, reach: int) -> Iterator[tuple[slice, Fluctuations]]:
    harmonics.foresee(len(momenta), 8 * reach + 4)
    for part in batches(len(momenta), reach):
        harmonics.foresee(0, 0)
        yield part, harmonics.fluctuations(momenta[part], int(reach))
