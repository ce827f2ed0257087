"""The one rule by which a number passes or fails."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

DEVIATIONS = 4

Expectation = Literal["equal", "at-least", "at-most", "below"]


@dataclass(frozen=True)
class Reference:
    """A value to agree with.

    `sigma` is its standard deviation if it is statistical, `error` bounds what else can be wrong with it,
    and `allowance` bounds how far the two sides differ in physics.
    """

    value: float
    source: str
    sigma: float = 0.0
    error: float = 0.0
    allowance: float = 0.0


@dataclass(frozen=True)
class Verdict:
    """`sigma` is fixed before the run. The `error` that it reports may not exceed that, and widens nothing.

    A value that is expected "below" its reference must be so by more than the tolerance.
    """

    value: float
    error: float
    sigma: float
    reference: Reference
    expect: Expectation = "equal"

    @property
    def tolerance(self) -> float:
        spread = math.hypot(self.sigma, self.reference.sigma)
        return DEVIATIONS * spread + self.reference.error + self.reference.allowance

    @property
    def difference(self) -> float:
        return self.value - self.reference.value

    @property
    def z(self) -> float:
        """The difference in units of a quarter of the tolerance, so that 4 is always the limit."""
        if self.tolerance == 0:
            return math.copysign(math.inf, self.difference) if self.difference else 0.0
        return DEVIATIONS * self.difference / self.tolerance

    @property
    def agrees(self) -> bool:
        # Written so that NaN fails.
        if self.expect == "below":
            return self.z < -DEVIATIONS
        is_high_enough = self.expect == "at-most" or self.z >= -DEVIATIONS
        return is_high_enough and (self.expect == "at-least" or self.z <= DEVIATIONS)

    @property
    def precise(self) -> bool:
        return 0 <= self.error <= self.sigma

    @property
    def passed(self) -> bool:
        return self.agrees and self.precise

    def __str__(self) -> str:
        reference, role = self.reference, "reference" if self.expect == "equal" else self.expect
        lines = [
            f"result      {self.value:.8g} ± {self.error:.2g}, with σ fixed at {self.sigma:.2g}",
            f"{role:11} {reference.value:.8g} (σ {reference.sigma:.2g}, "
            f"error {reference.error:.2g}, allowance {reference.allowance:.2g}): {reference.source}",
            f"difference  {self.difference:+.3g}, tolerance {self.tolerance:.3g}, z = {self.z:+.2f}",
        ]
        if not self.precise:
            lines.append("The reported error is above σ: the engine is noisier than this check allows.")
        return "\n".join(lines)
