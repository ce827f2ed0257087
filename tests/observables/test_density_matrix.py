"""The density matrix and the pair map: their arithmetic, refusals, warnings and pictures."""

import numpy as np
import pytest

import socqmc
from socqmc.engines import engine_for
from socqmc.estimators import tails
from socqmc.estimators.condensate import largest_eigenvalue
from socqmc.estimators.configurations import Configurations, Origin
from socqmc.estimators.displacing import Displacer
from socqmc.estimators.observables import build_observable
from socqmc.estimators.quantity import Band, Setting
from socqmc.kernels.steps.displacement import Displacements
from socqmc.statistics.blocking import error_of_mean, errors_of_means
from tests.observables.problems import PAIR, RAMAN, TRAPPED, curve, observing, step_inputs, warns

BRIEF = {"name": "dtdmc", "time_step": 0.05, "steps": 300, "walkers": 64, "equilibration_steps": 60}
CORES = {"kind": "hard-sphere", "radius": {"up_up": 0.5, "up_down": 0.3, "down_down": 0.4}}


def sample_of(problem, positions, up):
    nothing = np.zeros(up.shape[1])
    return Configurations(
        positions=positions,
        up=up,
        weights=np.ones((1, up.shape[1])),
        local_energy=nothing,
        coupling_energy=nothing,
        interaction_energy=nothing,
        origin=Origin(step_inputs(problem), clock=5),
    )


def test_the_kernel_gives_the_ratios_of_the_trial_function():
    """Of a stripe in a slab, with a hard core and a pair factor for each channel."""
    problem = socqmc.Problem(
        system={"particles": 3, "dimensions": 2, "box": [4, "inf"], "trap": [0, 0.7]},
        coupling=RAMAN,
        interaction=CORES,
        trial={"kind": "stripe", "winding": 1, "amplitudes": [0.6, 0.8], "pair": "per-channel"},
        method={"name": "dtdmc"},
    )
    guide = engine_for(problem).propagators.least_biased.guide
    places, spins = np.array([[-1.7, 0.2], [1.6, -0.3], [0.1, 0.4]]), [0, 1, 1]

    def moved(k, place, spin):
        """One particle's spinor with its Gaussian, and its pair factors."""
        pairs = 1.0
        for j in {0, 1, 2} - {k}:
            r = np.hypot((place[0] - places[j, 0] + 2) % 4 - 2, place[1] - places[j, 1])
            outside = r > problem.potentials[spin + spins[j]].hard_core
            pairs *= np.exp(guide.trial.pair.log(np.array([r]), spin + spins[j])[0][0]) if outside else 0.0
        return guide.trial.spinor(place)[spin] * np.exp(-0.35 * place[1] ** 2), pairs

    lines = Displacements(
        movers=3,
        line_points=[1, 9, 9, 0],
        line_first=[0, -4, -4, 0],
        line_step=[1, 0.45, 0.3, 0],
        ray_twist=np.zeros(3),
        guests=40,
        guest_spread=[0, 0.5, 0],
        guest_spins=1,
    )
    sample = sample_of(problem, places.T[..., None], 1.0 - np.array(spins)[:, None])
    ((_, rows),) = Displacer(guide, lines).batches(sample)
    shifts = [[0, 0], *np.outer(range(-4, 5), [0.45, 0]), *np.outer(range(-4, 5), [0, 0.3])]
    expected = np.zeros((len(shifts), 2), complex)
    for k, spin in enumerate(spins):
        after = [np.prod(moved(k, places[k] + shift, spin)) for shift in shifts]
        expected[:, spin] += np.array(after) / np.prod(moved(k, places[k], spin))
    assert rows["line_ratio"].reshape(-1, 2, 2) @ [1, 1j] == pytest.approx(expected, rel=1e-4, abs=1e-4)
    ratios = [
        moved(k, guest, spin)[1] / moved(k, places[k], spins[k])[1]
        for guest in rows["guest_place"].reshape(-1, 3)[:, :2]
        for spin in (0, 1)
        for k in range(3)
    ]
    assert 0.0 in ratios and rows["guest_ratio"].ravel() == pytest.approx(ratios, rel=1e-4, abs=1e-4)


def test_a_twisted_plane_wave_has_its_true_momentum():
    tables = {"system": {"particles": 3, "dimensions": 1, "box": 5, "twist": 0.8}, "trial": {"winding": 2}}
    options = {"bins": 5, "max_momentum": 1}
    found = socqmc.run(observing(tables, "density_matrix", options=options, **BRIEF)).observables
    k, momenta = (4 * np.pi + 0.8) / 5, found.momentum_distribution_x
    assert momenta.total.mixed.value == pytest.approx(3.0 * np.isclose(momenta.points, k), abs=1e-9)
    assert momenta.total.mixed.value.sum() == pytest.approx(3)
    assert found.density_matrix.up.extrapolated.value == pytest.approx(
        np.cos(k * found.density_matrix.points)
    )


