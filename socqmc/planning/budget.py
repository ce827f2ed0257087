"""One rule for every source of error: mend it if it exceeds its share, and warn if that could not be done."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from socqmc.estimators.extrapolation import ALLOWED_BIAS
from socqmc.planning.actions import Action, Descend


@dataclass(frozen=True, kw_only=True)
class ErrorSource:
    """`size` is what it may leave in the energy per particle, after any correction. It is ∞ if unknown."""

    name: str
    size: float
    allowed: float
    remedy: Action | None = None
    cost: float = 1.0  # of the remedy, in walker steps
    warning: str | None = None


def allowed_bias(error: float, target: float | None, costly: bool = False) -> float:
    """A bias is weighed against the error that will be reported, which can be far below the target.

    If its remedy is `costly` it need only meet the target, and the excess is counted in the error bar.
    """
    return ALLOWED_BIAS * (target if target and costly else min(error, target or math.inf))


def is_serious(bias: float, error: float) -> bool:
    """Twice what is allowed, so that a bias which has been mended gets no warning from its own noise."""
    return bias > 2 * ALLOWED_BIAS * error


def best_remedy(sources: Iterable[ErrorSource]) -> Action | None:
    """Those that discard samples come first, since they would discard any other's too. Then the cheapest."""

    def worth(source: ErrorSource) -> tuple[bool, float]:
        discards = isinstance(source.remedy, Descend) and bool(source.remedy.replaces)
        return discards, (source.size - source.allowed) / source.cost

    excessive = [each for each in sources if each.remedy and not each.size < each.allowed]
    return max(excessive, key=worth).remedy if excessive else None


def sizes(sources: Iterable[ErrorSource]) -> dict[str, float | None]:
    """The largest of each name, or None if it is unknown."""
    largest: dict[str, float] = {}
    for source in sources:
        size = math.inf if math.isnan(source.size) else float(source.size)
        largest[source.name] = max(size, largest.get(source.name, 0.0))
    return {name: size if size < math.inf else None for name, size in largest.items()}


def warnings(sources: Iterable[ErrorSource]) -> list[str]:
    """At most one of each name, whatever the number of steps and of ε."""
    return list({each.name: each.warning for each in sources if each.warning}.values())
