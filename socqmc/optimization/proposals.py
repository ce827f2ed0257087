"""Trial functions worth a VMC run: the best minima of the mean-field energy, from several starts."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.band import best_momentum
from socqmc.model.geometry import default_momentum
from socqmc.model.problem import periodic_momentum, without_force
from socqmc.optimization.knobs import Settings, knobs_of, turned
from socqmc.optimization.mean_field import MeanField
from socqmc.refusals import check
from socqmc.trial.checks import check_for_sampling
from socqmc.trial.spinor import build_spinor

_STARTS_REFINED = 4
_PROPOSALS = 3
# Twice the distance from a node at which a stripe is refused, because DMC is already noisy there.
_NODE_MARGIN = 0.06


def changed(problem: Problem, settings: Settings) -> Problem | None:
    """The problem with a new trial function, or None if its own method or VMC would refuse that."""
    try:
        candidate = problem.with_settings(settings)
        check(candidate)
        check_for_sampling(candidate)
    except InputError:
        return None
    nearest = min(_NODE_MARGIN, build_spinor(problem).node_distance)
    return candidate if build_spinor(candidate).node_distance >= nearest else None


def resolution(problem: Problem) -> float:
    """Energies that differ by less are the same to the search."""
    return min(1e-7 * _energy_scale(problem), 1e-2 * (problem.method.target_error or math.inf))


def negligible_gain(problem: Problem) -> float:
    """An energy too small to be worth a change of trial function."""
    return problem.method.target_error or 1e-5 * _energy_scale(problem)


def _energy_scale(problem: Problem) -> float:
    linear, constant = problem.matrices
    of_space = problem.trap.sum() + (problem.sides**-2).sum()
    return float(abs(linear).max() ** 2 / 4 + abs(constant).max() + of_space)


def propose(problem: Problem) -> list[Problem]:
    """The most promising first. A stripe becomes a single wave only if it has no minimum of its own."""
    model = _Model(problem)
    single_wave = build_spinor(problem).is_plane_wave
    minima = model.minima(_starts(problem, single_wave))
    if not single_wave and not (minima and is_striped(problem)):
        minima = sorted(minima + model.minima(_starts(problem, True)), key=lambda pair: model.level(pair[0]))
    distinct = {model.level(energy): candidate for energy, candidate in reversed(minima)}
    return [distinct[level] for level in sorted(distinct)[:_PROPOSALS]]


class _Model:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._field = MeanField(problem)
        self._bare = without_force(problem)
        self._start = self.energy({})
        self._resolution = resolution(problem)

    def level(self, energy: float) -> float:
        """Equal for energies that differ by rounding only, so that a tie goes to the given trial."""
        return float(np.round((energy - self._start) / self._resolution))

    def energy(self, settings: Settings) -> float:
        try:
            bare = self._bare.with_settings(settings)
        except InputError:
            return math.inf
        return self._field.energy(build_spinor(bare), bare.widths)

    def minima(self, starts: Sequence[Settings]) -> list[tuple[float, Problem]]:
        ranked = sorted(starts, key=lambda start: self.level(self.energy(start)))
        valid = (start for start in ranked if changed(self._problem, start))
        found = []
        for start in itertools.islice(valid, _STARTS_REFINED):
            # The eigenvectors are a candidate of their own: with detuning no single angle gives them.
            for fixed in (("mixing",), ()) if self._problem.trial.kind == "stripe" else ((),):
                settings = self._descend(start, fixed)
                candidate = changed(self._problem, settings)
                from_stripe = all(start.get("trial.amplitudes", [0]))
                if candidate is not None and (is_striped(candidate) or not from_stripe):
                    found.append((self.energy(settings), candidate))
        return sorted(found, key=lambda pair: self.level(pair[0]))

    def _descend(self, start: Settings, fixed: tuple[str, ...]) -> Settings:
        from scipy.optimize import minimize

        knobs = knobs_of(self._problem.with_settings(start))
        knobs = [knob for knob in knobs if knob.name not in ("pair_range", *fixed)]
        if not knobs:
            return start
        origin, steps = np.array([(knob.value, knob.step) for knob in knobs]).T

        def settings(x: np.ndarray) -> Settings:
            moved = np.flatnonzero(x)
            written = turned([knobs[at] for at in moved], (origin + steps * x)[moved].tolist())
            rivals = ("trial.winding",) if "trial.momentum" in written else ()
            return {key: value for key, value in start.items() if key not in rivals} | written

        simplex = np.vstack([np.zeros(len(knobs)), np.eye(len(knobs))])
        options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": math.inf}
        best = minimize(lambda x: self.energy(settings(x)), simplex[0], method="Nelder-Mead", options=options)
        # Leave alone whatever gains nothing, such as the direction of k in a round trap.
        names, x = np.array([knob.name for knob in knobs]), best.x
        for group in [*(names == name for name in dict.fromkeys(names)), *np.eye(len(knobs), dtype=bool)]:
            if self.energy(settings(x * ~group)) < best.fun + self._resolution / 2:
                x = x * ~group
        return settings(x)


def is_striped(problem: Problem) -> bool:
    """Whether each wave leads in one component. Past a node one leads in both, as in a plane wave."""
    spinor = build_spinor(problem)
    return bool(np.prod(abs(spinor.forward) - abs(spinor.backward)) < 0)


def _starts(problem: Problem, single_wave: bool) -> list[Settings]:
    # The first momentum is the given one, which needs no setting.
    momenta = [{}, *_momenta(problem)[1:]]
    if problem.trial.kind == "plane-wave":
        return [momentum | {"trial.magnitudes": None} for momentum in momenta]
    amplitudes = [[1.0, 0.0], [0.0, 1.0]] if single_wave else [[1.0, 1.0]]
    return [
        momentum | {"trial.amplitudes": pair, "trial.mixing": None}
        for momentum in momenta
        for pair in amplitudes
    ]


def _momenta(problem: Problem) -> list[Settings]:
    """The given momentum, the best one without interaction, and its neighbours and mirror images."""
    sides, dimensions, own = problem.sides, problem.system.dimensions, periodic_momentum(problem)
    if problem.trial.periods is not None:
        free = abs(best_momentum(problem.matrices, np.full(dimensions, np.inf)))
        given = [own, -own, free, -free]
        return [{"trial.momentum": k.tolist()} for k in given if k[0] > 0 or problem.trial.kind != "stripe"]
    twist, spacing = problem.twist_momentum, 2 * np.pi / sides
    best = default_momentum(problem.trial, problem.matrices, sides, twist)
    signs = np.array(list(itertools.product((1, -1), repeat=dimensions)))
    shifts = np.array(list(itertools.product((0, 1, -1), repeat=dimensions)))
    images = [image for order in itertools.permutations(best) for image in signs * order]
    momenta = np.array([own, *images, *(best + shifts * spacing)])
    momenta[1:, ~problem.matrices[0].any(axis=(1, 2))] = 0
    if problem.trial.kind == "stripe":
        # In a trap two overlapping waves can beat one even where the band has a single minimum.
        wide = np.eye(dimensions)[:1] * problem.coupling.strength * 0.7
        momenta = np.concatenate([momenta, wide])
        momenta = abs(momenta[~momenta[:, 1:].any(axis=1)])
    periodic = np.isfinite(sides)
    windings = np.round(momenta * np.where(periodic, sides, 0) / (2 * np.pi))
    if periodic.all() and not twist.any():
        distinct = dict.fromkeys(map(tuple, windings.astype(int).tolist()))
        return [{"trial.winding": w[0] if problem.trial.kind == "stripe" else list(w)} for w in distinct]
    momenta = np.where(periodic, windings * spacing, momenta) + twist * (problem.trial.kind != "stripe")
    return [{"trial.momentum": list(k)} for k in dict.fromkeys(map(tuple, momenta.tolist()))]
