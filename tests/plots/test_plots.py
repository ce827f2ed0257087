import math

import numpy as np
import pytest

import socqmc
from tests.api.problems import pair
from tests.storage import samples


def assert_labelled(figures):
    for figure in figures.values():
        for axes in figure.axes:
            assert axes.get_ylabel()
            assert axes.get_xlabel() or axes.get_label() == "<colorbar>"


def test_a_sidmc_run_draws_its_own_numbers(tmp_path):
    result = socqmc.run(pair(time_step=[0.1, 0.05]), output=tmp_path / "out.h5")
    figures = socqmc.plot(tmp_path / "out.h5", tmp_path / "new" / "figures")
    assert list(figures) == ["trace", "blocking", "time-step", "release"]
    assert_labelled(figures)
    np.testing.assert_equal(figures["trace"].axes[0].lines[0].get_ydata(), result.arrays["series/0/energy"])
    fit = next(line for line in figures["time-step"].axes[0].lines if len(line.get_xdata()) > 10)
    assert fit.get_ydata()[0] == pytest.approx(result.energy_per_particle)
    pictures = list((tmp_path / "new" / "figures").iterdir())
    assert {path.stem for path in pictures} == set(figures)
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in pictures)


@pytest.mark.parametrize(
    ("method", "names"),
    [({"name": "vmc"}, {"trace", "blocking"}), ({"name": "dtdmc", "epsilon": [0.2, 0.4]}, {"epsilon"})],
    ids=["vmc", "dtdmc"],
)
def test_other_engines_draw_theirs(method, names):
    assert socqmc.plot(socqmc.run(pair(**method))).keys() >= names


def test_grid_profiles_integrate_to_the_number_of_particles():
    system = {"particles": 7, "dimensions": 2, "trap": [0.5, 0], "box": [math.inf, 3]}
    figures = socqmc.plot(socqmc.run(socqmc.Problem(system=system), method="gpe"))
    assert list(figures) == ["density", "density-map", "momentum", "momentum-map"]
    assert_labelled(figures)
    for name in ("density", "momentum"):
        for axes in figures[name].axes:
            place, total = next(line for line in axes.lines if "total" in line.get_label()).get_data()
            assert total.sum() * (place[1] - place[0]) == pytest.approx(7)


def test_scans_and_ladders_are_drawn():
    sizes = [4, 8, 16]
    results = [
        samples.result(1 / n, problem=samples.GAS.with_settings({"system.particles": n})) for n in sizes
    ]
    figures = socqmc.plot(samples.scan("system.particles", sizes, results))
    figures |= socqmc.plot(socqmc.Ladder(results[:2], {}, {}))
    assert list(figures) == ["scan", "large-n", "ladder"]
    assert_labelled(figures)
    assert list(figures["scan"].axes[0].lines[0].get_ydata()) == [1 / n for n in sizes]


def test_a_scan_over_words_with_a_missing_point_is_drawn():
    scan = samples.scan("interaction.file", [r"$\nonsense{$", "b"], [samples.result(), None])
    assert socqmc.plot(scan)["scan"]._repr_png_().startswith(b"\x89PNG")


def test_each_observable_is_drawn_and_printed_with_its_estimate_named():
    problem = pair(name="vmc", steps=400).with_settings(
        {"observables": {"density": True, "polarisation": True}}
    )
    result = socqmc.run(problem)
    figures = socqmc.plot(result)
    assert figures.keys() >= {"density-x", "density-y", "observables"}
    assert_labelled(figures)
    (line,) = figures["density-x"].axes[0].lines
    assert line.get_label() == "variational"
    np.testing.assert_equal(line.get_ydata(), result.arrays["observables/density_x/total/variational"])
    assert ["observable", "variational"] in [line.split() for line in repr(result).splitlines()]


def test_the_line_through_automatic_time_steps_ends_at_the_reported_energy():
    points = [
        {"time_step": step, "energy_per_particle": energy, "error": 0.01, "epsilon": 0.0, "used": True}
        for step, energy in [(0.4, 1.16), (0.2, 1.07), (0.1, 1.01)]
    ]
    result = samples.result(1.0, details={"points": points, "time_step_power": 2.0}, arrays={})
    fit = next(line for line in socqmc.plot(result)["time-step"].axes[0].lines if len(line.get_xdata()) > 10)
    assert fit.get_ydata()[[0, -1]] == pytest.approx([1.0, 1.16])
