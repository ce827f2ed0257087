"""The warnings that observables carry."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from socqmc.estimators.forward_walking import FEWEST_ANCESTORS, FORWARD_IN_SLOW_TIMES, walkers_for
from socqmc.estimators.measurements import Measurements, combine
from socqmc.estimators.observer import Observer
from socqmc.estimators.quantity import Band, Curve, Quantity
from socqmc.propagators.guide import has_hard_core, has_pairs

_LOST_DENSITY = 1e-3
_SLOWEST_DECAY = 0.9

_FIT_THE_GUIDE = ' A fitted guide needs far fewer: set observables.estimates = ["pure"].'
_MESSAGES = {
    "forward": "The pure estimates of {} were still changing at the end of forward walking, so part of the "
    "mixed estimate's bias is left. Raise observables.forward_time.",
    "extrapolation": "The mixed and variational estimates of {} differ so much that the extrapolated ones "
    "may be off by more than their error bars. Improve the trial function.",
    "depletion": "The trial function lacks correlations of the ground state, so the extrapolated {} may be "
    'too high by more than its error bar. Try trial.pair = "fitted".',
    "step": "Extrapolating to zero step moves {} by several error bars, and a part of that bias may be left. "
    "Give a list of smaller steps in method.time_step.",
    "rare": "Pairs met within the potential too rarely to estimate {}, or the kinetic energy that follows "
    "from it. Run longer.",
    "extent": "Part of the cloud lies beyond the bins of {}. Raise observables.extent.",
}


def significant_part(change: Band, estimate: Band) -> np.ndarray:
    """The part of a change that noise cannot explain, in any of so many points.

    A nearly empty bin of a histogram has no reliable error, and a constant has only rounding.
    """
    size = len(change.value)
    filled = (np.abs(estimate.value) > 5 * estimate.error) | (size == 1)
    noise = (3.5 + 0.5 * math.log(size)) * change.error + 1e-9 * (np.abs(estimate.value) + 1e-3)
    return np.where(filled, np.fmax(np.abs(change.value) - noise, 0.0), 0.0)


class BiasWarnings:
    """Each `weigh_` method notes the quantity if a bias may exceed half its error bar somewhere."""

    def __init__(self, observer: Observer, data: Measurements) -> None:
        self._observer, self._data = observer, data
        self._messages = _MESSAGES | {"plateau": observer.rules.no_plateau}
        self._names: dict[str, dict[str, None]] = {cause: {} for cause in self._messages}

    def weigh_step(self, quantity: Quantity, band: Band, shift: Band) -> None:
        self._note("step", quantity, significant_part(shift, band), band)

    def weigh_projection(
        self, cause: str, quantity: Quantity, band: Band, early: np.ndarray, late: Band
    ) -> None:
        """If the changes shrink geometrically, those of the two halves give what is still to come."""
        decay = np.fmin(np.abs(late.value / early), np.where(early * late.value > 0, _SLOWEST_DECAY, 0.5))
        self._note(cause, quantity, significant_part(late, band) * decay / (1 - decay), band)

    def weigh_extrapolation(self, quantity: Quantity, band: Band, mixed: Band, variational: Band) -> None:
        """The bias is of second order in the relative difference between the two."""
        difference = significant_part(combine([1, -1], [mixed, variational]), mixed)
        size = np.fmax(*(np.abs(each.value - quantity.baseline) for each in (mixed, variational))).max()
        self._note("extrapolation", quantity, difference**2 / size, band)

    def weigh_depletion(self, quantity: Quantity, band: Band) -> None:
        """Correlations that the trial lacks altogether deplete the condensate only at second order.

        So the mixed and variational estimates may agree and both miss them. But they show in the local
        energy: its variance times its correlation time squared is about their share of the ground state.
        """
        if quantity.name == "condensate_fraction" and self._observer.propagators.least_biased.interacts:
            longest = max(self._data.estimates, key=lambda each: each.time)
            if longest.variance * longest.correlation_time**2 / longest.particles > band.error[0]:
                self._names["depletion"][quantity.name] = None

    def weigh_extent(self, quantity: Quantity, band: Band) -> None:
        curve, observer = quantity.curve, self._observer
        if isinstance(curve, Curve) and quantity.name == f"density_{curve.axis}" and quantity.part == "total":
            length = 2 * observer.observations.extents["xyz".index(curve.axis)]
            if band.value.mean() * length < (1 - _LOST_DENSITY) * observer.problem.system.particles:
                self._names["extent"][quantity.name] = None

    def weigh_encounters(self, quantity: Quantity, band: Band) -> None:
        """A dilute gas may go through a whole run with no pair in the core, which gives 0 ± 0."""
        if quantity.name != "interaction_energy" or has_hard_core(self._observer.problem):
            return
        if self._observer.propagators.least_biased.interacts and not abs(band.value[0]) > 3 * band.error[0]:
            self._names["rare"][quantity.name] = None

    def _note(self, cause: str, quantity: Quantity, bias: np.ndarray, band: Band) -> None:
        if (bias > band.error / 2).any():
            self._names[cause][quantity.name] = None

    def warnings(self) -> Iterator[str]:
        yield from self._about_length()
        yield from (
            self._messages[cause].format(", ".join(each)) for cause, each in self._names.items() if each
        )
        yield from self._about_forward_walking() if "pure" in self._data.sums else ()
        yield from self._about_one_step()

    def _about_length(self) -> Iterator[str]:
        observer, sums = self._observer, self._data.sums
        shortest = min((each.history for each in self._data.estimates), key=lambda each: each.time)
        needed = observer.demand.steps(shortest.choices)
        absent = "mixed" not in sums or (observer.walks_forward and "pure" not in sums)
        if absent or shortest.steps < 0.75 * needed:
            outcome = "some estimates are missing" if absent else "their error bars may be too small"
            yield (
                f"The run is too short for its observables, so {outcome}: {shortest.steps} steps were taken "
                f"and at least {needed:.3g} are needed."
            )

    def _about_forward_walking(self) -> Iterator[str]:
        data, slow_time = self._data, self._observer.slow_time
        short = data.forward_time < FORWARD_IN_SLOW_TIMES / 2 * slow_time
        if short and not self._names["forward"] and not all(each.exact for each in data.estimates):
            yield (
                f"The forward time {data.forward_time:.3g} is short against the slowest relaxation, "
                f"{slow_time:.3g}, so the pure estimates may keep part of the mixed estimate's bias. "
                "Raise observables.forward_time."
            )
        if not data.ancestors >= FEWEST_ANCESTORS:
            walkers = min(each.choices.walkers for each in data.estimates)
            needed = walkers_for(FEWEST_ANCESTORS, walkers, data.ancestors or 1.0)
            guide = self._observer.propagators.least_biased.guide
            cure = _FIT_THE_GUIDE if has_pairs(guide.problem) and guide.trial.shape is None else ""
            yield (
                f"After the forward time the walkers descend from only {data.ancestors:.2g} ancestors, so "
                f"the pure estimates are unreliable. Raise method.walkers to {needed:.0f} or more, or "
                f"improve the trial function.{cure}"
            )

    def _about_one_step(self) -> Iterator[str]:
        """A good trial function makes the energy right at a large step, but not the positions."""
        propagators, choices = self._observer.propagators, [each.choices for each in self._data.estimates]
        step, single = choices[0].time_step, len({each.epsilon for each in choices}) == len(choices)
        large = step > propagators.scales[choices[0].epsilon].largest_step / 4
        if propagators.projects and propagators.least_biased.drifts and large and single:
            yield (
                f"The bias of the time step {step:.3g} is not in the observables' error bars. "
                "Leave method.time_step out to extrapolate."
            )
