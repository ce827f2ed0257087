"""The density matrix and g(x, y), against exact values, diagonalisation, the grid and Bogoliubov theory."""

import numpy as np
import pytest

import socqmc
from socqmc import grid
from socqmc.trial.spinor import build_spinor
from validation.test_observables import bins, measured, on_grid
from validation.tolerance import Reference, Verdict

RAMAN = {"kind": "raman", "strength": 1.2, "rabi": 2.0}
RING = {"particles": 4, "dimensions": 1, "box": 7.0}
FORCE = {"kind": "gaussian", "radius": 0.5, "height": 2.0}
UNEVEN = {"kind": "gaussian", "radius": 0.8, "height": {"up_up": 2.0, "up_down": 1.0, "down_down": 2.0}}
TRAP = {"particles": 3, "dimensions": 2, "trap": [1.0, 0.5]}
ROUNDING = 1e-9
full = pytest.mark.full


def length(name, steps, walkers=1024, time_step=0.04):
    """A given length makes the errors known in advance."""
    warming = min(steps // 4, 600)
    return {"name": name, "time_step": time_step, "walkers": walkers, "steps": steps} | {
        "equilibration_steps": warming
    }


def fraction(result, reference, sigma, estimate="extrapolated"):
    found = getattr(result.observables.condensate_fraction, estimate)
    return Verdict(found.value, found.error, sigma, reference)


def sum_rules(result):
    particles = Reference(result.problem.system.particles, "n(k) sums to N", error=ROUNDING)
    curves = [f"momentum_distribution_{axis}" for axis in "xyz"[: result.problem.system.dimensions]]
    return [
        Verdict(float(result.arrays[f"observables/{curve}/total/{estimate}"].sum()), 0.0, 0.0, particles)
        for curve in curves
        for estimate in result.observables["curves"][curve]["parts"]["total"]
    ]


def diagonalised(result):
    """The pair factor does not change the Hamiltonian."""
    method = {"name": "ite", "hamiltonian": result.hamiltonian, "start": "trial"}
    exact = socqmc.run(result.problem.with_settings({"trial.pair": "none", "method": method}))
    return exact.details["condensate_fraction"]


IDEAL = {
    "box": ("dtdmc", {"system": {"particles": 5, "box": [4.0, 5.0, 6.0]}, "coupling": RAMAN}),
    "stripe": (
        "dtdmc",
        {"system": {"particles": 5, "box": 6.0}, "coupling": RAMAN, "trial": {"kind": "stripe"}},
    ),
    "poor stripe": (
        "sidmc",
        {
            "system": RING,
            "coupling": RAMAN,
            "trial": {"kind": "stripe", "amplitudes": [0.6, 0.8], "mixing": 0.2},
        },
    ),
    "poor trap": (
        "dtdmc",
        {"system": TRAP, "coupling": RAMAN, "trial": {"width": 0.6, "magnitudes": [1, 1]}},
    ),
    "lattice": ("dtdmc", {"system": RING, "external": {"kind": "lattice", "depth": 5.0, "period": 1.75}}),
}


@pytest.mark.parametrize("gas", IDEAL)
def test_an_ideal_gas_is_all_condensate(gas, suite, require):
    name, tables = IDEAL[gas]
    result = measured(suite, tables | {"method": length(name, 200, 64, 0.02)}, density_matrix=True, bins=4)
    one = Reference(1.0, "an ideal gas", error=ROUNDING)
    verdicts = [fraction(result, one, ROUNDING, each) for each in ("variational", "mixed", "extrapolated")]
    require(verdicts + sum_rules(result), result.seed)


def test_four_bosons_on_a_ring(suite, require):
    tables = {"system": RING, "interaction": FORCE, "method": length("dtdmc", 20000, time_step=0.025)}
    result = measured(suite, tables, density_matrix=True, bins=1)
    exact, sigma = Reference(0.95207, "diagonalisation"), 0.003 / 4
    assert not fraction(result, exact, sigma, "variational").agrees, "The trial is too good for this test."
    at_rest = result.observables.momentum_distribution_x.total.extrapolated
    middle = len(at_rest.value) // 2
    in_zero_momentum = Verdict(at_rest.value[middle] / 4, at_rest.error[middle] / 4, 2 * sigma, exact)
    require([fraction(result, exact, sigma), in_zero_momentum, *sum_rules(result)], result.seed)


RINGS = {
    "channels": ("dtdmc", {"coupling": RAMAN, "interaction": UNEVEN, "trial": {"pair": "per-channel"}}),
    "fitted": ("dtdmc", {"coupling": RAMAN, "interaction": UNEVEN, "trial": {"pair": "fitted"}}),
    "spinors": ("sidmc", {"coupling": RAMAN, "interaction": FORCE, "trial": {"magnitudes": [0.4, 0.9]}}),
    "populations": (
        "dtdmc",
        {"system": RING | {"populations": [2, 2]}, "interaction": UNEVEN, "trial": {"pair": "fitted"}},
    ),
}


@full
@pytest.mark.parametrize("gas", RINGS)
def test_rings_with_spin(gas, suite, require):
    name, tables = RINGS[gas]
    tables = {"system": RING, "method": length(name, 20000, time_step=0.02)} | tables
    result = measured(suite, tables, density_matrix=True, bins=1)
    exact = Reference(diagonalised(result), "diagonalisation", allowance=1e-3)
    require([fraction(result, exact, 1e-3), *sum_rules(result)], result.seed)


@full
def test_the_depletion_of_a_dilute_box_is_bogoliubovs(suite, require):
    """At na³ = 3e-5. The theory is summed over the momenta of the same box, but lacks one of its effects.

    The images of a pair raise its scattering amplitude by the factor 1 + 2.837 a/L, which adds 4%.
    """
    particles, side = 64, 8.0
    tables = {
        "system": {"particles": particles, "box": side},
        "interaction": {"kind": "gaussian", "radius": 0.7, "height": 0.85},
    }
    theory = socqmc.run(tables, method="bogoliubov")
    depletion = theory.depletion * (1 + 2.837 * theory.scattering_length / side) ** 2
    result = measured(
        suite, tables | {"method": length("dtdmc", 16000, 1024, 0.03)}, density_matrix=True, bins=1
    )
    exact = Reference(1 - depletion, "Bogoliubov theory")
    require([fraction(result, exact, 0.1 * depletion / 4), *sum_rules(result)], result.seed)


@pytest.mark.parametrize("particles", [3, 4])
def test_bogoliubovs_depletion_of_a_few_weakly_repelling_bosons_is_exact(particles, require):
    tables = {"system": RING | {"particles": particles}, "interaction": FORCE | {"height": 0.02}}
    exact = 1 - socqmc.run(tables, method="ite").condensate_fraction
    # The next order is as large, in proportion, as the force against the lowest level: 0.3%, several times.
    reference = Reference(exact, "diagonalisation", allowance=0.03 * exact)
    require([Verdict(socqmc.run(tables, method="bogoliubov", force="bare").depletion, 0.0, 0.0, reference)])


def pair_in_a_trap(problem, x):
    """Ψ(x₁, x₂) of two spinless bosons at unit ω: the centre's Gaussian times the grid's relative part."""
    state = grid.ground_state(problem.with_settings({"trial": None, "method": {"name": "ite"}}))
    relative = state.psi[0, 0, state.psi.shape[2] // 2].real
    between = np.interp(np.subtract.outer(x, x), state.axes[1], relative, left=0, right=0)
    psi = between * np.exp(-np.square(np.add.outer(x, x)) / 4)
    return psi / np.linalg.norm(psi)


@full
def test_the_condensate_of_a_trapped_pair_is_not_the_trials_orbital(suite, require):
    tables = {
        "system": {"particles": 2, "dimensions": 1, "trap": 1.0},
        "interaction": FORCE | {"height": 10.0},
        "trial": {"pair": "fitted"},
        "method": length("dtdmc", 56000, 2048, 0.01),
    }
    result = measured(suite, tables, density_matrix=True, bins=1)
    x = np.linspace(-6, 6, 401)
    psi, gaussian = pair_in_a_trap(result.problem, x), np.exp(-(x**2) / 2)
    exact, sigma = Reference(np.linalg.norm(psi, 2) ** 2, "the grid", error=3e-4), 1.5e-3
    in_gaussian = np.sum(np.square(gaussian @ psi)) / (gaussian @ gaussian)
    assert not Verdict(in_gaussian, 0.0, sigma, exact).agrees
    require([fraction(result, exact, sigma)], result.seed)


@pytest.mark.parametrize(
    "tables",
    [
        pytest.param(
            {
                "system": {"particles": 1, "dimensions": 1, "trap": 1.0},
                "coupling": RAMAN,
                "trial": {"kind": "stripe", "momentum": 1.0, "amplitudes": [0.6, 0.8], "width": 0.8},
                "method": length("dtdmc", 1600, 1536, 0.02),
            },
            id="discrete spins",
        ),
        pytest.param(
            {
                "system": {"particles": 1, "dimensions": 2, "trap": 0.5},
                "coupling": {"kind": "rashba", "strength": 1.5},
                "trial": {"momentum": [0.5, 0.0]},
                "method": length("sidmc", 3200, 1024) | {"release": 6.0},
            },
            id="released spinors",
            marks=full,
        ),
    ],
)
def test_the_mixed_momenta_of_one_particle(tables, suite, require):
    """By spin they are Re χ*(k) ψ(k) / ⟨χ|ψ⟩, with the trial's χ and the grid's ψ."""
    result = measured(suite, tables, density_matrix=True, bins=1)
    state, problem = on_grid(result), result.problem
    mesh = np.stack(np.meshgrid(*state.axes, indexing="ij"), axis=-1)
    chi = np.moveaxis(build_spinor(problem)(mesh), -1, 0) * np.exp(-np.square(mesh) @ problem.widths / 2)
    verdicts = []
    for axis, x in enumerate(state.axes):
        name = f"momentum_distribution_{'xyz'[axis]}"
        k = result.arrays[f"observables/{name}/points"]
        waves = np.exp(-1j * np.outer(k, x)) * (abs(k) < np.pi / (x[1] - x[0]))[:, None]
        trial, exact = (
            np.tensordot(waves, each, (1, 1 + axis)).reshape(len(waves), 2, -1) for each in (chi, state.psi)
        )
        products = (trial.conj() * exact).sum(axis=2)
        for part, expected in zip(("up", "down"), (products / products.sum()).real.T, strict=True):
            verdicts += bins(result, f"{name}/{part}/mixed", expected, 2e-3, 2e-4)
    require(verdicts, result.seed)


def test_the_pair_map_of_an_ideal_stripe(suite, require):
    """Two independent particles of densities 1 + C cos 2kx have g = 1 + ½ C C′ cos 2kx."""
    tables = {
        "system": {"particles": 12, "dimensions": 2, "box": [6.0, 4.0]},
        "coupling": RAMAN,
        "trial": {"kind": "stripe", "amplitudes": [0.6, 0.8]},
        "method": length("vmc", 600, 2048, None),
    }
    result = measured(suite, tables, pair_map=True, bins=9)
    found, chi = result.observables.pair_map, build_spinor(result.problem)
    up, down = 2 * (chi.forward * chi.backward).real / (abs(chi.forward) ** 2 + abs(chi.backward) ** 2)
    wave = np.cos(2 * chi.momentum[0] * found.x) * np.sinc(
        chi.momentum[0] * (found.x[1] - found.x[0]) / np.pi
    )
    verdicts = []
    for part, contrasts in {"up_up": up * up, "up_down": up * down, "down_down": down * down}.items():
        verdicts += cells(getattr(found, part).variational, 1 + contrasts / 2 * wave[:, None], 0.01, part)
    require(verdicts, result.seed)


def cells(found, exact, sigma, name, error=0.0):
    expected = np.broadcast_to(exact, found.value.shape)
    return [
        Verdict(
            found.value[cell],
            found.error[cell],
            sigma,
            Reference(expected[cell], f"{name} {cell}", error=error),
        )
        for cell in np.ndindex(expected.shape)
    ]


def test_the_pure_pair_map_of_two_bosons(suite, require):
    """The reference is their relative motion, −2∇² + V, diagonalised in plane waves."""
    sides, count, force = np.array([5.0, 3.6]), 5, FORCE | {"height": 6.0}
    tables = {
        "system": {"particles": 2, "dimensions": 2, "box": list(sides)},
        "interaction": force,
        "trial": {"pair": "none"},
        "method": length("dtdmc", 8000, 4096, 0.02),
    }
    result = measured(suite, tables, pair_map=True, bins=count)
    k = 2 * np.pi * (np.indices((17, 17)).reshape(2, -1).T - 8) / sides
    transfer, radius = k[:, None] - k, force["radius"]
    potential = force["height"] * np.pi * radius**2 * np.exp(-np.square(transfer * radius).sum(axis=2) / 4)
    amplitudes = np.linalg.eigh(np.diag(2 * np.square(k).sum(axis=1)) + potential / sides.prod())[1][:, 0]
    found = result.observables.pair_map
    x, y = (
        np.cos(np.multiply.outer(centres, q)) * np.sinc(q * side / count / (2 * np.pi))
        for centres, q, side in zip((found.x, found.y), transfer.T, sides, strict=True)
    )
    exact = np.einsum("a,b,xab,yab->xy", amplitudes, amplitudes, x, y)
    assert not all(each.agrees for each in cells(found.total.mixed, exact, 0.012, "mixed"))
    require(cells(found.total.pure, exact, 0.012, "pure", 1e-3), result.seed)
