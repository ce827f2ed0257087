"""The mean-field trial and external potentials, as a user meets them."""

import itertools
import math
from types import SimpleNamespace

import pytest

import socqmc
from benchmarks.endurance import same_bits
from socqmc import InputError, Problem
from socqmc.engines import engine_for
from socqmc.grid.mean_field_trial import mean_field_orbital

FORCE = {"kind": "gaussian", "radius": 1.0, "height": 1.0}
LATTICE = {"kind": "lattice", "depth": 10.0, "period": 1.0}
RING = {"particles": 1, "dimensions": 1, "box": 4.0}
GAS = Problem(
    system={"particles": 3, "dimensions": 1, "trap": 0.4},
    coupling={"kind": "raman", "strength": 1.0, "rabi": 5.0},
    interaction=FORCE,
    trial={"kind": "mean-field"},
    method={"seed": 1, "walkers": 64, "steps": 200, "time_step": 0.02},
)


def by_spin(up_up, up_down, down_down):
    return FORCE | {"radius": 0.5, "height": {"up_up": up_up, "up_down": up_down, "down_down": down_down}}


def raman(strength, rabi):
    return {"kind": "raman", "strength": strength, "rabi": rabi}


def test_the_defaults_follow_the_external_potential_and_the_trial():
    lattice = Problem(system=RING, external=LATTICE)
    assert (lattice.trial.kind, lattice.method.name, GAS.method.name) == ("mean-field", "dtdmc", "dtdmc")
    assert "trial" not in lattice.to_dict() and lattice.with_settings({"trial.start": "stripe"})
    for plain in (
        lattice.with_settings({"external": None}),
        lattice.with_settings({"trial.winding": 1}),
        Problem(system=RING, trial=lattice.trial),
    ):
        assert (plain.trial.kind, plain.method.name) == ("plane-wave", "sidmc")


def test_a_resume_has_the_same_bits_and_solves_nothing(tmp_path, monkeypatch):
    whole, path = socqmc.run(GAS), tmp_path / "gas.h5"
    with monkeypatch.context() as patch:
        patch.setattr("socqmc.api.calculation._Watcher.wants_stop", lambda self: True)
        assert not socqmc.run(GAS, output=path).converged
    monkeypatch.setattr("socqmc.grid.mean_field_trial.mean_field_orbital", None)
    resumed = socqmc.resume(path, threads=2)
    assert same_bits(resumed, whole) and resumed.mean_field == whole.mean_field


def test_the_pair_factors_do_not_swell_the_cloud_a_second_time():
    """Only then do they lower the energy of the product state."""
    result = socqmc.run(GAS, settings={"system.particles": 10}, method="vmc", time_step=None)
    assert result.energy_per_particle < result.mean_field["energy_per_particle"]


def test_a_step_resolves_the_dip_of_a_component():
    """With steps of 0.05 to 0.4 this pair lay 0.0035 too high. Its dips are about 0.1 wide."""
    pair = GAS.with_settings({"system.particles": 2, "coupling.rabi": 2.0, "interaction.height": 2.0})
    assert engine_for(pair, mean_field_orbital(pair)).propagators.scales[0.0].first_step < 0.03


def test_the_energy_by_term_holds_the_lattice():
    problem = Problem(system=RING, external=LATTICE, observables={"energy_terms": True})
    exact = socqmc.run(problem, method="ite").energy_terms
    terms = socqmc.run(problem, method="vmc", steps=400, walkers=512, seed=1).observables["values"]
    for name in ("potential", "kinetic"):
        assert terms[f"{name}_energy"]["variational"]["value"] == pytest.approx(exact[name], abs=0.06)


def test_conserved_spins_are_counted_by_the_mean_field_and_doubted():
    heights = {"up_up": 2.0, "up_down": 1.0, "down_down": 2.0}
    mixture = GAS.with_settings({"coupling.rabi": 0.0, "system.particles": 4, "interaction.height": heights})
    result = socqmc.run(mixture)
    assert result.start == {"system.populations": [2, 2]}
    assert any("choice of the mean field" in warning for warning in result.warnings)
    given = socqmc.run(mixture, settings=result.start)
    assert not any("ground state" in warning for warning in given.warnings)


