"""Any radial potential, as rows of r and V. A file and a Python function both become such rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from socqmc.model.potentials import CHANNEL_WEIGHTS, Potential, PotentialKind
from socqmc.model.tabulated.columns import read_columns
from socqmc.model.tabulated.curve import interpolate, without_dead_core
from socqmc.model.tabulated.ends import hidden_rows
from socqmc.model.tabulated.function import read_function
from socqmc.model.tabulated.rows import Rows, Scales, read_file, read_length_scale, read_list, read_scale
from socqmc.model.values import per_channel, positive


@dataclass(frozen=True)
class Table(Potential):
    """A cubic through the rows. V is constant below the first and zero beyond the last."""

    rows: Rows = field(repr=False)
    early_curve: bool = field(default=False, repr=False)

    @cached_property
    def _columns(self) -> tuple[np.ndarray, np.ndarray]:
        r, v = np.array(self.rows).T
        first = hidden_rows(r, v)
        r, v = without_dead_core(r[first:], v[first:])
        used = np.flatnonzero(v)[-1] + 2 if v.any() else 2
        return r[:used], v[:used]

    @cached_property
    def _curve(self) -> Any:
        return interpolate(*self._columns, self.early_curve)

    def __call__(self, r: Any) -> np.ndarray:
        r, known = np.asarray(r), self._columns[0]
        return np.where(r < self.reach, self._curve(np.clip(r, known[0], known[-1])), 0.0)

    @property
    def radius(self) -> float:  # type: ignore[override]
        return float(self._columns[0][-1])

    @property
    def breaks(self) -> tuple[float, ...]:
        r = self._columns[0]
        return tuple(sorted({float(r[0]), *r[1:][np.diff(r) == 0].tolist(), float(r[-1])} - {0.0}))

    @property
    def knots(self) -> np.ndarray:
        return np.union1d([0.0], self._columns[0])

    @classmethod
    def mean(cls, channels: Sequence[Any]) -> Potential:
        return _Mixture(tuple(channels), max(channel.radius for channel in channels))


@dataclass(frozen=True)
class _Mixture(Potential):
    """Tables have no parameters to average, so their mean is that of V itself."""

    channels: tuple[Potential, ...]
    radius: float

    def __call__(self, r: Any) -> np.ndarray:
        return np.tensordot(CHANNEL_WEIGHTS, [channel(r) for channel in self.channels], 1)

    @property
    def breaks(self) -> tuple[float, ...]:
        return tuple(sorted({r for channel in self.channels for r in channel.breaks}))

    @property
    def knots(self) -> np.ndarray:
        return np.unique(np.concatenate([channel.knots for channel in self.channels]))


def _build(dimensions: int, rows: Rows, **scales: float) -> Table:
    r, v = Scales(**scales).applied(rows)
    return Table(tuple(zip(r.tolist(), v.tolist(), strict=True)))


KIND = PotentialKind(
    "table",
    {
        "file": per_channel(read_file),
        "rows": per_channel(read_list),
        "function": per_channel(read_function),
        "radius": per_channel(positive),
        "columns": per_channel(read_columns),
        "length_scale": per_channel(read_length_scale),
        "energy_scale": per_channel(read_scale),
        "offset": per_channel(read_scale),
    },
    (("file", "rows", "function"),),
    _build,
)
