"""A Python function V(r) becomes rows at once, so that a stored problem is complete and holds no code."""

from collections.abc import Callable
from typing import Any

import numpy as np

from socqmc.model import limits
from socqmc.model.tabulated.curve import interpolate, without_dead_core
from socqmc.model.tabulated.rows import Rows, read_rows
from socqmc.model.values import shown

_TOLERANCE = 1e-9
_NEGLIGIBLE_TAIL = 1e-8
_NEAREST, _FARTHEST = 1e-6, 1e6

Function = Callable[[np.ndarray], np.ndarray]


def read_function(value: Any) -> Any:
    if not callable(value):
        raise ValueError(f"{shown(value)} is not a Python function. In a problem file, give file or rows.")
    return value


def tabulate(function: Callable[[Any], Any], cutoff: float | None) -> Rows:
    """Rows whose cubic matches the function to a part in 10⁹, out to the cutoff or to a negligible tail."""
    potential = _on_arrays(function)
    start, end = _support(potential, cutoff)
    r = np.union1d(np.linspace(start, end, 129), np.geomspace(max(start, end / 100), end, 129)[1:-1])
    r = r[np.diff(r, prepend=-np.inf) > 1e-6 * end]
    v = potential(np.clip(r, 1e-12 * end, np.nextafter(end, 0)))
    floor = 1e-3 * np.max(abs(v) * r**2).clip(max=1.0)
    while len(r) < limits.TABLE_ROWS // 2:
        middle, width = (r[1:] + r[:-1]) / 2, np.diff(r)
        exact = potential(middle)
        allowed = _TOLERANCE * (abs(exact) + floor / np.maximum(middle, end / 100) ** 2)
        coarse = (abs(interpolate(r, v)(middle) - exact) > allowed) & (width > 0)
        # What no refinement resolves is a jump or a kink: close that interval to a repeated r.
        sharp = coarse & (width < 1e-11 * end)
        if not coarse.any():
            return read_rows([*zip(r.tolist(), v.tolist(), strict=True), (end, 0.0)])
        if sharp.any():
            r, v = _close(r, v, sharp)
        else:
            at = np.flatnonzero(coarse) + 1
            r, v = np.insert(r, at, middle[coarse]), np.insert(v, at, exact[coarse])
    raise ValueError("is too rough to tabulate. Make it smooth between a few jumps, or give rows.")


def _close(r: np.ndarray, v: np.ndarray, sharp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Make the steepest sharp interval a jump, and drop the rows that crowded towards it."""
    at = int(np.argmax(np.where(sharp, abs(np.diff(v)), -1.0)))
    if at == 0:
        return r[1:], v[1:]
    r = r.copy()
    r[at] = r[at + 1]
    repeated = np.pad(np.diff(r) == 0, 1)
    keep = (abs(r - r[at]) > 1e-5 * r[at]) | repeated[:-1] | repeated[1:]
    keep[[0, -1]] = True
    return r[keep], v[keep]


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
    end = float(r[min(last + 1, len(r) - 1)])
    if len(r) < (6001 if cutoff is None else 4001):
        return float(r[0]), end
    if abs(v[0]) > 2 * abs(v[: len(v) // 12]).min() and abs(v[0]) > 100 * abs(v[len(v) // 4 :]).max():
        raise ValueError("diverges at r = 0 without a steep repulsive core. Make it finite there.")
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
