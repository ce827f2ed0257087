"""The observables of a result, each estimate under its label."""

from __future__ import annotations

from typing import Any

import numpy as np

from socqmc.estimators.bias_warnings import BiasWarnings
from socqmc.estimators.extrapolation import StepFits
from socqmc.estimators.measurements import Measurements, combine
from socqmc.estimators.observer import Observer
from socqmc.estimators.quantity import Band, Map, Quantity


class Observed:
    """`details`, `arrays` and `warnings` go into the result."""

    def __init__(self, observer: Observer, fits: StepFits) -> None:
        self._validity, self._data = observer.validity, Measurements(observer, fits)
        self._biases = BiasWarnings(observer, self._data)
        observables = observer.observables
        withheld = self._validity.withheld(observables)
        self.details: dict[str, Any] = {"values": {}, "curves": {}, "withheld": withheld}
        self.arrays: dict[str, np.ndarray] = {}
        for quantity in (each for observable in observables for each in observable.quantities if each.shown):
            for label, band in self._estimates(quantity).items():
                self._publish(quantity, label, band)
        if "pure" in self._data.sums:
            self.details |= {"forward_time": self._data.forward_time, "ancestors": self._data.ancestors}
        measured = observables if "mixed" in self._data.sums else []
        self.warnings = [
            *(withheld if observer.options.estimates else ()),
            *(warning for observable in observables for warning in observable.warnings),
            *(doubt for observable in measured for doubt in observable.doubts(self._data.average)),
            *self._biases.warnings(),
        ]

    def _estimates(self, quantity: Quantity) -> dict[str, Band]:
        data, biases, validity = self._data, self._biases, self._validity
        labels = [each for each in validity.wanted if validity.objection(each, quantity.operator) is None]
        if not labels or "mixed" not in data.sums:
            return {}
        mixed, shift = data.limit("mixed", quantity)
        biases.weigh_step(quantity, mixed, shift)
        biases.weigh_extent(quantity, mixed)
        biases.weigh_encounters(quantity, mixed)
        if data.has_partial_projections:
            biases.weigh_projection("plateau", quantity, mixed, *data.changes("mixed", quantity))
        bands = {label: mixed for label in labels if label in ("mixed", "variational")}
        if "extrapolated" in labels and "variational" in data.sums:
            variational = data.limit("variational", quantity)[0]
            extrapolated = combine([2, -1], [mixed, variational])
            bands = {"variational": variational, **bands, "extrapolated": extrapolated}
            if "pure" not in labels:
                biases.weigh_extrapolation(quantity, extrapolated, mixed, variational)
                biases.weigh_depletion(quantity, extrapolated)
        if "pure" in labels and "pure" in data.sums:
            bands["pure"], shift = data.limit("pure", quantity)
            biases.weigh_step(quantity, bands["pure"], shift)
            biases.weigh_projection("forward", quantity, bands["pure"], *data.changes("pure", quantity))
        return bands

    def _publish(self, quantity: Quantity, label: str, band: Band) -> None:
        name, curve = quantity.name, quantity.curve
        if curve is None:
            entry = {"value": float(band.value[0]), "error": float(band.error[0])}
            self.details["values"].setdefault(name, {})[label] = entry
            return
        if isinstance(curve, Map):
            kind, axes = "maps", {"x": curve.x, "y": curve.y}
            band = Band(curve.unfolded(band.value), curve.unfolded(band.error))
        else:
            kind, axes = "curves", {"points": curve.points}
        facts = {key: value for key, value in vars(curve).items() if key not in axes}
        parts = self.details.setdefault(kind, {}).setdefault(name, facts | {"parts": {}})["parts"]
        parts.setdefault(quantity.part, []).append(label)
        path = f"observables/{name}/{quantity.part}/{label}"
        self.arrays |= {f"observables/{name}/{axis}": points for axis, points in axes.items()}
        self.arrays[path], self.arrays[f"{path}_error"] = band.value, band.error
