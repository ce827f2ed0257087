"""The projection as a user meets it."""

import importlib
import itertools
import json
import math

import numpy as np
import pytest
from scipy.optimize import fsolve

import reference_solvers as rs
import socqmc
from benchmarks.endurance import same_bits
from socqmc.api import projecting
from tests.projection.gases import gaussian, ring
from tests.release.surface import command

RAMAN = {"coupling": {"kind": "raman", "strength": 1.2, "rabi": 2.0}, "system.box": 6.0, "trial.winding": 1}
DILUTE = {"system": {"particles": 20, "box": 20.0}, "interaction": {"kind": "hard-sphere", "radius": 0.1}}


@pytest.fixture(scope="module")
def result():
    return socqmc.run(ring(), threads=1)


def test_a_sound_run_is_exact_and_shows_each_error(result):
    assert result.energy_per_particle == pytest.approx(0.29757485, abs=4 * 2e-3)
    assert (result.converged, result.upper_bound, result.ground_state, result.warnings) == (
        True,
        False,
        True,
        [],
    )
    assert list(result.error_budget) == ["noise", "time_step", "grid", "projection"]
    assert result.error == pytest.approx(math.hypot(*result.error_budget.values())) and result.error <= 2e-3
    first, last = result.projection[0], result.projection[-1]
    assert result.mean_field_energy > first["energy_per_particle"] > last["energy_per_particle"]
    assert 1 >= first["signal"] > last["signal"] and last["time"] == result.window[1]
    assert "ground-state energy of the full Hamiltonian" in repr(result) and "projection" in socqmc.plot(
        result
    )


def test_threads_change_no_bit_and_a_seed_does(result):
    assert same_bits(socqmc.run(ring(), threads=3), result)
    assert socqmc.run(ring(seed=2)).energy_per_particle != result.energy_per_particle


@pytest.mark.parametrize("poll", [0, 200, 600])
def test_a_stopped_run_resumes_to_the_same_bits(poll, result, tmp_path, monkeypatch):
    polls = itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(projecting._JobHost, "gives_up", lambda self: next(polls) >= poll)
        stopped = socqmc.run(ring(), output=tmp_path / "run.h5", threads=2)
    assert not stopped.converged and "stopped" in stopped.warnings[0]
    assert stopped.to_dict().keys() == result.to_dict().keys() and "NOT CONVERGED" in repr(stopped)
    assert same_bits(socqmc.resume(tmp_path / "run.h5"), result)


def test_a_finished_run_goes_on_to_a_smaller_error(result, tmp_path):
    socqmc.run(ring(steps=100), output=tmp_path / "run.h5")
    better = socqmc.resume(tmp_path / "run.h5", target_error=result.error / 2)
    assert better.converged and better.error <= result.error / 2 and better.walker_steps > result.walker_steps


def test_a_tighter_target_frees_a_cluster_that_a_loose_one_left_pinned(tmp_path, monkeypatch):
    monkeypatch.setattr(projecting._JobHost, "gives_up", lambda self: True)
    cluster = {"interaction": {"kind": "square-well", "depth": 4.0, "radius": 0.8}}
    loose = socqmc.run(ring(target_error=1.0), settings=cluster, output=tmp_path / "run.h5")
    assert socqmc.resume(tmp_path / "run.h5", target_error=1e-3).grid_points > loose.grid_points


def test_a_scan_from_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ring.toml").write_text(ring(name="dtdmc").to_toml())
    words = ["ring.toml", "--method", "afqmc", "--over", "interaction.height=1,2", "--json", "-o", "scan.h5"]
    status, printed = command("scan", *words)
    weak, strong = socqmc.open_result("scan.h5").energies
    assert (status, json.loads(printed)["converged"]) == (0, True) and 0.1 < weak < strong - 0.1


