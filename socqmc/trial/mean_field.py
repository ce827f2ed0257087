"""The orbital of the mean-field trial, as plain numbers. It is defined by them, however it was fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from socqmc.trial.spline import Spline


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanFieldOrbital:
    """χ_s = S_s(r) exp(i carrier·r − Σ widths_a r_a²/2). The parts of S are Re↑, Im↑, Re↓ and Im↓.

    `populations` are the shares of the two spins. `facts` and `warnings` go into the result.
    """

    spline: Spline
    carrier: np.ndarray
    widths: np.ndarray
    populations: np.ndarray
    facts: dict[str, Any]
    warnings: list[str]

    @property
    def reach(self) -> np.ndarray:
        """No particle goes further than this along an open axis: half as far again as the spline."""
        spline = self.spline
        return 1.5 * np.maximum(abs(spline.origin), abs(spline.origin + spline.cells * spline.spacing))

    def profile(self, position: Sequence[np.ndarray]) -> np.ndarray:
        """S as [spin, ...]."""
        parts = self.spline(position)
        return parts[::2] + 1j * parts[1::2]

    def __call__(self, *position: np.ndarray) -> np.ndarray:
        terms = zip(self.carrier, self.widths, position, strict=True)
        return self.profile(position) * np.exp(sum(1j * k * x - width * x**2 / 2 for k, width, x in terms))

    def saved(self) -> dict[str, Any]:
        return vars(self) | {"spline": dict(vars(self.spline))}

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> MeanFieldOrbital:
        spline = Spline(**{each.name: saved["spline"][each.name] for each in fields(Spline)})
        return cls(
            spline=spline, **{each.name: saved[each.name] for each in fields(cls) if each.name != "spline"}
        )
