"""The estimated distance of a bound above the true energy, and what a result says about it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

# An estimate is given only if its doubt is below this share of it.
MOST_DOUBT = 0.5
UNSTABLE = "The trial's branch is unstable under the full Hamiltonian, so the gap includes its decay."
_ADVICE = (
    'The mean-field trial would {}: add kind = "mean-field" under [trial], in place of any other kind and '
    "its keys. The method must then be dtdmc or vmc."
)


@dataclass(frozen=True)
class GapEstimate:
    """What the grid solvers found, per particle, as plain values that a checkpoint can hold.

    They give the gap's `size`, or else the `true_energy`, to be taken from the sampled one. `doubt` is about
    the error of either. `of_orbital` is the part of the gap that the mean-field trial would remove.
    `lost_depletion` is what the fixed phase adds to the condensate fraction.
    """

    size: float | None = None
    true_energy: float | None = None
    doubt: float = 0.0
    is_exact: bool = False
    of_orbital: float = 0.0
    unstable: bool = False
    too_large: bool = False
    failure: str | None = None
    lost_depletion: float | None = None

    def details(self, energy: float, error: float) -> dict[str, Any]:
        """The keys of a result with this energy."""
        if self.too_large:
            return no_gap("its grids would take long beside the run. method.bound_gap = true allows more")
        if self.failure:
            return no_gap(self.failure)
        size, doubt = self.size, self.doubt
        if size is None:
            assert self.true_energy is not None
            size, doubt = energy - self.true_energy, math.hypot(doubt, error)
        if not math.isfinite(size + doubt):
            return no_gap("an energy or its error is not known")
        details: dict[str, Any]
        # Only an exact solution can show that there is no gap.
        if doubt < MOST_DOUBT * size or (self.is_exact and self.size is not None):
            details = {"bound_gap": _rounded(max(size, 0.0), doubt), "bound_gap_note": None}
            advice = "remove most of the bound gap"
        else:
            details = no_gap(f"its uncertainty of about {doubt:.1g} would be too much of it")
            advice = f"lower the energy by about {self.of_orbital:.1g}"
        notes = [details["bound_gap_note"]]
        if self.unstable:
            notes.append(UNSTABLE)
        if self.of_orbital > max(size, doubt) / 2:
            notes.append(_ADVICE.format(advice))
        return details | {"bound_gap_note": " ".join(filter(None, notes)) or None}


def no_gap(reason: str) -> dict[str, Any]:
    return {"bound_gap": None, "bound_gap_note": f"The bound gap is not estimated, because {reason}."}


def _rounded(size: float, doubt: float) -> float:
    """Without the digits that mean nothing, in which threads of the linear algebra could differ."""
    least = max(doubt, 1e-7 * size)
    return round(size, 1 - math.floor(math.log10(least))) if least else size
