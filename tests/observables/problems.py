"""Small problems with poor trial functions, and ways to read their results."""

import numpy as np

import socqmc
from socqmc.engines import engine_for
from socqmc.grid import ground_state
from socqmc.walkers.population import Choices

RAMAN = {"kind": "raman", "strength": 1, "rabi": 2, "detuning": 0.5}
UNEVEN_FORCE = {"kind": "gaussian", "radius": 0.6, "height": {"up_up": 3, "up_down": 5, "down_down": 2}}
EVERYTHING = (
    "density",
    "polarisation",
    "pair_distribution",
    "structure_factor",
    "stripe_contrast",
    "energy_terms",
)

TRAPPED = {
    "system": {"particles": 1, "dimensions": 1, "trap": 0.5},
    "coupling": RAMAN,
    "trial": {"momentum": 0.5, "magnitudes": [0.6, 0.8], "width": 0.7},
}
PAIR = {
    "system": {"particles": 2, "dimensions": 1, "box": 4},
    "coupling": RAMAN,
    "interaction": UNEVEN_FORCE,
    "trial": {"winding": 0, "magnitudes": [0.7, 0.7], "pair": "none"},
}
STRIPE = {
    "system": {"particles": 1, "dimensions": 1, "trap": 0.4},
    "coupling": {"kind": "raman", "strength": 1, "rabi": 0.5},
    "trial": {"kind": "stripe", "momentum": 0.9, "amplitudes": [0.6, 0.8], "mixing": 0.3},
}
RASHBA = {
    "system": {"particles": 1, "dimensions": 2, "trap": 0.5},
    "coupling": {"kind": "rashba", "strength": 1.5},
    "trial": {"momentum": [0.5, 0]},
}


def observing(tables, /, *names, options=None, **method):
    switches = dict.fromkeys(names, True) | (options or {})
    return socqmc.Problem(**tables | {"observables": switches, "method": {"seed": 1} | method})


def step_inputs(problem):
    """Those of the problem's own method."""
    engine = engine_for(problem)
    choices = Choices(time_step=1.0, epsilon=0.0, walkers=1, own=engine.control().first())
    return engine.propagators.least_biased.inputs(choices)


def exact(problem, hamiltonian):
    settings = {"method.name": "ite", "method.hamiltonian": hamiltonian, "method.tolerance": 1e-4}
    return ground_state(problem.with_settings(settings))


def value(result, name, estimate):
    return result.observables["values"][name][estimate]["value"]


def curve(result, name, part, estimate):
    return result.arrays[f"observables/{name}/{part}/{estimate}"]


def edges(result, name):
    points = result.arrays[f"observables/{name}/points"]
    return np.append(points, 2 * points[-1] - points[-2]) - (points[1] - points[0]) / 2


def warns(result, words):
    return any(words in warning for warning in result.warnings)
