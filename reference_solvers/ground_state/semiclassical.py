"""A semiclassical guess of where the ground state lives, from cuts through the potential's minimum."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.model.checks import number, per_axis
from reference_solvers.model.system import System, centrifugal_energy, wrap

# Searched for a potential's minimum and for its walls, unless an extent is given.
NEAR, FAR = 100.0, 1e6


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
    system = problem.system
    decay = max(math.log(1 / problem.tolerance) + 1, 8.0)
    extents = given_extents(problem)
    limits = [min(side, extent or math.inf) / 2 for side, extent in zip(system.box, extents, strict=True)]
    centre = _lowest_point(system, limits)
    cuts = [_cut(system, centre, axis, limit) for axis, limit in enumerate(limits)]
    floor = min(float(values.min()) for _, values in cuts)
    cuts = [(x, values - floor) for x, values in cuts]
    levels = [_lowest_level(x, values) if np.ptp(values) else 0.0 for x, values in cuts]
    mean_field = _thomas_fermi(cuts, 0.0 if problem.contact is None else max(problem.contact.max(), 0.0))
    lengths = []
    for axis, ((x, values), level, limit) in enumerate(zip(cuts, levels, limits, strict=True)):
        if math.isfinite(limit) and (problem.particles == 1 or math.isfinite(system.box[axis])):
            lengths.append(2 * limit)
        else:
            lengths.append(2 * _reach(x, values - level - mean_field, decay, axis, limit))
    momenta = [math.sqrt(decay * level) for level in levels]
    zero_point = sum(levels) / max(int(np.count_nonzero(levels)), 1)
    radii = [float(np.abs(x[values <= zero_point + mean_field]).max(initial=0)) for x, values in cuts]
    return Scales(lengths, momenta, floor, zero_point, mean_field, radii)


def typical_density(problem: Eigenproblem, scales: Scales) -> float:
    """Roughly ∫|ψ|⁴. A trapped cloud fills about half of each length."""
    pairs = zip(scales.lengths, problem.system.box, strict=True)
    return 1 / math.prod(length if math.isfinite(side) else length / 2 for length, side in pairs)


def given_extents(problem: Eigenproblem) -> list[float | None]:
    """The user's extent on each open axis."""
    extents = per_axis("extent", problem.options.extent, problem.system.dimensions)
    return [
        None if extent is None or math.isfinite(side) else number("extent", extent, positive=True)
        for extent, side in zip(extents, problem.system.box, strict=True)
    ]


def _potential(system: System, position: list[np.ndarray]) -> np.ndarray:
    """Far from the grid a user's function may overflow, which counts as a wall."""
    total = sum((omega * x) ** 2 for omega, x in zip(system.trap, position, strict=True))
    total = total - centrifugal_energy(system, position)
    if system.potential is None:
        return np.asarray(total)
    with np.errstate(all="ignore"):
        extra = np.asarray(system.potential(*wrap(system, position)))
    if extra.dtype.kind not in "biuf" or extra.shape not in ((), np.shape(total)):
        raise BadInput("potential", "must return one real number for each point.")
    return np.clip(np.nan_to_num(total + extra, nan=1e100), -1e100, 1e100)


def _lowest_point(system: System, limits: list[float]) -> np.ndarray:
    random = np.random.default_rng(0)
    widths = np.array([limit if math.isfinite(limit) else NEAR for limit in limits])
    best = np.zeros(system.dimensions)
    for scale in np.geomspace(1, 1e-4, 9):
        points = np.clip(best + scale * widths * random.uniform(-1, 1, (4000, len(widths))), -widths, widths)
        points[0] = best
        best = points[_potential(system, list(points.T)).argmin()]
    return best


def _cut(system: System, centre: np.ndarray, axis: int, limit: float) -> tuple[np.ndarray, np.ndarray]:
    steps = np.geomspace(1 / FAR, FAR, 2000)
    x = np.unique(np.clip(centre[axis] + np.concatenate([-steps, [0], steps]), -limit, limit))
    return x, _potential(system, [x if a == axis else np.full_like(x, c) for a, c in enumerate(centre)])


def _lowest_level(x: np.ndarray, values: np.ndarray) -> float:
    """The least energy of a Gaussian centred on the minimum, which is exact for an oscillator."""
    offsets, weights = x - x[values.argmin()], np.gradient(x)
    widths = np.geomspace(1e-4, 1e4, 160)
    densities = np.exp(-np.minimum((offsets / widths[:, None]) ** 2, 700)) * weights
    return float((densities @ values / densities.sum(axis=1) + 0.5 / widths**2).min())


def _thomas_fermi(cuts: list[tuple[np.ndarray, np.ndarray]], strength: float) -> float:
    """The chemical potential at which a profile that follows each cut holds the whole gas."""
    if not strength:
        return 0.0
    candidates = np.geomspace(1e-12, 1e12, 400)
    filled = [np.maximum(1 - values / candidates[:, None], 0) @ np.gradient(x) for x, values in cuts]
    held = candidates * np.prod(filled, axis=0)
    return float(np.exp(np.interp(math.log(strength), np.log(held + 1e-300), np.log(candidates))))


def _reach(x: np.ndarray, excess: np.ndarray, decay: float, axis: int, limit: float) -> float:
    """How far from the origin the density has fallen by e^−decay, on both sides of the allowed region."""
    action = 2 * np.cumsum(np.sqrt(np.clip(excess, 0, 1e12)) * np.gradient(x))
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
