"""Small systems for the auxiliary-field projection."""

import numpy as np

import reference_solvers as rs
import socqmc
from reference_solvers.many_body.projection.request import read_request

CHANNELS = ("up_up", "up_down", "down_down")


def gaussian(heights, radius):
    heights = np.broadcast_to(heights, 3)
    shapes = {
        name: lambda r, h=h: h * np.exp(-((r / radius) ** 2))
        for name, h in zip(CHANNELS, heights, strict=True)
    }
    return rs.PairPotential(shapes, reach=6 * radius)


def sphere(height, radius):
    return rs.PairPotential(lambda r: height * (r < radius), reach=radius)


def model_of(system, particles, interaction=None, g=0.0, **options):
    request = read_request(system, g, particles, interaction, **options)
    return request.model(request.find_start())


def ring(**method):
    """Four bosons, whose energy is 0.29757485."""
    return socqmc.Problem(
        system={"particles": 4, "dimensions": 1, "box": 7.0},
        interaction={"kind": "gaussian", "height": 2.0, "radius": 0.5},
        method={"name": "afqmc", "seed": 1, "target_error": 2e-3} | method,
    )
