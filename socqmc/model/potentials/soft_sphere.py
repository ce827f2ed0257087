"""A repulsive step, given by its height or by its scattering length."""

from socqmc.errors import InputError
from socqmc.model.potentials import PotentialKind
from socqmc.model.potentials.step import Step, edge_slope, slope_for
from socqmc.model.values import non_negative, number, per_channel, positive


def build(
    dimensions: int, radius: float, height: float = 0.0, scattering_length: float | None = None
) -> Step:
    if scattering_length is None or (scattering_length == 0 and dimensions > 1):
        return Step(height, radius)
    from scipy.optimize import brentq

    if scattering_length >= radius or (scattering_length < 0 and dimensions > 1):
        allowed = "below" if dimensions == 1 else "between 0 and"
        raise InputError(
            "interaction.scattering_length",
            f"a soft sphere's scattering length lies {allowed} its radius of {radius:g}, "
            f"and {scattering_length:g} does not. Change the radius, or use a hard sphere or a square well.",
        )
    slope = slope_for(scattering_length, radius, dimensions)
    z = brentq(lambda z: edge_slope(z, dimensions) - slope, 0.0, 2 * slope + 2, xtol=1e-300, maxiter=500)
    return Step(2 * (z / radius) ** 2, radius)


KIND = PotentialKind(
    "soft-sphere",
    {
        "radius": per_channel(positive),
        "height": per_channel(non_negative),
        "scattering_length": per_channel(number),
    },
    (("radius",), ("height", "scattering_length")),
    build,
)