def test_a_mean_field_trial_has_the_momenta_of_the_grid():
    tables = {
        "system": {"particles": 1, "dimensions": 1, "trap": 0.5},
        "coupling": RAMAN,
        "trial": {"kind": "mean-field"},
    }
    problem = observing(tables, "density_matrix", options={"bins": 1}, **BRIEF | {"walkers": 256})
    momenta = socqmc.run(problem).observables.momentum_distribution_x
    exact = socqmc.run(problem, method="ite").arrays
    waves = np.exp(-1j * np.outer(momenta.points, exact["grid/psi_axis_0"]))
    waves *= (abs(momenta.points) < np.pi / np.diff(exact["grid/psi_axis_0"])[0])[:, None]
    up, down = (expected := abs(exact["grid/psi"] @ waves.T) ** 2) / expected.sum()
    assert abs(down - down[::-1]).max() > 0.1
    assert momenta.up.mixed.value == pytest.approx(up, abs=0.01)
    assert momenta.down.mixed.value == pytest.approx(down, abs=0.01)


def test_noise_does_not_raise_the_largest_eigenvalue():
    """Six equal eigenvalues are the worst case."""
    noise = np.random.default_rng(1).normal(0, 0.1, (100, 64, 6, 6))
    series, overlaps = 0.5 * np.eye(6) + noise + noise.swapaxes(2, 3), np.tile(np.eye(6), (64, 1, 1))
    values = [largest_eigenvalue(each, overlaps)[0][0] for each in series]
    assert np.linalg.eigvalsh(series.mean(axis=1))[:, -1].mean() > 0.55
    assert np.mean(values) == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("power", [1.5, 3.0])
def test_the_power_of_a_tail_is_found(power):
    ratios = np.random.default_rng(1).uniform(size=(32, 4, 4000)) ** (-1 / power)
    columns = np.array([tails.sums(each, np.ones((1, 4000)))[0] for each in ratios]).T
    value, shares = tails.INVERSE_POWER.evaluate(columns)
    assert value[0] == pytest.approx(1 / power, rel=0.15)
    for suspected in (False, True):
        assert tails.lacks_variance(Band(value, errors_of_means(shares)), suspected) == (power < 2)


def test_many_errors_at_once_are_those_of_each_series():
    noise = np.random.default_rng(1).normal(size=(20, 128))
    shares = np.array([np.convolve(each, np.ones(1 + index), "same") for index, each in enumerate(noise)])
    shares -= shares.mean(axis=1, keepdims=True)
    assert errors_of_means(shares, 3) == pytest.approx([error_of_mean(each, 3) for each in shares], rel=1e-12)


@pytest.mark.parametrize(
    ("width", "name", "doubtful"), [(1, "dtdmc", False), (3, "dtdmc", True), (3, "vmc", False)]
)
def test_a_narrow_trial_in_a_trap_leaves_no_variance(width, name, doubtful):
    tables = {"system": {"particles": 2, "dimensions": 1, "trap": 1}, "trial": {"width": width}}
    method = BRIEF | {"name": name, "time_step": 0.02, "walkers": 256}
    result = socqmc.run(observing(tables, "density_matrix", options={"bins": 4}, **method))
    assert warns(result, "no finite variance") == doubtful


def test_hard_rods_are_sound():
    tables = {
        "system": {"particles": 2, "dimensions": 1, "box": 4},
        "interaction": {"kind": "hard-sphere", "radius": 1},
    }
    result = socqmc.run(
        observing(tables, "density_matrix", options={"bins": 4}, **BRIEF | {"time_step": 0.01})
    )
    assert not warns(result, "no finite variance") and not warns(result, "folded back")


@pytest.mark.parametrize(("reach", "folded"), [(22, True), (45, False)])
def test_the_peaks_of_a_deep_lattice_need_a_wide_range(reach, folded):
    tables = {
        "system": {"particles": 1, "dimensions": 1, "box": 4},
        "external": {"kind": "lattice", "depth": 600, "period": 1},
    }
    options, method = (
        {"bins": 1, "max_momentum": reach},
        BRIEF | {"time_step": 1e-3, "steps": 3000, "walkers": 1024},
    )
    assert (
        warns(socqmc.run(observing(tables, "density_matrix", options=options, **method)), "folded") == folded
    )


@pytest.mark.parametrize(("height", "doubtful"), [(0.3, False), (8, True)])
def test_a_cloud_far_wider_than_the_trials_orbital_is_doubted(height, doubtful):
    tables = {
        "system": {"particles": 20, "trap": 1},
        "interaction": {"kind": "gaussian", "radius": 1.5, "height": height},
    }
    method = {"name": "vmc", "steps": 40, "walkers": 128, "equilibration_steps": 20, "resample_steps": 1}
    result = socqmc.run(observing(tables, "density_matrix", options={"bins": 1}, **method))
    assert warns(result, "from the trial's orbital") == doubtful


