"""The orbital's spline and the external potential, in the form that the kernels take."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from socqmc.errors import InputError
from socqmc.kernels.inputs import MAX_SPLINES, SplineLookup, SplineTables
from socqmc.model.externals import Field
from socqmc.trial.spline import Span, Spline, fourth_difference

# As shares of the potential's range: the ripple that a spline aims at, and the most that it may leave.
_RIPPLE, _LARGEST_RIPPLE = 1e-6, 1e-4
_FIRST_NODES, _MOST_NODES = 61, 2**22
# An open axis is tabulated this much further than asked, to keep the effect of its ends away.
_SPARE = 1.25


@dataclass(frozen=True, eq=False)
class ExternalTables:
    """The potential is the sum of these. `rate` is that at which a free particle feels it change."""

    splines: tuple[Spline, ...] = ()
    highest: float = 0.0
    rate: float = 0.0


@functools.lru_cache(maxsize=2)
def external_tables(
    potential: Field | None, sides: tuple[float, ...], cloud: tuple[float, ...]
) -> ExternalTables:
    """`cloud` is how far a particle can go along an open axis. A sum over axes gets a table for each."""
    if potential is None:
        return ExternalTables()
    halves = np.where(np.isfinite(sides), np.divide(sides, 2), _SPARE * np.array(cloud))
    spans = [
        Span(-half, 2 * half, _FIRST_NODES, math.isfinite(side))
        for half, side in zip(halves, sides, strict=True)
    ]
    points, each_axis = (
        np.random.default_rng(0).uniform(-1, 1, (len(sides), 256)) * halves[:, None],
        np.eye(len(sides)),
    )
    whole, at_origin = _values(potential, list(points)), float(_values(potential, list(0 * halves)))
    parts = np.array([_values(potential, list(points * axis[:, None])) - at_origin for axis in each_axis])
    if not np.allclose(parts.sum(axis=0) + at_origin, whole, 0, 1e-12 * abs(whole).max()):
        fits = [_fit(potential, spans, 0.0)]
    else:
        varying = np.flatnonzero(parts.any(axis=1)).tolist() or [0]
        fits = [
            _fit(
                potential,
                [span if other == axis else Span(0.0, 1.0, 1, True) for other, span in enumerate(spans)],
                at_origin * (1 - 1 / len(varying)),
            )
            for axis in varying
        ]
    return ExternalTables(
        tuple(each.splines[0] for each in fits),
        sum(each.highest for each in fits),
        max(each.rate for each in fits),
    )


def _values(potential: Field, position: Sequence[np.ndarray]) -> np.ndarray:
    return potential(*position) + np.zeros(np.broadcast_shapes(*map(np.shape, position)))


def _fit(potential: Field, spans: list[Span], counted_elsewhere: float) -> ExternalTables:
    while True:
        mesh = np.meshgrid(*(span.nodes for span in spans), indexing="ij", sparse=True)
        values = _values(potential, mesh) - counted_elsewhere
        size, varying = np.ptp(values), [axis for axis, span in enumerate(spans) if span.size > 1]
        # Between its nodes a cubic lies this far below the function on average.
        sags = {axis: fourth_difference(values, axis, spans[axis]) / 720 for axis in varying}
        ripples = {axis: _ripple(potential, mesh, axis, spans[axis], sag) for axis, sag in sags.items()}
        worst = max(ripples, key=lambda axis: ripples[axis])
        if ripples[worst] <= _RIPPLE * size or 2 * values.size > _MOST_NODES:
            break
        spans[worst] = spans[worst]._replace(size=2 * spans[worst].size - 1)
    if not ripples[worst] <= _LARGEST_RIPPLE * size:
        raise InputError(
            "external.kind",
            f"this potential changes too quickly along {'xyz'[worst]} for a table of {_MOST_NODES} nodes. "
            "Give it wider features, or take a smaller box or cloud.",
        )
    bends = [abs(np.diff(values, 2, axis)).max() / spans[axis].spacing ** 2 for axis in varying]
    spline = Spline.through((values + sum(sags.values()))[..., None], spans)
    return ExternalTables((spline,), float(values.max()), float(max(size, 2 * max(bends) / (size or 1))))


def _ripple(potential: Field, mesh: Sequence[np.ndarray], axis: int, span: Span, sag: np.ndarray) -> float:
    """Nodes in step with a short period would see nothing of it, so a point between them is tried too."""

    def moved(cells: float) -> np.ndarray:
        return _values(potential, [x + cells * span.spacing * (each == axis) for each, x in enumerate(mesh)])

    t = (3 - math.sqrt(5)) / 2
    between = moved(t) - (1 - t) * moved(0) - t * moved(1)
    bend = abs(np.diff(moved(0), 2, axis)).max()
    return float(max(abs(sag).max(), abs(between).max() - bend))


@functools.lru_cache(maxsize=2)
def spline_tables(orbital: Spline | None, external: ExternalTables) -> SplineTables:
    start, rows = np.zeros(MAX_SPLINES), [np.zeros(0, np.float32)]
    origin, scale, cells, wraps, nodes, stride = np.zeros((6, MAX_SPLINES, 3))
    for table, spline in enumerate([orbital, *external.splines]):
        if spline is None:
            continue
        axes, numbers = len(spline.origin), spline.coefficients
        numbers = numbers.reshape(*numbers.shape[:-1], *[1] * (3 - axes), -1)
        if len(numbers) == 1:
            numbers = numbers.repeat(4, axis=0)
        start[table], cells[table] = sum(map(len, rows)), np.maximum(np.subtract(numbers.shape[:3], 3), 1)
        origin[table, :axes], scale[table, :axes] = spline.origin, 1 / spline.spacing
        wraps[table, :axes], nodes[table] = spline.periodic, np.minimum(numbers.shape[:3], 4)
        stride[table] = [math.prod(numbers.shape[:axis]) * numbers.shape[3] for axis in range(3)]
        rows.append(numbers.transpose(2, 1, 0, 3).ravel())
    lookup = SplineLookup(
        spline_count=1 + len(external.splines),
        spline_start=start,
        spline_origin=origin,
        spline_scale=scale,
        spline_cells=cells,
        spline_wraps=wraps,
        spline_nodes=nodes,
        spline_stride=stride,
    )
    return SplineTables(np.concatenate(rows), lookup)
