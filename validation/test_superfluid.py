"""Superfluid fractions that are known in closed form, or by the GPE."""

import pytest

import socqmc
from validation.engines import seed_for
from validation.tolerance import Reference, Verdict

UNIFORM = socqmc.Problem(
    system={"particles": 8, "box": 5.0}, interaction={"kind": "soft-sphere", "radius": 1.0, "height": 3.0}
)
LATTICE = socqmc.Problem(
    system={"particles": 1, "dimensions": 1, "box": 4.0},
    external={"kind": "lattice", "depth": 10.0, "period": 1.0},
)
SIGMAS = {"gpe": 1e-5, "ite": 1e-5, "bogoliubov": 1e-4, "sidmc": 5e-3, "dtdmc": 5e-3}


def raman(rabi, strength=1.0, gas_parameter=1e-6, particles=8, unlike=0.1):
    lengths = {"up_up": 0.1, "up_down": unlike, "down_down": 0.1}
    return socqmc.Problem(
        system={"particles": particles, "gas_parameter": gas_parameter},
        coupling={"kind": "raman", "strength": strength, "rabi": rabi},
        interaction={"kind": "soft-sphere", "radius": 1.0, "scattering_length": lengths},
        trial={"periods": 2} if rabi < 4 * strength**2 else {},
    )


@pytest.fixture
def check(request, suite, require):
    def run(problem, method, reference, sigma=None, axis="x"):
        sigma, seed = sigma or SIGMAS[method], seed_for(suite.seed, request.node.name)
        # The error that is asked for is an aim, and σ a limit.
        found = socqmc.superfluid(problem, axis, method=method, error=sigma / 1.5, seed=seed)
        require([Verdict(found.superfluid_fraction, found.error, sigma, reference)], seed)
        return found

    return run


@pytest.mark.parametrize("method", ["gpe", "dtdmc", pytest.param("bogoliubov", marks=pytest.mark.full)])
def test_a_uniform_spinless_gas_is_all_superfluid(method, check):
    sigma = 0.015 if method == "dtdmc" else None
    found = check(UNIFORM, method, Reference(1.0, "Galilean invariance"), sigma, axis="y")
    assert not found.warnings and found.fixed_phase_shift == 0


@pytest.mark.parametrize("method", ["ite", "gpe", "dtdmc"])
def test_a_lattice_lowers_the_fraction(method, check):
    reference = Reference(0.96879, "the curvature of the lowest band", error=5e-6)
    assert not check(LATTICE, method, reference, 5e-4 if method == "dtdmc" else None).warnings


def test_a_rigid_phase_misses_the_lattice_and_says_by_how_much(check):
    found = check(
        LATTICE.with_settings({"trial.kind": "plane-wave", "system.box": 1.0}),
        "dtdmc",
        Reference(1.0, "a rigid phase"),
        0.015,
    )
    assert found.fixed_phase_shift == pytest.approx(0.96879 - 1, abs=1e-4)
    assert any("The fixed phase moves the fraction by about +0.03" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("method", "rabi", "strength"),
    [
        *(("gpe", *each) for each in [(0.5, 1.0), (3.8, 1.0), (1.5, 0.8), (4.2, 1.0), (6.0, 0.8)]),
        ("dtdmc", 2.0, 1.0),
        ("sidmc", 6.0, 1.0),
        pytest.param("sidmc", 3.0, 1.0, marks=pytest.mark.full),
        pytest.param("dtdmc", 4.0, 0.8, marks=pytest.mark.full),
    ],
)
def test_a_raman_gas_with_equal_forces_follows_its_band(method, rabi, strength, check):
    ratio = rabi / (4 * strength**2)
    exact, source = (1 - ratio**2, "1 − Ω²/16η⁴") if ratio < 1 else (1 - 1 / ratio, "1 − 4η²/Ω")
    assert not check(raman(rabi, strength), method, Reference(exact, source)).warnings


@pytest.mark.parametrize(
    ("gas_parameter", "sigma", "trial"),
    [
        (1e-6, 5e-3, {"trial.kind": "stripe"}),
        pytest.param(1e-6, 1e-3, {"trial.kind": "stripe"}, marks=pytest.mark.full),
        pytest.param(
            1e-6, 5e-3, {"trial.kind": "mean-field", "trial.start": "stripe"}, marks=pytest.mark.full
        ),
    ],
)
def test_dmc_of_a_dilute_stripe_tends_to_the_gpe(gas_parameter, sigma, trial, check):
    stripe = raman(1.5, gas_parameter=gas_parameter, unlike=0.04).with_settings(trial)
    mean_field = socqmc.superfluid(stripe, method="gpe")
    # Fluctuations change it by a share of about √(na³) or less.
    reference = Reference(
        mean_field.superfluid_fraction, "the GPE", error=mean_field.error, allowance=gas_parameter**0.5
    )
    assert not check(stripe, "dtdmc", reference, sigma).warnings
