"""Propose by mean field, choose and refine by VMC, and confirm on fresh samples."""

import math
import secrets
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any

from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.problem import without_force
from socqmc.model.summary import potential_warnings
from socqmc.model.trial import require_known_kind
from socqmc.optimization.descent import Energy, Measure, descend
from socqmc.optimization.mean_field import MeanField
from socqmc.optimization.proposals import changed, is_striped, negligible_gain, propose, resolution
from socqmc.propagators.guide import has_pairs
from socqmc.trial.checks import check_for_sampling
from socqmc.trial.mean_field import MeanFieldOrbital
from socqmc.trial.spinor import build_spinor

_CHOOSING_SIGMAS = 2.0
_CONFIRMING_SIGMAS = 3.0
# A confirming run aims at the problem's target error, but is at most this much more precise than a short run.
_MOST_ERROR_REDUCTION = 3.0
_FITTED = {"trial.pair": "fitted", "trial.pair_range": None, "trial.boundary": None}


@dataclass(frozen=True)
class Optimization:
    """The better problem, or the start if none was found, with variational energies per particle.

    `changes` holds the settings that lead from the start to `problem`; None removes a key.
    `offer` is a better trial that needs another method, with its own `changes`, `energy` and `error`.
    """

    problem: Problem
    improved: bool
    energy_before: float
    error_before: float
    energy_after: float
    error_after: float
    changes: dict[str, Any]
    warnings: list[str]
    seed: int
    offer: dict[str, Any] | None = field(default=None, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "problem"}


def optimize(problem: Problem, seed: int | None = None, threads: int = 1) -> Optimization:
    """Lower the variational energy by changing [trial]. The seed defaults to the problem's, or is drawn."""
    if problem.interaction.kind == "contact":
        raise InputError(
            "interaction.kind", "optimize uses VMC, which has no contact force. Use a soft-sphere instead."
        )
    if problem.system.populations:
        raise InputError(
            "system.populations", "cannot be held fixed by optimize, which turns the spinor. Remove them."
        )
    require_known_kind(problem.trial, "optimize")
    check_for_sampling(problem)
    seed = problem.with_settings({} if seed is None else {"method.seed": seed}).method.seed
    seed = secrets.randbits(31) if seed is None else seed
    search = _sampler(seed, threads, None)
    # The search picks lucky samples along with good parameters. Only new samples can tell them apart.
    confirm = _sampler((seed + 1) % 2**63, threads, (problem.method.target_error, search))
    if problem.trial.kind == "mean-field" or problem.external_potential is not None:
        best = _with_best_pairs(problem, confirm)
        before, after = confirm(problem), confirm(best)
    elif _is_ideal(problem):
        best, before, after = _without_interaction(problem)
    else:
        best, before, after = _with_interaction(problem, search, confirm)
    if not before.value - after.value > negligible_gain(problem):
        best, after = problem, before
    offer, warnings = None, potential_warnings(problem)
    if (rival := _with_mean_field(problem, best, confirm)) and _is_worth_it(problem, confirm(rival), after):
        if rival.method == problem.method:
            best, after = rival, confirm(rival)
        else:
            offer = {
                "changes": _changes(problem, rival),
                "energy": confirm(rival).value,
                "error": confirm(rival).error,
            }
    if best is problem:
        warnings.append("The optimisation did not improve on its start, so the start is kept.")
    elif (
        problem.trial.kind == "stripe" and not build_spinor(problem).is_plane_wave and not _has_stripes(best)
    ):
        warnings.append("The stripe is not a minimum of the energy here: it has turned into a plane wave.")
    changes = _changes(problem, best)
    return Optimization(best, best is not problem, *before, *after, changes, warnings, seed, offer=offer)


def _is_ideal(problem: Problem) -> bool:
    return problem.potentials is None or problem.system.particles == 1


def _has_stripes(problem: Problem) -> bool:
    orbital = _orbital(problem)
    return is_striped(problem) if orbital is None else orbital.facts["phase"] == "stripe"


def _is_worth_it(problem: Problem, new: Energy, old: Energy) -> bool:
    return new.is_below(old, _CONFIRMING_SIGMAS) and old.value - new.value > negligible_gain(problem)


def _with_mean_field(start: Problem, best: Problem, measure: Measure) -> Problem | None:
    """In the phase that the user has named, and by DTDMC if their method cannot take it."""
    uniform = not start.trap.any() and build_spinor(best).is_plane_wave
    has_phases = start.matrices[0].any() and not uniform
    if start.trial.kind == "mean-field" or not (has_phases or start.external_potential is not None):
        return None
    settings: dict[str, Any] = {"trial.kind": "mean-field"}
    if start.coupling.kind == "raman" and "kind" in start.trial.model_fields_set:
        settings["trial.start"] = start.trial.kind
    # A default method would follow the trial, and so change without the user's word.
    rival = changed(best, settings | {"method.name": start.method.name}) and best.with_settings(settings)
    rival = rival or changed(best, settings | {"method.name": "dtdmc", "method.epsilon": None})
    try:
        return _with_best_pairs(rival, measure) if rival and _orbital(rival) else None
    except InputError:
        # This gas has no mean field.
        return None


