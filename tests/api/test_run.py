import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import socqmc
from tests.api.problems import oscillator, pair

RAMAN_BOX = {"particles": 4, "dimensions": 1, "box": 2 * math.pi}


def test_every_public_name_resolves():
    assert all(getattr(socqmc, name).__name__ == name for name in socqmc.__all__)
    assert not hasattr(socqmc, "missing")


def test_help_loads_no_numerical_library():
    # Typer 0.18 imports the bare package `rich`, to see whether it is there. The cost is in its console.
    code = "import sys, socqmc.cli; print({'numpy', 'pydantic', 'h5py', 'rich.console'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_keywords_replace_keys_of_the_method():
    result = socqmc.run(pair(), method="vmc", walkers=16, settings={"system.particles": 3})
    assert (result.method, result.walkers, result.particles) == ("vmc", 16, 3)
    with pytest.raises(socqmc.InputError, match="Did you mean walkers"):
        socqmc.run(pair(), walker=16)


def test_a_dictionary_of_tables_is_a_problem():
    assert socqmc.run(oscillator().to_dict()).energy_per_particle == pytest.approx(0.5)


def test_a_run_works_outside_the_main_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(socqmc.run, pair()).result().converged


def test_a_file_wins_over_the_example_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert socqmc.load("trap-weyl").coupling.kind == "weyl"
    (tmp_path / "trap-weyl").write_text(oscillator().to_toml())
    assert socqmc.load("trap-weyl") == oscillator()


def test_bad_input_does_not_cost_the_file_that_it_would_overwrite(tmp_path):
    path = tmp_path / "out.h5"
    path.write_bytes(b"precious")
    with pytest.raises(socqmc.InputError, match="DTDMC"):
        socqmc.run(pair("pair-rashba-spin"), method="sidmc", output=path, overwrite=True)
    assert path.read_bytes() == b"precious"


def test_a_result_reports_the_scattering_length_and_the_gas_parameter():
    result = socqmc.run("dilute-raman", method="gpe", start="plane-wave")
    kappa = math.sqrt(75 / 2)
    length = 0.25 - math.tanh(kappa * 0.25) / kappa
    assert result.scattering_length == pytest.approx(length)
    assert result.gas_parameter == pytest.approx(40 / 16.899**3 * length**3)


def test_laboratory_units_give_the_zero_point_energy_in_hertz():
    units = {"atom": "87Rb", "wavelength_nm": 790, "trap_hz": 500}
    system = {"particles": 1, "dimensions": 1}
    result = socqmc.run(socqmc.Problem(system=system, units=units, coupling={"kind": "none"}), method="gpe")
    assert result.energy_per_particle_hz == pytest.approx(250, rel=1e-5)
    assert result.chemical_potential_hz == pytest.approx(250, rel=1e-5)
    assert "Hz" in repr(result)


@pytest.mark.parametrize(("strength", "cost"), [(1.0, 0.0), (1.25, 0.0625)])
def test_a_box_that_misses_the_best_momentum_warns(strength, cost):
    problem = socqmc.Problem(system=RAMAN_BOX, coupling={"kind": "raman", "strength": strength})
    result = socqmc.run(problem, method="gpe")
    assert result.energy_per_particle == pytest.approx(cost, abs=1e-6)
    assert result.box_misfit == pytest.approx(cost, abs=1e-9)
    assert any("does not fit" in warning for warning in result.warnings) == bool(cost)


def test_a_misfit_below_the_error_bar_is_no_warning():
    force = {"kind": "soft-sphere", "height": 5, "radius": 1}
    problem = socqmc.Problem(
        system=RAMAN_BOX, coupling={"kind": "raman", "strength": 1.001}, interaction=force
    )
    result = socqmc.run(problem, method="vmc", walkers=16, steps=100, seed=1)
    assert 0 < result.box_misfit < result.error
    assert not any("does not fit" in warning for warning in result.warnings)


def test_compare_climbs_the_ladder():
    problem = socqmc.load("trap-raman", {"system.dimensions": 1, "method.seed": 1, "method.walkers": 256})
    ladder = socqmc.compare(problem, target_error=0.01, time_step=0.05)
    assert [(result.hamiltonian, result.method) for result in ladder.results] == [
        ("full", "ite"),
        ("fixed-phase", "ite"),
        ("fixed-phase", "sidmc"),
        ("effective", "ite"),
        ("effective", "dtdmc"),
        ("variational", "vmc"),
    ]
    # trap-raman's values, less the 0.8 of its two plain oscillators.
    expected = [0.359143, 0.567817, 0.567817, 0.5689, 0.5689, 0.702709]
    assert [result.energy_per_particle for result in ladder.results] == pytest.approx(expected, abs=0.04)
    assert ladder.converged
    assert [(each.problem.trial.kind, each.method) for each in ladder.other_trial] == [
        ("mean-field", "dtdmc"),
        ("mean-field", "vmc"),
    ]
    assert [each.energy_per_particle for each in ladder.other_trial] == pytest.approx(
        [0.359143] * 2, abs=1e-3
    )
    assert 'With trial.kind = "mean-field" instead' in str(ladder)


def test_compare_says_why_a_method_does_not_apply():
    force = {"kind": "contact", "g": 2.0}
    ladder = socqmc.compare(socqmc.Problem(system=RAMAN_BOX, interaction=force))
    assert [result.method for result in ladder.results] == ["gpe", "bogoliubov", "afqmc"]
    assert set(ladder.skipped) == {"ite", "sidmc", "dtdmc", "vmc"}
    assert "contact" in ladder.skipped["vmc"]


def test_optimize_writes_a_file_that_is_ready_to_run(tmp_path):
    start = oscillator().with_settings({"trial.width": 1.0})
    found = socqmc.optimize(start, output=tmp_path / "better.toml")
    assert (found.energy_before, found.energy_after) == pytest.approx((0.625, 0.5))
    assert socqmc.load(tmp_path / "better.toml") == found.problem
    assert "unchanged" in repr(socqmc.optimize(found.problem))
