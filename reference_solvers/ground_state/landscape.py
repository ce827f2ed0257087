"""The external potential, seen in cuts through its minimum. Every search is in its own unit of length."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.model.system import System, natural_lengths, potential_anywhere

# In natural lengths, the farthest that a potential's minimum and its walls are sought.
NEAR, FAR = 1e4, 1e7

Cut = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Landscape:
    """Per axis: half its length or inf, the potential above its `floor`, and the lowest level in that cut.

    `mean_field` is the chemical potential to which a repulsion fills it.
    """

    limits: list[float]
    cuts: list[Cut]
    levels: list[float]
    floor: float
    mean_field: float

    @property
    def confinement(self) -> float:
        """The zero-point energy, or that of the longest sound wave along an axis if that is more."""
        waves = [(np.pi / limit) ** 2 for limit in self.limits]
        return max(sum(self.levels), *(math.sqrt(wave * (wave + 2 * self.mean_field)) for wave in waves))


def survey(system: System, extents: list[float | None], repulsion: float) -> Landscape:
    limits = [min(side, extent or math.inf) / 2 for side, extent in zip(system.box, extents, strict=True)]
    units = natural_lengths(system, limits)
    centre = _lowest_point(system, limits, units)
    cuts = [_cut(system, centre, axis, limits[axis], unit) for axis, unit in enumerate(units)]
    floor = min(float(values.min()) for _, values in cuts)
    cuts = [(x, values - floor) for x, values in cuts]
    levels = [
        _lowest_level(*cut, unit) if np.ptp(cut[1]) else 0.0 for cut, unit in zip(cuts, units, strict=True)
    ]
    return Landscape(limits, cuts, levels, floor, _thomas_fermi(cuts, repulsion, units.min() ** -2))


def _lowest_point(system: System, limits: list[float], units: np.ndarray) -> np.ndarray:
    best = np.zeros(system.dimensions)
    if system.potential is None:
        return best
    random = np.random.default_rng(0)
    widths = np.where(np.isfinite(limits), limits, NEAR * units)
    for scale in np.geomspace(1, 1e-7, 15):
        points = np.clip(best + scale * widths * random.uniform(-1, 1, (4000, len(widths))), -widths, widths)
        points[0] = best
        best = points[potential_anywhere(system, list(points.T)).argmin()]
    return best


def _cut(system: System, centre: np.ndarray, axis: int, limit: float, unit: float) -> Cut:
    steps = unit * np.geomspace(1e-5, FAR, 2000)
    x = np.unique(np.clip(centre[axis] + np.concatenate([-steps, [0], steps]), -limit, limit))
    line = [x if a == axis else np.full_like(x, c) for a, c in enumerate(centre)]
    return x, potential_anywhere(system, line)


def _lowest_level(x: np.ndarray, values: np.ndarray, unit: float) -> float:
    """The least energy of a Gaussian centred on the minimum, which is exact for an oscillator."""
    offsets, weights = x - x[values.argmin()], np.gradient(x)
    widths = unit * np.geomspace(1e-4, 1e4, 160)
    densities = np.exp(-np.minimum((offsets / widths[:, None]) ** 2, 700)) * weights
    return float((densities @ values / densities.sum(axis=1) + 0.5 / widths**2).min())


def _thomas_fermi(cuts: list[Cut], strength: float, unit: float) -> float:
    """The chemical potential at which a profile that follows each cut holds the whole gas."""
    if not strength:
        return 0.0
    candidates = unit * np.geomspace(1e-12, 1e12, 400)
    filled = [np.maximum(1 - values / candidates[:, None], 0) @ np.gradient(x) for x, values in cuts]
    held = candidates * np.prod(filled, axis=0)
    return float(np.exp(np.interp(math.log(strength), np.log(held + 1e-300), np.log(candidates))))
