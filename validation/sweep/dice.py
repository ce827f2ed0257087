"""Random choices, rounded so that a drawn problem file is easy to read."""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def rounded(value: float, figures: int = 3) -> float:
    return float(f"{value:.{figures}g}")


class Dice:
    def __init__(self, seed: int, index: int) -> None:
        self._random = np.random.default_rng([seed, index])

    def chance(self, probability: float) -> bool:
        return bool(self._random.random() < probability)

    def pick(self, *options: T) -> T:
        return options[self._random.integers(len(options))]

    def whole(self, low: int, high: int) -> int:
        return int(self._random.integers(low, high + 1))

    def between(self, low: float, high: float) -> float:
        return rounded(self._random.uniform(low, high))

    def decades(self, low: float, high: float) -> float:
        """Each factor of ten is equally likely."""
        return rounded(math.exp(self._random.uniform(math.log(low), math.log(high))))
