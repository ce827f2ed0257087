import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from socqmc.errors import InputError
from socqmc.model import Interaction, Problem
from socqmc.model.potentials.step import Step
from socqmc.model.radial import RadialSolution
from socqmc.model.summary import potential_warnings, tail_correction, tail_warnings

R = np.linspace(0, 6, 121)
# A new kind of potential fails the conformance test until it has a sample here.
SAMPLES = {
    "soft-sphere": {"height": 7, "radius": 1.2},
    "hard-sphere": {"radius": 1.2},
    "square-well": {"depth": 2, "radius": 1.2},
    "gaussian": {"height": 2, "radius": 1},
    "table": {"rows": np.stack([R, 2 * np.exp(-(R**2))], axis=1)},
}


def potential(dimensions=3, **keys):
    return Interaction(**keys).potentials(dimensions)[0]


def pair(interaction, **system):
    return Problem(system={"particles": 2, **(system or {"trap": 1})}, interaction=interaction)


def integrated_scattering_length(v, dimensions):
    start, state = (v.hard_core, [0, 1]) if v.hard_core else (1e-7, [1, 0])
    end = v.reach + 1

    def equation(r, y):
        return [y[1], float(v(r)) / 2 * y[0] - (dimensions - 1) * y[1] / r]

    f, slope = solve_ivp(equation, (start, end), state, rtol=1e-9, atol=1e-12).y[:, -1]
    return (end - f / slope, end * math.exp(-f / slope / end), end**2 * slope / (f + end * slope))[
        dimensions - 1
    ]


@pytest.mark.parametrize("name", [name for name, kind in Interaction.kinds.items() if kind.build])
def test_every_potential_keeps_its_promises(name):
    v = potential(kind=name, **SAMPLES[name])
    assert v(np.ones((2, 3))).shape == (2, 3)
    assert not v(v.reach * np.array([1, 2, 1e6])).any()
    assert v == potential(kind=name, **SAMPLES[name])
    r = np.linspace(v.hard_core, 1.1 * v.reach, 5001)
    np.testing.assert_allclose(v.mean([v, v, v])(r), v(r), atol=1e-14)
    jumps = r[1:][abs(np.diff(v(r))) > 0.05]
    assert all(min(abs(jump - edge) for edge in v.breaks) <= r[1] - r[0] for jump in jumps)
    for dimensions in (1, 2, 3):
        assert v.scattering_length(dimensions) == pytest.approx(
            integrated_scattering_length(v, dimensions), 1e-5
        )


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("height", [-40, -1, 1e-9, 1, 1e7])
def test_the_radial_solver_agrees_with_bessel_functions(dimensions, height):
    numerical = RadialSolution.regular(Step(height, 1.3), dimensions).scattering_length()
    assert numerical == pytest.approx(Step(height, 1.3).scattering_length(dimensions), rel=1e-10)


@pytest.mark.parametrize(
    ("kind", "dimensions", "lengths"),
    [
        ("soft-sphere", 1, [-50, 0, 0.999]),
        ("soft-sphere", 2, [1e-9, 0.5, 0.999]),
        ("soft-sphere", 3, [0, 1e-9, 0.5, 0.999999]),
        ("square-well", 1, [-2, 0.5, 30]),
        ("square-well", 2, [0.5, 30]),
        ("square-well", 3, [-100, -1e-6, 0, 0.5, 1, 30]),
    ],
)
def test_a_scattering_length_is_met(kind, dimensions, lengths):
    for length in lengths:
        v = potential(dimensions, kind=kind, radius=1, scattering_length=length)
        assert v.scattering_length(dimensions) == pytest.approx(length, rel=1e-8, abs=1e-13)


def test_the_warning_of_a_bound_pair_starts_at_the_threshold():
    def warns(depth, dimensions=3):
        well = {"kind": "square-well", "radius": 1, "depth": depth}
        return any(
            "binds a pair" in text for text in potential_warnings(pair(well, trap=1, dimensions=dimensions))
        )

    threshold = math.pi**2 / 2
    assert [warns(factor * threshold) for factor in (0.999, 1.001, 4.5, 9.5)] == [False, True, True, True]
    assert warns(1e-3, dimensions=1) and warns(1e-3, dimensions=2)


def test_the_bound_state_is_the_deepest():
    energy = RadialSolution.ground_state(Step(-200, 1), 3).k_squared
    inside, outside = math.sqrt(100 + energy), math.sqrt(-energy)
    assert math.pi / 2 < inside < math.pi
    assert inside / math.tan(inside) == pytest.approx(-outside, rel=1e-9)


def test_a_tail_is_cut_at_half_the_box_with_a_warning_if_it_matters():
    gaussian = {"kind": "gaussian", "height": 2, "radius": 1}
    small = pair(gaussian, box=4, dimensions=1)
    assert small.potentials[0](np.array([1.99, 2.01])).tolist() == [
        pytest.approx(2 * math.exp(-(1.99**2))),
        0,
    ]
    tail = 2 * math.sqrt(math.pi) * math.erfc(2) / 8
    assert tail_correction(small, 1.0) == pytest.approx(tail)
    assert f"-{tail:.2g} per particle" in tail_warnings(small, -tail)[0]
    large = pair(gaussian, box=9)
    assert tail_warnings(large, tail_correction(large, 1.0)) == []
    with pytest.raises(InputError, match="most of the potential"):
        pair({"kind": "table", **SAMPLES["table"]}, box=1.5)
