"""height · exp(−r²/radius²), of either sign."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from socqmc.model.potentials import Potential, PotentialKind
from socqmc.model.values import number, per_channel, positive


@dataclass(frozen=True)
class Gaussian(Potential):
    height: float
    radius: float

    def __call__(self, r: Any) -> np.ndarray:
        r = np.asarray(r)
        return np.where(r < self.reach, self.height * np.exp(-((r / self.radius) ** 2)), 0.0)

    @property
    def reach(self) -> float:
        return self.radius * math.sqrt(36 + math.log(max(1.0, abs(self.height) * self.radius**2)))

    @property
    def breaks(self) -> tuple[float, ...]:
        return ()

    @property
    def knots(self) -> np.ndarray:
        return np.linspace(0.0, self.reach, 33)


KIND = PotentialKind(
    "gaussian",
    {"height": per_channel(number), "radius": per_channel(positive)},
    (("height",), ("radius",)),
    lambda _, height, radius: Gaussian(height, radius),
)
