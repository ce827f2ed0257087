"""Random [interaction] tables, for a trap or a box whose own length is about 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from validation.sweep.dice import Dice, rounded

Table = dict[str, Any]
CHANNELS = ("up_up", "up_down", "down_down")
# A grid resolves these cheaply.
GENTLE = ("soft", "attractive")
SHAPES = ("stiff", "hard", "deep well")
TABLES = ("narrow core", "power law", "sparse rows", "pocket")


def draw_force(dice: Dice, name: str, by_spin: bool, smooth: bool = False) -> Table:
    """Its radius, or its last row, lies within 2. A `smooth` gentle force has no edge."""
    first = _FORCES[name](dice)
    if name in GENTLE and not smooth and dice.chance(0.4):
        first = _with_edge(first)
    if not by_spin:
        return first
    if first["kind"] == "table":
        return first | {"rows": {channel: _FORCES[name](dice)["rows"] for channel in CHANNELS}}
    key = next(key for key in ("height", "depth", "radius") if key in first)
    # Channels that are nearly equal are slow to tell apart, and very unequal ones trap the walkers.
    least = dice.pick(0.8, 0.2, 0.01)
    return first | {key: {channel: rounded(first[key] * dice.decades(least, 1)) for channel in CHANNELS}}


def depth_of(force: Table) -> float:
    """How far below zero the potential reaches."""
    key = next((key for key in ("rows", "height", "depth") if key in force), None)
    if key is None:
        return 0.0
    values = force[key].values() if isinstance(force[key], dict) else [force[key]]
    if key == "rows":
        values = [v for rows in values for _, v in rows]
    return max(values) if key == "depth" else max(0.0, -min(values))


def _with_edge(gaussian: Table) -> Table:
    height, radius = gaussian["height"], gaussian["radius"]
    if height > 0:
        return {"kind": "soft-sphere", "height": height, "radius": radius}
    return {"kind": "square-well", "depth": -height, "radius": radius}


def _soft(dice: Dice) -> Table:
    return {"kind": "gaussian", "height": dice.decades(0.1, 15), "radius": dice.between(0.5, 1.2)}


def _attractive(dice: Dice) -> Table:
    return {"kind": "gaussian", "height": -dice.decades(0.1, 10), "radius": dice.between(0.5, 1.2)}


def _stiff(dice: Dice) -> Table:
    radius = dice.decades(0.05, 1)
    height = rounded(dice.decades(5, 3000) / radius**2)
    return {"kind": dice.pick("soft-sphere", "gaussian"), "height": height, "radius": radius}


def _hard(dice: Dice) -> Table:
    return {"kind": "hard-sphere", "radius": dice.decades(0.01, 1.2)}


def _deep_well(dice: Dice) -> Table:
    radius = dice.decades(0.15, 1)
    well = {"kind": "gaussian", "height": -rounded(dice.decades(1, 20) / radius**2), "radius": radius}
    return _with_edge(well) if dice.chance(0.5) else well


def _narrow_core(dice: Dice) -> Table:
    size = dice.decades(0.08, 0.5)
    strength = dice.decades(0.5, 20) / size**2
    r = size * np.geomspace(dice.between(0.15, 0.5), min(8, 2 / size), dice.whole(150, 400))
    return _cut_off(r, strength * ((size / r) ** 12 - (size / r) ** 6))


def _power_law(dice: Dice) -> Table:
    size, power = dice.decades(0.1, 0.8), dice.pick(3, 4, 6, 9, 12)
    r = np.geomspace(size * 10 ** (-dice.between(5, 9) / power), 2, dice.whole(150, 400))
    return _cut_off(r, dice.decades(0.3, 3) / size**2 * (size / r) ** power)


def _sparse_rows(dice: Dice) -> Table:
    gaps = np.cumsum([0, *(dice.decades(0.1, 1) for _ in range(dice.whole(2, 5)))])
    r = gaps * dice.between(0.8, 2) / gaps[-1]
    v = [dice.decades(1, 50), *(dice.pick(1, 1, -0.2) * dice.decades(0.5, 20) for _ in r[2:]), 0.0]
    return _rows(r, v)


def _pocket(dice: Dice) -> Table:
    """A barrier that walkers cannot cross, with room for the pair inside."""
    inner, floor, top = dice.between(0.5, 1.1), dice.pick(0, -dice.decades(1, 20)), dice.decades(10, 500)
    slope, width = dice.between(0.1, 0.25), dice.between(0.1, 0.4)
    return _rows(np.cumsum([0, inner, slope, width, slope]), [floor, floor, top, top, 0])


def _cut_off(r: np.ndarray, v: np.ndarray) -> Table:
    return _rows([*r, r[-1]], [*v, 0])


def _rows(r: Any, v: Any) -> Table:
    return {"kind": "table", "rows": [[rounded(x, 9), rounded(y, 9)] for x, y in zip(r, v, strict=True)]}


_FORCES: dict[str, Callable[[Dice], Table]] = {
    "soft": _soft,
    "attractive": _attractive,
    "stiff": _stiff,
    "hard": _hard,
    "deep well": _deep_well,
    "narrow core": _narrow_core,
    "power law": _power_law,
    "sparse rows": _sparse_rows,
    "pocket": _pocket,
}
