"""A problem's trial function, as the grid solvers take it."""

import itertools
from dataclasses import replace

import numpy as np

import reference_solvers
from reference_solvers.ground_state.initial_grid import FAINTEST_TAIL
from socqmc.errors import InputError
from socqmc.grid import description
from socqmc.grid.mean_field_trial import mean_field_orbital
from socqmc.model import Problem
from socqmc.trial.mean_field import MeanFieldOrbital


def trial(problem: Problem, stored: MeanFieldOrbital | None = None) -> reference_solvers.Trial:
    """An orbital that a run has `stored` is not solved for again."""
    orbital, pair = stored or mean_field_orbital(problem), description.pair_factors(problem)
    if orbital is None:
        return replace(description.wave_trial(problem), pair_factor=pair)
    method = problem.method
    frozen = (
        method.hamiltonian == "effective"
        and problem.matrices[0][:, 0, 1].any()
        and not np.any(method.epsilon)
    )
    if method.hamiltonian != "full" and not frozen and _has_a_vortex(orbital):
        raise InputError(
            "method.hamiltonian",
            "a component of the mean field has a vortex, and no grid can fix the phase around that. "
            'Use DTDMC, or with Rashba or Weyl coupling the Hamiltonian "effective" at ε = 0.',
        )

    def shared_phase(*position: np.ndarray) -> list[np.ndarray]:
        return [np.angle(orbital(*position).sum(axis=0))] * 2

    return reference_solvers.Trial(orbital, pair, None if orbital.populations.all() else shared_phase)


def _has_a_vortex(orbital: MeanFieldOrbital) -> bool:
    """Whether a phase winds round a cell of the spline, within the cloud."""
    spline = orbital.spline
    # Off the nodes, since symmetry may put a vortex line right through them.
    axes = [
        x + h * np.arange(0.3, n + 1)
        for x, h, n in zip(spline.origin, spline.spacing, spline.cells, strict=True)
    ]
    chi = orbital(*np.meshgrid(*axes, indexing="ij", sparse=True))
    sizes = abs(chi).max(axis=0)
    for plane in itertools.combinations(range(1, chi.ndim), 2):
        values, inside = np.moveaxis(chi, plane, (0, 1)), np.moveaxis(sizes[None], plane, (0, 1))[1:, 1:]
        loop = [values[:-1, :-1], values[1:, :-1], values[1:, 1:], values[:-1, 1:], values[:-1, :-1]]
        turns = sum(np.angle(after * before.conj()) for before, after in itertools.pairwise(loop))
        if ((abs(turns) > np.pi) & (inside > FAINTEST_TAIL * sizes.max())).any():
            return True
    return False
