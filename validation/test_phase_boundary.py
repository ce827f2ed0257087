"""The crossing from the stripe to the plane wave in a uniform gas, as `socqmc crossing` finds it."""

import math

import numpy as np
import pytest

import socqmc
from validation.curves import Curve, Point
from validation.engines import seed_for
from validation.tolerance import Reference, Verdict

MEAN_FIELDS = [0.01, 0.02, 0.04]  # g n / E_r
PHASES = {"trial.kind": ["stripe", "plane-wave"]}


@pytest.mark.parametrize(("strength", "gamma"), [(1.0, 0.1), (0.6, 0.02)])
def test_the_crossing_tends_to_the_low_density_formula(strength, gamma, require):
    exact, sigma = 4 * strength**2 * math.sqrt(2 * gamma / (1 + 2 * gamma)), 1e-4 * strength**2
    g = 0.01 * strength**2
    gas = socqmc.Problem(
        system={"particles": 100, "dimensions": 2, "density": 1.0},
        coupling={"kind": "raman", "strength": strength, "rabi": exact},
        interaction={
            "kind": "contact",
            "g": {"up_up": g, "up_down": g * (1 - gamma) / (1 + gamma), "down_down": g},
        },
        trial={"periods": 1},
    )
    densities = {"system.density": [each / 0.01 for each in MEAN_FIELDS]}
    along = {"coupling.rabi": [0.7 * exact, 1.2 * exact]}
    found = socqmc.crossing(gas, PHASES, along, densities, method="gpe", error=sigma, tolerance=1e-9)
    assert found.converged
    points = [Point(each.value, 0.0, 0.0) for each in found.crossings]
    line, parabola = (Curve("", MEAN_FIELDS, points, powers).limit.value for powers in ((1.0,), (1.0, 2.0)))
    require([Verdict(parabola, abs(parabola - line), sigma, Reference(exact, "Ω = 4E_r √(2γ/(1 + 2γ))"))])


@pytest.mark.full
def test_the_crossing_of_dmc_agrees_with_a_dense_scan(suite, require):
    """The scan shares neither runs nor the fit with the search."""
    sigma, seed = 0.02, seed_for(suite.seed, "phase boundary")
    small = {"system.particles": 16, "system.gas_parameter": 5e-4, "trial.periods": 1}
    gas = socqmc.load("stripe-boundary", small | {"method.seed": seed, "method.bound_gap": False})
    (found,) = socqmc.crossing(gas, PHASES, {"coupling.rabi": [2.0, 3.7]}, error=sigma).crossings

    rabi = np.linspace(2.6, 3.6, 11)
    scan = socqmc.scan(gas, PHASES | {"coupling.rabi": rabi}, target_error=3e-4)
    (stripe, wave), errors = scan.energies.reshape(2, -1), scan.errors.reshape(2, -1)
    fit, covariance = np.polyfit(rabi, stripe - wave, 2, w=1 / np.hypot(*errors), cov="unscaled")
    root = min(np.roots(fit), key=lambda each: abs(each - rabi.mean())).real
    powers = root ** np.array([2, 1, 0])
    assert math.sqrt(powers @ covariance @ powers) < sigma * abs(2 * fit[0] * root + fit[1])
    reference = Reference(root, "a parabola through a scan of both branches", sigma)
    require([Verdict(found.value, found.error, sigma, reference)], seed)
