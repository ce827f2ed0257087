"""An attractive step, given by its depth or as the shallowest well with a scattering length."""

import math

from socqmc.errors import InputError
from socqmc.model.potentials import PotentialKind
from socqmc.model.potentials.step import Step, edge_slope, slope_for
from socqmc.model.values import non_negative, number, per_channel, positive

# The first two values of κR at which the zero-energy solution has a node at the edge.
_NODES = {
    1: (math.pi / 2, 3 * math.pi / 2),
    2: (2.404825557695773, 5.520078110286311),
    3: (math.pi, 2 * math.pi),
}


def build(dimensions: int, radius: float, depth: float = 0.0, scattering_length: float | None = None) -> Step:
    if scattering_length is None:
        return Step(-depth, radius)
    from scipy.optimize import brentq

    if dimensions == 2 and scattering_length <= 0:
        raise InputError(
            "interaction.scattering_length", "is positive by definition in 2D. Write a positive one."
        )
    first, second = _NODES[dimensions]
    if scattering_length == radius:
        return Step(-2 * (first / radius) ** 2, radius)
    slope = slope_for(scattering_length, radius, dimensions)
    low, high = (0.0, first) if slope <= 0 else (first, second)
    z = brentq(
        lambda z: math.atan(edge_slope(z, dimensions, attractive=True)) - math.atan(slope),
        low * (1 + 1e-14),
        high * (1 - 1e-14),
        xtol=1e-300,
        maxiter=500,
    )
    return Step(-2 * (z / radius) ** 2, radius)


KIND = PotentialKind(
    "square-well",
    {
        "radius": per_channel(positive),
        "depth": per_channel(non_negative),
        "scattering_length": per_channel(number),
    },
    (("radius",), ("depth", "scattering_length")),
    build,
)
