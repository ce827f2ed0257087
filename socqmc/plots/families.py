"""Figures of many results: a scan, its limit N → ∞, and the ladder."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from socqmc.display.page import brief, with_error
from socqmc.display.summary import EXCITED, is_excited
from socqmc.model import Problem
from socqmc.plots.canvas import ENERGY, ENERGY_AXIS, LENGTH, TIME, Picture, chart, length_power, literal
from socqmc.results.comparison import HAMILTONIANS, Ladder
from socqmc.results.result import Result
from socqmc.results.scan import Scan, ScanPoint

_UNITS = {
    **dict.fromkeys(("rabi", "detuning", "height", "depth", "rotation", "target_error"), ENERGY),
    **dict.fromkeys(("box", "radius", "scattering_length", "epsilon", "extent", "period"), LENGTH),
    **dict.fromkeys(("strength", "momentum"), f"1/{LENGTH}"),
    **dict.fromkeys(("time_step", "release"), TIME),
    "trap": f"1/{LENGTH}²",
}


def scan_figures(scan: Scan) -> Iterator[tuple[str, Picture]]:
    if np.isfinite(scan.energies).any():
        yield "scan", _scan(scan)
    if scan.limits:
        yield "large-n", _large_n(scan)


def ladder_figures(ladder: Ladder) -> Iterator[tuple[str, Picture]]:
    results = [
        result for result in ladder.results + ladder.other_trial if math.isfinite(result.energy_per_particle)
    ]
    if not results:
        return
    figure, axes = chart("The ladder of energies", "Hamiltonian", ENERGY_AXIS)
    labels = [result.method.upper() for result in results]
    for index, result in enumerate(results):
        labels[index] += f", {result.problem.trial.kind} trial" * any(
            result is each for each in ladder.other_trial
        )
    for label, marker in zip(dict.fromkeys(labels), cycle("sDo^vPX*")):
        own = [result for result, each in zip(results, labels, strict=True) if each == label]
        places = []
        for result in own:
            rung = [other for other in results if other.hamiltonian == result.hamiltonian]
            places.append(
                HAMILTONIANS.index(result.hamiltonian) + 0.15 * (rung.index(result) - (len(rung) - 1) / 2)
            )
        energies, errors = [r.energy_per_particle for r in own], [r.error for r in own]
        axes.errorbar(places, energies, errors, fmt=marker, capsize=3, label=label)
        for place, energy, result in zip(places, energies, own, strict=True):
            _mark(axes, place, energy, result)
    axes.set_xticks(range(len(HAMILTONIANS)), HAMILTONIANS)
    axes.set_xlim(-0.5, len(HAMILTONIANS) - 0.5)
    axes.legend()
    yield "ladder", figure


def _scan(scan: Scan) -> Picture:
    key = max(scan.over, key=lambda key: (are_numbers(scan.over[key]), len(scan.over[key])))
    numeric = are_numbers(scan.over[key])
    figure, axes = chart("Scan", axis_label(scan.problem, key), ENERGY_AXIS)
    curves: dict[str, list[ScanPoint]] = {}
    for point in scan.points:
        others = {} if scan.in_step else {name: v for name, v in point.settings.items() if name != key}
        curves.setdefault(ScanPoint(others).label, []).append(point)
    for label, points in curves.items():
        if numeric:
            points.sort(key=lambda point: point.settings[key])
        places = [p.settings[key] if numeric else literal(brief(p.settings[key])) for p in points]
        energies, errors = np.array([point.estimate for point in points]).T
        style = "o-" if numeric else "o"
        axes.errorbar(places, energies, errors, fmt=style, markersize=4, capsize=3, label=literal(label))
        for place, energy, point in zip(places, energies, points, strict=True):
            if point.result and not point.failure:
                _mark(axes, place, energy, point.result)
    if len(curves) > 1:
        axes.legend(fontsize="small")
    return figure


def _mark(axes: Axes, place: Any, energy: float, result: Result) -> None:
    doubts = ["not converged"] * (not result.converged) + [EXCITED.lower()] * is_excited(result.details)
    if doubts:
        axes.annotate(", ".join(doubts), (place, energy), (4, 4), textcoords="offset points", size="x-small")


def _large_n(scan: Scan) -> Picture:
    figure, axes = chart("Extrapolation to N → ∞ at fixed density", "1/N", ENERGY_AXIS)
    for index, limit in enumerate(scan.limits):
        color = f"C{index}"
        inverse = 1 / np.array(limit.particles)
        axes.errorbar(inverse, limit.energies, limit.errors, fmt="o", color=color, markersize=4, capsize=3)
        ends = np.array([0, inverse.max()])
        axes.plot(ends, limit.energy_per_particle + limit.slope * ends, color=color, linewidth=1)
        name = ScanPoint(limit.settings).label or "N → ∞"
        label = f"{name}: {with_error(limit.energy_per_particle, limit.error)}"
        axes.errorbar(
            0, limit.energy_per_particle, limit.error, fmt="s", color=color, capsize=3, label=literal(label)
        )
    axes.legend(fontsize="small")
    return figure


def are_numbers(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def axis_label(problem: Problem, key: str) -> str:
    table, _, name = key.partition(".")
    units = _UNITS | {"density": length_power(-problem.system.dimensions)}
    unit = None if table == "units" else units.get(name.partition(".")[0])
    return key if unit is None else f"{key}  [{unit}]"
