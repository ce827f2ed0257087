"""A result's observables by name, as in `result.observables.stripe_contrast.pure.value`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

if TYPE_CHECKING:
    import numpy as np

Kind = TypeVar("Kind")


class Value(NamedTuple):
    value: float
    error: float


class Values(NamedTuple):
    """One for each point of a curve, or as [x, y] for a map."""

    value: np.ndarray
    error: np.ndarray


class _Named:
    """It has only the attributes that were measured."""

    def __init__(self, name: str, parts: Mapping[str, Any]) -> None:
        vars(self).update(parts, _name=name, _parts=list(parts))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            raise AttributeError(_absent(self._name, name, self._parts))

    def __repr__(self) -> str:
        parts = ", ".join(f"{name}={vars(self)[name]!r}" for name in vars(self)["_parts"])
        return f"{type(self).__name__}({parts})"


class Estimates(_Named, Generic[Kind]):
    """Of one quantity. Which of them exist depends on the method and on the operator."""

    variational: Kind
    mixed: Kind
    extrapolated: Kind
    pure: Kind


class MeasuredCurve(_Named):
    points: np.ndarray


class Density(MeasuredCurve):
    total: Estimates[Values]
    up: Estimates[Values]
    down: Estimates[Values]


class PairCurve(MeasuredCurve):
    total: Estimates[Values]
    up_up: Estimates[Values]
    up_down: Estimates[Values]
    down_down: Estimates[Values]


class MeasuredMap(_Named):
    x: np.ndarray
    y: np.ndarray


class PairMap(MeasuredMap):
    total: Estimates[Values]
    up_up: Estimates[Values]
    up_down: Estimates[Values]
    down_down: Estimates[Values]


class StructureFactor(MeasuredCurve):
    density: Estimates[Values]
    spin: Estimates[Values]


class Measured(dict[str, Any]):
    """The `observables` object of the JSON, with each quantity as an attribute too.

    A quantity that is not declared here is an attribute all the same, which editors do not complete.
    """

    polarisation: Estimates[Value]
    stripe_contrast: Estimates[Value]
    kinetic_energy: Estimates[Value]
    coupling_energy: Estimates[Value]
    kinetic_and_coupling_energy: Estimates[Value]
    potential_energy: Estimates[Value]
    interaction_energy: Estimates[Value]
    condensate_fraction: Estimates[Value]
    density_x: Density
    density_y: Density
    density_z: Density
    pair_distance: PairCurve
    pair_distribution: PairCurve
    structure_factor_x: StructureFactor
    structure_factor_y: StructureFactor
    structure_factor_z: StructureFactor
    density_matrix: Density
    momentum_distribution_x: Density
    momentum_distribution_y: Density
    momentum_distribution_z: Density
    pair_map: PairMap
    withheld: list[str]
    forward_time: float
    ancestors: float

    _arrays: Mapping[str, np.ndarray]

    @classmethod
    def of(cls, details: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Measured:
        measured = cls(details)
        measured._arrays = arrays
        return measured

    def _quantity(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self["values"]:
            estimates = {label: Value(**entry) for label, entry in self["values"][name].items()}
            return Estimates(name, estimates)
        if name in self["curves"]:
            return MeasuredCurve(name, self._parts(name, self["curves"][name], "points"))
        if name in self.get("maps", ()):
            return MeasuredMap(name, self._parts(name, self["maps"][name], "x", "y"))
        if name in self:
            return self[name]
        raise AttributeError(_absent("observables", name, self._quantities))

    # Hidden from type checkers, so that they catch a misspelt name.
    if not TYPE_CHECKING:
        __getattr__ = _quantity

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._quantities, *self]

    @property
    def _quantities(self) -> list[str]:
        return [*self["values"], *self["curves"], *self.get("maps", ())]

    def _parts(self, name: str, facts: Mapping[str, Any], *axes: str) -> dict[str, Any]:
        parts: dict[str, Any] = {axis: self._arrays[f"observables/{name}/{axis}"] for axis in axes}
        for part, labels in facts["parts"].items():
            paths = {label: f"observables/{name}/{part}/{label}" for label in labels}
            bands = {
                label: Values(self._arrays[path], self._arrays[f"{path}_error"])
                for label, path in paths.items()
            }
            parts[part] = Estimates(f"{name}.{part}", bands)
        return parts


def _absent(owner: str, name: str, present: list[str]) -> str:
    return (
        f"{owner} has no {name!r} in this result. It has {', '.join(present) or 'nothing yet'}. "
        "If that was asked for, see result.warnings and result.observables.withheld."
    )
