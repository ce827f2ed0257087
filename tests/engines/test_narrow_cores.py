"""The automatic step sees a core or a barrier, however small it is beside the table's range."""

import numpy as np
import pytest

import socqmc
from socqmc.engines import engine_for


def pair(rows, dimensions, **tables):
    system = {"particles": 2, "dimensions": dimensions, "trap": 1.0}
    return socqmc.Problem(system=system, interaction={"kind": "table", "rows": rows}, **tables)


def test_dipoles_have_the_energy_of_the_radial_equation():
    r = np.geomspace(1e-3, 8, 501)
    result = socqmc.run(pair(np.column_stack([r, r**-3]).tolist(), 2), seed=1, target_error=0.001)
    assert abs(result.energy_per_particle - 2.773727) < 0.004 and not result.warnings


@pytest.mark.parametrize("width", [1e-1, 1e-2, 1e-3])
def test_a_bare_spike_limits_the_step(width):
    height = 1 / width**3
    rows = [[0, height], [width, height], [width, 0.1], [3, 0.1], [3, 0]]
    scales = engine_for(pair(rows, 3, trial={"pair": "none"})).propagators.scales[0.0]
    assert scales.largest_step * height <= 1


def test_no_step_leaps_a_barrier():
    rows = [[0, 0], [1, 0], [1, 4e4], [1.02, 4e4], [1.02, 0]]
    assert 4 * engine_for(pair(rows, 3)).propagators.scales[0.0].first_step < 0.02**2
