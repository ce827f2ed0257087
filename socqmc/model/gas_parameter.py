"""The density at which a gas has the naᵈ that `system.gas_parameter` asks for."""

import math
from collections.abc import Callable

import numpy as np

from socqmc.errors import InputError
from socqmc.model import limits
from socqmc.model.interaction import Interaction
from socqmc.model.potentials.truncated import Truncated
from socqmc.model.system import System
from socqmc.model.values import in_channel

_KEY = "system.gas_parameter"
_MOST_ROUNDS = 100


def density_for(system: System, interaction: Interaction, sides_at: Callable[[float], np.ndarray]) -> float:
    """Per volume of the periodic axes. The box cuts off a long tail, so a and the box are found together."""
    dimensions, trap = system.dimensions, system.frequencies()
    if trap.all():
        raise InputError(_KEY, "every axis is trapped, so there is no box for it to size. Remove it.")
    # Across a trap, n is that at the centre of the ideal gas.
    thickness = float(np.sqrt(np.pi / trap[trap > 0]).prod())
    potentials, half = interaction.potentials(dimensions), math.inf
    for _ in range(_MOST_ROUNDS):
        if potentials is None:
            lengths = _contact_lengths(interaction, dimensions)
        else:
            cut = (Truncated(each, half) if each.reach > half else each for each in set(potentials))
            lengths = [each.scattering_length(dimensions) for each in cut]
        density = _density(system, lengths) * thickness
        before, half = half, float(sides_at(density).min()) / 2
        reach = max((each.reach for each in potentials or ()), default=0.0)
        # A sphere that is wider than half the box is not cut off, but refused.
        if reach <= min(before, half) or abs(half - before) <= 1e-13 * half or _too_wide(interaction, half):
            return density
    raise InputError(
        _KEY, "no box has it, because the box cuts off too much of the potential. Lower it, or add particles."
    )


def _too_wide(interaction: Interaction, half: float) -> bool:
    return interaction.radius is not None and max(in_channel(interaction.radius, c) for c in range(3)) > half


def _contact_lengths(interaction: Interaction, dimensions: int) -> list[float]:
    if interaction.kind != "contact" or dimensions != 3:
        return []
    if interaction.scattering_length is not None:
        return [in_channel(interaction.scattering_length, channel) for channel in range(3)]
    return [in_channel(interaction.g, channel) / (8 * math.pi) for channel in range(3)]


def _density(system: System, lengths: list[float]) -> float:
    """With the largest a. If none is positive, as for repulsion in 1D, with the one of largest size."""
    finite = [length for length in lengths if math.isfinite(length) and length]
    if not finite:
        raise InputError(
            _KEY,
            "needs a force with a scattering length, and this gas has none. Give the box instead.",
        )
    length = max(finite) if max(finite) > 0 else min(finite)
    assert system.gas_parameter is not None
    with np.errstate(all="ignore"):
        volume = np.float64(length) ** system.dimensions
        density = float(abs(system.gas_parameter / volume))
    if system.gas_parameter < 0 < volume:
        raise InputError(_KEY, f"is negative, but the scattering length is {length:.4g}. Make it positive.")
    if not limits.SMALLEST < density < limits.LARGEST:
        raise InputError(
            _KEY, f"gives the density {density:.3g} at a scattering length of {length:.4g}. Correct it."
        )
    return density
