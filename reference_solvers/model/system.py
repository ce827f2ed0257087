"""The one-body problem: h = −∇² + Σ ω_a² r_a² + potential(r) + A·p + B, with ħ²/2M = 1."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.model.checks import number, one_of, per_axis, real_values
from reference_solvers.model.coupling import Coupling


class System:
    """What one particle feels: h = −∇² + Σ ω_a² r_a² + potential(r) + Σ A_a p_a + B, with ħ²/2M = 1.

    - `dimensions`: 1, 2 or 3.
    - `coupling`: a `Coupling`, which holds A and B. By default there is none.
    - `trap`: ω, as one number or one per axis. It must be 0 along a periodic axis.
    - `box`: the periodic side, as one number or one per axis, with inf for an open axis. A box is centred
      on the origin.
    - `potential`: any further potential, as a function `potential(x, y, ...)` with real, finite values. It
      gets one array per axis, and they broadcast.
    - `rotation`: Ω_r, which adds −Ω_r (x p_y − y p_x). It must stay below the trap's frequency, 2ω.

    Each is kept as an attribute, `trap` and `box` as tuples with one entry per axis.
    """

    def __init__(
        self,
        dimensions: int,
        coupling: Coupling | None = None,
        *,
        trap: float | Sequence[float] = 0.0,
        box: float | Sequence[float] = math.inf,
        potential: Callable[..., Any] | None = None,
        rotation: float = 0.0,
    ) -> None:
        one_of("dimensions", dimensions, (1, 2, 3))
        self.dimensions = dimensions = int(dimensions)
        self.coupling = Coupling() if coupling is None else coupling
        self.trap = tuple(number("trap", omega, at_least=0) for omega in per_axis("trap", trap, dimensions))
        self.box = tuple(
            math.inf if side == math.inf else number("box", side, positive=True)
            for side in per_axis("box", box, dimensions)
        )
        self.potential = potential
        self.rotation = number("rotation", rotation)
        if not isinstance(self.coupling, Coupling):
            raise BadInput("coupling", "must be a Coupling, such as raman(1.0, 0.5) or Coupling(A, B).")
        if self.coupling.A[dimensions:].any():
            raise BadInput("coupling", f"acts along an axis that {dimensions} dimensions do not have.")
        if potential is not None and not callable(potential):
            raise BadInput("potential", "must be a function of the coordinates, such as lambda x, y: x**4.")
        if any(omega and math.isfinite(side) for omega, side in zip(self.trap, self.box, strict=True)):
            raise BadInput("trap", "acts along a periodic axis. Give that axis trap 0, or box inf.")
        if self.rotation:
            _check_rotation(self)

    def __repr__(self) -> str:
        return (
            f"System({self.dimensions}, {self.coupling!r}, trap={self.trap}, box={self.box}, "
            f"potential={self.potential!r}{f', rotation={self.rotation}' * bool(self.rotation)})"
        )


def _check_rotation(system: System) -> None:
    if system.dimensions == 1 or any(map(math.isfinite, system.box[:2])):
        raise BadInput("rotation", "turns the x-y plane, so it needs both of those axes, and both open.")
    frequency = 2 * min(system.trap[:2])
    if abs(system.rotation) < frequency:
        return
    if system.potential is not None:
        # A steeper wall holds the gas at any rotation.
        angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        far = 1e3 / math.sqrt(abs(system.rotation)) * np.array([np.cos(angles), np.sin(angles), 0 * angles])
        ring = list(far[: system.dimensions])
        with np.errstate(all="ignore"):
            held = sum((w * x) ** 2 for w, x in zip(system.trap, ring, strict=True)) + system.potential(*ring)
        if np.all(held > 1.01 * centrifugal_energy(system, ring)):
            return
    raise BadInput(
        "rotation",
        f"{system.rotation:g} is at or above the trap's frequency 2ω = {frequency:g}, so the gas flies "
        "apart. "
        "Lower it, or tighten the trap.",
    )


def centrifugal_energy(system: System, position: Sequence[np.ndarray]) -> Any:
    """The most that the rotation can lower the energy of a particle at this place."""
    return sum((system.rotation * x / 2) ** 2 for x in position[:2]) if system.rotation else 0.0


def wrap(system: System, vector: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The image nearest to the origin."""
    return [
        x - side * np.round(x / side) if math.isfinite(side) else x
        for x, side in zip(vector, system.box, strict=True)
    ]


def potential_anywhere(system: System, position: list[np.ndarray]) -> np.ndarray:
    """With the pull of a rotation. Far out a user's function may overflow, which counts as a wall."""
    total = sum((omega * x) ** 2 for omega, x in zip(system.trap, position, strict=True))
    total = total - centrifugal_energy(system, position)
    if system.potential is None:
        return np.asarray(total)
    with np.errstate(all="ignore"):
        extra = np.asarray(system.potential(*wrap(system, position)))
    if extra.dtype.kind not in "biuf" or extra.shape not in ((), np.shape(total)):
        raise BadInput("potential", "must return one real number for each point.")
    return np.clip(np.nan_to_num(total + extra, nan=1e100), -1e100, 1e100)


def natural_lengths(system: System, limits: Sequence[float]) -> np.ndarray:
    """Per axis, the shortest x over which the potential changes by about 1/x², or else the axis's limit."""
    lengths = []
    for axis, limit in enumerate(limits):
        x = np.minimum(np.geomspace(1e-15, 1e15, 601), limit)
        line = [np.outer([1, 0.5, -0.5, -1], x) * (a == axis) for a in range(system.dimensions)]
        felt = np.ptp(potential_anywhere(system, line), axis=0) * x**2 > 0.7
        lengths.append(x[felt.argmax()] if felt.any() else limit if math.isfinite(limit) else 1.0)
    return np.array(lengths)


def external_potential(system: System, position: Sequence[np.ndarray]) -> np.ndarray:
    shape = np.broadcast_shapes(*map(np.shape, position))
    total = np.zeros(shape)
    for omega, x in zip(system.trap, position, strict=True):
        total += (omega * x) ** 2
    if system.potential is not None:
        total += real_values("potential", system.potential(*wrap(system, position)), shape)
    return total
