"""The mean field with its first correction, from the zero-point motion of the Bogoliubov modes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.forces import already_scattered, ranged_problem
from reference_solvers.ground_state.observables import GroundState
from reference_solvers.ground_state.options import SolverOptions, read_options
from reference_solvers.ground_state.semiclassical import semiclassical_scales
from reference_solvers.ground_state.solvers import announced, check_one_force, ground_state
from reference_solvers.model.checks import contact_matrix, number
from reference_solvers.model.pair_potential import PairPotential, require_pair_potential
from reference_solvers.model.system import System
from reference_solvers.spectra.momentum_sums import Window
from reference_solvers.spectra.stationary import SADDLE
from reference_solvers.spectra.zero_point import zero_point

# Beyond these the next order is no longer small: the depletion, and the correction over the interaction
# energy.
LARGE_DEPLETION, LARGE_CORRECTION = 0.2, 0.3


@dataclass(frozen=True)
class Bogoliubov:
    """What `bogoliubov` returns. Energies are per particle. They are an approximation, and no bound.

    - `energy`, `error`: the corrected energy, and its numerical error, which leaves out that of the theory.
    - `mean_field_energy`, `zero_point_energy`: its two parts.
    - `depletion`, `depletion_error`: the share of the particles outside the condensate. A zero mode, such
      as the position of a stripe, does not count.
    - `force`: "bare", "dressed" or "contact".
    - `state`: the mean field's `GroundState`.
    - `converged`, `warnings`: whether it finished, and the reasons to doubt it.
    """

    energy: float
    error: float
    mean_field_energy: float
    zero_point_energy: float
    depletion: float
    depletion_error: float
    force: str
    state: GroundState
    converged: bool
    warnings: list[str]


def bogoliubov(
    system: System,
    g: float | Mapping[str, float] = 0.0,
    particles: float = 2,
    *,
    interaction: PairPotential | None = None,
    force: str | None = None,
    **options: Any,
) -> Bogoliubov:
    """The mean field plus the zero-point energy of its modes, for a plane wave or a stripe in a box.

    - `system`: a `System` that is periodic along every axis.
    - `g`: a contact force, in 1D or 3D. In 3D it is 8πa. Each particle feels N − 1 others, and not N as in
      `gpe`.
    - `particles`: N, at least 2.
    - `interaction`: instead of `g`, a `PairPotential`.
    - `force`: "bare" or "dressed", as in `gpe`. By default it is the one that needs the smaller correction.
    - `options`: those of `gpe`, except `populations`. By default the numerical error is 3e-4 of the
      zero-point energy.

    It raises and warns as `gpe` does, and raises `Unstable` if the state has a negative or complex mode.
    """
    partners = number("particles", particles, at_least=2) - 1
    chosen = read_options(system, options, particles)
    contact = partners * contact_matrix(g)
    check_one_force(contact, interaction, force)
    _check(system, chosen, contact)
    if interaction is None:
        problem, force = Eigenproblem(system, chosen, contact=contact), "contact"
    else:
        require_pair_potential(interaction)
        problem, force = with_suited_force(system, chosen, particles, interaction, force)
    state = ground_state(problem, particles, simplest=True)
    found = zero_point(problem, state._iterate, partners)
    # The modes are those of a condensate of that many, as for the energy.
    depletion = found.excited / partners
    warnings = [f"The zero-point energy did not converge: {found.failure}."] if found.failure else []
    warnings += [SADDLE] * found.saddle
    correction = abs(found.energy) / (abs(state.energy_terms["interaction"]) or math.inf)
    if depletion > LARGE_DEPLETION or correction > LARGE_CORRECTION:
        warnings.append(
            f"Bogoliubov theory is doubtful here: the depletion is {depletion:.2g}, and the correction is "
            f"{correction:.2g} of the interaction energy. Both should be small. Use DMC."
        )
    result = Bogoliubov(
        found.mean_field + found.energy,
        found.error,
        found.mean_field,
        found.energy,
        depletion,
        found.excited_error / partners,
        force,
        state,
        found.failure is None,
        warnings + state.warnings,
    )
    return announced(result)


def _check(system: System, options: SolverOptions, contact: np.ndarray) -> None:
    if not all(map(math.isfinite, system.box)):
        raise BadInput(
            "box", "must be finite along every axis: the zero-point energy is summed only in a box."
        )
    if options.hamiltonian == "variational":
        raise BadInput("hamiltonian", '"variational" has no fluctuations, because nothing in it varies.')
    if options.populations:
        raise BadInput(
            "populations", "cannot be held fixed in the zero-point energy. Remove them, or use gpe."
        )
    if options.epsilon:
        raise BadInput("epsilon", "must be 0 for the zero-point energy.")
    if system.dimensions == 2 and contact.any():
        raise BadInput(
            "g", "a contact force has no finite zero-point energy in 2D. Give a potential with a range."
        )


def with_suited_force(
    system: System,
    options: SolverOptions,
    particles: float,
    interaction: PairPotential,
    force: str | None = None,
) -> tuple[Eigenproblem, str]:
    """Each force assumes how a pair behaves at short range, and the correction is what it got wrong."""
    if force is not None:
        return ranged_problem(system, options, particles, interaction, force), force
    bare = ranged_problem(system, options, particles, interaction, "bare")
    try:
        dressed = ranged_problem(system, options, particles, interaction, "dressed")
    except BadInput:
        return bare, "bare"
    if bare.ranged is None or dressed.ranged is None:
        return bare, "bare"
    # A trapped cloud fills about half of the length that holds its tails.
    sides = np.array(system.box)
    if not np.isfinite(sides).all():
        sides = np.minimum(sides, np.divide(semiclassical_scales(bare).lengths, 2 - np.isfinite(sides)))
    return (bare, "bare") if stays_bare(sides, bare.ranged, dressed.ranged) else (dressed, "dressed")


def stays_bare(sides: np.ndarray, bare: RangedForce, dressed: RangedForce) -> bool:
    # Where dressing changes nearly nothing, it is not worth the name.
    return _rough_correction(sides, bare) < 1.1 * _rough_correction(sides, dressed)


def _rough_correction(sides: np.ndarray, force: RangedForce) -> float:
    """Its size for a uniform gas without coupling, in which the channels scatter one by one."""
    passive = np.ones(len(sides), bool)
    window, volume = Window(sides, 0.0, 2.5), math.prod(sides)
    points, counts = window.lattice(np.zeros(len(sides)), passive)
    radii = np.linalg.norm(points, axis=1)
    rules = [(radii[radii > 0], (counts * window(radii))[radii > 0])]
    ranges = np.minimum(force.potential.ranges, force.reach)
    farthest = 20 / ranges.min() + 4 * math.sqrt(force.potential.strongest)
    rules += [(q, counts * (1 - window(q))) for q, counts in window.radii(farthest, np.pi / ranges.max())]
    total = np.zeros((2, 2)) if force.factors is None else already_scattered(force).integral / volume / 2
    for q, counts in rules:
        field = force.transform(q) / volume
        frequency = q * np.sqrt(q**2 + 2 * field + 0j)
        total = total - (field**2 / (frequency + q**2 + field)).real @ counts / (2 * force.partners)
    return float(np.abs(total).mean())