def _with_best_pairs(problem: Problem, measure: Measure) -> Problem:
    fitted = changed(problem, _FITTED) if has_pairs(problem) and problem.pair_factor != "fitted" else None
    return fitted if fitted and measure(fitted).is_below(measure(problem), _CHOOSING_SIGMAS) else problem


def _orbital(problem: Problem) -> MeanFieldOrbital | None:
    from socqmc.grid.mean_field_trial import mean_field_orbital

    return mean_field_orbital(problem)


def _without_interaction(problem: Problem) -> tuple[Problem, Energy, Energy]:
    """The mean-field energy is then the variational energy itself, and needs no sampling."""
    before = _mean_field(problem)
    for proposal in propose(problem)[:1]:
        if (after := _mean_field(proposal)) < before - resolution(problem):
            return proposal, Energy(before, 0.0), Energy(after, 0.0)
    return problem, Energy(before, 0.0), Energy(before, 0.0)


def _with_interaction(problem: Problem, search: Measure, confirm: Measure) -> tuple[Problem, Energy, Energy]:
    proposals = _within_reach(propose(problem))
    # The mean field does not know that the pair factor already widens the cloud, so try both widths.
    narrow = [each for p in proposals if (each := changed(p, {"trial.width": problem.trial.width}))]
    sure, skip = problem, ["momentum"] if problem.trial.periods else []
    if problem.trial.kind == "plane-wave" and not problem.spin_dependent:
        # The spinor then adds a constant to the energy, which is known exactly.
        skip.append("momentum")
        if narrow and _band_energy(narrow[0]) < _band_energy(problem) - resolution(problem):
            sure, narrow, proposals = narrow[0], narrow[:1], proposals[:1]
    # Where VMC cannot tell two trials apart, the mean field's order stands, since it has no noise.
    chosen, *others = [*narrow, *proposals, sure]
    for other in others:
        if search(other).is_below(search(chosen), _CHOOSING_SIGMAS):
            chosen = other
    best = descend(chosen, search, tuple(skip))
    if not confirm(best).is_below(confirm(chosen), _CHOOSING_SIGMAS):
        best = chosen
    best = _with_best_pairs(best, confirm)
    if not confirm(best).is_below(confirm(sure), _CONFIRMING_SIGMAS):
        best = sure
    return best, confirm(problem), confirm(best)


def _within_reach(proposals: list[Problem]) -> list[Problem]:
    """Drop those that trail the first by more than its whole interaction energy, which VMC cannot make up."""
    if not proposals:
        return []
    lowest = _mean_field(proposals[0])
    return [p for p in proposals if _mean_field(p) - lowest <= abs(lowest - _band_energy(proposals[0]))]


def _sampler(seed: int, threads: int, aim: tuple[float | None, Measure] | None) -> Measure:
    """VMC with one seed for all trials, so that their noise is shared where it can be.

    Without an aim, each run is the shortest whose error bar can be believed.
    """
    from socqmc.sampling.driver import simulate

    @cache
    def measure(problem: Problem) -> Energy:
        orbital = _orbital(problem)
        if orbital and _is_ideal(problem):
            return Energy(orbital.facts["energy_per_particle"], 0.0)
        method: dict[str, Any] = {"name": "vmc", "seed": seed}
        if aim is not None:
            method["target_error"] = max(aim[0] or 0.0, aim[1](problem).error / _MOST_ERROR_REDUCTION) or None
        result = simulate(
            problem.with_settings({"method": method, "observables": None}),
            threads=threads,
            mean_field=orbital,
        )
        energy = Energy(result.energy_per_particle, result.error)
        return energy if all(map(math.isfinite, energy)) else Energy(math.inf, 0.0)

    return measure


def _mean_field(problem: Problem) -> float:
    return MeanField(problem).energy(build_spinor(problem), problem.widths)


def _band_energy(problem: Problem) -> float:
    return _mean_field(without_force(problem))


def _changes(start: Problem, end: Problem) -> dict[str, Any]:
    old, new = (
        {
            f"{table}.{key}": value
            for table in ("trial", "method")
            for key, value in getattr(each, table).to_dict().items()
        }
        for each in (start, end)
    )
    return {key: new.get(key) for key in old | new if old.get(key) != new.get(key)}
