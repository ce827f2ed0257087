"""Figures of a search for crossings: the differences that were measured, and the boundary."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from socqmc.display.page import brief, with_error
from socqmc.plots.canvas import ENERGY, Picture, chart, literal, panels
from socqmc.plots.families import are_numbers, axis_label
from socqmc.results.crossings import Crossing, Crossings
from socqmc.results.scan import ScanPoint

_MOST_PANELS = 12


def figures(found: Crossings) -> Iterator[tuple[str, Picture]]:
    for method in dict.fromkeys(each.method for each in found.crossings):
        searches = [each for each in found.crossings if each.method == method and each.differences]
        for start in range(0, len(searches), _MOST_PANELS):
            name = f"crossing-{method}" + f"-{start // _MOST_PANELS + 1}" * (len(searches) > _MOST_PANELS)
            yield name, _differences(found, searches[start : start + _MOST_PANELS])
    if found.over and any(each.value is not None for each in found.crossings):
        yield "boundary", _boundary(found)


def _differences(found: Crossings, searches: list[Crossing]) -> Picture:
    ((key, branches),), (along,) = found.between.items(), found.along
    first, second = map(brief, branches)
    figure, all_axes = panels(f"{searches[0].method.upper()}: {key} = {first} less {second}", len(searches))
    for search, axes in zip(searches, all_axes, strict=True):
        axes.set(xlabel=literal(axis_label(found.problem, along)), ylabel=f"ΔE/N  [{ENERGY}]")
        remark = search.status * (search.status != "found")
        axes.set_title(
            literal(", ".join(filter(None, [ScanPoint(search.settings).label, remark]))), size="medium"
        )
        _draw_search(axes, search)
    return figure


def _draw_search(axes: Axes, search: Crossing) -> None:
    rows = np.array([[row["at"], row["difference"], row["error"]] for row in search.differences], dtype=float)
    exists = np.isfinite(rows[:, 1])
    axes.axhline(0, color="gray", linewidth=0.5)
    places, differences, errors = rows[exists].T
    axes.errorbar(places, differences, errors, fmt="o", markersize=4, capsize=3, label="runs")
    if not exists.all():
        lost = rows[~exists, 0]
        axes.plot(lost, np.zeros_like(lost), "x", color="gray", label="a branch has no energy")
    if search.value is not None and search.error is not None and search.slope is not None:
        label = with_error(search.value, search.error) + ", extrapolated" * search.extrapolated
        axes.errorbar(search.value, 0, xerr=search.error, fmt="D", color="C3", capsize=4, label=label)
        offsets = np.ptp(np.append(places, search.value)) / 4 * np.array([-1, 1])
        axes.plot(search.value + offsets, search.slope * offsets, color="C3", linewidth=0.8)
    axes.legend(fontsize="small")


def _boundary(found: Crossings) -> Picture:
    ((between, branches),), (along,) = found.between.items(), found.along
    key = max(found.over, key=lambda key: (are_numbers(found.over[key]), len(found.over[key])))
    values, numeric = found.over[key], are_numbers(found.over[key])
    title = f"The boundary between {between} = {' and '.join(map(brief, branches))}"
    figure, axes = chart(title, axis_label(found.problem, key), literal(axis_label(found.problem, along)))
    curves: dict[str, list[Crossing]] = {}
    for each in found.crossings:
        others = ScanPoint({name: value for name, value in each.settings.items() if name != key}).label
        curves.setdefault(", ".join(filter(None, [each.method.upper(), others])), []).append(each)
    for index, ((label, curve), marker) in enumerate(zip(curves.items(), cycle("osD^vP"))):
        if numeric:
            curve.sort(key=lambda each: each.settings[key])
        places = np.array([c.settings[key] if numeric else literal(brief(c.settings[key])) for c in curve])
        _draw_curve(axes, places, curve, literal(label), marker + "-" * numeric, f"C{index}")
    if numeric and 0 < 10 * min(values) <= max(values) * (1 + 1e-9):
        axes.set_xscale("log")
        # Within about a decade, matplotlib's own labels run into each other.
        axes.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
    signs = {each.slope > 0 for each in found.crossings if each.slope}
    if len(signs) == 1:
        axes.margins(y=0.15)
        for height, branch in zip((0.04, 0.96), branches if signs.pop() else branches[::-1], strict=True):
            axes.text(0.5, height, literal(brief(branch)), transform=axes.transAxes, ha="center", va="center")
    axes.legend(fontsize="small")
    return figure


def _draw_curve(
    axes: Axes, places: np.ndarray, curve: list[Crossing], label: str, style: str, color: str
) -> None:
    values, errors, shifts = np.array([[c.value, c.error, c.bound_gap_shift] for c in curve], dtype=float).T
    axes.errorbar(places, values, errors, fmt=style, color=color, markersize=5, capsize=3, label=label)
    if (abs(shifts) > 0).any():
        shifted = f"{label} with the bound gap shift"
        axes.plot(
            places, values + shifts, style[0] + ":" * (len(style) > 1), color=color, mfc="none", label=shifted
        )
    for place, each in zip(places, curve, strict=True):
        doubts = [each.status] * (each.status != "found") + ["extrapolated"] * each.extrapolated
        if each.value is not None and doubts:
            axes.annotate(
                ", ".join(doubts), (place, each.value), (4, 4), textcoords="offset points", size="x-small"
            )
