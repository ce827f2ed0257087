import numpy as np
import pytest

import reference_solvers as rs
from tests.reference_solvers.helpers import channels

RAMAN = rs.System(2, rs.raman(1.0, 1.5), trap=1.0)


def packet(x, *others):
    blob = np.exp(-((x - 0.5) ** 2 + sum(y**2 for y in others)) / 2)
    return blob, 0.5j * blob


@pytest.mark.parametrize("points", [32, 45])
def test_norm_is_kept_over_a_thousand_steps(points):
    run = rs.evolve(packet, 2, 0.002, system=RAMAN, g=channels(9, 7, 8), points=points, extent=12, records=4)
    np.testing.assert_allclose(run.observables["norm"], 1, atol=1e-12, rtol=0)
    assert np.ptp(run.observables["energy"]) < 1e-4


def test_error_falls_as_the_square_of_the_step_while_parameters_change():
    def final(step):
        def system(t):
            return rs.System(1, rs.raman(1.0, 1 + 2 * t, t), trap=1 + t, potential=lambda x: t * x)

        return rs.evolve(
            packet, 1, step, system=system, g=lambda t: 5 * t, points=64, extent=16, records=3
        ).final.psi

    exact = final(1 / 3200)
    errors = [np.linalg.norm(final(1 / steps) - exact) for steps in (50, 100, 200)]
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.02)


def test_a_displaced_gas_oscillates_at_twice_omega():
    omega = 0.7
    start = rs.gpe(rs.System(1, potential=lambda x: omega**2 * (x - 1) ** 2), g=20)
    run = rs.evolve(start, 10, 0.002, system=rs.System(1, trap=omega))
    np.testing.assert_allclose(run.observables["centre"][:, 0], np.cos(2 * omega * run.times), atol=1e-4)


def test_rabi_oscillation_has_the_frequency_of_the_splitting():
    system = rs.System(1, rs.raman(0, rabi=0.6, detuning=0.8), box=3)
    run = rs.evolve(lambda x: (1, 0), 10, 0.1, system=system, points=8)
    np.testing.assert_allclose(run.observables["polarisation"], 0.64 + 0.36 * np.cos(run.times), atol=1e-12)
    np.testing.assert_allclose(run.observables["norm"], 1, atol=1e-13)


def test_a_ground_state_only_turns_its_phase():
    system = rs.System(3, rs.weyl(0.8), trap=[1, 1.2, 1.5])
    state = rs.gpe(system, g=channels(6, 3, 5), points=(20, 21, 22), extent=9, start="plane-wave")
    final = rs.evolve(state, 0.2, 0.002, points=(20, 21, 22), records=1).final
    np.testing.assert_allclose(final.psi, state.psi * np.exp(-0.2j * state.chemical_potential), atol=1e-5)


def test_the_grid_follows_a_released_gas_and_a_run_can_be_continued():
    state = rs.ite(rs.System(1, trap=1.0))
    first = rs.evolve(
        state, 2, 0.01, system=rs.System(1), observe={"peak": lambda now: now.density.sum(0).max()}
    )
    second = rs.evolve(first.final, 3, 0.01)
    for run in (first, second):
        np.testing.assert_allclose(run.observables["width"][:, 0], np.sqrt(0.5 + 2 * run.times**2), rtol=1e-4)
    assert second.times[-1] == pytest.approx(5)
    assert first.observables["peak"][-1] == pytest.approx((17 * np.pi) ** -0.5, rel=0.01)


def test_a_negative_duration_runs_backwards():
    options = {"system": RAMAN, "g": 5, "points": 32, "extent": 12, "records": 2}
    there = rs.evolve(packet, 0.5, 0.01, observe={"psi": lambda now: now.psi}, **options)
    np.testing.assert_allclose(
        rs.evolve(there.final, -0.5, 0.01, **options).final.psi, there.observables["psi"][0], atol=1e-12
    )


def test_a_given_grid_that_is_too_small_warns():
    with pytest.warns(rs.GridWarning, match="edge of the grid along x"):
        rs.evolve(packet, 2, 0.01, system=rs.System(1), points=64, extent=10)


def test_a_step_that_is_too_long_warns():
    with pytest.warns(rs.GridWarning, match="shorter time step"):
        rs.evolve(packet, 3, 0.3, system=rs.System(1, trap=1.5), points=64, extent=16)


@pytest.mark.parametrize(
    ("changes", "argument"),
    [
        ({"time_step": 0}, "time_step"),
        ({"duration": np.nan}, "duration"),
        ({"system": None}, "system"),
        ({"system": lambda t: rs.System(1, box=5 + t)}, "system"),
        ({"points": None}, "points"),
        ({"points": 10**12}, "points"),
        ({"g": lambda t: np.nan}, "g"),
        ({"start": lambda x: (0, 0)}, "start"),
        ({"start": 3}, "start"),
        ({"observe": {"a": 1}}, "observe"),
    ],
)
def test_bad_input(changes, argument):
    arguments = {"start": packet, "duration": 1, "time_step": 0.1, "system": rs.System(1, trap=1)}
    with pytest.raises(rs.BadInput) as error:
        rs.evolve(**(arguments | {"points": 32, "extent": 10} | changes))
    assert error.value.argument == argument
