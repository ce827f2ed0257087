"""The mean-field crossing from the stripe to the plane wave, in a uniform gas."""

import math

import numpy as np
import pytest

import socqmc
from validation.curves import Curve, Point
from validation.tolerance import Reference, Verdict

MEAN_FIELDS = [0.01, 0.02, 0.04]  # g n / E_r


def stripe_less_plane_wave(rabi, strength, gamma, mean_field):
    """In a box of one wavelength of the band's minimum."""
    side = 2 * math.pi / math.sqrt(strength**2 - (rabi / (4 * strength)) ** 2)
    g = mean_field * strength**2 * side / 100
    problem = socqmc.Problem(
        system={"particles": 100, "dimensions": 1, "box": side},
        coupling={"kind": "raman", "strength": strength, "rabi": rabi},
        interaction={
            "kind": "contact",
            "g": {"up_up": g, "up_down": g * (1 - gamma) / (1 + gamma), "down_down": g},
        },
    )
    stripe, wave = (
        socqmc.run(problem, method="gpe", start=start, tolerance=1e-9) for start in ("stripe", "plane-wave")
    )
    assert (stripe.phase, wave.phase) == ("stripe", "plane-wave")
    return stripe.energy_per_particle - wave.energy_per_particle


def crossing(guess, *gas):
    """Past the crossing a dilute stripe is no longer a minimum, so extrapolate to it from below, in Ω²."""
    squares = guess**2 * np.array([0.85, 0.9, 0.95])
    gaps = [stripe_less_plane_wave(math.sqrt(each), *gas) for each in squares]
    return math.sqrt(np.polynomial.Polynomial.fit(gaps, squares, 2)(0.0))


@pytest.mark.parametrize(("strength", "gamma"), [(1.0, 0.1), (0.6, 0.02)])
def test_the_crossing_tends_to_the_low_density_formula(strength, gamma, require):
    exact, sigma = 4 * strength**2 * math.sqrt(2 * gamma / (1 + 2 * gamma)), 1e-4 * strength**2
    crossings = [crossing(exact, strength, gamma, each) for each in MEAN_FIELDS]
    points = [Point(each, 0.0, 0.0) for each in crossings]
    line, parabola = (Curve("", MEAN_FIELDS, points, powers).limit.value for powers in ((1.0,), (1.0, 2.0)))
    require([Verdict(parabola, abs(parabola - line), sigma, Reference(exact, "Ω = 4E_r √(2γ/(1 + 2γ))"))])