def test_a_contact_on_a_ring_has_the_energy_of_lieb_and_liniger():
    particles, side, g = 10, 10.0, 0.6
    numbers = np.arange(particles) - (particles - 1) / 2

    def bethe(k):
        return k * side - 2 * np.pi * numbers + 2 * np.arctan(np.subtract.outer(k, k) / (g / 2)).sum(axis=1)

    exact = (fsolve(bethe, numbers * 0.2) ** 2).mean()
    found = rs.afqmc(rs.System(1, box=side), g, particles, target_error=1e-3, seed=1)
    assert found.energy == pytest.approx(exact, abs=4e-3) and not found.upper_bound


def test_an_ideal_gas_has_the_energy_of_one_particle():
    system = rs.System(1, rs.raman(1.0, 5.0), trap=0.5)
    found = rs.afqmc(system, particles=7, seed=1)
    assert found.converged and found.error < 1e-5
    assert found.energy == pytest.approx(rs.ite(system).energy, abs=4 * found.error + 1e-6)


def test_ten_thousand_particles_follow_bogoliubov():
    system, force = rs.System(2, box=4.0), gaussian(2e-3, 0.8)
    theory = rs.bogoliubov(system, particles=10_000, interaction=force, force="bare")
    found = rs.afqmc(system, particles=10_000, interaction=force, target_error=1e-5, seed=1)
    assert theory.zero_point_energy < -2 * 4e-5 and found.energy == pytest.approx(theory.energy, abs=4e-5)


def test_a_branch_says_that_another_is_lower():
    heights = {"up_up": 2.0, "up_down": 1.0, "down_down": 2.0}
    found = socqmc.run(
        ring(start="trial", target_error=5e-3),
        settings=RAMAN | {"interaction.height": heights, "interaction.radius": 0.8},
    )
    assert found.ground_state is False and any("is not the ground state" in each for each in found.warnings)


def test_a_wave_that_ties_with_a_stripe_is_warned_of_it():
    system, force = rs.System(2, rs.rashba(2.0), box=2 * np.pi), gaussian(3.0, 0.7)
    with pytest.warns(rs.GridWarning, match="is close and may be lower"):
        found = rs.afqmc(system, particles=2, interaction=force, target_error=2e-3, seed=1)
    assert found.phase == "plane-wave" and found.energy > rs.ite(system, 2, force).energy - 4 * 2e-3


def test_without_a_plateau_it_gives_a_bound_and_says_so():
    heights = {"up_up": 3.0, "up_down": 1.0, "down_down": 3.0}
    problem = ring(target_error=4e-3).with_settings({"interaction.height": heights})
    found, exact = socqmc.run(problem), socqmc.run(problem, method="ite").energy_per_particle
    assert (found.upper_bound, found.plateau, found.converged) == (True, False, True)
    assert "only an upper bound" in found.warnings[0] and "upper bound on the lowest" in repr(found)
    assert exact - 4 * 4e-3 < found.energy_per_particle < exact + 2 * found.bound_gap + 4 * 4e-3


def test_seven_particles_are_warned_of_a_close_branch():
    """Diagonalisation finds -0.5611(5) at another momentum."""
    system, force = rs.System(1, rs.raman(1.26, 6.0, 0.1), box=7.45), gaussian([1.98, 2.46, 1.74], 0.79)
    with pytest.warns(rs.GridWarning, match="is close and may be lower"):
        rs.afqmc(system, 0, 7, interaction=force, target_error=0.01, seed=1)


def test_batches_of_one_walker_are_never_a_precise_wrong_number():
    gas = {"system.particles": 12, "interaction.height": 3.0}
    exact = socqmc.run(ring(name="dtdmc", target_error=2e-3), settings=gas).energy_per_particle
    found = socqmc.run(ring(walkers=1, target_error=0.03), settings=gas)
    assert found.energy_per_particle > exact - 4 * 0.03
    assert found.upper_bound or found.energy_per_particle < exact + 4 * 0.03


