"""The [system] table: how many particles, and the space that holds them."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator

from socqmc.errors import InputError
from socqmc.model import limits
from socqmc.model.section import Section
from socqmc.model.values import NonNegatives, Number, Numbers, Positive, Sides, is_list, shown, whole


def _populations(value: Any) -> tuple[int, int]:
    if not is_list(value) or len(value) != 2:
        raise ValueError(f"{shown(value)} is not a list of two whole numbers. Write [N↑, N↓].")
    count = whole(0, limits.PARTICLES)
    return count(value[0]), count(value[1])


class System(Section):
    """Particles in a box, a trap, or a box along some axes and a trap along the others."""

    table: ClassVar[str] = "system"
    exclusive: ClassVar = (("box", "density", "gas_parameter"),)

    particles: Annotated[int, PlainValidator(whole(1, limits.PARTICLES))]
    dimensions: Annotated[int, PlainValidator(whole(1, 3))] = 3
    box: Sides | None = None
    density: Positive | None = None
    gas_parameter: Number | None = None
    trap: NonNegatives | None = None
    twist: Numbers = 0.0
    rotation: Number = 0.0
    populations: Annotated[tuple[int, int], PlainValidator(_populations)] | None = None

    def _check(self) -> None:
        if self.populations and sum(self.populations) != self.particles:
            up = round(self.particles * self.populations[0] / (sum(self.populations) or 1))
            raise self._refusal(
                "populations",
                f"add up to {sum(self.populations)}, but system.particles is {self.particles}. Change that, "
                f"or write two numbers with that sum, such as [{up}, {self.particles - up}].",
            )

    def frequencies(self) -> np.ndarray:
        return per_axis("system.trap", self.trap or 0.0, self.dimensions)

    def sides(self, side_x: float | None = None) -> np.ndarray:
        """The period of each axis, inf where it is trapped. A density shares its volume equally."""
        trapped = self.frequencies() > 0
        if self.gas_parameter is not None:
            raise self._refusal("gas_parameter", "gives a box only with the force. Read Problem.sides.")
        if self.density is not None:
            return self._sides_at(self.density, trapped, side_x)
        sides = per_axis("system.box", self.box or np.inf, self.dimensions)
        for axis, periodic, held in zip("xyz", np.isfinite(sides), trapped, strict=False):
            if periodic and held:
                raise InputError(
                    "system.trap",
                    f"axis {axis} is both periodic and trapped. "
                    "Give one value per axis, with box = inf or trap = 0 on each.",
                )
            if not periodic and not held:
                raise InputError(
                    "system.box",
                    f"axis {axis} is neither periodic nor trapped. Give it a side in system.box "
                    "or a frequency in system.trap.",
                )
        return sides

    def _sides_at(self, density: float, trapped: np.ndarray, side_x: float | None) -> np.ndarray:
        periodic = int((~trapped).sum())
        if periodic == 0:
            raise InputError("system.density", "every axis is trapped, so there is no volume. Remove it.")
        volume = self.particles / density
        if side_x is None:
            return np.where(trapped, np.inf, volume ** (1 / periodic))
        if trapped[0] or periodic == 1:
            raise InputError(
                "trial.periods",
                "needs x and at least one more axis to be periodic. Use trial.winding instead.",
            )
        sides = np.where(trapped, np.inf, (volume / side_x) ** (1 / (periodic - 1)))
        sides[0] = side_x
        return sides


def check_rotation(system: System) -> None:
    trap = system.frequencies()[:2]
    if system.rotation and np.count_nonzero(trap) < 2:
        raise InputError(
            "system.rotation", "turns the x-y plane, so it needs a trap along both. Add it to system.trap."
        )
    if system.rotation and abs(system.rotation) >= 2 * trap.min():
        raise InputError(
            "system.rotation",
            f"{system.rotation:g} is at or above the trap's frequency 2ω = {2 * trap.min():g}, so the gas "
            "flies apart. Lower it, or raise system.trap.",
        )


def at_density(system: System, density: float) -> System:
    keys: dict[str, Any] = {"gas_parameter": None, "density": density}
    return System(**system.to_dict() | keys)


def along_x(key: str, value: Any, dimensions: int) -> np.ndarray:
    """A vector, of which one number is the x component."""
    vector = np.array(value if isinstance(value, tuple) else [value] + [0] * (dimensions - 1), dtype=float)
    if len(vector) != dimensions:
        raise InputError(key, f"has {len(vector)} entries in {dimensions} dimensions. Write one per axis.")
    return vector


def per_axis(key: str, value: Any, dimensions: int) -> np.ndarray:
    if isinstance(value, tuple) and len(value) != dimensions:
        raise InputError(
            key, f"has {len(value)} entries in {dimensions} dimensions. Write one number, or one per axis."
        )
    return np.full(dimensions, value, dtype=float)
