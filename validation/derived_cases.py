"""Cases that nobody wrote down: those of a bare problem file, and those of randomly drawn problems."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from socqmc import InputError, Problem, grid
from socqmc.model.method import monte_carlo_methods
from socqmc.refusals import accepts, check
from validation.case import Case, ReferenceTable, Source

_SIGMA = 1e-3
_HAMILTONIANS = {"sidmc": "fixed-phase", "dtdmc": "effective"}
# Coupling, particles, dimensions and whether there is a trap.
_QUICK_SHAPES = [("raman", 1, 2, True), ("rashba", 1, 2, True), ("weyl", 1, 3, True), ("raman", 2, 1, True)]
_QUICK_SHAPES += [("raman", 2, 1, False), ("rashba", 2, 2, False)]
_FULL_SHAPES = [*_QUICK_SHAPES, ("rashba", 1, 3, True), ("raman", 2, 2, False), ("weyl", 2, 3, False)]


def cases_for_problem(name: str, problem: Problem, tier: str = "quick") -> list[Case]:
    """Each DMC method against ITE. Where that does not apply, only the ladder of energies is left."""
    sigma = problem.method.target_error or _SIGMA
    cases = []
    for method, hamiltonian in _HAMILTONIANS.items():
        settings = {"name": "ite", "hamiltonian": hamiltonian, "start": "trial", "tolerance": sigma / 5}
        on_grid = problem.with_settings({f"method.{key}": value for key, value in settings.items()})
        if grid.applies(on_grid, "ite") and accepts(own := problem.with_settings({"method.name": method})):
            table = ReferenceTable(method="ite", source=f"the {hamiltonian} Hamiltonian on a grid")
            cases.append(Case(f"{name}/{method}", own, sigma, (Source(table, on_grid),), tier))
    if cases:
        return cases
    if problem.system.particles <= 2 and grid.applies(problem, "ite"):
        check(problem.with_settings({"method.name": "dtdmc"}))
    if problem.method.name not in monte_carlo_methods():
        raise InputError("method.name", "has no reference for this problem. Write a case that gives one.")
    check(problem)
    return [Case(f"{name}/{problem.method.name}", problem, sigma, (), tier)]


def random_cases(seed: int) -> list[Case]:
    """One- and two-body problems that change with the base seed."""
    shapes = [("quick", shape) for shape in _QUICK_SHAPES] + [("full", shape) for shape in _FULL_SHAPES]
    cases = []
    for index, (tier, shape) in enumerate(shapes):
        problem = _draw(np.random.default_rng([seed, index]), *shape)
        cases += cases_for_problem(f"random-{index}-{shape[0]}", problem, tier)
    return cases


def _draw(random: np.random.Generator, kind: str, particles: int, dimensions: int, trapped: bool) -> Problem:
    def between(low: float, high: float, count: int | None = None) -> Any:
        return np.round(random.uniform(low, high, count), 3).tolist()

    system = {"particles": particles, "dimensions": dimensions}
    system |= {"trap": between(0.4, 1.0, dimensions)} if trapped else {"box": between(4.5, 6.5, dimensions)}
    coupling = {"kind": kind, "strength": between(0.6, 1.3)}
    if kind == "raman":
        coupling |= {"rabi": between(0.5, 1.5), "detuning": between(-0.4, 0.4)}
    tables = {"system": system, "coupling": coupling, "trial": _draw_trial(random, kind, dimensions, trapped)}
    if particles == 2:
        heights = between(0.5, 3.0, 3)
        by_channel = dict(zip(("up_up", "up_down", "down_down"), heights, strict=True))
        tables["interaction"] = {
            "kind": "gaussian" if trapped else "soft-sphere",
            "height": by_channel if random.random() < 0.5 else heights[0],
            "radius": between(0.8, 1.5),
        }
    return Problem.from_dict(tables | {"method": {"epsilon": between(0.2, 0.5), "target_error": _SIGMA}})


def _draw_trial(random: np.random.Generator, kind: str, dimensions: int, trapped: bool) -> dict[str, Any]:
    angle = random.uniform(0.6, 1.0)
    weights = [round(math.cos(angle), 3), round(math.sin(angle), 3)]
    if kind == "raman":
        # With these weights and this mixing, both components stay well clear of a node.
        stripe = {"kind": "stripe", "amplitudes": weights, "mixing": round(random.uniform(0.1, 0.3), 3)}
        return stripe | ({"momentum": round(random.uniform(0.5, 0.9), 3)} if trapped else {"winding": 1})
    if not trapped:
        return {"winding": [1, *random.integers(-1, 2, dimensions - 1).tolist()], "magnitudes": weights}
    direction = random.normal(size=dimensions)
    direction[0] += math.copysign(0.5, direction[0])
    momentum = random.uniform(0.4, 0.8) * direction / np.linalg.norm(direction)
    return {"momentum": np.round(momentum, 3).tolist(), "magnitudes": weights}
