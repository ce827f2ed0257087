"""The continuous parameters of a trial function, as numbers that a minimiser can turn."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from socqmc.fitting.scope import fits_trial
from socqmc.model import Problem
from socqmc.model.problem import momentum_setting
from socqmc.trial.spinor import build_spinor

Settings = dict[str, Any]

_DECIMALS = 6


@dataclass(frozen=True)
class Knob:
    """`write` puts a value into settings. `step` is a change that alters the energy noticeably but mildly."""

    name: str
    value: float
    step: float
    write: Callable[[Settings, float], None]


def knobs_of(problem: Problem) -> list[Knob]:
    # A fit chooses the widths and the pair factor itself.
    envelope = [] if fits_trial(problem) else [*_widths(problem), *_pair_range(problem)]
    return [*envelope, *_spinor(problem), *_momentum(problem)]


def turned(knobs: Sequence[Knob], values: Sequence[float]) -> Settings:
    settings: Settings = {}
    for knob, value in zip(knobs, values, strict=True):
        knob.write(settings, float(value))
    return settings


def _momentum(problem: Problem) -> list[Knob]:
    """Along coupled axes that are open, or whose side follows the wave."""
    momentum, free = np.array(momentum_setting(problem)), np.isinf(problem.sides)
    if problem.trial.periods is not None:
        free[0] = not momentum[1:][~free[1:]].any()
    scales = np.linalg.norm(problem.matrices[0], ord=2, axis=(1, 2)) / 2

    def write(axis: int, settings: Settings, value: float) -> None:
        vector: list[float] = settings.setdefault("trial.momentum", list(momentum.tolist()))
        vector[axis] = _rounded(value, scales[axis])

    return [
        Knob("momentum", momentum[axis], 0.05 * scales[axis], partial(write, axis))
        for axis in np.flatnonzero(free & (scales > 0)).tolist()
    ]


def _spinor(problem: Problem) -> list[Knob]:
    def write_angle(key: str, settings: Settings, angle: float) -> None:
        parts = [round(math.cos(angle), _DECIMALS) + 0.0, round(math.sin(angle), _DECIMALS) + 0.0]
        settings[f"trial.{key}"] = [abs(part) for part in parts] if key == "magnitudes" else parts

    def write_mixing(settings: Settings, angle: float) -> None:
        settings["trial.mixing"] = round(angle, _DECIMALS)

    spinor = build_spinor(problem)
    if problem.trial.kind == "plane-wave":
        # With a force that ignores spin, nothing beats the eigenvector.
        if not problem.spin_dependent:
            return []
        up, down = abs(spinor.forward)
        return [Knob("magnitudes", math.atan2(down, up), 0.1, partial(write_angle, "magnitudes"))]
    first, second = problem.trial.amplitudes
    knobs = [Knob("amplitudes", math.atan2(second, first), 0.1, partial(write_angle, "amplitudes"))]
    knobs = [] if spinor.is_plane_wave else knobs
    up, down = spinor.forward.real * np.sign(first or second)
    angle = math.atan2(up, down) if first else math.atan2(down, up)
    return [*knobs, Knob("mixing", angle, 0.05, write_mixing)]


def _widths(problem: Problem) -> list[Knob]:
    """One for each set of axes that the trap and the stripe treat alike."""
    widths, trap = problem.widths, problem.trap
    groups: dict[tuple[float, float, bool], list[int]] = {}
    for axis in np.flatnonzero(trap).tolist():
        groups.setdefault(
            (trap[axis], widths[axis], problem.trial.kind == "stripe" and axis == 0), []
        ).append(axis)

    def write(axes: list[int], settings: Settings, logarithm: float) -> None:
        width = math.exp(min(logarithm, 100.0))
        vector: list[float] = settings.setdefault("trial.width", list(widths.tolist()))
        for axis in axes:
            vector[axis] = _rounded(width, width)

    return [Knob("width", math.log(widths[axes[0]]), 0.15, partial(write, axes)) for axes in groups.values()]


def _pair_range(problem: Problem) -> list[Knob]:
    """Its top, half the box or well past the cloud, stands for no range at all."""
    if problem.potentials is None or problem.pair_factor == "none" or problem.system.particles == 1:
        return []
    top = float(problem.sides.min()) / 2
    if math.isinf(top):
        cores = max(potential.hard_core for potential in problem.potentials)
        top = 6 / math.sqrt(problem.widths.min()) + 2 * cores

    def write(settings: Settings, logarithm: float) -> None:
        shorter = logarithm < math.log(top) - 0.01
        settings["trial.pair_range"] = _rounded(math.exp(logarithm), top) if shorter else None

    step = 0.15 if np.isfinite(problem.sides).any() else 0.3
    return [Knob("pair_range", math.log(min(problem.trial.pair_range or top, top)), step, write)]


def _rounded(value: float, scale: float) -> float:
    """Short enough to read in a problem file."""
    return round(value, _DECIMALS - math.ceil(math.log10(max(scale, 1e-300)))) + 0.0
