"""The figures by which to judge a Monte Carlo run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from socqmc.display.page import with_error
from socqmc.plots.canvas import ENERGY, ENERGY_AXIS, LENGTH, TIME, Picture, chart, panels
from socqmc.results.result import Result
from socqmc.statistics.extrapolation import extrapolate, extrapolate_from_ends

Points = list[dict[str, Any]]


def figures(result: Result) -> Iterator[tuple[str, Picture]]:
    if _curves(result, "series", "time", "energy"):
        yield "trace", _trace(result)
    if _curves(result, "blocking", "block_time", "error"):
        yield "blocking", _blocking(result)
    if len({point["time_step"] for point in _measured(result, "points")}) > 1:
        yield "time-step", _time_step(result)
    if _hop_widths(result):
        yield "epsilon", _epsilon(result)
    if len(_measured(result, "release_curve")) > 1:
        yield "release", _release(result)
    if _measured(result, "projection"):
        yield "projection", _projection(result)


def _trace(result: Result) -> Picture:
    figure, axes = chart(
        f"{result.method.upper()}: energy trace", f"time after equilibration  [{_clock(result)}]", ENERGY_AXIS
    )
    for label, time, energy in _curves(result, "series", "time", "energy"):
        axes.plot(time, energy, linewidth=0.7, alpha=0.8, label=label)
    _result_band(axes, result)
    _legend(axes)
    return figure


def _blocking(result: Result) -> Picture:
    title = "Blocking: the error is reliable where it levels off"
    figure, axes = chart(title, f"block length  [{_clock(result)}]", f"error of E/N  [{ENERGY}]")
    for label, length, error in _curves(result, "blocking", "block_time", "error"):
        axes.semilogx(length, error, "o-", label=label)
    axes.set_ylim(bottom=0)
    _legend(axes)
    return figure


def _time_step(result: Result) -> Picture:
    figure, axes = chart("Extrapolation in the time step", f"Δτ  [{TIME}]", ENERGY_AXIS)
    points = _measured(result, "points")
    power = result.details.get("time_step_power", 2)
    widths = sorted({point["epsilon"] for point in points}, key=lambda width: width or 0)
    for index, width in enumerate(widths):
        family = [point for point in points if point["epsilon"] == width]
        used = sorted((point for point in family if point["used"]), key=lambda point: -point["time_step"])
        label = f"ε = {width:g}" if len(widths) > 1 else "runs"
        _error_bars(axes, used, "time_step", color=f"C{index}", label=label)
        unused = [point for point in family if not point["used"]]
        _error_bars(axes, unused, "time_step", color=f"C{index}", markerfacecolor="white", label="not used")
        if len(used) > 1 and all(point["error"] > 0 for point in used):
            step, energy, error = _columns(used, "time_step")
            if result.problem.method.time_step is None:
                line = extrapolate_from_ends(step, energy, error, power)
            else:
                line = extrapolate(step, energy, error, [power])
            steps = np.linspace(0, step.max(), 100)
            axes.plot(steps, line.value + line.slopes[0] * steps**power, color=f"C{index}", linewidth=1)
    if len(widths) == 1:
        _limit(axes, result, "Δτ → 0")
    _legend(axes)
    return figure


def _epsilon(result: Result) -> Picture:
    figure, axes = chart("Extrapolation in the hop width", f"ε  [{LENGTH}]", ENERGY_AXIS)
    _error_bars(axes, _hop_widths(result), "epsilon", label="runs")
    _limit(axes, result, "ε → 0")
    _legend(axes)
    return figure


def _release(result: Result) -> Picture:
    title = "Release: the energy should reach a plateau"
    figure, axes = chart(title, f"maximum age  [{TIME}]", ENERGY_AXIS)
    _error_bars(
        axes, _measured(result, "release_curve"), "age", label="at the smallest Δτ; errors are correlated"
    )
    _legend(axes)
    return figure


def _projection(result: Result) -> Picture:
    figure, (energy, signal) = panels(
        "Projection: the energy should reach a plateau while the signal lasts", 2
    )
    points, (first, last) = _measured(result, "projection"), result.details["window"]
    # Once the signal is gone, the points scatter over any scale.
    _error_bars(energy, [p for p in points if p["time"] <= last], "time", label="errors are correlated")
    _result_band(energy, result)
    signal.plot(
        [point["time"] for point in points], [point["signal"] for point in points], "o-", markersize=4
    )
    for axes, label in ((energy, ENERGY_AXIS), (signal, "signal")):
        axes.axvspan(first, last, color="C1", alpha=0.15, linewidth=0, label="averaged")
        axes.set(xlabel=f"τ  [{TIME}]", ylabel=label, xlim=(0, None))
    signal.set_ylim(min(signal.get_ylim()[0], 0), 1)
    _legend(energy)
    return figure


def _curves(result: Result, group: str, x: str, y: str) -> list[tuple[str, np.ndarray, np.ndarray]]:
    points = result.details.get("points", [])
    several_widths = len({point.get("epsilon") for point in points}) > 1
    return [
        (
            ("run" if point["time_step"] is None else f"Δτ = {point['time_step']:.3g}")
            + (f", ε = {point['epsilon']:g}" if several_widths else ""),
            result.arrays[f"{group}/{index}/{x}"],
            result.arrays[f"{group}/{index}/{y}"],
        )
        for index, point in enumerate(points)
        if point["used"] and len(result.arrays.get(f"{group}/{index}/{x}", ()))
    ]


def _measured(result: Result, key: str) -> Points:
    points = result.details.get(key) or []
    return [point for point in points if math.isfinite(point["energy_per_particle"] + point["error"])]


def _hop_widths(result: Result) -> Points:
    return _measured(result, "epsilon_points") or _measured(result, "epsilons")


def _clock(result: Result) -> str:
    return TIME if "time_step_power" in result.details else "sweeps"


def _columns(points: Points, x: str) -> tuple[np.ndarray, ...]:
    return tuple(np.array([point[key] for point in points]) for key in (x, "energy_per_particle", "error"))


def _error_bars(axes: Axes, points: Points, x: str, **style: Any) -> None:
    if points:
        place, energy, error = _columns(points, x)
        axes.errorbar(place, energy, error, fmt="o", markersize=4, capsize=3, **style)


def _limit(axes: Axes, result: Result, name: str) -> None:
    energy, error = result.energy_per_particle, result.error
    if math.isfinite(energy + error):
        axes.errorbar(0, energy, error, fmt="ks", capsize=3, label=f"{name}: {with_error(energy, error)}")


def _result_band(axes: Axes, result: Result) -> None:
    energy, error = result.energy_per_particle, result.error
    if math.isfinite(energy + error):
        axes.axhspan(energy - error, energy + error, color="black", alpha=0.2, linewidth=0, zorder=3)
        axes.axhline(
            energy, color="black", linewidth=1, zorder=3, label=f"result: {with_error(energy, error)}"
        )


def _legend(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    axes.figure.legend(
        distinct.values(), distinct.keys(), loc="outside lower center", fontsize="small", ncols=3
    )
