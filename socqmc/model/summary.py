"""What every result says about its problem."""

import math
from typing import Any

import numpy as np

from socqmc.model.potentials.truncated import Truncated
from socqmc.model.problem import Problem
from socqmc.model.values import Channels


def describe(problem: Problem) -> dict[str, Any]:
    """Plain JSON values. A quantity that has no meaning for this problem is left out; an open side is None.

    `scattering_length` and `gas_parameter` are one number, or one per channel if the force depends on spin.
    """
    sides, dimensions = problem.sides, problem.system.dimensions
    summary: dict[str, Any] = {"box": _listed(sides), "momentum": _listed(problem.momentum)}
    if np.isfinite(sides).all():
        summary["density"] = problem.system.particles / float(sides.prod())
    lengths = scattering_lengths(problem)
    if lengths is not None:
        summary["scattering_length"] = _by_channel(lengths)
        density = summary.get("density") or central_density(problem)
        with np.errstate(over="ignore"):
            summary["gas_parameter"] = _by_channel(density * lengths**dimensions)
    if problem.units is not None:
        summary["laboratory"] = _laboratory(problem, lengths)
    return summary


def laboratory_energy(problem: Problem, energy: float, error: float) -> dict[str, float]:
    """An energy per particle as E/h in Hz and as E/k_B in nK. Empty without a [units] table."""
    if problem.units is None:
        return {}
    scales = _laboratory(problem, None)
    hertz, nanokelvin = scales["energy_unit_hz"], scales["energy_unit_nk"]
    return {
        "energy_per_particle_hz": energy * hertz,
        "error_hz": error * hertz,
        "energy_per_particle_nk": energy * nanokelvin,
        "error_nk": error * nanokelvin,
    }


def scattering_lengths(problem: Problem) -> np.ndarray | None:
    """Per channel, in the problem's own number of dimensions."""
    dimensions = problem.system.dimensions
    if problem.potentials is not None:
        lengths = {p: p.scattering_length(dimensions) for p in set(problem.potentials)}
        return np.array([lengths[potential] for potential in problem.potentials])
    if problem.interaction.kind == "contact" and dimensions == 3:
        return np.array(problem.contact_strengths) / (8 * math.pi)
    return None


def potential_warnings(problem: Problem) -> list[str]:
    """Doubts about the force itself, which hold for every method."""
    if problem.potentials is None or problem.system.particles == 1:
        return []
    if not any(potential.binds(problem.system.dimensions) for potential in set(problem.potentials)):
        return []
    return [
        "The potential binds a pair in free space, so the ground state may be a cluster or a liquid and not "
        "a gas. The contact GPE sees only the scattering length, and so misses such a state."
    ]


def tail_correction(problem: Problem, up: float) -> float:
    """What the potential beyond half the box would add per particle, if this share of the spins is up.

    So far apart, two particles are taken to be independent, and spread like the ideal gas.
    """
    cut = [each for each in problem.potentials or () if isinstance(each, Truncated)]
    particles, dimensions, trap = problem.system.particles, problem.system.dimensions, problem.trap
    if not cut or particles == 1:
        return 0.0
    from scipy.special import hyp1f1

    axes = int(np.count_nonzero(trap))
    omega = float(trap[trap > 0].prod()) ** (1 / max(axes, 1))
    peak = (omega / (2 * math.pi)) ** (axes / 2) / float(problem.sides[trap == 0].prod())

    def density(r: np.ndarray) -> np.ndarray:
        """exp(−ωx²/2) on each trapped axis, averaged over the directions."""
        return np.asarray(peak * hyp1f1(axes / 2, dimensions / 2, -omega * r**2 / 2))

    if problem.system.populations:
        ups, downs = problem.system.populations
        shares = np.array([ups * (ups - 1), 2 * ups * downs, downs * (downs - 1)]) / particles
    else:
        shares = (particles - 1) * np.array([up**2, 2 * up * (1 - up), (1 - up) ** 2])
    return float(shares @ [each.tail(dimensions, density) for each in cut]) / 2


def tail_warnings(problem: Problem, correction: float) -> list[str]:
    if abs(correction) <= 0.1 * (problem.method.target_error or 1e-5):
        return []
    return [
        f"The potential is cut off at half the box, r = {problem.sides.min() / 2:g}, and the scattering "
        f"length is that of what is left. The tail would change the energy by about {correction:+.2g} per "
        "particle. A larger box makes it smaller."
    ]


def frozen_axis_warnings(problem: Problem, mean_field: float) -> list[str]:
    """Doubts about the contact that `units.transverse_hz` gave, at this energy of the mean field."""
    units = problem.units
    if units is None or units.transverse_hz is None:
        return []
    spacings = np.atleast_1d(units.transverse_hz) / units.energy_hz
    warnings = []
    if abs(mean_field) > spacings.min():
        warnings.append(
            f"The mean field, {abs(mean_field) * units.energy_hz:.3g} Hz, is above units.transverse_hz, so "
            "the "
            "other axes are not frozen. Solve the gas in 3D."
        )
    ratio = np.abs(units.scattering_length_bohr or 0).max() * units.bohr * math.sqrt(spacings.max() / 2)
    if ratio > 0.1:
        warnings.append(
            f"The scattering length is {ratio:.2g} of the oscillator length of units.transverse_hz. The trap "
            "then changes the scattering by a similar share, which the contact g leaves out."
        )
    return warnings


def central_density(problem: Problem) -> float:
    """Of the ideal gas, which bounds that of a repulsive one."""
    lengths = [
        side if math.isfinite(side) else math.sqrt(math.pi / omega)
        for side, omega in zip(problem.sides.tolist(), problem.trap.tolist(), strict=True)
    ]
    return problem.system.particles / math.prod(lengths)


def _laboratory(problem: Problem, lengths: np.ndarray | None) -> dict[str, Any]:
    from scipy.constants import h, k

    units = problem.units
    assert units is not None
    scales: dict[str, Any] = {
        "energy_unit_hz": units.energy_hz,
        "energy_unit_nk": units.energy_hz * h / k * 1e9,
        "length_unit_um": units.length_m * 1e6,
        "time_unit_ms": 1e3 / (2 * math.pi * units.energy_hz),
        "box_um": _listed(problem.sides * units.length_m * 1e6),
    }
    if lengths is not None:
        scales["scattering_length_bohr"] = _by_channel(lengths / units.bohr)
    return scales


def _listed(values: np.ndarray) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _by_channel(values: np.ndarray) -> Any:
    listed = _listed(values)
    return listed[0] if len(set(listed)) == 1 else Channels(*listed)._asdict()
