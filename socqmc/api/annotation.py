"""What every result says beside its energy, whichever method gave it."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from socqmc.model import Problem, describe
from socqmc.model.geometry import default_momentum
from socqmc.model.interaction import table_warnings
from socqmc.model.summary import laboratory_energy, potential_warnings
from socqmc.results.result import Result
from socqmc.trial import box_misfit

_ROUNDING = 1e-10


def annotated(result: Result) -> Result:
    """Add the box, the scattering length, laboratory units and the warnings that the problem raises."""
    facts, own_warnings = _about(result.problem)
    facts = facts | {"ground_state": True}
    details = result.details | {key: value for key, value in facts.items() if key not in result.details}
    details |= laboratory_energy(result.problem, result.energy_per_particle, result.error)
    if "laboratory" in facts and "chemical_potential" in details:
        details["chemical_potential_hz"] = (
            details["chemical_potential"] * facts["laboratory"]["energy_unit_hz"]
        )
    warnings = [*result.warnings, *own_warnings, *_misfit_warning(result, facts.get("box_misfit", 0.0))]
    return replace(result, details=details, warnings=list(dict.fromkeys(warnings)))


@lru_cache(maxsize=1)
def _about(problem: Problem) -> tuple[dict[str, Any], list[str]]:
    """Cached, since every checkpoint asks and a scattering length may need an integration."""
    facts = describe(problem)
    if any(facts["box"]) and problem.coupling.kind != "none":
        facts["box_misfit"] = box_misfit(problem)
    return facts, [*table_warnings(problem.interaction), *potential_warnings(problem)]


def _misfit_warning(result: Result, cost: float) -> list[str]:
    if not cost > max(result.error, _ROUNDING):
        return []
    problem = result.problem
    best = default_momentum(problem.trial, problem.matrices, np.full_like(problem.sides, np.inf))
    return [
        f"The box does not fit the momentum of lowest one-body energy, |k| = {np.linalg.norm(best):.6g}. "
        f"That costs about {cost:.2g} per particle, more than the error bar, so this is the energy of this "
        "box and not of the infinite gas. Make a side a multiple of 2π/|k|, as trial.periods does at a "
        "given density."
    ]
