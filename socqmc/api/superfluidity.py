"""`socqmc superfluid`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from socqmc.api import ranks, scan_plan
from socqmc.api.branches import judged
from socqmc.api.changes import has_work_left
from socqmc.api.fixed_phase import fixed_phase_effect
from socqmc.api.job import Job, started
from socqmc.api.problems import prepare
from socqmc.api.scan_runner import Runner
from socqmc.api.signals import Interrupted
from socqmc.api.stiffness import NoFraction, Stiffness
from socqmc.errors import InputError
from socqmc.model.origin import origin_of
from socqmc.model.values import as_key, positive, shown
from socqmc.refusals import check
from socqmc.results.scan import ScanPoint
from socqmc.results.superfluid import Superfluid, Twisted
from socqmc.storage.output_file import PathLike
from socqmc.storage.scan_file import States
from socqmc.storage.superfluid_file import encode_superfluid

if TYPE_CHECKING:
    from socqmc.api.problems import Source
    from socqmc.model import Problem


def superfluid(
    problem: Source,
    axis: str = "x",
    *,
    error: float | None = None,
    settings: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = False,
    **method: Any,
) -> Superfluid:
    """The superfluid fraction along a periodic `axis`, from the energies of one branch at a few twists.

    `error` is the one wanted in the fraction. By default it is 0.01 for a sampled energy, unless the problem
    has its own `target_error`. The other arguments are those of `run`.
    """
    with started(threads=threads, progress=progress) as job:
        base = prepare(problem, settings, method)
        seed = ranks.on_first(lambda: scan_plan.base_seed(base, None))
        planned = Superfluid(base.with_settings({"method.seed": seed}), _checked(base, axis), _wanted(error))
        check(base)
        job.reserve(output, overwrite=overwrite, inputs=origin_of(base).inputs)
        return complete_superfluid(planned, {}, job)


def complete_superfluid(planned: Superfluid, states: States, job: Job) -> Superfluid:
    """The choice of twists follows from the runs alone, so stored runs lead to where they stopped."""
    work = _Work(Superfluid(planned.problem, planned.axis, planned.target_error, planned.runs), states, job)
    if not work.runner.complete(work.finish):
        raise Interrupted(_marked(work.found, job.write_error))
    return _marked(work.found, ranks.on_first(lambda: job.write_error))


class _Work:
    def __init__(self, found: Superfluid, states: States, job: Job) -> None:
        def write() -> None:
            job.write(lambda: encode_superfluid(self.found, states))

        self.found, self._axis = found, "xyz".index(found.axis)
        self.runner = Runner(found.runs, states, job, write, judged)

    def finish(self) -> None:
        stiffness = Stiffness(self.found.problem, self._axis, self.found.target_error, self._solve)
        self.found = replace(self.found, branch=stiffness.twists.branch)
        try:
            fit = stiffness.find()
        except NoFraction as reason:
            self.found = replace(self.found, warnings=[str(reason)])
            return
        results = stiffness.results_in(fit)
        self.runner.job.display.begin("the cost of the fixed phase")
        phase = ranks.on_first(lambda: fixed_phase_effect(stiffness.twists, self._axis, results[0.0], fit))
        lower = ranks.on_first(lambda: _lower_stripe_warning(self.found.problem))
        self.found = replace(
            self.found,
            superfluid_fraction=fit.value,
            error=fit.error,
            error_budget={"noise": fit.noise, "fit": fit.truncation},
            twists=[
                Twisted(
                    twist=kappa * stiffness.twists.side,
                    momentum=kappa,
                    energy_per_particle=result.energy_per_particle,
                    error=result.error,
                )
                for kappa, result in results.items()
            ],
            fixed_phase_shift=phase.shift,
            fixed_phase_note=phase.note,
            converged=all(result.converged for result in results.values()),
            warnings=[*stiffness.warnings(fit), *filter(None, [phase.warning, lower])],
        )

    def _solve(self, kappa: float, problem: Problem) -> ScanPoint:
        runs, settings = self.found.runs, {"momentum": kappa, "target_error": problem.method.target_error}
        index = next((index for index, run in enumerate(runs) if run.settings == settings), len(runs))
        if index == len(runs):
            runs.append(ScanPoint(settings))
        point = runs[index]
        if point.failure or (point.result and not has_work_left(point.result, problem)):
            return point
        seeded = problem.with_settings({"method.seed": scan_plan.seeds(self.found.problem, runs)[index]})
        label = f"twist {kappa * problem.sides[self._axis]:+.3g}"
        return self.runner.run(index, label, lambda: seeded)


def _lower_stripe_warning(problem: Problem) -> str | None:
    """Unlike `run`, this stays on the default trial's wave even if the user has not asked for that."""
    is_named = problem.trial.model_fields_set & {"kind", "winding", "momentum"} or problem.method.start
    may_be_striped = problem.coupling.rabi and problem.spin_dependent and problem.trial.kind == "plane-wave"
    if is_named or not may_be_striped:
        return None
    from socqmc.grid.mean_field_trial import mean_field_orbital

    with suppress(InputError):
        lowest = mean_field_orbital(
            problem.with_settings({"trial.kind": "mean-field", "method.random_starts": 0})
        )
        if lowest and lowest.facts["phase"] == "stripe":
            return (
                "This is the fraction of the plane wave, but the mean field's ground state is a stripe. For "
                'that, set trial.kind = "stripe".'
            )
    return None


def _checked(problem: Problem, axis: str) -> str:
    names, name = "xyz"[: problem.system.dimensions], as_key(axis)
    if name not in list(names):
        raise InputError("axis", f"{shown(axis)} is no axis of this gas. Choose from {', '.join(names)}.")
    if math.isinf(problem.sides[names.index(name)]):
        periodic = [each for each, side in zip(names, problem.sides, strict=True) if math.isfinite(side)]
        cure = f"Choose {' or '.join(periodic)}." if periodic else "Put the gas in a box along one axis."
        raise InputError("axis", f"{name} is trapped, so nothing can flow round it. {cure}")
    return name


def _wanted(error: float | None) -> float | None:
    try:
        return None if error is None else positive(error)
    except ValueError as cause:
        raise InputError("error", str(cause)) from None


def _marked(found: Superfluid, write_error: str | None) -> Superfluid:
    return replace(found, write_error=write_error, warnings=[*found.warnings, *filter(None, [write_error])])