def test_a_mean_field_that_breaks_the_symmetry_of_a_pair_is_doubted():
    """Its walkers find 1.294, where tunnelling to the mirror image gives 1.289595."""
    pair = Problem(
        system={"particles": 2, "dimensions": 1, "trap": 1.0},
        coupling=raman(0.0, 0.2),
        interaction=by_spin(2.0, 20.0, 2.0),
        trial={"kind": "mean-field"},
    )
    rivals = engine_for(pair, mean_field_orbital(pair)).rivals
    assert not rivals.judge(1.294, 1e-4, {})[0]
    assert "tunnel" in rivals.judge(1.294, 1.5e-3, {})[1][0]


@pytest.mark.parametrize(
    ("system", "coupling", "unlike", "words"),
    [
        # Runs of gases like the first three lay 0.03, 0.01 and 0.01 too high.
        ({"particles": 2}, raman(0.01, 0.5), 8.0, "one spin"),
        ({"particles": 2}, raman(0.4, 0.5), 8.0, "one spin"),
        ({"particles": 6, "populations": [5, 1]}, None, 4.0, "equal places"),
        ({"particles": 2}, raman(1.0, 0.5), 8.0, None),
        ({"particles": 6, "populations": [3, 3]}, None, 4.0, None),
        ({"particles": 6, "populations": [5, 1]}, None, 0.5, None),
    ],
)
def test_a_broken_symmetry_is_doubted_where_tunnelling_matters(system, coupling, unlike, words):
    settings = {"system": system | {"dimensions": 1, "trap": 1.0}, "coupling": coupling}
    gas = GAS.with_settings(settings | {"interaction": by_spin(1.0, unlike, 1.0)})
    _, warnings = engine_for(gas, mean_field_orbital(gas)).rivals.judge(0.0, 2e-3, {})
    assert [words in warning for warning in warnings] == [True] if words else not warnings


def test_a_slightly_lopsided_pair_is_doubted():
    """Its cores keep the two in order, and the run lay 0.01 too high."""
    system = {"particles": 2, "dimensions": 1, "trap": 1.0, "populations": [1, 1]}
    pair = Problem(
        system=system, interaction=by_spin(8.7, 17.4, 8.7), external=LATTICE | {"depth": 2.0, "period": 2.0}
    )
    assert "equal places" in engine_for(pair, mean_field_orbital(pair)).rivals.judge(0.0, 2e-3, {})[1][0]


def test_a_polarisation_that_the_forces_prefer_is_not_doubted():
    gas = GAS.with_settings({"coupling": raman(0.05, 0.2), "interaction": by_spin(0.0, 1.0, 4.0)})
    assert engine_for(gas, mean_field_orbital(gas)).rivals.judge(0.0, 1e-4, {}) == (True, [])


def test_an_excited_branch_is_named():
    ring = Problem(system=RING, trial={"kind": "mean-field", "start": "trial", "winding": 1})
    result = socqmc.run(ring, seed=1)
    assert not result.ground_state and "Leave trial.start out" in result.warnings[0]


def test_a_box_from_periods_is_judged():
    gas = Problem(
        system={"particles": 3, "dimensions": 2, "density": 0.1},
        interaction=FORCE,
        trial={"kind": "mean-field", "periods": 1, "momentum": 1.0},
    )
    assert engine_for(gas, mean_field_orbital(gas)).rivals.judge(0.0, 1e-3, {}) == (True, [])


