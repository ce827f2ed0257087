"""One branch of a gas at several twists along one axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from socqmc.api.branches import held_to_branch, start_of
from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.band import flips_spins, lower_band
from socqmc.model.geometry import has_own_momenta
from socqmc.model.method import monte_carlo_methods
from socqmc.model.problem import periodic_matrices
from socqmc.statistics.curvature import through, weights
from socqmc.trial.spinor import build_spinor

# At π another winding has the same energy, and a state that is free to reach it would.
_LARGEST_ANGLE = 0.75 * math.pi
_SHRINKAGE, _MOST_SHRINKAGES = 0.9, 60


class Twists:
    """The twist is given as the κ that is added to the problem's own."""

    def __init__(self, problem: Problem, axis: int) -> None:
        self._problem, self._axis = _in_its_box(_with_named_waves(problem)), axis
        self._unit = np.eye(problem.system.dimensions)[axis]
        self.side = float(problem.sides[axis])

    @property
    def branch(self) -> str:
        """In words."""
        problem = self._problem
        if (start := start_of(problem)) != "trial":
            return f"the mean field's {start or 'lowest'} state"
        waves = " and ".join(
            f"({', '.join(f'{k + 0.0:.4g}' for k in wave)})" for wave in _momenta(problem)[0]
        )
        return f"{'stripe' if problem.trial.kind == 'stripe' else 'plane wave'} at k = {waves}"

    def at(self, kappa: float) -> Problem:
        """With the same windings, and a trial whose spinors follow its momenta."""
        problem = self._problem
        twist = problem.twist_momentum + kappa * self._unit
        angles = twist * np.where(np.isfinite(problem.sides), problem.sides, 0.0)
        return held_to_branch(problem.with_settings({"system.twist": angles.tolist()} | self._waves(kappa)))

    def widest(self, allowed_truncation: Callable[[float], float]) -> float:
        """The largest κ over which the free band is close enough to a parabola."""
        problem, kappa = self._problem, _LARGEST_ANGLE / self.side
        is_wave = problem.method.name in monte_carlo_methods() and problem.trial.kind != "mean-field"
        if is_wave and not problem.matrices[0][:, 0, 1].any():
            # Its phase holds the branch at any twist, as no spinor can spiral. The noise falls as 1/κ².
            kappa = max(kappa, float(np.linalg.norm(problem.matrices[0], ord=2, axis=(1, 2)).max()) / 4)
        for _ in range(_MOST_SHRINKAGES):
            keeps_waves = self._keeps_waves(kappa) and self._keeps_waves(-kappa)
            if keeps_waves and self._band_truncation(kappa) <= allowed_truncation(kappa):
                return kappa
            kappa *= _SHRINKAGE
        raise InputError(
            "trial",
            "its waves lie where two bands or two windings meet, so the energy has a kink in the twist "
            "and no curvature. Choose another trial.winding, or another box.",
        )

    def _waves(self, kappa: float) -> dict[str, Any]:
        problem = self._problem
        if problem.trial.kind == "stripe":
            turns = problem.momentum[0] * problem.sides[0] / (2 * math.pi)
            return {"trial.winding": round(turns)} if math.isfinite(turns) else {}
        if has_own_momenta(problem.system, problem.trial) and all(problem.system.populations or ()):
            # A named momentum would be shared by both spins.
            return {}
        is_open = problem.trial.kind == "mean-field" and problem.trial.start != "trial"
        return {} if is_open else {"trial.momentum": (problem.momentum + kappa * self._unit).tolist()}

    def _keeps_waves(self, kappa: float) -> bool:
        if self._problem.trial.kind == "mean-field":
            return True
        try:
            waves = _momenta(self.at(kappa))[0]
        except InputError:
            return False
        return bool(
            np.allclose(waves, _momenta(self._problem)[0] + kappa * self._unit, atol=1e-6 * abs(kappa))
        )

    def _band_truncation(self, kappa: float) -> float:
        waves, shares = _momenta(self._problem)
        # Where nothing flips a spin, it stays in its own parabola.
        if not flips_spins(self._problem.matrices):
            return 0.0
        steps = [kappa, kappa / 2]
        band = {
            x: (float(shares @ lower_band(self._problem.matrices, waves + x * self._unit)), 0.0)
            for x in weights(steps)
        }
        return through(band, steps).truncation


def _momenta(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Those of the trial's waves, and the share of each."""
    spinor = build_spinor(problem)
    shares = np.sum(abs(np.array([spinor.forward, spinor.backward])) ** 2, axis=1)
    waves = problem.twist_momentum + np.array([spinor.momentum, -spinor.momentum])
    return waves[shares > 0], shares[shares > 0]


def _in_its_box(problem: Problem) -> Problem:
    """`trial.periods` allows no winding, so the box that it has shaped is written down."""
    if problem.trial.periods is None:
        return problem
    if problem.units is None:
        box = {"system.box": problem.sides.tolist()}
    else:
        box = {"units.box_um": (problem.sides * problem.units.length_m * 1e6).tolist()}
    return problem.with_settings(box | {"trial.momentum": problem.momentum.tolist()})


def _with_named_waves(problem: Problem) -> Problem:
    """A start such as "plane-wave" finds the lowest of several waves, and that changes with the twist's sign.

    So the wave that it finds without a further twist becomes the trial's.
    """
    from socqmc.grid.mean_field_trial import mean_field_orbital

    held = held_to_branch(problem)
    start = start_of(held)
    if start == "trial":
        # The magnitudes that hold a wave's spin would not follow the twist.
        keep = {"trial.magnitudes": problem.trial.magnitudes} if held.trial.kind == "plane-wave" else {}
        return held.with_settings(keep)
    if start == "stripe" or not periodic_matrices(problem)[0].any():
        return held
    searched = _in_its_box(held).with_settings({"trial.kind": "mean-field", "trial.start": start})
    found = mean_field_orbital(searched)
    assert found is not None
    wave = {"trial.momentum": (found.carrier + searched.twist_momentum).tolist()}
    for own_start, waves in (("trial", wave), ("stripe", {})):
        again = mean_field_orbital(named := searched.with_settings(waves | {"trial.start": own_start}))
        assert again is not None
        if math.isclose(
            *(each.facts["energy_per_particle"] for each in (found, again)), rel_tol=1e-5, abs_tol=1e-7
        ):
            if held.trial.kind == "mean-field":
                return named.with_settings({"method.start": None})
            kind = {"trial.kind": "plane-wave"} if waves else {}
            return _in_its_box(held).with_settings(kind | waves | {"method.start": own_start})
    return held
