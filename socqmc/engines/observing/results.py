"""The observables of a result, each estimate under its label, and the doubts about them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from socqmc.engines.analysis import Ladder
from socqmc.engines.observing.estimates import Band, Measurements, beyond_doubt, combine
from socqmc.engines.observing.observer import FORWARD_IN_SLOW_TIMES, Observer
from socqmc.observables.quantity import Quantity

_FEWEST_ANCESTORS = 8
_LOST_DENSITY = 1e-3
_SLOWEST_DECAY = 0.9


class Observed:
    """`details`, `arrays` and `warnings` go into the result."""

    def __init__(self, observer: Observer, ladders: dict[float, Ladder]) -> None:
        self._observer, self._validity = observer, observer.validity
        self._unsettled: dict[str, list[str]] = defaultdict(list)
        self.details: dict[str, Any] = {"values": {}, "curves": {}, "withheld": []}
        self.arrays: dict[str, np.ndarray] = {}
        self._data, start = Measurements(observer, ladders), 1
        for observable in observer.observables.values():
            for quantity in observable.quantities:
                for label, band in self._estimates(quantity, start).items():
                    self._publish(quantity, label, band)
                start += quantity.columns
        withheld = (
            reason
            for label in self._validity.wanted
            for observable in observer.observables.values()
            for reason in self._validity.withheld(label, observable)
        )
        self.details["withheld"] = list(dict.fromkeys(withheld))
        asked = self.details["withheld"] if observer.options.estimates else []
        self.warnings = [*asked, *self._about_length(), *self._about_forward_walking(), *self._about_biases()]

    def _estimates(self, quantity: Quantity, start: int) -> dict[str, Band]:
        data, validity = self._data, self._validity
        labels = [each for each in validity.wanted if validity.objection(each, quantity.operator) is None]
        if not labels or "mixed" not in data.sums:
            return {}
        mixed = self._limit("mixed", quantity, start)
        if data.estimates[0].point.release:
            self._note("release", quantity, beyond_doubt(data.change("mixed", quantity, start), mixed), mixed)
        bands = {label: mixed for label in labels if label in ("mixed", "variational")}
        if "extrapolated" in labels and "variational" in data.sums:
            variational = data.limit("variational", quantity, start)[0]
            bands = {
                "variational": variational,
                **bands,
                "extrapolated": combine([2, -1], [mixed, variational]),
            }
        if "pure" in labels and "pure" in data.sums:
            pure = bands["pure"] = self._limit("pure", quantity, start)
            # If the changes shrink geometrically, the first and the second half give what is still to come.
            late = data.change("pure", quantity, start)
            early = pure.value - late.value - mixed.value
            decay = np.where(early * late.value > 0, np.fmin(late.value / early, _SLOWEST_DECAY), 0.5)
            self._note("forward", quantity, beyond_doubt(late, pure) * decay / (1 - decay), pure)
        return bands

    def _limit(self, name: str, quantity: Quantity, start: int) -> Band:
        band, shift = self._data.limit(name, quantity, start)
        self._note("step", quantity, beyond_doubt(shift, band), band)
        return band

    def _note(self, cause: str, quantity: Quantity, remainder: np.ndarray, band: Band) -> None:
        if (remainder > band.error / 2).any() and quantity.name not in self._unsettled[cause]:
            self._unsettled[cause].append(quantity.name)

    def _publish(self, quantity: Quantity, label: str, band: Band) -> None:
        name, curve = quantity.name, quantity.curve
        if curve is None:
            entry = {"value": float(band.value[0]), "error": float(band.error[0])}
            self.details["values"].setdefault(name, {})[label] = entry
            return
        facts = {key: value for key, value in vars(curve).items() if key != "points"}
        parts = self.details["curves"].setdefault(name, facts | {"parts": {}})["parts"]
        parts.setdefault(quantity.part, []).append(label)
        path = f"observables/{name}/{quantity.part}/{label}"
        self.arrays |= {
            f"observables/{name}/points": curve.points,
            path: band.value,
            f"{path}_error": band.error,
        }
        if name.startswith("density") and quantity.part == "total" and len(curve.points) > 1:
            held = band.value.sum() * (curve.points[1] - curve.points[0]) / self._observer.run.particles
            if held < 1 - _LOST_DENSITY and label != "extrapolated" and name not in self._unsettled["extent"]:
                self._unsettled["extent"].append(name)

    def _about_length(self) -> Iterator[str]:
        observer, sums = self._observer, self._data.sums
        point = min((each.point for each in self._data.estimates), key=lambda p: p.steps * p.time_step)
        needed = observer.shortest_time / point.time_step
        absent = "mixed" not in sums or (observer.walks_forward and "pure" not in sums)
        if absent or point.steps < 0.75 * needed:
            outcome = "some estimates are missing" if absent else "their error bars may be too small"
            yield (
                f"The run is too short for its observables, so {outcome}: {point.steps} steps were taken "
                f"and at least {needed:.3g} are needed."
            )

    def _about_forward_walking(self) -> Iterator[str]:
        observer = self._observer
        if "pure" not in self._data.sums:
            return
        points = [(each.point, each.point.record) for each in self._data.estimates if each.point.record]
        time = min(each.ring * each.stride * point.resample_steps * point.time_step for point, each in points)
        ancestors = min(each.ancestors / each.series["pure"].entries for _, each in points)
        self.details |= {"forward_time": time, "ancestors": ancestors}
        exact = all(each.exact for each in self._data.estimates)
        if names := self._unsettled["forward"]:
            yield (
                f"The pure estimates of {', '.join(names)} were still changing after a forward time of "
                f"{time:.3g}, so part of the mixed estimate's bias is left. Raise observables.forward_time."
            )
        elif time < FORWARD_IN_SLOW_TIMES / 2 * observer.slow_time and not exact:
            yield (
                f"The forward time {time:.3g} is short against the slowest relaxation, {observer.slow_time:.3g}, "
                "so the pure estimates may keep part of the mixed estimate's bias. Raise observables.forward_time."
            )
        if not ancestors >= _FEWEST_ANCESTORS:
            yield (
                f"After the forward time the walkers descend from only {ancestors:.2g} ancestors, so the pure "
                "estimates and their errors are unreliable. Raise method.walkers or improve the trial function."
            )

    def _about_biases(self) -> Iterator[str]:
        run, finest = self._observer.run, self._data.estimates[self._data.finest]
        if names := self._unsettled["release"]:
            yield (
                f"Release found no plateau for {', '.join(names)} up to an age of {finest.point.release:.3g}. "
                "Try a longer method.release."
            )
        if names := self._unsettled["step"]:
            yield (
                f"Extrapolating to zero step moves {', '.join(names)} by several error bars, and a part of that "
                "bias may be left. Give a list of smaller steps in method.time_step."
            )
        # An exact trial function makes the energy right at any step, but not the positions.
        large = finest.point.time_step > run.scales[finest.point.epsilon].largest_step / 4
        if run.diffusing and len(self._data.estimates) == 1 and large and self._is_inhomogeneous():
            yield (
                f"The bias of the time step {finest.point.time_step:.3g} is not in the observables' error bars. "
                "Leave method.time_step out to extrapolate."
            )
        if names := self._unsettled["extent"]:
            yield f"Part of the cloud lies beyond the bins of {', '.join(names)}. Raise observables.extent."

    def _is_inhomogeneous(self) -> bool:
        model = self._validity.steppers[0].model[0]
        return bool(model["width"].any() or model["striped"] or model["interacting"])
