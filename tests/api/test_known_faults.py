"""Faults that users of other Monte Carlo programs have reported. Those of restarts are in test_resume.py."""

import h5py
import numpy as np
import pytest

import socqmc
from socqmc.statistics.blocking import ratio_of_sums
from tests.api.problems import pair

BARRIER = {"trial.pair": "none", "interaction.height": 1e4, "interaction.radius": 1.0, "system.particles": 6}


@pytest.mark.parametrize("name", ["sidmc", "dtdmc"])
@pytest.mark.parametrize("settings", [{"method.time_step": 5.0}, BARRIER], ids=["huge step", "bare barrier"])
def test_a_population_that_would_explode_stays_bounded_and_is_no_tidy_number(name, settings):
    try:
        result = socqmc.run(pair(name=name, steps=2000, walkers=64), settings=settings)
    except socqmc.RunError as error:
        assert "time_step" in str(error)
    else:
        assert result.walkers == 64
        assert any("time step" in warning or "time_step" in warning for warning in result.warnings)


def test_blocks_count_by_their_weight():
    assert ratio_of_sums(np.array([1.0 * 3, 3.0 * 1]), np.array([3.0, 1.0])) == 1.5
    result = socqmc.run(pair(walkers=16))
    energies, weights = result.arrays["series/0/energy"], result.arrays["series/0/weight"]
    assert result.energy_per_particle == pytest.approx(np.average(energies, weights=weights), abs=1e-12)
    assert result.energy_per_particle != pytest.approx(energies.mean(), abs=1e-9)


def test_seeds_one_and_two_share_no_stream(tmp_path):
    """Ranks give the bits of one process, so this holds on any number of them."""
    free = socqmc.Problem(system={"particles": 2, "box": 1e3})

    def walkers(seed, steps):
        path = tmp_path / f"{seed}-{steps}.h5"
        socqmc.run(free, seed=seed, steps=steps, equilibration_steps=0, walkers=32, time_step=1, output=path)
        with h5py.File(path) as file:
            return next(each[:] for each in file["state"].values() if each.ndim == 3)

    def moves(seed):
        changes = np.diff([walkers(seed, steps) for steps in range(1, 6)], axis=0)
        return np.round(changes[np.abs(changes) > 1e-9], 10)

    first, second = moves(1), moves(2)
    assert len(set(first)) == len(set(second)) == 4 * 32 * 6
    assert not set(first) & set(second)
