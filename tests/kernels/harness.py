"""Put chosen walkers through the compiled kernels, and draw problems to try them on."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import HealthCheck, assume, settings
from hypothesis import strategies as st

from socqmc.engines import engine_named
from socqmc.fitting.terms import first_shape, terms_of
from socqmc.kernels.layout import aligned_zeros
from socqmc.model import Problem
from socqmc.propagators.guide import Guide
from socqmc.trial import build_trial
from socqmc.walkers.population import Choices
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.tiles import Walkers
from socqmc.walkers.workers import Workers

WALKERS, SEED = 8, 2**40 + 12345


def quick(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


def propagator_for(problem, epsilon=0.0, shape=None, rejects=False):
    guide = Guide(problem.with_settings({"method.seed": SEED}), math.inf if rejects else None, shape, rejects)
    return engine_named(problem.method.name)(problem).propagator(guide, epsilon)


def random_shape(problem, seed, guide_only=False, epsilon=0.0):
    """Every term that a fit would have, with coefficients large enough to matter."""
    propagator = propagator_for(problem, epsilon, rejects=True)
    by_spin = problem.spin_dependent and propagator.shares is None
    shape = first_shape(propagator, by_spin, guide_only, 2.0)
    terms = np.array([term.coefficients for term in terms_of(shape, propagator)] or [0 * shape.coefficients])
    change = np.random.default_rng(seed).uniform(-0.1, 0.1, len(terms)) @ terms
    shape = shape.with_coefficients(shape.coefficients + change)
    # Each wave gets a like drift. Short waves at full height would magnify a rounded position as k³.
    wave_numbers = np.linalg.norm(shape.wave_vectors, axis=1, keepdims=True)
    return replace(shape, wave_form=shape.wave_form / np.maximum(wave_numbers, 1))


def kernel_for(problem, step=0.01, epsilon=0.0, softness=0.0, release=1.0, shape=None, rejects=False):
    propagator = propagator_for(problem, epsilon, shape, rejects)
    own = {"softness": softness, "release": release}
    return propagator.kernel(Choices(time_step=step, epsilon=epsilon, walkers=WALKERS, own=own))


class Compiled:
    """One tile of walkers. `spins` are 0 or 1, or for SIDMC the parts along and across the guide."""

    def __init__(self, problem, positions, spins=None, *choices, **named_choices):
        self.kernel = kernel_for(problem, *choices, **named_choices)
        self.walkers = Walkers(WALKERS, self.kernel.rows, aligned_zeros(1, self.kernel.rows.size, WALKERS))
        self["signal"][:] = self["weight"][:] = self["pace"][:] = 1.0
        _, count, dimensions = positions.shape
        self.positions, self.gradient = (
            self[name].reshape(count, 3, -1)[:, :dimensions].transpose(2, 0, 1)
            for name in ("position", "gradient")
        )
        self.positions[:] = positions
        if "spinor" in self.kernel.rows.widths:
            self.spinors = self["spinor"].reshape(count, 2, -1).transpose(2, 0, 1)
            self.spinors[:] = spins
        elif len(self["spin"]):
            self.spins = self["spin"].T
            self.spins[:] = spins
        self.advance(0, 0)

    def __getitem__(self, name):
        """[row, walker]"""
        return self.walkers[name][0]

    @property
    def energy(self):
        return self["local_energy"][0]

    def advance(self, clock, steps):
        """Return the weights."""
        return Workers(Ranks(), 1).advance(self.kernel, self.walkers, clock, steps)[0, :WALKERS]


def scatter(problem, seed):
    random = np.random.default_rng(seed)
    shape = (WALKERS, problem.system.particles, problem.system.dimensions)
    extent = np.where(np.isfinite(problem.sides), problem.sides / 2, 2.0)
    return extent * random.uniform(-1, 1, shape), random.integers(2, size=shape[:2]), random


@st.composite
def problems(
    draw, method, kinds=("raman", "stripe", "rashba", "weyl"), pairs=("averaged", "per-channel", "none")
):
    """Any coupling and dimension, with periodic and trapped axes. Only DTDMC has a force by spin."""

    def between(low, high):
        return low + (high - low) * draw(st.integers(0, 997)) / 997

    kind = draw(st.sampled_from(kinds))
    dimensions = draw(st.integers({"rashba": 2, "weyl": 3}.get(kind, 1), 3))
    box = [between(4, 7) if draw(st.booleans()) else math.inf for _ in range(dimensions)]
    momentum = [
        2 * math.pi * draw(st.sampled_from([1, -1, 2])) / side if side < math.inf else between(0.2, 1)
        for side in box
    ]
    coupling = {"kind": kind.replace("stripe", "raman"), "strength": between(0.5, 2)}
    trial = {"momentum": momentum, "magnitudes": [between(0.3, 1), between(0.3, 1)]}
    if coupling["kind"] == "raman":
        coupling |= {"rabi": between(0.3, 2), "detuning": between(-0.5, 0.5)}
    if kind == "stripe":
        trial = {"kind": "stripe", "momentum": abs(momentum[0]), "amplitudes": [0.6, between(0.5, 1)]}

    def per_channel(low, high):
        channels = ("up_up", "up_down", "down_down")
        return {name: between(low, high) for name in channels} if method == "dtdmc" else between(low, high)

    trial["pair"] = draw(
        st.sampled_from([each for each in pairs if method == "dtdmc" or each != "per-channel"])
    )
    trial["boundary"] = draw(st.sampled_from(["product", "sum"]))
    problem = Problem.from_dict(
        {
            "system": {
                "particles": draw(st.sampled_from([3, 2, 4, 1])),
                "dimensions": dimensions,
                "box": box,
                "trap": [between(0.3, 1) if side == math.inf else 0.0 for side in box],
            },
            "coupling": coupling,
            "interaction": {
                "kind": "soft-sphere",
                "height": per_channel(0.5, 4),
                "radius": per_channel(0.8, 1.9),
            },
            "trial": trial,
            "method": {"name": method, "guide": draw(st.sampled_from(["matched", "uniform"]))},
        }
    )
    assume(build_trial(problem).spinor.node_distance > 0.1)
    return problem
