"""From rows of r and V to a smooth, finite curve."""

from typing import Any

import numpy as np

from socqmc.model.tabulated.slopes import early_slopes, slopes

# A core is dead where κr exceeds the first number, and the pair factor has fallen by e to the second.
_DEAD_STIFFNESS = 40.0
DEAD_EXPONENT = 12.0


def core_layers(r: np.ndarray, v: np.ndarray) -> np.ndarray:
    """At least ∫κ dr between each two rows of the repulsive core, and 0 outside it."""
    kappa = _kappa(v)
    return np.minimum(kappa[:-1], kappa[1:]) * np.diff(r) * np.logical_and.accumulate(kappa > 0)[1:]


def _kappa(v: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(v, 0) / 2)


def core_exponents(r: np.ndarray, v: np.ndarray) -> np.ndarray:
    """At each row the pair factor has fallen by e to at least this power."""
    return np.append(np.cumsum(core_layers(r, v)[::-1])[::-1], 0.0)


def without_dead_core(r: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop the rows inside a steep core that no pair can reach, so that V stays moderate down to r = 0."""
    exponent = core_exponents(r, v)
    rises_inwards = np.minimum.accumulate(v) >= v
    dead = np.flatnonzero((exponent > DEAD_EXPONENT) & (_kappa(v) * r > _DEAD_STIFFNESS) & rises_inwards)
    first = dead[-1] if len(dead) and v[0] > v[dead[-1]] else 0
    return r[first:], v[first:]


def interpolate(r: np.ndarray, v: np.ndarray, early: bool = False) -> Any:
    """A piecewise cubic through the rows, which jumps where an r is repeated."""
    from scipy.interpolate import CubicHermiteSpline, PPoly

    jumps = np.flatnonzero(np.diff(r) == 0) + 1
    pieces = [
        CubicHermiteSpline(x, y, early_slopes(x, y) if early else slopes(x, y)).c
        for x, y in zip(np.split(r, jumps), np.split(v, jumps), strict=True)
        if len(x) > 1
    ]
    return PPoly(np.concatenate(pieces, axis=1), np.unique(r))
