"""Which searches a call of `crossing` makes, the problem of each run, and what an earlier file has done."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from socqmc.api import scan_plan
from socqmc.api.branches import held_to_branch
from socqmc.api.changes import physical_changes
from socqmc.errors import InputError
from socqmc.model.method import MEAN_FIELD
from socqmc.model.values import as_key
from socqmc.refusals import check
from socqmc.results.crossings import Crossing, Crossings

if TYPE_CHECKING:
    from socqmc.model import Problem

NAME, TARGET = "method.name", "method.target_error"
# Of the range, unless an error is given.
_DEFAULT_ERROR = 0.01
# Where in the range the input is checked. None is a round number, which a key for whole numbers would take.
_TRIED_SHARES = (0.5001, 0.2601, 0.7401, 0.0201, 0.9801)


def plan(
    problem: Problem,
    between: Mapping[str, Iterable[Any]],
    along: Mapping[str, Iterable[float]],
    over: Mapping[str, Iterable[Any]],
    methods: list[str],
    error: float | None,
) -> Crossings:
    """With every search unfinished. Input that no run could take is refused."""
    branches = _pair("between", between, "trial.kind=stripe,plane-wave")
    ((key, ends),) = _pair("along", along, "coupling.rabi=2,3.5").items()
    if not all(map(_is_number, ends)):
        raise InputError("along", f"{key} needs two numbers as its range. Write it like {key}=2,3.5.")
    low, high = sorted(map(float, ends))
    if error is not None and not (_is_number(error) and error > 0):
        raise InputError("error", f"{error!r} is not a positive number. Give the error wanted in {key}.")
    _check_keys({"between": [*branches], "along": [key], "over": [*over]})
    grid = scan_plan.plan(problem, over or branches, in_step=False, optimized=False)
    points = [point.settings for point in grid.points] if over else [{}]
    if any(point in points[:index] for index, point in enumerate(points)):
        raise InputError("over", "lists a value twice. Remove one.")
    names = [problem.with_settings({NAME: name}).method.name for name in methods] or [problem.method.name]
    planned = Crossings(
        grid.problem,
        branches,
        {key: [low, high]},
        grid.over if over else {},
        _DEFAULT_ERROR * (high - low) if error is None else float(error),
        [Crossing(name, point) for name in dict.fromkeys(names) for point in points],
        [],
    )
    for name in names:
        _check_method(planned, name, points)
    return planned


def run_settings(
    planned: Crossings, search: Crossing, place: float, errors: Iterable[float | None] = (None, None)
) -> list[dict[str, Any]]:
    """Those of the two branches at this place, each with its target error if it has one."""
    ((key, branches),), (along,) = planned.between.items(), planned.along
    return [
        {NAME: search.method, **search.settings, along: place, key: branch}
        | ({} if error is None else {TARGET: error})
        for branch, error in zip(branches, errors, strict=True)
    ]


def runs_of(planned: Crossings, search: Crossing) -> list[int]:
    """The indices of a search's runs. They come in pairs, the first branch first."""
    own = {NAME: search.method, **search.settings}.items()
    return [i for i, run in enumerate(planned.runs) if all(run.settings[key] == value for key, value in own)]


def problem_of(planned: Crossings, settings: Mapping[str, Any]) -> Problem:
    problem = planned.problem.with_settings(settings)
    is_for_others = any(each.method in MEAN_FIELD for each in planned.crossings)
    if is_for_others and problem.method.name not in MEAN_FIELD and problem.trial.kind != "mean-field":
        problem = problem.with_settings({"method.force": None})
    return held_to_branch(problem)


def adopt(planned: Crossings, earlier: Crossings, file_name: str) -> Crossings:
    """With the earlier runs, if they all belong to it."""

    def refusal(content: str) -> InputError:
        return InputError(file_name, f"holds a search {content}. Choose another name, or pass --overwrite.")

    if changed := physical_changes(earlier.problem, planned.problem):
        raise refusal(f"with another {changed[0]}")
    if earlier.between != planned.between:
        raise refusal("between other branches")
    ((key, (low, high)),) = earlier.along.items()
    if key not in planned.along or low < planned.along[key][0] or high > planned.along[key][1]:
        raise refusal(f"along {key} from {low:g} to {high:g}, which this range does not cover")
    searches = [(each.method, each.settings) for each in planned.crossings]
    for each in earlier.crossings:
        if runs_of(earlier, each) and (each.method, each.settings) not in searches:
            raise refusal(f"by {each.label}, which this command leaves out")
    for run in earlier.runs:
        if run.result and scan_plan.table_has_changed(planned.problem, run.settings, run.result.problem):
            raise refusal("with a table that has since changed")
    return replace(planned, runs=earlier.runs)


def _pair(name: str, given: Mapping[str, Iterable[Any]], example: str) -> dict[str, list[Any]]:
    if not isinstance(given, Mapping) or len(given) != 1:
        raise InputError(name, f"must name one key and two values of it. Write it like {example}.")
    ((key, listed),) = given.items()
    values = [] if isinstance(listed, str | Real) else scan_plan.listed_values(key, listed)
    if len(values) != 2 or values[0] == values[1]:
        raise InputError(name, f"{key} needs two different values. Write it like {example}.")
    return {key: values}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _check_keys(keys: dict[str, list[str]]) -> None:
    own = {NAME: "Repeat --method instead.", TARGET: "The search chooses it: give --error instead."}
    cures = {as_key(key): cure for key, cure in own.items()}
    for name, key in ((name, key) for name, listed in keys.items() for key in listed):
        if cure := cures.get(as_key(key)):
            raise InputError(name, f"cannot vary {key}. {cure}")
        cures[as_key(key)] = f"It is already the key of --{name}, so choose another."


def _check_method(planned: Crossings, name: str, points: list[dict[str, Any]]) -> None:
    """A refusal in a part of the range, or at some points of `over`, is left to the search."""
    ((key, (low, high)),) = planned.along.items()
    places = [low + share * (high - low) for share in _TRIED_SHARES]
    pairs = [run_settings(planned, Crossing(name, point), place) for point in points for place in places]
    for branch in zip(*pairs, strict=True):
        refusals = []
        for settings in branch:
            try:
                check(problem_of(planned, scan_plan.with_own_files(planned.problem, settings)))
                break
            except InputError as refusal:
                refusals.append(refusal)
        else:
            if as_key(refusals[0].key) == as_key(key) and "whole number" in refusals[0].message:
                raise InputError("along", f"{key} takes only whole numbers. Put it under --over instead.")
            raise refusals[0]
