"""How tightly an attraction binds, judged by a Gaussian."""

import numpy as np

from reference_solvers.model.pair_potential import PairPotential, channel_values, quadrature, sphere_area


def gaussian_binding(force: PairPotential, dimensions: int, partners: float) -> tuple[float, float]:
    """The energy per particle that a cloud exp(−r²/2w²) gains in the best channel, and its w.

    Both are 0 if no such cloud is bound. A pair binds as if each had 2 partners, since its centre is free.
    """
    if force.lowest >= 0:
        return 0.0, 0.0
    radii, weights = quadrature(force, force.reach, force.reach / 200)
    widths = min(force.ranges) * np.geomspace(1e-2, 1e2, 80)
    distances = np.exp(-((radii[:, None] / widths) ** 2) / 2) / (2 * np.pi * widths**2) ** (dimensions / 2)
    means = channel_values(force, radii) * weights * sphere_area(radii, dimensions) @ distances
    energies = dimensions / 2 / widths**2 + partners / 2 * means.min(axis=0)
    return (float(-energies.min()), float(widths[energies.argmin()])) if energies.min() < 0 else (0.0, 0.0)
