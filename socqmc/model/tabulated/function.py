"""A Python function V(r) becomes rows at once, so that a stored problem is complete and holds no code."""

from collections.abc import Callable
from typing import Any

import numpy as np

from socqmc.model import limits
from socqmc.model.tabulated.curve import interpolate, without_dead_core
from socqmc.model.tabulated.rows import Rows, Scales, checked_rows, read_list
from socqmc.model.values import shown

_TOLERANCE = 1e-9
_NEGLIGIBLE_TAIL = 1e-8
_NEAREST, _FARTHEST = 1e-6, 1e6
_TOO_ROUGH = "is too rough to tabulate. Make it smooth between a few jumps, or give rows."

Function = Callable[[np.ndarray], np.ndarray]
Allowance = Callable[[np.ndarray, np.ndarray], np.ndarray]


def read_function(value: Any) -> Any:
    if not callable(value):
        raise ValueError(f"{shown(value)} is not a Python function. In a problem file, give file or rows.")
    return value


def tabulate(function: Callable[[Any], Any], cutoff: float | None) -> Rows:
    """Rows whose cubic matches the function to a part in 10⁹, out to the cutoff or to a negligible tail."""
    whole = _on_arrays(function)
    start, end = _support(whole, cutoff)

    def potential(r: np.ndarray) -> np.ndarray:
        return whole(np.clip(r, 1e-12 * end, np.nextafter(end, 0)))

    r = np.union1d(np.linspace(start, end, 257), np.geomspace(max(start, end / 1000), end, 257)[1:-1])
    r = r[np.diff(r, prepend=-np.inf) > 1e-6 * end]
    floor = 1e-3 * min(1.0, np.max(abs(potential(r)) * r**2))

    def allowed(r: np.ndarray, v: np.ndarray) -> np.ndarray:
        return _TOLERANCE * (abs(v) + floor / np.maximum(r, end / 100) ** 2)

    v = potential(r)
    for inner, outer in _sharp_points(potential, r, allowed):
        keep = (abs(r - outer) > 1e-5 * outer) | (r == start) | (r == end)
        at = int(np.searchsorted(r[keep], outer))
        r, v = (
            np.insert(r[keep], at, [outer, outer]),
            np.insert(v[keep], at, potential(np.array([inner, outer]))),
        )
    # The early curve goes first, so that a function keeps the rows by which a stored scan knows it.
    for early in (True, False):
        r, v = _refined(r, v, potential, allowed, early)
    rows = [*zip(r.tolist(), v.tolist(), strict=True), (end, 0.0)]
    return checked_rows(read_list(rows), None, Scales())


def _refined(
    r: np.ndarray, v: np.ndarray, potential: Function, allowed: Allowance, early: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Halve every interval in whose middle the curve misses the function."""
    while len(r) < limits.TABLE_ROWS:
        middle = (r[1:] + r[:-1]) / 2
        exact = potential(middle)
        misses = abs(interpolate(r, v, early)(middle) - exact) > allowed(middle, exact)
        if not (coarse := misses & (np.diff(r) > 1e-8 * r[-1])).any():
            return r, v
        at_rows = np.flatnonzero(coarse) + 1
        r, v = np.insert(r, at_rows, middle[coarse]), np.insert(v, at_rows, exact[coarse])
    raise ValueError(_TOO_ROUGH)


def _sharp_points(potential: Function, edges: np.ndarray, allowed: Allowance) -> list[tuple[float, float]]:
    """The two sides of each jump or kink, found by halving every interval that no cubic fits."""
    low, high = edges[:-1], edges[1:]
    found: list[tuple[float, float]] = []
    while len(low):
        r = np.linspace(low, high, 5)
        v = potential(r.ravel()).reshape(r.shape)
        rough = abs(np.diff(v, 4, axis=0)[0]) > 16 * allowed(high, abs(v).max(axis=0))
        jump = high - low < 8 * np.spacing(np.maximum(high, 1e-6 * edges[-1]))
        # A kink stops being rough at last, but only on an interval far shorter than a smooth curve needs.
        tiny = high - low < 1e-7 * high
        found += [(a, b) for a, b in zip(low[rough & jump], high[rough & jump], strict=True)]
        found += [(b, b) for b in high[tiny & ~rough]]
        halve = rough & ~jump
        low, high = np.append(low[halve], r[2, halve]), np.append(r[2, halve], high[halve])
        if len(low) > limits.TABLE_ROWS:
            raise ValueError(_TOO_ROUGH)
    # What was found last is the most precise.
    points: list[tuple[float, float]] = []
    for inner, outer in sorted(reversed(found), key=lambda sides: sides[0] == sides[1]):
        known = [edges[0], edges[-1], *(other for _, other in points)]
        if min(abs(outer - other) for other in known) > max(1e-5 * outer, 1e-9 * edges[-1]):
            points.append((inner, outer))
        if len(points) > limits.LIST_LENGTH:
            raise ValueError(_TOO_ROUGH)
    return points


def _support(potential: Function, cutoff: float | None) -> tuple[float, float]:
    """From the edge of a dead core, or 0, to the end of the tail."""
    r = np.geomspace(_NEAREST, _FARTHEST, 6001) if cutoff is None else cutoff * np.geomspace(1e-8, 1, 4001)
    r, v = without_dead_core(r, potential(r))
    weight = abs(v) * r**2
    if not weight.any():
        return 0.0, cutoff or 1.0
    last = np.flatnonzero(weight > _NEGLIGIBLE_TAIL * min(1.0, weight.max()))[-1]
    if cutoff is None and last == len(r) - 1:
        raise ValueError(
            "does not decay fast enough to be short-ranged. Give a radius at which to cut it off."
        )
    end = float(r[min(last + 2, len(r) - 1)])
    if len(r) < (6001 if cutoff is None else 4001):
        return float(r[0]), end
    if abs(v[0]) > 2 * abs(v[: len(v) // 12]).min() and abs(v[0]) > 100 * abs(v[len(v) // 4 :]).max():
        raise ValueError(
            "diverges at r = 0 without a steep repulsive core. Soften it, as with 1/√(r² + c²) for 1/r."
        )
    return 0.0, end


def _on_arrays(function: Callable[[Any], Any]) -> Function:
    def potential(r: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            try:
                v = np.broadcast_to(np.asarray(function(r.copy()), dtype=float), r.shape)
            except (TypeError, ValueError):
                v = np.array([function(x) for x in r], dtype=float)
        if not np.isfinite(v).all():
            bad = r[~np.isfinite(v)][-1]
            raise ValueError(f'is not finite at r = {bad:g}. Make it finite, or use kind = "hard-sphere".')
        return v

    return potential
