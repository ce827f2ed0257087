"""Observables against the grid and against exact values. Each σ bounds the error of every bin."""

import numpy as np
import pytest

import socqmc
from socqmc import Problem, grid
from validation.engines import seed_for
from validation.tolerance import Reference, Verdict

RAMAN = {"kind": "raman", "strength": 1.0, "rabi": 1.5, "detuning": 0.3}
FORCE = {"kind": "gaussian", "height": {"up_up": 3.0, "up_down": 2.0, "down_down": 4.0}, "radius": 0.8}
# Too narrow, with the wrong spinor, and blind to the force.
POOR = {"momentum": [0.7], "magnitudes": [0.6, 0.8], "width": 1.3, "pair": "none"}
SPINS = {"up": [0], "down": [1], "total": [0, 1]}
GRID_ERROR = 1e-5
# A given length makes the errors known in advance.
LENGTH = {"time_step": 0.025, "walkers": 4096, "steps": 18000, "equilibration_steps": 800}


def measured(suite, tables, **observables):
    problem = Problem.from_dict(tables | {"observables": observables})
    return socqmc.run(problem, seed=seed_for(suite.seed, str(problem.to_dict())), bound_gap=False)


def on_grid(result):
    settings = {"name": "ite", "hamiltonian": result.hamiltonian, "start": "trial", "tolerance": 1e-7}
    return grid.ground_state(result.problem.with_settings({f"method.{k}": v for k, v in settings.items()}))


def edges_of(result, curve):
    centres = result.arrays[f"observables/{curve}/points"]
    return np.append(centres, 2 * centres[-1] - centres[-2]) - (centres[1] - centres[0]) / 2


def binned(x, density, edges):
    """The mean over each bin, from the Fourier series through the grid's points."""
    k = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])
    widths, centres = np.diff(edges), (edges[1:] + edges[:-1]) / 2
    waves = np.exp(1j * np.outer(centres - x[0], k)) * np.sinc(np.outer(widths, k) / (2 * np.pi))
    return np.where((x[0] < centres) & (centres < x[-1]), (waves @ np.fft.fft(density)).real / len(x), 0.0)


def bins(result, name, exact, sigma, error=GRID_ERROR):
    values, errors = (result.arrays[f"observables/{name}{suffix}"] for suffix in ("", "_error"))
    return [
        Verdict(
            float(value), float(spread), sigma, Reference(float(each), f"{name}, bin {index}", error=error)
        )
        for index, (value, spread, each) in enumerate(
            zip(values, errors, np.broadcast_to(exact, len(values)), strict=True)
        )
    ]


def polarisation(result, estimate, exact, sigma):
    found = result.observables["values"]["polarisation"][estimate]
    return [
        Verdict(
            found["value"],
            found["error"],
            sigma,
            Reference(exact, f"{estimate} polarisation", error=GRID_ERROR),
        )
    ]


def pure_where_mixed_fails(judge):
    assert not all(each.agrees for each in judge("mixed")), (
        "The trial is too good to tell the estimates apart."
    )
    return judge("pure")


def trapped(particles, method, **tables):
    system = {"particles": particles, "dimensions": 1, "trap": 1.0}
    return {
        "system": system,
        "coupling": RAMAN,
        "trial": POOR,
        "method": LENGTH | {"name": method},
    } | tables


