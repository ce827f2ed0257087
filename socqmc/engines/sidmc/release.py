"""How long a walker is kept after a spinor has changed sign, and how soft the guide is. See docs/sidmc.md."""

from __future__ import annotations

import math

import numpy as np

from socqmc.engines.sidmc.ages import remaining_fall, young_fraction, young_signal
from socqmc.engines.sidmc.spinors import Spinors
from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import StepFit, StepFits
from socqmc.planning.actions import Restart
from socqmc.planning.budget import ErrorSource, allowed_bias, is_serious
from socqmc.planning.control import Control, Revision, restart
from socqmc.planning.energy_warnings import first_of_each
from socqmc.planning.summary import Summary
from socqmc.propagators.scales import Scales
from socqmc.walkers.population import Own

_RELEASE_TIMES = 5
_FIRST_SOFTNESS, _SOFTNESS_RANGE = 0.3, (0.01, 0.5)
_YOUNG_SIGNAL = 0.75
# Aged walkers cancel one another, so the signal is at most the young ones' share of the weight. The
# release age is cut to keep the first share, but not below three spin times while the second is kept.
_AMPLE_YOUNG, _FEWEST_YOUNG, _SHORTEST_RELEASE = 0.4, 0.15, 3
_YOUNG_WALKERS = 128
_FADING_SIGNAL, _SHORTER_RELEASE, _MOST_SHORTENINGS = 0.035, 0.75, 30
_MOST_DOUBLINGS = 3


class Release(Control):
    """Its values are the `release` age and the `softness`. Both are 0 if the user asks for no release."""

    def __init__(self, spinors: Spinors, scales: Scales) -> None:
        problem = spinors.guide.problem
        self._given, self._particles, self._scales = problem.method.release, problem.system.particles, scales
        self._time = _release_time(spinors)

    def first(self) -> Own:
        if self._given == 0:
            return {"release": 0.0, "softness": 0.0}
        return {
            "release": self._given or _RELEASE_TIMES * min(self._time, self._scales.slow_time),
            "softness": min(_FIRST_SOFTNESS, 1 / math.sqrt(self._particles)),
        }

    def projection_time(self, own: Own) -> float:
        return own["release"]

    def revise(self, estimate: Estimate) -> Revision:
        """The signal falls as exp(−s²) among young walkers, and exponentially with the release age."""
        if self._given == 0:
            return super().revise(estimate)
        release, softness = estimate.choices.own["release"], estimate.choices.own["softness"]
        softer = min(math.sqrt(math.log(_YOUNG_SIGNAL) / _logarithm(young_signal(estimate))), 1.5)
        per_age, longer = _logarithm(young_fraction(estimate)) / release, 1.0
        if self._given is None:
            needed = min(
                _SHORTEST_RELEASE / (self._scales.spin_rate or 1e-300), math.log(_FEWEST_YOUNG) / per_age
            )
            longer = min(max(math.log(_AMPLE_YOUNG) / per_age, needed) / release, 1.0)
        own = {"release": release * longer, "softness": float(np.clip(softness * softer, *_SOFTNESS_RANGE))}
        return Revision(
            own, softer > 0.7 and longer > 0.7, _YOUNG_WALKERS / math.exp(per_age * own["release"])
        )

    def abandon(self, summary: Summary, fit: StepFit) -> Restart | None:
        """The short tuning rounds can overrate the signal. An automatic age is then cut."""
        if self._given is not None or fit.finest.signal > _FADING_SIGNAL:
            return None
        release = fit.finest.choices.own["release"]
        shortenings = sum(each.choices.own["release"] > release for each in summary.histories)
        return _with_age_times(summary, fit, _SHORTER_RELEASE) if shortenings < _MOST_SHORTENINGS else None

    def errors(self, summary: Summary, fit: StepFit) -> list[ErrorSource]:
        """The remedy doubles an automatic age at which the energy is still falling."""
        finest, release = fit.finest, fit.finest.choices.own["release"]
        allowed = allowed_bias(finest.error, summary.method.target_error)
        if finest.exact:
            return [ErrorSource(name="release", size=0.0, allowed=allowed)]
        if self._given == 0:
            warning = _dropped(fit)
            return [
                ErrorSource(
                    name="release", size=math.inf if warning else 0.0, allowed=allowed, warning=warning
                )
            ]
        size, remedy = remaining_fall(finest, self._time), None
        tried = {each.choices.own["release"] for each in summary.histories}
        affordable = young_fraction(finest) ** 2 > _FEWEST_YOUNG and len(tried) <= _MOST_DOUBLINGS
        if size > allowed and affordable and self._given is None and summary.method.steps is None:
            remedy = _with_age_times(summary, fit, 2.0)
        elif release < 2 * self._time and young_fraction(finest) < 0.99:
            size = math.inf  # too young to show how far the energy would fall
        warning = (
            f"Release found no plateau up to an age of {release:.3g}, so this is only an upper bound "
            "on the fixed-phase energy. A longer method.release lowers it, at the cost of more noise."
        )
        return [
            ErrorSource(
                name="release",
                size=size,
                allowed=allowed,
                remedy=remedy,
                cost=sum(each.history.walker_steps for each in fit.estimates),
                warning=warning if is_serious(size, fit.limit.error) else None,
            )
        ]

    def lost_signal(self, signal: float) -> str:
        return (
            f"The signal under release fell to {signal:.2g}, which leaves no energy to report. "
            "Use a shorter method.release, or 0 for an upper bound, or the method dtdmc."
        )

    def warnings(self, fits: StepFits) -> list[str]:
        return first_of_each([] if self._given == 0 else [_weak_signal], fits)


