"""Made-up series, with which the planner is tried without a single walker."""

import math

import numpy as np

import socqmc
from socqmc.estimators.demand import Demand
from socqmc.kernels.layout import Layout
from socqmc.planning.control import Control
from socqmc.planning.planner import plan
from socqmc.planning.summary import Summary
from socqmc.propagators.encounters import Encounters
from socqmc.propagators.scales import Scales, StepLaw
from socqmc.statistics.series import Series
from socqmc.walkers.population import Choices, History, series_columns

COLUMNS = series_columns(Layout(total_weight=1, energy_squared=1, signed_energy=1, signed_weight=1))
SCALES = Scales(
    0.4, StepLaw(2.0, 3, 0.55), slow_time=1.0, spin_rate=math.inf, energy=1.0, encounters=Encounters()
)
WALKERS = 256


def history(index, time_step, steps=2000, bias=0.0, signal=1.0, population_bias=0.0, **state):
    """Walkers of variance 1, which forget at every step. The mean energy is exactly `bias`."""
    series, noise = Series.empty(COLUMNS.size), np.random.default_rng(index).normal(size=steps)
    for energy in bias + (noise - noise.sum() / max(steps, 1)) / math.sqrt(WALKERS):
        row = {"steps": 1, "weight_variance": 0.01, "total_weight": 1, "energy_squared": 1 + bias**2}
        row |= {"signed_energy": signal * energy, "signed_weight": signal}
        row |= {"plain_energy": energy + population_bias, "plain_weight": 1}
        series.add(np.array([row[name] for name in COLUMNS.widths]))
    choices = Choices(time_step=time_step, epsilon=0.0, walkers=WALKERS, own={}, memory_blocks=10)
    state = {"tuned": True, "warm": True} | state
    return History(index=index, choices=choices, columns=COLUMNS, series=series, steps=steps, **state)


def three_steps(bias=0.0):
    return [history(index, step, bias=bias * step**2) for index, step in enumerate((0.4, 0.2, 0.1))]


def summary(*histories, demand=None, first_energies=None, ancestors=None, **method):
    problem = socqmc.Problem(system={"particles": 1, "dimensions": 1, "trap": 1}, method=method)
    given = {"histories": histories, "demand": demand or Demand(), "first_energies": first_energies}
    return Summary(problem=problem, projects=True, scales={0.0: SCALES}, ancestors=ancestors or {}, **given)


def planned(*histories, control=None, **keys):
    return plan(summary(*histories, **keys), control or Control())