@pytest.mark.parametrize(("heights", "up"), [((-1.0, 1.0, 1.0), 1), ((1.0, 1.0, -1.0), 0)])
def test_an_attraction_that_is_left_out_still_chooses_the_spin(heights, up):
    ring = {"system": RING | {"particles": 2, "box": 2 * math.pi}, "coupling": raman(2.0, 0.3)}
    gas = GAS.with_settings(ring | {"interaction": by_spin(*heights)})
    orbital = mean_field_orbital(gas)
    assert orbital.facts["force"] == "spin-part" and orbital.populations[0] == pytest.approx(up, abs=0.01)
    assert mean_field_orbital(gas.with_settings({"method.force": "bare"})).facts["force"] == "bare"


def test_the_solver_uses_up_the_time_of_the_run(monkeypatch):
    clock = itertools.count(step=100.0)
    monkeypatch.setattr("socqmc.api.calculation.time", SimpleNamespace(monotonic=lambda: next(clock)))
    assert not socqmc.run(GAS, max_seconds=100.0).converged


def test_a_pair_factor_heals_on_a_line():
    """A factor that grows without end left a variance of 34, and the run stalled."""
    gas = GAS.with_settings(
        {
            "system": {"particles": 8, "dimensions": 1, "trap": 1.0},
            "coupling": raman(0.5, 0.2),
            "interaction": by_spin(1.0, 5.0, 1.0),
            "method.bound_gap": False,
        }
    )
    assert socqmc.run(gas).variance < 10


def test_attraction_does_not_tie_a_pair_to_one_site():
    pair = Problem(
        system=RING | {"particles": 2, "box": 8.0},
        interaction=FORCE | {"height": -2.0, "radius": 0.5},
        external=LATTICE | {"depth": 8.0, "period": 2.0},
    )
    result = socqmc.run(pair, target_error=0.005, seed=1)
    # By ITE.
    assert result.energy_per_particle == pytest.approx(2.982831, abs=0.02)


def test_a_uniform_ideal_gas_has_no_time_of_its_own():
    gas = Problem(
        system={"particles": 8, "box": 4.0},
        coupling={"kind": "weyl", "strength": 3.0},
        trial={"kind": "mean-field"},
    )
    result = socqmc.run(gas, seed=1, settings={"method.bound_gap": False})
    assert result.energy_per_particle == pytest.approx((math.pi / 2 - 1.5) ** 2, abs=1e-8)


def test_start_picks_a_branch():
    gas = socqmc.load("dense-raman-spin", {"trial.kind": "mean-field", "method.name": "gpe"})
    for branch in ("stripe", "plane-wave"):
        result = socqmc.run(gas, settings={"trial.start": branch}, hamiltonian="effective", start="trial")
        assert result.phase == branch


def test_a_grid_takes_a_frozen_spinor_with_a_vortex_but_not_its_phases():
    problem = Problem(
        system={"particles": 1, "dimensions": 2, "trap": 0.4},
        coupling={"kind": "rashba", "strength": 1.0},
        trial={"kind": "mean-field"},
    )
    result = socqmc.run(problem, method="ite", hamiltonian="effective")
    assert result.energy_per_particle == pytest.approx(0.389690, abs=2e-6)
    with pytest.raises(InputError, match="vortex"):
        socqmc.run(problem, method="ite", hamiltonian="fixed-phase")


WEYL = {"system": {"particles": 40, "trap": 1.0}, "coupling": {"kind": "weyl", "strength": 1.0}}
WELL = {"kind": "square-well", "depth": 3.0, "radius": 1.0}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method.name": "sidmc"}, 'Use DTDMC: name = "dtdmc"'),
        ({"method.epsilon": 0.1}, "only at ε = 0"),
        ({"trial.width": 0.3}, "trial.width"),
        ({"trial": {"start": "stripe"}}, 'belongs to kind = "mean-field"'),
        ({"method.max_seconds": 1e-9}, "the mean field was not found"),
        (WEYL | {"interaction": WELL, "coupling": None, "method.force": "contact"}, "collapses"),
        (WEYL | {"interaction.height.up_up": 2.0, "trial.pair": "per-channel"}, "one pair factor for all"),
    ],
)
def test_a_refusal_names_its_cause(settings, words):
    with pytest.raises(InputError, match=words):
        socqmc.run(GAS, settings=settings)