def test_a_scattering_length_stands_in_for_a_dilute_hard_core():
    found = socqmc.run(DILUTE, method="afqmc", target_error=1e-5, seed=1)
    assert (
        any("stands in" in each for each in found.warnings) and 0 < found.error_budget["short_range"] < 1e-6
    )
    assert found.energy_per_particle == pytest.approx(
        socqmc.run(DILUTE, method="bogoliubov").energy_per_particle, abs=4e-5
    )


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        (DILUTE | {"interaction.radius": 2.0}, "interaction.kind", "na³ = 0.019.*Use DMC"),
        ({"interaction": {"kind": "hard-sphere", "radius": 0.1}}, "interaction.kind", "hard core. Use DMC"),
        (
            {"system": {"particles": 25, "box": 3.5}, "interaction.height": 1e4},
            "interaction",
            "too stiff.*Use DMC",
        ),
        ({"system.dimensions": 2, "interaction": {"kind": "contact", "g": 1.0}}, "interaction.kind", "in 2D"),
        (
            {"system.dimensions": 3, "interaction": {"kind": "contact", "g": -0.1}},
            "interaction.kind",
            "attractive",
        ),
        ({"system.populations": [2, 2]}, "system.populations", "DTDMC"),
        (
            {"system": {"particles": 4, "dimensions": 2, "trap": 1.0, "rotation": 0.5}},
            "system.rotation",
            "gpe",
        ),
        ({"method.force": "bare"}, "method.force", "Remove"),
        ({"method.walkers": 10**7}, "method.walkers", "GB"),
        (RAMAN | {"method.hamiltonian": "effective", "method.epsilon": 0.1}, "method.epsilon", "one-body"),
    ],
)
def test_a_refusal_names_the_key_and_the_cure(settings, key, words):
    with pytest.raises(socqmc.InputError, match=words) as refusal:
        socqmc.run(ring(), settings=settings)
    assert refusal.value.key == key


@pytest.mark.parametrize(
    "given",
    [{"points": 8}, {"particles": 2.5}, {"target_error": 0}, {"seed": -1}, {"threads": 0}, {"walkers": 0}],
)
def test_alone_it_refuses_a_bad_argument(given):
    with pytest.raises(rs.BadInput) as refusal:
        rs.afqmc(rs.System(1, box=5.0), 1.0, **given)
    assert [refusal.value.argument] == list(given)


def test_compare_puts_the_exact_energy_beside_the_bounds():
    ladder = socqmc.compare(
        ring(name="dtdmc"), settings=RAMAN | {"system.particles": 12, "interaction.height": 0.5}
    )
    found = {result.method: result for result in ladder.results if result.method in ("afqmc", "dtdmc")}
    assert ladder.converged and not any("should" in each for each in ladder.warnings)
    assert (found["afqmc"].hamiltonian, found["afqmc"].upper_bound) == ("full", False)
    assert found["afqmc"].energy_per_particle < found["dtdmc"].energy_per_particle + 4 * math.hypot(
        2e-3, 2e-3
    )


def test_compare_does_not_wait_long_for_it(monkeypatch):
    monkeypatch.setattr(projecting, "_BRIEF_WORK", 4e7)
    ladder = socqmc.compare(ring(name="dtdmc", target_error=1e-4))
    (found,) = (result for result in ladder.results if result.method == "afqmc")
    assert ladder.converged and 1e-4 < found.error < 3e-3
    monkeypatch.setattr(projecting, "_BRIEF_WORK", 1e3)
    assert "would take long" in socqmc.compare(ring(name="dtdmc")).skipped["afqmc"]
    monkeypatch.undo()
    with monkeypatch.context() as patch:
        patch.setattr(projecting._JobHost, "gives_up", lambda self: True)
        ladder = socqmc.compare(ring(name="dtdmc", max_seconds=600))
    assert ladder.converged and "ran out" in ladder.skipped["afqmc"]
    monkeypatch.setattr(importlib.import_module("socqmc.grid.solve"), "BRIEF_SECONDS", 1e-9)
    ladder = socqmc.compare(ring(name="dtdmc"))
    assert ladder.converged and "time ran out" in ladder.skipped["ite"]
