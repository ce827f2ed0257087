"""Cubic B-splines on a mesh with any number of axes, each periodic or open."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# Of the fourth difference: the root mean square of what a cubic misses in h² times the second derivative.
MISSED_CURVATURE = 720**-0.5


class Span(NamedTuple):
    """Evenly spaced nodes along one axis. A single node stands for a function that does not vary."""

    start: float
    length: float
    size: int
    periodic: bool

    @property
    def spacing(self) -> float:
        return self.length / (self.size if self.periodic else self.size - 1)

    @property
    def nodes(self) -> np.ndarray:
        return self.start + self.spacing * np.arange(self.size)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spline:
    """`coefficients` is [x, y, ..., part], with three more than cells along each axis that varies.

    Beyond the ends of an open axis it is constant, and has two continuous derivatives there too.
    """

    coefficients: np.ndarray
    origin: np.ndarray
    spacing: np.ndarray
    periodic: np.ndarray

    @classmethod
    def through(cls, values: np.ndarray, spans: Sequence[Span]) -> Spline:
        """From real values as [x, y, ..., part]."""
        from scipy.ndimage import spline_filter1d

        for axis, span in enumerate(spans):
            if span.size > 1:
                values = spline_filter1d(values, 3, axis, mode="grid-wrap" if span.periodic else "mirror")
                values = _padded(values, axis, span, (1, 2) if span.periodic else (2, 2))
        return cls(
            coefficients=values.astype(np.float32),
            origin=np.array([span.start - span.spacing * (not span.periodic) for span in spans]),
            spacing=np.array([span.spacing for span in spans]),
            periodic=np.array([span.periodic for span in spans]),
        )

    @property
    def cells(self) -> np.ndarray:
        return np.maximum(np.subtract(self.coefficients.shape[:-1], 3), 1)

    def __call__(self, position: Sequence[np.ndarray]) -> np.ndarray:
        """[part, ...], from coordinates that broadcast."""
        distinct = [np.unique(x, return_inverse=True) for x in position]
        if math.prod(len(x) for x, _ in distinct) > np.broadcast(0, *position).size:
            return self._at_scattered(position)
        # On a mesh, one axis at a time is far quicker.
        values = self.on_mesh([x for x, _ in distinct])
        index = tuple(where.reshape(np.shape(x)) for (_, where), x in zip(distinct, position, strict=True))
        return np.moveaxis(values[index], -1, 0)

    def on_mesh(self, axes: Sequence[np.ndarray], derivative: int | None = None) -> np.ndarray:
        """[x, y, ..., part], or its derivative along one axis."""
        from scipy.interpolate import BSpline

        values = self.coefficients.astype(float)
        for axis, x in enumerate(axes):
            if values.shape[axis] == 1:
                values = values.repeat(len(x), axis) * (axis != derivative)
                continue
            curve = BSpline(np.arange(values.shape[axis] + 4.0) - 3, values, 3, axis=axis)
            values = curve(self._place(axis, x), axis == derivative) / self.spacing[axis] ** (
                axis == derivative
            )
        return values

    def _at_scattered(self, position: Sequence[np.ndarray]) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        places = np.array(np.broadcast_arrays(*(1 + self._place(axis, x) for axis, x in enumerate(position))))
        parts = np.moveaxis(self.coefficients, -1, 0)
        return np.array(
            [map_coordinates(part, places, float, 3, "nearest", prefilter=False) for part in parts]
        )

    def _place(self, axis: int, x: np.ndarray) -> np.ndarray:
        u = (x - self.origin[axis]) / self.spacing[axis]
        return u % self.cells[axis] if self.periodic[axis] else np.clip(u, 0, self.cells[axis])


def fourth_difference(values: np.ndarray, axis: int, span: Span) -> np.ndarray:
    """At each node. It is left at zero next to an open end."""
    if span.periodic:
        return np.diff(_padded(values, axis, span, (2, 2)), 4, axis)
    return np.pad(np.diff(values, 4, axis), [(2 * (each == axis),) * 2 for each in range(values.ndim)])


def _padded(values: np.ndarray, axis: int, span: Span, widths: tuple[int, int]) -> np.ndarray:
    each_axis = [widths if each == axis else (0, 0) for each in range(values.ndim)]
    return np.pad(values, each_axis, "wrap") if span.periodic else np.pad(values, each_axis, "edge")
