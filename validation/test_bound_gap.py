"""The estimated gap of a bound, against the true one. No Monte Carlo is run: the true gaps are stored."""

import math

import pytest

import socqmc
from socqmc.api.bound_gap import allowed_work
from socqmc.engines import engine_named
from socqmc.grid.gap import estimate_gap
from validation.tolerance import Reference, Verdict

ON_A_GRID = "an independent grid program, for both Hamiltonians"
BY_FIELDS = "DMC, less an independent program with auxiliary fields"
DIAGONALISED = "an independent diagonalisation of both Hamiltonians"
MEAN_FIELD = {"trial": {"kind": "mean-field"}, "method.name": "dtdmc"}


def estimate(problem):
    """What a run would report."""
    hamiltonian = engine_named(problem.method.name).hamiltonian
    return estimate_gap(problem, hamiltonian, allowed_work(problem)).details(math.nan, math.nan)


def within(share, details, true_gap, source):
    found = details["bound_gap"]
    reference = Reference(true_gap, source, allowance=share * true_gap)
    return [Verdict(math.nan if found is None else found, 0.0, 0.0, reference)]


def tutorial(kind):
    units = {
        "atom": "87Rb",
        "wavelength_nm": 804.1,
        "beam_angle_degrees": 90,
        "density_per_cm3": 6e12,
        "rabi_recoil": 2.5,
        "scattering_length_bohr": {"up_up": 900, "up_down": 600, "down_down": 900},
        "radius_bohr": 3000,
    }
    return socqmc.Problem(system={"particles": 24}, units=units, trial={"periods": 1, "kind": kind})


def gaussian(radius, like, unlike):
    heights = {"up_up": like, "up_down": unlike, "down_down": like}
    return {"kind": "gaussian", "radius": radius, "height": heights}


def raman_gas(particles, rabi, unlike):
    return socqmc.Problem(
        system={"particles": particles, "dimensions": 1, "trap": 0.4},
        coupling={"kind": "raman", "strength": 1.0, "rabi": rabi},
        interaction=gaussian(1.0, 2.0, unlike),
    ).with_settings(MEAN_FIELD)


@pytest.mark.parametrize(
    ("name", "method", "true_gap"),
    [
        ("trap-weyl", "sidmc", 1.079530 - 0.910921),
        ("trap-raman", "sidmc", 1.367817 - 1.159143),
        ("trap-raman", "vmc", 1.502709 - 1.159143),
    ],
    ids=["trap-weyl", "trap-raman", "trap-raman-vmc"],
)
def test_it_is_exact_for_one_particle(name, method, true_gap, require):
    require(within(3e-5, estimate(socqmc.load(name, {"method.name": method})), true_gap, ON_A_GRID))


@pytest.mark.parametrize(
    ("name", "settings", "true_gap", "source"),
    [
        ("dense-weyl", {}, 3.768 - 3.728, BY_FIELDS),
        ("dense-weyl", {"method.name": "dtdmc"}, 3.8017 - 3.728, BY_FIELDS),
        ("dense-weyl-trap", {}, 2.2305 - 2.107, BY_FIELDS),
        ("dense-raman", {}, 3.6695 - 3.592, BY_FIELDS),
        ("rubidium-trap", {"trial.kind": "plane-wave"}, 0.1139 - 0.10879, "DMC, less the GPE"),
    ],
    ids=["dense-weyl", "dense-weyl-frozen", "dense-weyl-trap", "dense-raman", "rubidium-trap"],
)
def test_a_gas_is_within_a_third(name, settings, true_gap, source, require):
    require(within(1 / 3, estimate(socqmc.load(name, settings)), true_gap, source))


@pytest.mark.parametrize(
    ("kind", "true_gap"),
    [("stripe", 0.2736 - 0.2728), ("plane-wave", 0.2739 - 0.2727)],
    ids=["stripe", "wave"],
)
def test_the_tutorials_gas_is_within_a_third(kind, true_gap, require):
    require(within(1 / 3, estimate(tutorial(kind)), true_gap, BY_FIELDS))


@pytest.mark.parametrize(
    ("rabi", "unlike", "true_gap"),
    [(0.5, 1, 0.6023 - 0.5619), (2, 1, 0.3244 - 0.3081), (2, 2, 0.4063 - 0.3271), (6, 1, 1.4739 - 1.4531)],
    ids=["weak", "middle", "equal-forces", "strong"],
)
def test_a_pair_with_the_mean_field_trial_is_within_a_third(rabi, unlike, true_gap, require):
    source = "an independent DTDMC program, less an independent grid program"
    found = estimate(pair := raman_gas(2, rabi, unlike))
    if unlike == 2:
        # Its orbital has narrow dips, which take more work than a run allows by default.
        assert found["bound_gap"] is None
        found = estimate(pair.with_settings({"method.bound_gap": True}))
    require(within(1 / 3, found, true_gap, source))


def test_a_pair_with_narrow_dips_in_its_orbital_has_a_grid_of_its_own(require):
    pair = raman_gas(2, 2.0, 1).with_settings(
        {
            "system.trap": 1.0,
            "coupling": {"kind": "raman", "strength": 1.5, "rabi": 2.0, "detuning": 1.0},
            "interaction.height": {"up_up": 8.0, "up_down": 2.0, "down_down": 5.0},
        }
    )
    require(within(1 / 3, estimate(pair), 1.469472 - 1.423112, "ITE, for both Hamiltonians"))


@pytest.mark.full
def test_a_trapped_gas_with_the_mean_field_trial_has_its_pairs_part(require):
    found = estimate(socqmc.load("dense-weyl-trap", MEAN_FIELD))["bound_gap"]
    # The true gap is itself uncertain by a third, so a factor of two is all that can be asked.
    reference = Reference(math.log(2.113 - 2.107), BY_FIELDS, allowance=math.log(2))
    require([Verdict(math.log(found), 0.0, 0.0, reference)])


def test_an_unstable_branch_is_named_and_measured_from_the_lower_state(require):
    ring = socqmc.Problem(
        system={"particles": 4, "dimensions": 1, "box": 6.0},
        coupling={"kind": "raman", "strength": 1.2, "rabi": 2.0},
        interaction=gaussian(0.8, 2.0, 1.0),
        trial={"winding": 1},
    )
    found = estimate(ring)
    assert "unstable" in found["bound_gap_note"]
    require(within(1 / 3, found, 0.388946 - 0.24460, DIAGONALISED))


def test_a_broken_symmetry_gives_no_false_zero():
    """The mean field's part vanishes, a uniform gas would lose 0.0004, and a pair has a gap of 0.04."""
    found = estimate(raman_gas(3, 0.5, 1))
    assert found["bound_gap"] is None and "uncertainty" in found["bound_gap_note"]
