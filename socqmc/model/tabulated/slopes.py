"""The slope of the cubic at each row of a stretch that has no jump."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Five rows resolve a curve if h²|V⁗| is below this share of |V″|. Where a flat stretch ends it is 1 or more.
_RESOLVED = 0.75
# Fewer rows can look smooth by chance.
_FEWEST_ROWS = 8


def slopes(r: np.ndarray, v: np.ndarray) -> np.ndarray:
    """A spline's where the rows resolve a smooth curve, and elsewhere PCHIP's, which stays within them."""
    from scipy.interpolate import PchipInterpolator

    with np.errstate(over="ignore"):
        result: np.ndarray = PchipInterpolator(r, v)(r, 1)
    for start, stop in _resolved_stretches(r, v):
        # An extremum may lie between two equal rows.
        signs = np.sign(np.diff(v[start:stop]))
        turns = (signs[:-1] * signs[1:] < 0) | np.append(signs[:-2] * signs[2:] < 0, False)
        spline = _spline_slopes(r[start:stop], v[start:stop], turns)
        # The two rows at each end may already belong to what is not resolved.
        first, last = start and start + 2, stop if stop == len(r) else stop - 2
        result[first:last] = spline[first - start : last - start]
    return result


def early_slopes(r: np.ndarray, v: np.ndarray) -> np.ndarray:
    """One spline through all rows, which can swing far beyond sparse ones. Old checkpoints go on with it."""
    secants = np.diff(v) / np.diff(r)
    return _spline_slopes(r, v, secants[:-1] * secants[1:] < 0)


def _resolved_stretches(r: np.ndarray, v: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each stretch in which every five rows in a row resolve the curve."""
    if len(r) < _FEWEST_ROWS:
        return []
    x, derivatives = r / r[-1], [v]
    for order in range(1, 5):
        derivatives.append(order * np.diff(derivatives[-1]) / (x[order:] - x[:-order]))
    gap = sliding_window_view(np.diff(x), 4).max(axis=1)
    curvature = sliding_window_view(abs(derivatives[2]), 3).max(axis=1)
    resolved = abs(derivatives[4]) * gap**2 < _RESOLVED * curvature
    edges = np.flatnonzero(np.diff(resolved, prepend=False, append=False)).reshape(-1, 2)
    return [(start, end + 4) for start, end in edges.tolist() if end + 4 - start >= _FEWEST_ROWS]


def _spline_slopes(r: np.ndarray, v: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Limited so that monotone rows give a monotone curve. `turns` marks the inner rows at an extremum."""
    from scipy.interpolate import CubicSpline

    free = CubicSpline(r, v)(r, 1)
    secants = np.pad(np.diff(v) / np.diff(r), 1, mode="edge")
    left, right = secants[:-1], secants[1:]
    direction = np.sign(left + right)
    monotone = direction * np.clip(direction * free, 0, 3 * np.minimum(abs(left), abs(right)))
    # Beside a maximum or a minimum that limit would flatten a smooth curve.
    turns = np.pad(turns, 2)
    near_turn = turns[:-2] | turns[1:-1] | turns[2:]
    steepest = 3 * np.maximum(abs(left), abs(right))
    return np.where(near_turn, np.clip(free, -steepest, steepest), monotone)
