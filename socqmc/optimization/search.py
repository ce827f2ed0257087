"""Propose by mean field, choose and refine by VMC, and confirm on fresh samples."""

import math
import secrets
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.summary import potential_warnings
from socqmc.model.trial import require_waves
from socqmc.optimization.descent import Energy, Measure, descend
from socqmc.optimization.mean_field import MeanField
from socqmc.optimization.proposals import changed, is_striped, propose, resolution
from socqmc.trial.checks import check_for_sampling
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

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "problem"}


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
    require_waves(problem.trial, "optimize")
    check_for_sampling(problem)
    seed = problem.with_settings({} if seed is None else {"method.seed": seed}).method.seed
    seed = secrets.randbits(31) if seed is None else seed
    if problem.potentials is None or problem.system.particles == 1:
        best, before, after = _without_interaction(problem)
    else:
        best, before, after = _with_interaction(problem, seed, threads)
    warnings = potential_warnings(problem)
    if best is problem:
        warnings.append("The optimisation did not improve on its start, so the start is kept.")
    elif not is_striped(best) and not build_spinor(problem).is_plane_wave:
        warnings.append("The stripe is not a minimum of the energy here: it has turned into a plane wave.")
    return Optimization(best, best is not problem, *before, *after, _changes(problem, best), warnings, seed)


def _without_interaction(problem: Problem) -> tuple[Problem, Energy, Energy]:
    """The mean-field energy is then the variational energy itself, and needs no sampling."""
    before = _mean_field(problem)
    for proposal in propose(problem)[:1]:
        if (after := _mean_field(proposal)) < before - resolution(problem):
            return proposal, Energy(before, 0.0), Energy(after, 0.0)
    return problem, Energy(before, 0.0), Energy(before, 0.0)


def _with_interaction(problem: Problem, seed: int, threads: int) -> tuple[Problem, Energy, Energy]:
    proposals = _within_reach(propose(problem))
    # The mean field does not know that the pair factor already widens the cloud, so try both widths.
    narrow = [each for p in proposals if (each := changed(p, {"trial.width": problem.trial.width}))]
    sure, skip = problem, ["momentum"] if problem.trial.periods else []
    if problem.trial.kind == "plane-wave" and not problem.spin_dependent:
        # The spinor then adds a constant to the energy, which is known exactly.
        skip.append("momentum")
        if narrow and _band_energy(narrow[0]) < _band_energy(problem) - resolution(problem):
            sure, narrow, proposals = narrow[0], narrow[:1], proposals[:1]
    search = _sampler(seed, threads, None)
    # Where VMC cannot tell two trials apart, the mean field's order stands, since it has no noise.
    chosen, *others = [*narrow, *proposals, sure]
    for other in others:
        if search(other).is_below(search(chosen), _CHOOSING_SIGMAS):
            chosen = other
    best = descend(chosen, search, tuple(skip))
    # The search has picked lucky samples along with good parameters. Only new samples can tell them apart.
    confirm = _sampler((seed + 1) % 2**63, threads, (problem.method.target_error, search))
    if not confirm(best).is_below(confirm(chosen), _CHOOSING_SIGMAS):
        best = chosen
    fitted = changed(best, _FITTED) if problem.pair_factor not in ("none", "fitted") else None
    if fitted and confirm(fitted).is_below(confirm(best), _CHOOSING_SIGMAS):
        best = fitted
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
        method: dict[str, Any] = {"name": "vmc", "seed": seed}
        if aim is not None:
            method["target_error"] = max(aim[0] or 0.0, aim[1](problem).error / _MOST_ERROR_REDUCTION) or None
        result = simulate(problem.with_settings({"method": method, "observables": None}), threads=threads)
        energy = Energy(result.energy_per_particle, result.error)
        return energy if all(map(math.isfinite, energy)) else Energy(math.inf, 0.0)

    return measure


def _mean_field(problem: Problem) -> float:
    return MeanField(problem).energy(build_spinor(problem), problem.widths)


def _band_energy(problem: Problem) -> float:
    return _mean_field(Problem(system=problem.system, coupling=problem.coupling, trial=problem.trial))


def _changes(start: Problem, end: Problem) -> dict[str, Any]:
    old, new = start.trial.to_dict(), end.trial.to_dict()
    return {f"trial.{key}": new.get(key) for key in old | new if old.get(key) != new.get(key)}
