"""A constant below a radius: the shape of the soft sphere and of the square well."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from socqmc.model.potentials import Potential
from socqmc.model.radial import scattering_length_from_slope


@dataclass(frozen=True)
class Step(Potential):
    """V = height below the radius. A well has a negative height."""

    height: float
    radius: float

    def __call__(self, r: Any) -> np.ndarray:
        return np.where(np.asarray(r) < self.radius, self.height, 0.0)

    def scattering_length(self, dimensions: int = 3) -> float:
        z = math.sqrt(abs(self.height) / 2) * self.radius
        slope = edge_slope(z, dimensions, attractive=self.height < 0)
        return scattering_length_from_slope(slope, self.radius, dimensions)


def edge_slope(z: float, dimensions: int, attractive: bool = False) -> float:
    """R f'/f of the zero-energy solution at the edge, for z = κR."""
    from scipy.special import ive, jv

    order = dimensions / 2 - 1
    if z < 1e-8:
        return (-1 if attractive else 1) * z * z / dimensions
    if attractive:
        return float(-z * jv(order + 1, z) / jv(order, z))
    return z - (dimensions - 1) / 2 if z > 1e8 else float(z * ive(order + 1, z) / ive(order, z))


def slope_for(scattering_length: float, radius: float, dimensions: int) -> float:
    """R f'/f at the edge of any potential with this scattering length."""
    if dimensions == 2:
        return 1 / math.log(radius / scattering_length)
    return (scattering_length if dimensions == 3 else radius) / (radius - scattering_length)
