"""The tables give the pair functions at every distance, on both sides of every break."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from socqmc.model import Problem
from tests.kernels.harness import WALKERS, Compiled
from tests.kernels.plain import Plain

INTERACTIONS = [
    {"kind": "soft-sphere", "height": 75.0, "radius": 0.3},
    {"kind": "soft-sphere", "height": 2.0, "radius": 1.0},  # r² is on the edge of a piece
    {"kind": "soft-sphere", "height": 2.0, "radius": 1.0000001},
    {"kind": "soft-sphere", "height": 2.0, "radius": 1.9999},
    {"kind": "square-well", "depth": 1.0, "radius": 1.0},
    {"kind": "gaussian", "height": 2.0, "radius": 0.4},
]


@pytest.mark.parametrize("interaction", INTERACTIONS, ids=lambda each: f"{each['kind']}-{each['radius']}")
@pytest.mark.parametrize("space", [{"box": 4.0}, {"trap": 0.5}, {"box": 4.0, "dimensions": 1}], ids=str)
def test_tables_match_the_pair_functions(interaction, space):
    problem = Problem.from_dict({"system": {"particles": 2, **space}, "interaction": interaction})
    plain, radius = Plain(problem, "matched"), interaction["radius"]
    beside_edges = np.outer([radius, 2.0], 1 + np.array([-1e-3, -2e-6, 2e-6, 1e-3])).ravel()
    for distances in (*np.geomspace(0.01, 9, 3 * WALKERS).reshape(3, -1), beside_edges):
        positions = np.zeros((WALKERS, 2, problem.system.dimensions))
        positions[:, 1, 0] = distances
        compiled, (gradient, energy) = Compiled(problem, positions), plain.gradient_and_energy(positions)
        assert_allclose(compiled.energy, energy, rtol=3e-6, atol=3e-6)
        assert_allclose(compiled.gradient, gradient, rtol=3e-6, atol=3e-6)
