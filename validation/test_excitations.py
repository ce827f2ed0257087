"""Spectra and zero-point energies, against closed forms, stored values and real time."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import reference_solvers as rs
import socqmc
from validation.references import finite_box
from validation.tolerance import Reference, Verdict

STORED = "an independent Bogoliubov program"


def near(value, exact, allowed, source):
    return Verdict(float(value), 0.0, 0.0, Reference(float(exact), source, error=allowed))


def raman_gas(rabi, momentum, unlike=0.4, dimensions=3, periods=1, **method):
    """At unit density, in a box that fits the momentum."""
    side = periods * 2 * math.pi / momentum
    volume = side * 5.0 ** (dimensions - 1)
    g = {"up_up": 0.5, "up_down": unlike, "down_down": 0.5}
    return {
        "system": {"particles": 100, "dimensions": dimensions, "box": [side, 5.0, 5.0][:dimensions]},
        "coupling": {"kind": "raman", "strength": 1.0, "rabi": rabi},
        "interaction": {"kind": "contact", "g": {name: each * volume / 100 for name, each in g.items()}},
        "method": method,
    }


def test_the_uniform_raman_gas(require):
    along, across = (socqmc.spectrum(raman_gas(2.6, math.sqrt(5) / 3), band=axis) for axis in "xy")
    # The stored values are for the wave that runs forwards, and its mirror image is as low.
    sense = -math.copysign(1, along.polarisation)
    verdicts = [near(along.energy_per_particle, -0.183333, 2e-6, STORED)]
    for result, q, both in (
        (along, 0.5 * sense, (0.422799, 5.744777)),
        (along, -0.5 * sense, (0.292715, 2.893438)),
        (across, 0.5, (0.548853, 4.172181)),
    ):
        found = result.bands[np.abs(np.array(result.momenta) - q).argmin()]
        verdicts += [near(*pair, 2e-6, STORED) for pair in zip(found, both, strict=True)]
    speeds = [*along.sound_speeds[0][:: int(sense)], across.sound_speeds[0][0]]
    verdicts += [near(*pair, 5e-4, STORED) for pair in zip(speeds, (0.741, 0.707, 0.977), strict=True)]
    verdicts.append(near(along.roton["frequency"], 0.090815, 2e-6, STORED))
    require([*verdicts, near(sense * along.roton["momentum"], -1.569, 5e-4, STORED)])


@pytest.mark.parametrize(
    ("trap", "interaction", "force"),
    [
        ([0.7], {"kind": "contact", "g": 1.0}, None),
        ([0.7, 0.9], {"kind": "gaussian", "height": 0.5, "radius": 1.0}, "dressed"),
        ([0.7, 0.9, 0.8], {"kind": "contact", "g": 1.0}, None),
    ],
    ids=["1D", "2D with a range", "3D"],
)
def test_a_trapped_gas_has_its_dipole_modes(trap, interaction, force, require):
    system = {"particles": 20, "dimensions": len(trap), "trap": trap}
    found = np.array(socqmc.spectrum({"system": system, "interaction": interaction}, force=force).frequencies)
    require(near(found[np.abs(found - 2 * w).argmin()], 2 * w, 1e-5, "Kohn's theorem") for w in trap)


def test_a_flat_gas_breathes_at_twice_the_dipole_frequency(require):
    gas = {
        "system": {"particles": 10, "dimensions": 2, "trap": 1.0},
        "interaction": {"kind": "contact", "g": 1.0},
    }
    found = np.array(socqmc.spectrum(gas, 12).frequencies)
    require([near(found[np.abs(found - 4).argmin()], 4, 1e-5, "the scale symmetry of the plane")])


def test_a_lattice_band_has_the_curvature_of_its_superfluid_fraction(require):
    state = rs.ite(rs.System(1, box=1.0, potential=lambda x: 10 * np.sin(np.pi * x) ** 2))
    band = rs.spectrum(state, 1, "x", momenta=[0.01]).bands.frequencies
    require([near(band[0, 0] / 0.01**2, 0.96879, 2e-5, "an independent grid solver")])


def test_a_stripe_has_two_gapless_bands(require):
    result = socqmc.spectrum(raman_gas(1.0, 0.97, unlike=0.3, periods=2), 4, "x")
    bands, middle = np.array(result.bands), len(result.momenta) // 2
    assert (result.phase, result.zero_modes, len(result.sound_speeds)) == ("stripe", 1, 2)
    assert bands[middle, 2] > 1 and np.min(result.sound_speeds) > 0.1
    slopes = bands[middle + 1, :2] / result.momenta[middle + 1]
    require(
        [
            *(near(each, 0, 1e-6, "two broken symmetries") for each in bands[middle, :2]),
            *(
                near(a, b[0], 2e-3, "the band's slope")
                for a, b in zip(slopes, result.sound_speeds, strict=True)
            ),
        ]
    )


def test_the_roton_closes_where_the_plane_wave_stops_being_a_minimum(require):
    def momentum(rabi):
        return math.sqrt(1 - (rabi / (4 - 4 * (0.5 - 0.4) / 4)) ** 2)

    def roton(rabi):
        gas = raman_gas(rabi, momentum(rabi), dimensions=1, start="plane-wave")
        return socqmc.spectrum(gas, 1, "x").roton

    def survives(rabi, k, q):
        """Whether a descent removes a ripple of momentum q from the wave. A twist makes both fit a box."""
        side, twisted = 2 * math.pi / abs(q), rs.raman(1.0, rabi)
        twisted = rs.Coupling(
            [twisted.A[0] + 2 * k * np.eye(2)], twisted.B + k * twisted.A[0] + k**2 * np.eye(2)
        )
        g = {"up_up": 0.5 * side, "up_down": 0.4 * side, "down_down": 0.5 * side}
        up, down = math.sqrt(1 - k), math.sqrt(1 + k)

        def start(x):
            return up + 0.01 * down * np.exp(1j * q * x), down + 0.01 * up * np.exp(1j * q * x)

        density = rs.gpe(rs.System(1, twisted, box=side), g, start=start, residual=1e-9).density.sum(axis=0)
        return np.ptp(density) < 1e-4 * density.mean()

    closed = brentq(lambda rabi: roton(rabi)["frequency"], 1.0, 2.6, xtol=1e-5)
    k, q = momentum(closed), -abs(roton(closed)["momentum"])
    assert survives(closed + 0.01, momentum(closed + 0.01), q) and abs(q + 2 * k) < 0.1
    assert not survives(closed - 0.01, momentum(closed - 0.01), q)
    require([near(roton(closed)["frequency"], 0, 1e-5, "the end of the branch")])


def test_a_trapped_raman_gas_oscillates_at_its_lowest_modes(require):
    state = rs.gpe(
        rs.System(1, rs.raman(1.0, 3.0, 0.3), trap=0.5), {"up_up": 10, "up_down": 8, "down_down": 10}
    )
    frequencies = rs.spectrum(state, 3).frequencies
    x = state.axes[0] / state.axes[0][-1]
    state.psi *= np.exp(2e-3j * (x + 3 * x**2 + 9 * x**3))
    meter = {"moment": lambda now: now.density.sum(axis=0) @ np.exp(now.positions[0] / 2)}
    run = rs.evolve(state, 200.0, 0.005, records=1000, observe=meter)
    signal = (run.observables["moment"] - run.observables["moment"].mean()) * np.blackman(1001)

    def weakness(frequency):
        return -abs(signal @ np.exp(1j * frequency * run.times))

    coarse = np.arange(0.1, 2.5, 0.01)
    values = np.array([weakness(each) for each in coarse])
    peaks = coarse[1:-1][
        (values[1:-1] < np.minimum(values[:-2], values[2:])) & (values[1:-1] < values.min() / 100)
    ]
    found = [minimize_scalar(weakness, bounds=(each - 0.01, each + 0.01)).x for each in peaks[:3]]
    require(near(*pair, 2e-4, "real time") for pair in zip(frequencies, found, strict=True))


@pytest.mark.parametrize("force", ["contact", "dressed"])
def test_a_small_box_has_the_finite_box_expansion(force, require):
    gas = socqmc.Problem(
        system={"particles": 45, "box": 20.0},
        interaction={"kind": "soft-sphere", "height": 75.0, "radius": 0.3},
    )
    result = socqmc.run(gas, method="bogoliubov", force=force)
    exact, allowed = finite_box.energy(gas)[0], finite_box.third_order(gas)
    assert abs(result.mean_field_energy - exact) > 3 * allowed
    require([near(result.energy_per_particle, exact, allowed, "Beane, Detmold and Savage")])


@pytest.mark.parametrize(
    "interaction",
    [{"kind": "contact"}, {"kind": "soft-sphere", "radius": 2.0}],
    ids=["contact", "soft spheres"],
)
def test_a_large_box_has_the_energy_and_depletion_of_lee_huang_and_yang(interaction, require):
    density = 1e-6
    gas = {
        "system": {"particles": 10**8, "density": density},
        "interaction": interaction | {"scattering_length": 1.0},
    }
    # In so large a box, a search for other minima would take a hundred times as long as the sum.
    result, root = socqmc.run(gas, method="bogoliubov", start="zero-momentum"), math.sqrt(density / math.pi)
    shift = result.zero_point_energy / (4 * math.pi * density * 128 / 15 * root)
    require(near(each, 1, 0.02, "Lee, Huang and Yang") for each in (shift, result.depletion / (8 / 3 * root)))
