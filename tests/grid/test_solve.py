import json

import numpy as np
import pytest

from socqmc.errors import InputError, RunError
from socqmc.grid import applies, ground_state, solve
from socqmc.model import Problem
from tests.grid.published_values import TABLES, example


def problem(name, method="ite", settings=None, **keys):
    base = Problem(**TABLES[name]) if name in TABLES else example(name)
    keys = {f"method.{key}": value for key, value in keys.items()}
    return base.with_settings({"method.name": method, **keys, **(settings or {})})


def test_a_condensate_gives_plain_details_and_densities_of_all_particles():
    result = solve(problem("dilute-raman-spin", "gpe"))
    printed = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert printed["converged"] and printed["phase"] == "stripe" and not printed["warnings"]
    assert printed["chemical_potential"] == pytest.approx(
        result.energy_per_particle + result.energy_terms["interaction"]
    )
    by_start = {row["start"]: row["energy_per_particle"] for row in printed["branches"]}
    assert by_start["plane-wave"] == pytest.approx(0.0071427, abs=2e-7)
    cell = np.prod([np.diff(result.arrays[f"grid/{axis}"])[0] for axis in "xyz"])
    assert result.arrays["grid/density"].sum() * cell == pytest.approx(40)


def test_start_follows_one_branch():
    result = solve(problem("dilute-raman-spin", "gpe", start="plane-wave"))
    assert result.phase == "plane-wave"
    assert result.energy_per_particle == pytest.approx(0.0071427, abs=2e-7)


def test_a_pair_in_four_dimensions_with_its_distribution():
    result = solve(problem("pair-rashba", hamiltonian="fixed-phase", tolerance=2e-3))
    assert abs(result.energy_per_particle - 1.0626) < result.error < 2e-3
    assert result.variational_energy > result.energy_per_particle
    assert result.arrays["grid/pair_distribution"].sum() == pytest.approx(1, abs=1e-3)


def test_a_list_of_epsilon_gives_each_energy_and_their_limit():
    result = solve(problem("one-rashba", hamiltonian="effective", epsilon=[0.3, 0.1]))
    assert result.energy_per_particle == pytest.approx(0.55, abs=1e-6)
    assert result.epsilons[0]["energy_per_particle"] == pytest.approx(0.517826, abs=2e-6)


def test_epsilon_belongs_to_the_effective_hamiltonian():
    result = solve(problem("one-rashba", hamiltonian="fixed-phase", epsilon=0.3))
    assert result.energy_per_particle == pytest.approx(0.429530, abs=2e-6)


def test_a_given_grid_is_kept_and_judged():
    result = solve(problem("one-rashba", points=[12, 15], extent=8))
    assert result.grid_points == [12, 15]
    assert any("edge" in warning for warning in result.warnings)
    assert abs(result.energy_per_particle - 0.389690) < result.error


def test_running_out_of_time_is_marked():
    hurried = problem("trap-weyl", max_seconds=1e-6)
    result = solve(hurried)
    assert not result.converged and "time ran out" in result.warnings[0]
    json.dumps(result.to_dict(), allow_nan=False)
    with pytest.raises(RunError, match="time ran out"):
        ground_state(hurried)


def test_a_collapse_is_a_failed_run():
    with pytest.raises(RunError, match="collapses"):
        solve(problem("condensate", "gpe", {"system.dimensions": 2, "interaction.g": -30}))


HARD = {"interaction.kind": "hard-sphere", "interaction.height": None}


@pytest.mark.parametrize(
    ("arguments", "key", "cure"),
    [
        (("dense-weyl",), "system.particles", "DMC"),
        (("trap-weyl", "ite", {"method.points": 2048}), "method.points", "GB"),
        (("trap-weyl", "ite", {"method.stencil": "mesh"}), "method.epsilon", "positive"),
        (("soft-pair", "ite", HARD), "interaction.kind", "soft-sphere"),
        (("soft-pair", "ite", {"interaction.height": 1e8}), "interaction", "DMC"),
        (("pair-rashba", "gpe"), "interaction.kind", "contact"),
        (("trap-weyl", "sidmc"), "method.name", "ite"),
    ],
)
def test_refusals_name_the_key(arguments, key, cure):
    with pytest.raises(InputError, match=cure) as error:
        solve(problem(*arguments))
    assert error.value.key == key


@pytest.mark.parametrize(
    ("name", "settings", "ite", "gpe"),
    [
        ("trap-weyl", {}, True, True),
        ("trap-weyl", {"system.particles": 2}, False, True),
        ("trap-raman", {"system.particles": 2}, True, True),
        ("pair-rashba", {}, True, False),
        ("dense-weyl", {}, False, True),
        ("soft-pair", HARD, False, True),
        ("condensate", {}, False, True),
    ],
)
def test_which_solver_applies(name, settings, ite, gpe):
    chosen = problem(name, "gpe", settings)
    assert (applies(chosen, "ite"), applies(chosen, "gpe")) == (ite, gpe)
