"""Which twists to solve, and how precisely, for the curvature of the energy against κ."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from socqmc.api import ranks
from socqmc.api.branches import is_about_a_lower_state, orbital_left_branch
from socqmc.api.twists import Twists
from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.method import GRID
from socqmc.results.result import Result
from socqmc.results.scan import ScanPoint
from socqmc.results.warnings import one_of_each_kind
from socqmc.statistics.curvature import Curvature, best_curvature, errors_for, weights

# The error wanted in the fraction, unless the user names one.
_SAMPLED_ERROR, _GRID_ERROR = 0.01, 1e-5
# The shares of it that the noise and the fit may take.
_OF_NOISE, _OF_FIT = 0.85, 0.4
# Beyond this the band is no parabola, however large the noise.
_MOST_TRUNCATION = 0.05
# A fit that is this unsure of a fraction has found none.
_NO_CURVATURE = 0.25
# Half the twist costs a sampled energy sixteen times as much, and a grid nothing.
_MOST_SAMPLED_HALVINGS, _MOST_HALVINGS = 2, 7

# (κ, its problem) → the run, which has failed if it left its branch
Solver = Callable[[float, Problem], ScanPoint]


class NoFraction(Exception):
    """Its text says why."""


class Stiffness:
    def __init__(self, problem: Problem, axis: int, error: float | None, solve: Solver) -> None:
        method = problem.method
        self.twists, self._solve, self._is_sampled = Twists(problem, axis), solve, method.name not in GRID
        keeps_own_length = method.steps is not None or (error is None and method.target_error is not None)
        self._sizes_runs = self._is_sampled and not keeps_own_length
        self._own_error = method.target_error if self._is_sampled and keeps_own_length else None
        self._asked, self._wanted = error, error or (_SAMPLED_ERROR if self._is_sampled else _GRID_ERROR)
        self._results: dict[float, Result] = {}

    def find(self) -> Curvature:
        """Halve the twist until the branch bears it, and then until the fit is good enough."""
        twist = self.twists.widest(self._allowed_truncation)
        halvings = _MOST_SAMPLED_HALVINGS if self._sizes_runs else _MOST_HALVINGS
        # At a given length, runs at a smaller twist only add noise.
        most_steps = 2 if self._is_sampled and not self._sizes_runs else 2 + halvings
        steps: list[float] = []
        fit = failure = None
        for attempt in range(2 + halvings):
            if attempt > halvings and not steps:
                # One twist alone gives no fit.
                break
            pair = [steps[-1], twist] if steps else [twist, twist / 2]
            reason = self._doomed(twist) or self._doomed(-twist)
            if not reason and (reason := self._run(0.0, pair)):
                raise NoFraction(f"The branch has no energy even without a twist. {reason}")
            if reason := reason or self._run(twist, pair) or self._run(-twist, pair):
                steps, failure = [], f"a twist of even {twist * self.twists.side:.1g}. {reason}"
            else:
                steps.append(twist)
            twist /= 2
            if len(steps) > 1:
                samples = {kappa: (r.energy_per_particle, r.error) for kappa, r in self._results.items()}
                fit = best_curvature(samples, steps)
                if len(steps) == most_steps or self._is_enough(fit, steps):
                    break
        if fit is None:
            cure = " A smaller one costs far more. To try it, give method.target_error." * self._sizes_runs
            raise NoFraction(f"The branch does not bear {failure}{cure}")
        if fit.truncation > max(2 * fit.noise, _NO_CURVATURE):
            raise NoFraction(
                "The energy has a jump or a kink at the smallest twist, so the gas slid into another state, "
                "or two states meet here. It has no fraction on this branch."
            )
        return fit

    def results_in(self, fit: Curvature) -> dict[float, Result]:
        """By rising κ."""
        return {kappa: self._results[kappa] for kappa in sorted(weights(fit.steps))}

    def warnings(self, fit: Curvature) -> list[str]:
        """A twist is meant to raise its branch above others, so only the untwisted run may warn of those."""
        twisted = (w for kappa, result in self.results_in(fit).items() if kappa for w in result.warnings)
        of_runs = [*self._results[0.0].warnings, *(w for w in twisted if not is_about_a_lower_state(w))]
        return [*self._own_warnings(fit), *one_of_each_kind(of_runs)]

    def _own_warnings(self, fit: Curvature) -> list[str]:
        if fit.truncation > max(2 * fit.noise, self._wanted, _SAMPLED_ERROR):
            angle = fit.steps[0] * self.twists.side
            return [
                f"The energy is far from a parabola even at a twist of {angle:.1g}, so the fraction may be "
                "off by more than its error. The gas may be at a phase boundary. Look at the figure."
            ]
        if fit.value < -3 * fit.error:
            return ["The fraction is negative, so this branch is unstable: a twist lowers its energy."]
        if self._asked and fit.error > 1.5 * self._asked:
            cure = "Remove method.steps or max_seconds" if self._is_sampled else "Lower method.tolerance"
            return [f"The error of {fit.error:.2g} does not meet the target of {self._asked:.2g}. {cure}."]
        return []

    def _is_enough(self, fit: Curvature, steps: list[float]) -> bool:
        if self._is_sampled:
            return fit.truncation < self._wanted
        # Two steps can agree by chance. Once the shortest is left out, shorter ones only add noise.
        return len(steps) > 2 and (fit.error < self._wanted or steps[-1] not in fit.steps)

    def _allowed_truncation(self, twist: float) -> float:
        if self._own_error:
            expected = self._own_error * math.hypot(*weights([twist, twist / 2]).values())
        else:
            expected = self._wanted if self._is_sampled else _SAMPLED_ERROR
        return min(_OF_FIT * expected, _MOST_TRUNCATION)

    def _doomed(self, kappa: float) -> str | None:
        """Why a run at this twist would fail, if its trial function already shows that."""
        try:
            reason = ranks.on_first(lambda: orbital_left_branch(self.twists.at(kappa)))
        except InputError as error:
            return str(error)
        return reason and f"In the mean field, {reason}."

    def _run(self, kappa: float, pair: list[float]) -> str | None:
        """As precisely as this pair of steps needs, unless that is done. Returns why there is no energy."""
        target = errors_for(pair, _OF_NOISE * self._wanted)[kappa] if self._sizes_runs else None
        earlier = self._results.get(kappa)
        if earlier and (target is None or (earlier.problem.method.target_error or 0.0) <= target):
            return None
        settings: dict[str, Any] = {"observables": None, "method.bound_gap": False}
        settings |= {"method.target_error": target} if target else {}
        point = self._solve(kappa, self.twists.at(kappa).with_settings(settings))
        if point.failure or point.result is None:
            return point.failure
        if not math.isfinite(point.result.energy_per_particle + point.result.error):
            raise NoFraction(" ".join(["A run stopped before it had an energy.", *point.result.warnings]))
        self._results[kappa] = point.result
        return None
