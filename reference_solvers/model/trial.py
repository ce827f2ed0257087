"""The trial function Π χ_s(r) Π f(r), which defines the fixed-phase and effective Hamiltonians."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.model.checks import per_channel
from reference_solvers.model.system import System, natural_lengths

Radial = Callable[[np.ndarray], Any]
Position = Sequence[np.ndarray]


@dataclass(frozen=True)
class Trial:
    """The trial function Π χ_s(r) Π f(r), which defines the fixed-phase and effective Hamiltonians.

    - `spinor`: a function `spinor(x, y, ...)` that returns the complex (χ↑, χ↓), with the envelope of the
      trap included. It needs no normalisation. In a box it must be periodic.
    - `pair_factor`: f, as a function of the minimum-image distance, or a mapping of up_up, up_down and
      down_down to such functions. It may not be negative. By default it is 1.
    - `phases`: a function `phases(x, y, ...)` that returns (φ↑, φ↓). It is needed only if a component of the
      spinor vanishes everywhere, and so has no phase of its own.
    """

    spinor: Callable[..., Any]
    pair_factor: Radial | Mapping[str, Radial] | None = None
    phases: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        optional = [self.phases, *(f for row in pair_factors(self) for f in row)]
        if not callable(self.spinor) or not all(f is None or callable(f) for f in optional):
            raise BadInput("trial", "spinor, pair_factor and phases must be functions.")


def spinor_at(trial: Trial, position: Position) -> np.ndarray:
    return two_components("trial", trial.spinor, position, complex)


def phase_factors(trial: Trial, position: Position) -> np.ndarray:
    """The diagonal of U, e^{iφ_s}."""
    if trial.phases is not None:
        return np.exp(1j * two_components("trial", trial.phases, position, float))
    return np.exp(1j * np.angle(spinor_at(trial, position)))


def joint_phase_factors(trial: Trial, positions: Sequence[Position]) -> np.ndarray:
    """U for all particles, with one spin index each."""
    factors = [phase_factors(trial, position) for position in positions]
    return factors[0] if len(factors) == 1 else factors[0][:, None] * factors[1]


def pair_factors(trial: Trial) -> list[list[Any]]:
    return per_channel("pair_factor", trial.pair_factor)


def scattered_points(system: System, seed: int = 0) -> list[np.ndarray]:
    """Points in general position near the origin, on which properties of a trial function are tested."""
    random = np.random.default_rng(seed)
    widths = [
        side / 2 if math.isfinite(side) else 2 / math.sqrt(omega) if omega else _length(system, axis)
        for axis, (side, omega) in enumerate(zip(system.box, system.trap, strict=True))
    ]
    return [random.uniform(-width, width, 64) for width in widths]


def _length(system: System, axis: int) -> float:
    return float(natural_lengths(system, [side / 2 for side in system.box])[axis])


def moved(position: Position, axis: int, distance: Any) -> list[np.ndarray]:
    return [x + distance if index == axis else x for index, x in enumerate(position)]


def occupied_spins(trial: Trial, system: System) -> np.ndarray:
    """Which of the two components do not vanish everywhere."""
    largest = np.abs(spinor_at(trial, scattered_points(system))).max(axis=1)
    return largest > 1e-12 * largest.max()


def in_both_spins(trial: Trial, system: System) -> Trial:
    """A component that vanishes everywhere takes the other's modulus, as a faint admixture of it would."""
    if occupied_spins(trial, system).all():
        return trial

    def spinor(*position: np.ndarray) -> np.ndarray:
        return np.abs(spinor_at(trial, position)).max(axis=0) * phase_factors(trial, position)

    return replace(trial, spinor=spinor)


def gaussian_wave(trial: Trial, system: System, axis: int) -> tuple[float, float] | None:
    """k and w, if the trial is exp(ikx − wx²/2) times a spinor that does not depend on this coordinate."""
    points = scattered_points(system)
    x = points[axis]
    spinor, at_zero = spinor_at(trial, points), spinor_at(trial, moved(points, axis, -x))
    step = 1e-4 * np.abs(x).max()
    momentum = float(np.angle(np.vdot(at_zero, spinor_at(trial, moved(points, axis, step - x)))) / step)
    here, there = np.linalg.norm(spinor, axis=0), np.linalg.norm(at_zero, axis=0)
    width = float(np.median(-2 * np.log((here + 1e-300) / (there + 1e-300)) / x**2))
    if math.isfinite(side := system.box[axis]):
        momentum, width = 2 * np.pi / side * round(momentum * side / (2 * np.pi)), 0.0
    elif width <= 0:
        return None
    mismatch = spinor - np.exp(1j * momentum * x - width * x**2 / 2) * at_zero
    return (momentum, width) if np.abs(mismatch).max() < 1e-8 * np.abs(spinor).max() else None


def check_trial(trial: Trial, system: System) -> None:
    if not isinstance(trial, Trial):
        raise BadInput("trial", "must be a Trial, such as Trial(lambda x: (up(x), down(x))).")
    points = scattered_points(system)
    spinor = spinor_at(trial, points)
    accuracy = 1e-6 * np.abs(spinor).max()
    if not spinor.any():
        raise BadInput("trial", "the spinor vanishes everywhere.")
    if trial.phases is None and not spinor.any(axis=1).all():
        raise BadInput("trial", "one component vanishes everywhere, so it has no phase. Give `phases` too.")
    if np.abs(np.abs(spinor) * phase_factors(trial, points) - spinor).max() > accuracy:
        raise BadInput("trial", "`phases` are not the phases of `spinor`.")
    for axis, side in enumerate(system.box):
        if (
            math.isfinite(side)
            and np.abs(spinor_at(trial, moved(points, axis, side)) - spinor).max() > accuracy
        ):
            raise BadInput(
                "trial", f"is not periodic along {'xyz'[axis]}. Its momenta must be multiples of 2π/{side:g}."
            )


def two_components(name: str, function: Callable[..., Any], position: Position, dtype: type) -> np.ndarray:
    components = function(*position)
    values: np.ndarray = np.empty((2, *np.broadcast_shapes(*map(np.shape, position))), dtype)
    try:
        values[0], values[1] = components
    except (TypeError, ValueError):
        raise BadInput(name, "must return two arrays, up and down, shaped like the coordinates.") from None
    if not np.isfinite(values).all():
        raise BadInput(name, "is infinite or undefined somewhere on the grid.")
    return values
