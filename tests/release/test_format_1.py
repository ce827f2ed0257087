"""Files that socqmc 0.1.0 wrote. Every later release must open them, so never write them again."""

import shutil
from pathlib import Path

import pytest

import socqmc

FOLDER = Path(__file__).parent / "format-1"


def test_a_run_opens_prints_and_plots():
    result = socqmc.open_result(FOLDER / "run.h5")
    assert (result.energy_per_particle, result.error) == (1.046329574543544, 0.01844427519716953)
    assert (result.method, result.seed, result.problem.coupling.kind) == ("sidmc", 1, "rashba")
    assert "fixed-phase" in repr(result)
    assert socqmc.plot(result).keys() >= {"trace", "blocking", "release", "pair-distance"}


def test_a_scan_opens_prints_and_plots():
    scan = socqmc.open_result(FOLDER / "scan.h5")
    assert [point.status for point in scan.points] == ["converged", "failed"]
    assert scan.energies[0] == pytest.approx(0.5)
    assert "system.trap" in repr(scan)
    assert "density" in socqmc.plot(scan.points[0].result)


def test_a_run_goes_on_from_its_walkers(tmp_path):
    result = socqmc.resume(shutil.copy(FOLDER / "run.h5", tmp_path), steps=5000)
    assert result.points[0]["steps"] == 5000
    # The Rashba pair's fixed-phase energy on a grid, within four times this length's σ.
    assert result.energy_per_particle == pytest.approx(1.0626, abs=4 * 0.003)


def test_a_projection_goes_on_from_its_batches(tmp_path):
    stored = socqmc.open_result(FOLDER / "projection.h5")
    assert (stored.energy_per_particle, stored.converged) == (0.2969783845068155, False)
    result = socqmc.resume(shutil.copy(FOLDER / "projection.h5", tmp_path))
    assert result.converged and result.walker_steps > stored.walker_steps
    assert result.energy_per_particle == pytest.approx(0.29757485, abs=4 * 2e-3)
