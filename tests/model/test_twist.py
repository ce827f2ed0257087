"""A twisted box allows the momenta (2πn + θ)/L, whichever method solves it."""

import itertools

import numpy as np
import pytest

import socqmc

SIDES, TWIST = np.array([4.0, 5.0]), np.array([1.1, -2.3])
RASHBA = socqmc.Problem(
    system={"particles": 3, "dimensions": 2, "box": SIDES.tolist(), "twist": TWIST.tolist()},
    coupling={"kind": "rashba", "strength": 3.0},
)
RING = socqmc.Problem(
    system={"particles": 2, "dimensions": 1, "box": 6.0, "twist": 0.9},
    coupling={"kind": "raman", "strength": 1.0, "rabi": 1.0},
    interaction={"kind": "gaussian", "radius": 0.6, "height": 3.0},
)


@pytest.mark.parametrize("method", ["ite", "gpe", "bogoliubov", "afqmc", "vmc", "sidmc", "dtdmc"])
def test_an_ideal_gas_takes_the_lowest_allowed_momentum(method):
    momenta = (2 * np.pi * np.array(list(itertools.product(range(-3, 4), repeat=2))) + TWIST) / SIDES
    sizes = np.linalg.norm(momenta, axis=1)
    energies = sizes**2 - 3 * sizes
    result = socqmc.run(RASHBA, method=method, seed=1, target_error=1e-3, bound_gap=False)
    assert result.energy_per_particle == pytest.approx(energies.min(), abs=1e-7)
    assert result.momentum == pytest.approx(momenta[energies.argmin()])
    if "energy_terms" in result.details:
        assert result.energy_terms["kinetic"] == pytest.approx(sizes[energies.argmin()] ** 2)
        peak = np.unravel_index(
            result.arrays["grid/momentum_density"].sum(axis=0).argmax(), result.grid_points
        )
        assert [result.arrays[f"grid/k{a}"][i] for a, i in zip("xy", peak, strict=True)] == pytest.approx(
            result.momentum
        )


def test_a_pair_agrees_with_a_diagonalisation_in_twisted_plane_waves():
    k = (2 * np.pi * np.arange(-9, 10) + 0.9) / 6
    one = np.diag(np.concatenate([(k + 1) ** 2, (k - 1) ** 2])) - 0.5 * np.kron([[0, 1], [1, 0]], np.eye(19))
    r = np.linspace(-3, 3, 600, endpoint=False)
    two = np.kron(one, np.eye(38)) + np.kron(np.eye(38), one)
    for transfer in range(-18, 19):
        hop = np.kron(np.eye(2), np.eye(19, k=transfer))
        two += np.mean(RING.potentials[0](abs(r)) * np.cos(2 * np.pi * transfer * r / 6)) * np.kron(
            hop, hop.T
        )
    exchange = np.eye(38**2).reshape(38, 38, -1).transpose(1, 0, 2).reshape(two.shape)
    # This lowers the bosons' levels, and raises those of fermions.
    lowest = np.linalg.eigvalsh(two - 10 * exchange)[0] + 10
    assert socqmc.run(RING, method="ite").energy_per_particle == pytest.approx(lowest / 2, abs=1e-6)


@pytest.mark.parametrize("kind", ["plane-wave", "stripe"])
def test_a_whole_turn_changes_nothing(kind):
    energies = [
        socqmc.run(
            RING, settings={"system.twist": twist, "trial.kind": kind}, method="ite", hamiltonian="effective"
        )
        for twist in (0.9, 0.9 - 4 * np.pi)
    ]
    assert energies[0].energy_per_particle == pytest.approx(energies[1].energy_per_particle, abs=1e-7)


def test_a_winding_counts_from_the_whole_twist_and_a_momentum_may_hold_it_or_not():
    assert RING.with_settings({"system.twist": 7.0, "trial.winding": -1}).momentum == pytest.approx(
        (7 - 2 * np.pi) / 6
    )
    for momentum in ((2 * np.pi + 0.9) / 6, 2 * np.pi / 6):
        assert RING.with_settings({"trial.momentum": momentum}).momentum == pytest.approx(
            (2 * np.pi + 0.9) / 6
        )
    with pytest.raises(socqmc.InputError, match=r"nearest allowed value is 1\.197198"):
        RING.with_settings({"trial.momentum": 1.25})


@pytest.mark.parametrize("populations", [[4, 0], [0, 4], [3, 1], [2, 2]])
@pytest.mark.parametrize("twist", [0.3, -3.0])
def test_conserved_spins_take_their_lowest_momenta_or_say_what_they_miss(populations, twist):
    system = {"particles": 4, "dimensions": 1, "box": 9.0, "twist": twist, "populations": populations}
    result = socqmc.run(
        {"system": system, "coupling": {"kind": "raman", "strength": 1}}, method="vmc", steps=20
    )
    k = (2 * np.pi * np.arange(-4, 5) + twist) / 9
    excess = result.energy_per_particle - np.average(
        [min((k + s) ** 2) for s in (1, -1)], weights=populations
    )
    warnings = [each for each in result.warnings if "not opposite" in each]
    if all(populations) and twist == -3:
        assert f"about {excess:.2g} per particle lower" in warnings[0]
    else:
        assert abs(excess) < 1e-9 and not warnings


def test_a_twist_excuses_only_its_own_share_of_a_misfit():
    gas = RING.with_settings({"system.particles": 1, "system.twist": 0.01, "method.name": "ite"})
    fitting = {"system.box": 2 * np.pi / np.sqrt(1 - 1 / 16), "system.twist": 1.0}
    assert "does not fit" in socqmc.run(gas).warnings[0] and not socqmc.run(gas, settings=fitting).warnings


def test_periods_shape_the_same_box_at_any_twist():
    gas = socqmc.load("stripe-boundary", {"trial.kind": "plane-wave"})
    twisted = gas.with_settings({"system.twist": [1.0, 0, -2.0]})
    assert np.array_equal(twisted.sides, gas.sides)
    assert twisted.momentum == pytest.approx(gas.momentum + np.array([1, 0, -2]) / gas.sides)


@pytest.mark.parametrize("kind", ["stripe", "mean-field"])
def test_the_twist_of_a_sampled_state_counts_as_kinetic_energy(kind):
    alone = RING.with_settings({"system.particles": 1, "interaction": None, "trial.kind": kind})
    sampled = socqmc.run(alone, settings={"observables.energy_terms": True}, method="vmc", seed=1, steps=2000)
    waves = [1, -1] if kind == "stripe" else [-1]
    exact = np.mean([((2 * np.pi * n + 0.9) / 6) ** 2 for n in waves])
    assert sampled.observables.kinetic_energy.variational.value == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ({"trap": 1, "twist": 0.1}, "axis x is trapped"),
        ({"box": [5, "inf", "inf"], "trap": [0, 1, 1], "twist": [1, 0, 1]}, "axis z is trapped"),
        ({"box": 5, "twist": [1, 2]}, "has 2 entries in 3 dimensions"),
        ({"box": 5, "twist": "pi"}, "system.twist"),
    ],
)
def test_a_twist_that_has_no_meaning_is_refused(system, cause):
    with pytest.raises(socqmc.InputError, match=cause):
        socqmc.Problem(system={"particles": 2} | system)
