"""The observables of a result, each estimate under its label."""

from __future__ import annotations

from typing import Any

import numpy as np

from socqmc.engines.analysis import Ladder
from socqmc.engines.observing.doubts import Doubts
from socqmc.engines.observing.estimates import Band, Measurements, combine
from socqmc.engines.observing.observer import Observer
from socqmc.observables.quantity import Quantity


class Observed:
    """`details`, `arrays` and `warnings` go into the result."""

    def __init__(self, observer: Observer, ladders: dict[float, Ladder]) -> None:
        self._validity, self._data = observer.validity, Measurements(observer, ladders)
        self._doubts = Doubts(observer, self._data)
        observables = observer.observables.values()
        withheld = self._validity.withheld(observables)
        self.details: dict[str, Any] = {"values": {}, "curves": {}, "withheld": withheld}
        self.arrays: dict[str, np.ndarray] = {}
        start = 1
        for quantity in (each for observable in observables for each in observable.quantities):
            for label, band in self._estimates(quantity, start).items():
                self._publish(quantity, label, band)
            start += quantity.columns
        if "pure" in self._data.sums:
            self.details |= {"forward_time": self._data.forward_time, "ancestors": self._data.ancestors}
        self.warnings = [
            *(withheld if observer.options.estimates else ()),
            *(warning for observable in observables for warning in observable.warnings),
            *self._doubts.warnings(),
        ]

    def _estimates(self, quantity: Quantity, start: int) -> dict[str, Band]:
        data, doubts, validity = self._data, self._doubts, self._validity
        labels = [each for each in validity.wanted if validity.objection(each, quantity.operator) is None]
        if not labels or "mixed" not in data.sums:
            return {}
        mixed, shift = data.limit("mixed", quantity, start)
        doubts.weigh_step(quantity, mixed, shift)
        doubts.weigh_extent(quantity, mixed)
        doubts.weigh_encounters(quantity, mixed)
        if data.estimates[0].point.release:
            doubts.weigh_projection("release", quantity, mixed, *data.changes("mixed", quantity, start))
        bands = {label: mixed for label in labels if label in ("mixed", "variational")}
        if "extrapolated" in labels and "variational" in data.sums:
            variational = data.limit("variational", quantity, start)[0]
            extrapolated = combine([2, -1], [mixed, variational])
            bands = {"variational": variational, **bands, "extrapolated": extrapolated}
            if "pure" not in labels:
                doubts.weigh_extrapolation(quantity, extrapolated, mixed, variational)
        if "pure" in labels and "pure" in data.sums:
            bands["pure"], shift = data.limit("pure", quantity, start)
            doubts.weigh_step(quantity, bands["pure"], shift)
            doubts.weigh_projection(
                "forward", quantity, bands["pure"], *data.changes("pure", quantity, start)
            )
        return bands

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
        self.arrays[f"observables/{name}/points"] = curve.points
        self.arrays[path], self.arrays[f"{path}_error"] = band.value, band.error
