"""An impenetrable sphere."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from socqmc.model.potentials import Potential, PotentialKind
from socqmc.model.values import per_channel, positive


@dataclass(frozen=True)
class HardSphere(Potential):
    """V is infinite below the radius, which is the closest distance between two centres."""

    radius: float

    def __call__(self, r: Any) -> np.ndarray:
        return np.where(np.asarray(r) < self.radius, np.inf, 0.0)

    @property
    def hard_core(self) -> float:
        return self.radius

    def scattering_length(self, dimensions: int = 3) -> float:
        return self.radius


KIND = PotentialKind(
    "hard-sphere", {"radius": per_channel(positive)}, (("radius",),), lambda _, radius: HardSphere(radius)
)
