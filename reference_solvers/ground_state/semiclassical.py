"""A semiclassical guess of where the ground state lives."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.ground_state.eigenproblem import Eigenproblem


@dataclass(frozen=True)
class Scales:
    """Per axis, the length and the momentum beyond which the state is negligible, and its energies.

    `radii` are those of the classically allowed region.
    """

    lengths: list[float]
    momenta: list[float]
    floor: float
    zero_point: float
    mean_field: float
    radii: list[float]


def semiclassical_scales(problem: Eigenproblem) -> Scales:
    land = problem.landscape
    levels, mean_field = land.levels, land.mean_field
    decay = max(math.log(problem.scale / problem.tolerance) + 1, 8.0)
    lengths = []
    for axis, ((x, values), level, limit) in enumerate(zip(land.cuts, levels, land.limits, strict=True)):
        if math.isfinite(limit) and (problem.particles == 1 or math.isfinite(problem.system.box[axis])):
            lengths.append(2 * limit)
        else:
            lengths.append(2 * _reach(x, values - level - mean_field, decay, axis, limit))
    momenta = [math.sqrt(decay * level) for level in levels]
    zero_point = sum(levels) / max(int(np.count_nonzero(levels)), 1)
    radii = [float(np.abs(x[values <= zero_point + mean_field]).max(initial=0)) for x, values in land.cuts]
    return Scales(lengths, momenta, land.floor, zero_point, mean_field, radii)


def typical_density(problem: Eigenproblem, scales: Scales) -> float:
    """Roughly ∫|ψ|⁴. A trapped cloud fills about half of each length."""
    pairs = zip(scales.lengths, problem.system.box, strict=True)
    return 1 / math.prod(length if math.isfinite(side) else length / 2 for length, side in pairs)


def _reach(x: np.ndarray, excess: np.ndarray, decay: float, axis: int, limit: float) -> float:
    """How far from the origin the density has fallen by e^−decay, on both sides of the allowed region."""
    # One step across a wall need count for no more than the whole decay.
    action = np.cumsum(np.minimum(2 * np.sqrt(np.maximum(excess, 0)) * np.gradient(x), 2 * decay))
    allowed = np.flatnonzero(excess <= max(excess.min(), 0))
    inside = np.flatnonzero((action > action[allowed[0]] - decay) & (action < action[allowed[-1]] + decay))
    if inside[0] > 0 and inside[-1] < len(x) - 1:
        return float(max(-x[inside[0] - 1], x[inside[-1] + 1]))
    if math.isfinite(limit):
        return limit
    raise BadInput(
        "extent",
        f"is needed, because nothing was found to confine the gas along {'xyz'[axis]}. "
        "Give that axis a trap, a box or an extent.",
    )