class HeldSpinors(Control):
    """In place of release, for so many particles that it would leave no signal."""

    def errors(self, summary: Summary, fit: StepFit) -> list[ErrorSource]:
        warning = (
            f"Release would lose its signal with {summary.particles} particles, so the spinors were held "
            "fixed, and this is only an upper bound on the fixed-phase energy. To see how far above it lies, "
            "compare sidmc with dtdmc for a few dozen particles. Set method.release to free the spinors."
        )
        return [ErrorSource(name="release", size=math.inf, allowed=0.0, warning=warning)]


def _release_time(spinors: Spinors) -> float:
    """The energy under release converges over a few of these.

    A trap or a force ties the spinors to the positions, whose slowest motion can then set the pace.
    """
    problem, gap = spinors.guide.problem, spinors.gap
    rates = [gap, *(2 * trap for trap in problem.trap if trap)]
    for side, component in zip(problem.sides, spinors.guide.orbital.twist, strict=False):
        if spinors.interacts and component and math.isfinite(side):
            # A pair of the longest waves, in the lower band of the fixed-phase Hamiltonian, which is flatter.
            wave = 2 * math.pi / side
            rates.append(2 * (wave**2 + gap / 2 - math.hypot(gap / 2, component * wave)))
    return 1 / min(rates) if min(rates) > 0 else math.inf


def _logarithm(signal: float) -> float:
    return math.log(np.clip(np.nan_to_num(signal), 0.01, 0.999))


def _with_age_times(summary: Summary, fit: StepFit, factor: float) -> Restart:
    own = fit.finest.choices.own
    return restart(summary, fit, {**own, "release": factor * own["release"]})


def _weak_signal(fit: StepFit) -> str | None:
    signal, walkers = fit.finest.signal, fit.finest.choices.walkers
    if signal * walkers > 10:
        return None
    return (
        f"The signal under release, {signal:.2g}, is too weak for {walkers} walkers. "
        "Use more method.walkers or a shorter method.release."
    )


def _dropped(fit: StepFit) -> str | None:
    fraction = fit.finest.mean("dropped_weight")
    if fraction < 1e-12:
        return None
    return (
        f"A fraction {fraction:.2g} of the walkers was dropped at each step, which raises the energy above "
        "the fixed-phase one. Leave method.release out to remove this bias."
    )
