"""`system.populations` holds N↑ and N↓."""

import math

import pytest

import socqmc
from socqmc import InputError
from tests.rivals.problems import CONSERVED_SPIN, channels, raman, run


# The levels of the channels, from the radial equation.
@pytest.mark.parametrize(("populations", "exact"), [([2, 0], 1.528989), ([0, 2], 1.157865)])
def test_a_pair_stays_in_its_channel(populations, exact):
    result = run(CONSERVED_SPIN, {"system.populations": populations}, target_error=0.003)
    assert abs(result.energy_per_particle - exact) < 0.012 and result.ground_state and not result.warnings


@pytest.mark.parametrize("method", ["vmc", "dtdmc"])
def test_a_detuned_ideal_gas_keeps_its_polarisation(method):
    system = {"particles": 5, "dimensions": 1, "trap": 1.0, "populations": [4, 1]}
    tables = {"system": system, "coupling": raman(0.0, 0.0, 2.0), "observables": {"polarisation": True}}
    result = run(tables, method=method)
    assert result.energy_per_particle == pytest.approx(1 + 0.6) and result.ground_state
    assert result.observables.polarisation.variational.value == pytest.approx(0.6)


def test_a_particle_makes_no_pair_with_itself():
    """Without a pair factor in a box, the energy is ∫V over the side for each pair."""
    force = {"kind": "gaussian", "radius": 0.5, "height": channels(9.0, 1.0, 3.0)}
    system = {"particles": 3, "dimensions": 1, "box": 6.0, "populations": [1, 2]}
    tables = {"system": system, "interaction": force, "trial": {"pair": "none"}}
    result = run(tables, method="vmc", target_error=0.002)
    assert abs(result.energy_per_particle - (2 * 1.0 + 3.0) * 0.5 * math.sqrt(math.pi) / 6 / 3) < 0.008


def test_a_mixture_without_populations_says_that_it_drifts():
    result = run(CONSERVED_SPIN, {"trial.magnitudes": [1, 1]}, steps=50, time_step=0.02, walkers=64)
    assert any("set system.populations" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("settings", "key", "cure"),
    [
        ({"system.populations": [2, 2]}, "system.populations", r"such as \[1, 1\]"),
        ({"system.populations": [3, -1]}, "system.populations", "whole number from 0"),
        ({"system.populations": 2}, "system.populations", r"\[N↑, N↓\]"),
        ({"coupling": raman(1.0, 0.1, 0.0)}, "system.populations", "coupling.rabi = 0"),
        (
            {"coupling": {"kind": "rashba", "strength": 1.0}, "system.dimensions": 2},
            "system.populations",
            "coupling.strength = 0",
        ),
        ({"method.name": "sidmc"}, "method.name", "DTDMC"),
        (
            {"coupling": raman(0.5, 0.0, 3.0), "trial": {"kind": "stripe", "amplitudes": [1, 0.5]}},
            "trial.mixing",
            "mixing = 0",
        ),
    ],
)
def test_populations_that_cannot_hold_are_refused(settings, key, cure):
    with pytest.raises(InputError, match=cure) as refusal:
        socqmc.run(CONSERVED_SPIN, settings={"system.populations": [1, 1]} | settings)
    assert refusal.value.key == key


@pytest.mark.parametrize("method", ["sidmc", "dtdmc"])
def test_a_stripe_whose_two_waves_have_one_spin_is_solved(method):
    system, stripe = {"particles": 1, "dimensions": 1, "box": 5.57}, {"winding": 1, "amplitudes": [1, 0.564]}
    tables = {"system": system, "coupling": raman(0.312, 0.0, -2.02), "trial": stripe | {"kind": "stripe"}}
    exact = socqmc.run(tables, method="ite", hamiltonian="fixed-phase", start="trial").energy_per_particle
    assert abs(run(tables, method=method, target_error=0.002).energy_per_particle - exact) < 0.008


@pytest.mark.parametrize("populations", [[3, 0], [2, 1], [1, 2], [0, 3]])
@pytest.mark.parametrize("method", ["vmc", "dtdmc"])
def test_each_spin_lies_at_its_own_momentum(populations, method):
    system = {"particles": 3, "dimensions": 1, "trap": 1.0, "populations": populations}
    result = run(
        {"system": system, "coupling": raman(1.0, 0.0, 0.6)}, method=method, steps=20, time_step=0.01
    )
    assert result.energy_per_particle == pytest.approx(1 + 0.1 * (populations[0] - populations[1]))