@pytest.mark.parametrize(
    ("particles", "method"),
    [(1, "dtdmc"), (2, "dtdmc"), (1, "sidmc"), pytest.param(2, "sidmc", marks=pytest.mark.full)],
)
def test_pure_estimates_in_a_trap(particles, method, suite, require):
    force = {"interaction": FORCE | ({"height": 3.0} if method == "sidmc" else {})} if particles == 2 else {}
    wanted = {"density": True, "polarisation": method == "dtdmc", "pair_distribution": particles == 2}
    result = measured(
        suite, trapped(particles, method, **force), bins=12, extent=3.0, max_distance=4.0, **wanted
    )
    exact, sigma = on_grid(result), 3e-3 if particles == 1 else 8e-3
    densities = {
        part: binned(exact.positions[0], exact.density[spins].sum(axis=0), edges_of(result, "density_x"))
        for part, spins in SPINS.items()
        if method == "dtdmc" or part == "total"
    }
    verdicts = pure_where_mixed_fails(
        lambda estimate: [
            each
            for part, n in densities.items()
            for each in bins(result, f"density_x/{part}/{estimate}", n, sigma)
        ]
    )
    if method == "dtdmc":
        verdicts += pure_where_mixed_fails(
            lambda estimate: polarisation(result, estimate, exact.polarisation, sigma)
        )
    if particles == 2:
        edges = edges_of(result, "pair_distance").clip(0)
        parts = {part: each / np.diff(edges) for part, each in exact.pair_distribution(edges).items()}
        parts = {"total": sum(parts.values())} | (parts if method == "dtdmc" else {})
        verdicts += pure_where_mixed_fails(
            lambda estimate: [
                each
                for part, p in parts.items()
                for each in bins(result, f"pair_distance/{part}/{estimate}", p, sigma)
            ]
        )
    require(verdicts, result.seed)


def test_pure_density_of_two_bosons_in_a_lattice(suite, require):
    tables = {
        "system": {"particles": 2, "dimensions": 1, "box": 3.0},
        "external": {"kind": "lattice", "depth": 10.0, "period": 1.0},
        "interaction": {"kind": "gaussian", "radius": 0.3, "height": 8.0},
        "method": {"time_step": 0.002, "walkers": 1024, "steps": 12000, "equilibration_steps": 500},
    }
    result = measured(suite, tables, density=True, bins=12, estimates=["pure"])
    exact = grid.ground_state(result.problem.with_settings({"method.name": "ite"}))
    density = binned(exact.positions[0], exact.density.sum(axis=0), edges_of(result, "density_x"))
    require(bins(result, "density_x/total/pure", density, 0.01), result.seed)


def test_pure_pair_distribution_on_a_ring(suite, require):
    system, force = {"particles": 2, "dimensions": 1, "box": 6.0}, FORCE | {"height": 2.0}
    tables = {
        "system": system,
        "interaction": force,
        "trial": {"pair": "none"},
        "method": LENGTH,
    }
    result = measured(suite, tables, pair_distribution=True, bins=12)
    edges = edges_of(result, "pair_distribution").clip(0, 3.0)
    exact = sum(on_grid(result).pair_distribution(edges).values()) / (2 * np.diff(edges) / 6.0)
    require(
        pure_where_mixed_fails(
            lambda estimate: bins(result, f"pair_distribution/total/{estimate}", exact, 1e-2)
        ),
        result.seed,
    )


@pytest.mark.parametrize("particles", [2, 7])
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_an_ideal_gas_has_no_structure(particles, dimensions, suite, require):
    system = {"particles": particles, "dimensions": dimensions, "box": [4.0, 5.0, 4.5][:dimensions]}
    method = {
        "name": "dtdmc",
        "time_step": 0.1,
        "walkers": 4096,
        "steps": 2000,
        "equilibration_steps": 100,
    }
    tables = {"system": system, "coupling": RAMAN | {"strength": 0.0}, "method": method}
    result = measured(suite, tables, pair_distribution=True, structure_factor=True, bins=3, max_momentum=5.0)
    sigma = 0.02 * 2**dimensions / particles
    names = [f"pair_distribution/{part}" for part in ("total", "up_up", "up_down", "down_down")]
    names += [f"structure_factor_{axis}/density" for axis in "xyz"[:dimensions]]
    require(
        [
            each
            for name in names
            for kind in ("mixed", "pure")
            for each in bins(result, f"{name}/{kind}", 1.0, sigma, 0.0)
        ],
        result.seed,
    )