def test_a_trial_without_correlations_is_doubted():
    """Its variational fraction is 1, and so is its mixed one, as the bra is all condensate."""
    tables = {name: PAIR[name] for name in ("system", "interaction")} | {"trial": {"pair": "none"}}
    result = socqmc.run(observing(tables, "density_matrix", options={"bins": 1}, **BRIEF))
    assert result.observables.condensate_fraction.extrapolated.value == pytest.approx(1)
    assert warns(result, "condensate_fraction may be too high")


def test_there_is_no_pure_estimate():
    result = socqmc.run(
        observing(TRAPPED, "density_matrix", "polarisation", options={"forward_time": 1}, **BRIEF)
    )
    values = result.observables["values"]
    assert list(values["condensate_fraction"]) == ["variational", "mixed", "extrapolated"]
    assert "pure" in values["polarisation"] and "no pure estimate" in result.observables.withheld[0]
    assert list(values) == ["polarisation", "condensate_fraction"] and "condensate fraction" in str(result)


SHEET = {"particles": 2, "dimensions": 2, "box": 4}


@pytest.mark.parametrize(
    ("tables", "name", "keys", "words"),
    [
        (TRAPPED, "density_matrix", {"options": {"estimates": "pure"}}, "estimates.*no descendants"),
        (TRAPPED, "density_matrix", {"guide": "uniform"}, 'density_matrix.*guide = "matched"'),
        ({"system": SHEET}, "density_matrix", {"guide": "uniform"}, 'density_matrix.*guide = "matched"'),
        ({"system": SHEET | {"particles": 1}}, "pair_map", {}, "pair_map.*no pairs"),
        ({"system": SHEET | {"dimensions": 1}}, "pair_map", {}, "pair_map.*has no y"),
        ({"system": SHEET | {"box": [4, "inf"], "trap": [0, 1]}}, "pair_map", {}, "pair_map.*periodic"),
    ],
)
def test_what_has_no_meaning_is_refused(tables, name, keys, words):
    with pytest.raises(socqmc.InputError, match=words):
        socqmc.run(observing(tables, name, **keys).with_settings({"method.name": "sidmc"}))


def test_a_pair_lands_in_its_cell_and_in_the_opposite_one():
    problem = socqmc.Problem(system=SHEET | {"box": [4, 8]}, observables={"bins": 4})
    guide = engine_for(problem).propagators.least_biased.guide
    observable = build_observable("pair_map", Setting(problem, problem.sides / 2, guide))
    sample = sample_of(problem, np.array([[[1.5], [-1.0]], [[0.5], [-0.5]]]), np.array([[1.0], [0.0]]))
    sums = dict(zip((each.part for each in observable.quantities), observable.measure(sample), strict=True))
    expected = np.zeros((4, 4))
    expected[0, 2] = expected[3, 1] = 8
    mesh = observable.quantities[0].curve
    assert mesh.unfolded(sums["up_down"][0, :-1] / sums["up_down"][0, -1]) == pytest.approx(expected)
    assert not sums["up_up"].any()
    finest = problem.with_settings({"observables.bins": 1024})
    assert build_observable("pair_map", Setting(finest, problem.sides / 2, guide)).quantities[0].size == 512


def test_a_map_is_stored_resumed_and_drawn(tmp_path):
    problem = observing({"system": SHEET | {"box": [4, 5]}}, "pair_map", options={"bins": 3}, **BRIEF)
    socqmc.run(problem, steps=200, resample_steps=4, output=tmp_path / "map.h5")
    resumed, whole = socqmc.resume(tmp_path / "map.h5", steps=300), socqmc.run(problem, resample_steps=4)
    stored = socqmc.open_result(tmp_path / "map.h5").observables.pair_map
    np.testing.assert_equal(stored.total.pure.value, curve(whole, "pair_map", "total", "pure"))
    assert stored.y == pytest.approx([-5 / 3, 0, 5 / 3]) and "Maps, which --plot draws" in str(resumed)
    panels = [each for each in socqmc.plot(resumed)["pair-map"].axes if each.get_title()]
    assert [each.get_title().split(",")[0] for each in panels] == ["total: pure", "↑↑: pure"]
    np.testing.assert_equal(panels[0].collections[0].get_array().data, stored.total.pure.value.T)


@pytest.mark.parametrize(("winding", "warned"), [(8, False), (16, True)])
def test_a_pair_map_with_too_few_bins_for_its_stripes_warns(winding, warned):
    gas = socqmc.Problem(
        system={"particles": 2, "dimensions": 2, "box": [7 * winding, 4]},
        coupling={"kind": "raman", "strength": 1, "rabi": 2},
        trial={"kind": "stripe", "winding": winding},
        observables={"pair_map": True},
    )
    result = socqmc.run(gas, method="vmc", steps=20, walkers=8)
    assert any("Raise observables.bins to 256" in each for each in result.warnings) == warned
