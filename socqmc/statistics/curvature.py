"""Half the second derivative of a noisy function at 0, from its values at 0 and at ± some steps."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

# x → (y, its error)
Samples = Mapping[float, tuple[float, float]]


@dataclass(frozen=True)
class Curvature:
    """`truncation` is what one step fewer would change. It stands for the terms that are left out."""

    value: float
    noise: float
    truncation: float
    steps: tuple[float, ...]

    @property
    def error(self) -> float:
        return math.hypot(self.noise, self.truncation)


def weights(steps: Sequence[float]) -> dict[float, float]:
    """Of each y in the x² term of the polynomial through all points. Odd terms cancel between ±x."""
    scale = max(steps)
    squares = (np.array([0.0, *steps]) / scale) ** 2
    centre, *others = (np.linalg.inv(np.vander(squares, increasing=True))[1] / scale**2).tolist()
    return {0.0: centre} | {
        sign * step: weight / 2 for step, weight in zip(steps, others, strict=True) for sign in (1, -1)
    }


def through(samples: Samples, steps: Sequence[float]) -> Curvature:
    """With two or more steps, longest first."""

    def value(own: Mapping[float, float]) -> float:
        return math.fsum(weight * (samples[x][0] - samples[0.0][0]) for x, weight in own.items())

    own = weights(steps)
    noise = math.hypot(*(weight * samples[x][1] for x, weight in own.items()))
    # A step that is far too long has no weight, so leaving it out would prove nothing.
    fewer = [steps[1:], steps[:-1]] if len(steps) > 2 else [steps[1:]]
    truncation = max(abs(value(own) - value(weights(each))) for each in fewer)
    return Curvature(value(own), noise, truncation, tuple(steps))


def best_curvature(samples: Samples, steps: Sequence[float]) -> Curvature:
    """From the run of neighbouring steps that gives the least error, as in Ridders' method.

    The run ends with the shortest step unless noise swamps that. So a kink between the steps is not missed.
    """
    ends = range(2, len(steps) + 1)
    fits = [min((through(samples, steps[first:end]) for first in range(end - 1)), key=_error) for end in ends]
    best = fits[-1]
    for fit in reversed(fits[:-1]):
        is_swamped = best.truncation < 3 * best.noise
        if is_swamped and fit.error < best.error and abs(fit.value - best.value) < 3 * best.error:
            best = fit
    return best


def errors_for(steps: Sequence[float], noise: float) -> dict[float, float]:
    """The errors of the ys that give this noise with the least sampling, which grows as Σ 1/error²."""
    sizes = {x: abs(weight) for x, weight in weights(steps).items()}
    return {x: noise / math.sqrt(size * sum(sizes.values())) for x, size in sizes.items()}


def _error(fit: Curvature) -> float:
    return fit.error
