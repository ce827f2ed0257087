"""From an attempt's batches to an energy, with each source of its error."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.many_body.projection.curve import Curve, Jackknife
from reference_solvers.many_body.projection.model import Model
from reference_solvers.many_body.projection.plan import FIRST_BATCHES, PLAIN, TWINS, Attempt, Plan
from reference_solvers.many_body.projection.remainder import Remainder

# A difference is taken as real by as much as it exceeds this many standard deviations.
REAL = 2.5
# With a remainder beyond this share of the target error, the energy is only a bound.
LARGEST_REMAINDER = 0.6
# The error of single precision, over the energies that it sums.
ROUNDING = 1e-6


@dataclass(frozen=True)
class Bias:
    """What a zero time step would add to the energy, and what the continuum would."""

    time_step: Jackknife
    grid: Jackknife

    @property
    def correction(self) -> Jackknife:
        return self.time_step + self.grid

    @property
    def time_step_error(self) -> float:
        """The part of the correction that is extrapolated."""
        return _size(self.time_step) / 4

    @property
    def grid_error(self) -> float:
        """The grid's bias can fall as slowly as its spacing, or exponentially. The whole spans both."""
        return _size(self.grid)


@dataclass(frozen=True)
class Estimate:
    """`window` are the bins that are averaged. `remainder` is what they lie above the plateau.

    Theory foresaw `predicted` of that. `bias` is None until the twins have run.
    """

    curve: Curve
    window: slice
    mean: Jackknife
    predicted: float
    remainder: float
    is_exact: bool
    bias: Bias | None
    wall_shift: float
    rounding: float
    short_range_error: float
    target: float

    @property
    def shift(self) -> float:
        """From the lattice to the continuum."""
        return self.wall_shift + (self.bias.correction.value if self.bias else 0.0)

    @property
    def energy(self) -> float:
        return self.mean.value + self.shift - self.predicted * self.is_exact

    @property
    def budget(self) -> dict[str, float | None]:
        bias = self.bias
        return {
            "noise": math.hypot(self.mean.error, bias.correction.error if bias else 0.0, self.rounding),
            "time_step": bias.time_step_error if bias else None,
            "grid": math.hypot(bias.grid_error, self.wall_shift) if bias else None,
            "projection": self.remainder if self.is_exact else 0.0,
        } | ({"short_range": self.short_range_error} if self.short_range_error else {})

    @property
    def error(self) -> float:
        return math.hypot(*(size or 0.0 for size in self.budget.values()))


def estimated(
    attempt: Attempt, remainder: Remainder, model: Model, target: float, is_given: bool
) -> Estimate | None:
    """None while there are too few batches, or if the signal dies at once.

    Unless the target `is_given`, a bound need be no more precise than a quarter of its remainder.
    """
    if len(attempt.records[PLAIN]) < FIRST_BATCHES[PLAIN]:
        return None
    plan, curve = attempt.plan, Curve(np.array(attempt.records[PLAIN])[:, 0])
    if not (end := curve.horizon):
        return None
    predicted, rounding = remainder(plan.times), ROUNDING * model.start.scale
    window, earlier = slice(end // 2, end), slice(end // 4, max(end // 2, 1))
    # A drop beyond the prediction may go on as 1/τ, and then as much again is still to come.
    drop = curve.mean(earlier) - curve.mean(window)
    surprise = drop.value - REAL * drop.error - (predicted[earlier].mean() - predicted[window].mean())
    left = math.hypot(predicted[window].mean(), max(surprise - rounding, 0.0))
    lasts = plan.times[end - 1] < remainder.lifetime
    is_exact = bool(left <= LARGEST_REMAINDER * target and lasts and end >= 4)
    if not is_exact:
        # The lowest bound comes last.
        window, left = slice(3 * end // 4, end), left if lasts else math.inf
    return Estimate(
        curve,
        window,
        curve.mean(window),
        float(predicted[window].mean()),
        left,
        is_exact,
        _bias(plan, attempt.records[TWINS]),
        plan.mesh.wall_shift,
        rounding,
        model.short_range_error,
        target if is_given or not math.isfinite(left) else max(target, left / 4),
    )


def _bias(plan: Plan, batches: list[np.ndarray]) -> Bias | None:
    if len(batches) < FIRST_BATCHES[TWINS]:
        return None
    curves = [Curve(records) for records in np.array(batches).swapaxes(0, 1)]
    if not (end := min(curve.horizon for curve in curves)):
        return None
    coarse, shorter, finer = (curve.mean(slice(end // 4, end)) for curve in curves)
    # The two biases are extrapolated as Δτ² and as the cube of the spacing.
    shrinking = (plan.mesh.grid.size / plan.mesh.finer().grid.size) ** (3 / len(plan.mesh.points))
    return Bias((shorter - coarse) * (4 / 3), (finer - shorter) * (1 / (1 - shrinking)))


def _size(difference: Jackknife) -> float:
    """Without the part of its square that the noise adds, which the budget has already."""
    return math.sqrt(max(difference.value**2 - difference.error**2, 0.0))
