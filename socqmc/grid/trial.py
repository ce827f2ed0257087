"""A problem's trial function, as the grid solvers take it."""

from dataclasses import replace

import numpy as np

import reference_solvers
from socqmc.grid import description
from socqmc.grid.mean_field_trial import mean_field_orbital
from socqmc.model import Problem
from socqmc.trial.mean_field import MeanFieldOrbital


def trial(problem: Problem, stored: MeanFieldOrbital | None = None) -> reference_solvers.Trial:
    """An orbital that a run has `stored` is not solved for again."""
    orbital, pair = stored or mean_field_orbital(problem), description.pair_factors(problem)
    if orbital is None:
        return replace(description.wave_trial(problem), pair_factor=pair)

    def shared_phase(*position: np.ndarray) -> list[np.ndarray]:
        return [np.angle(orbital(*position).sum(axis=0))] * 2

    return reference_solvers.Trial(orbital, pair, None if orbital.populations.all() else shared_phase)
