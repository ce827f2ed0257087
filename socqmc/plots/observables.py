"""What a Monte Carlo run measured besides the energy, with each estimate labelled."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from socqmc.plots.canvas import ENERGY, Picture, length_power, panels
from socqmc.results.result import Result

# An estimate has one colour in every figure.
_COLORS = {"variational": "C7", "mixed": "C0", "extrapolated": "C1", "pure": "C2"}
_NOISY, _CLEAR = 3.0, 10.0
# The condensate towers over the rest of n(k), whose scale is linear only below this share of the peak.
_LINEAR_PART = 1e-3
_PARTS = {"up": "spin up", "down": "spin down", "up_up": "↑↑", "up_down": "↑↓", "down_down": "↓↓"}


def figures(result: Result) -> Iterator[tuple[str, Picture]]:
    measured = result.details.get("observables", {})
    for name, curve in measured.get("curves", {}).items():
        if any(curve["parts"].values()):
            yield name.replace("_", "-"), _curve(result, name, curve)
    for name, facts in measured.get("maps", {}).items():
        yield name.replace("_", "-"), _map(result, name, facts)
    if values := {name: estimates for name, estimates in measured.get("values", {}).items() if estimates}:
        yield "observables", _values(result, values)


def _curve(result: Result, name: str, curve: dict[str, Any]) -> Picture:
    parts = {part: estimates for part, estimates in curve["parts"].items() if estimates}
    figure, row = panels(
        f"{result.method.upper()}: {curve['symbol']}, with one standard deviation", len(parts)
    )
    points = result.arrays[f"observables/{name}/points"]
    for axes, (part, estimates) in zip(row, parts.items(), strict=True):
        ends = [0.0]
        for estimate in estimates:
            values, errors = (
                result.arrays[f"observables/{name}/{part}/{estimate}{end}"] for end in ("", "_error")
            )
            color = _COLORS.get(estimate)
            axes.plot(points, values, ".-", color=color, linewidth=1, markersize=3, label=estimate)
            axes.fill_between(points, values - errors, values + errors, color=color, alpha=0.25, linewidth=0)
            # The first bins of g(r) hold few pairs, and their noise must not set the scale.
            known = np.isfinite(values + errors)
            if known.any():
                usual = errors <= _NOISY * np.percentile(errors[known], 75)
                steady = known & (usual | (values > _CLEAR * errors))
                ends += [values[steady].min(), (values + errors)[steady].max()]
        axes.set_title(_PARTS.get(part, part))
        axes.set_xlabel(_label(curve["axis"], curve["axis_power"]))
        axes.set_ylabel(_label(curve["symbol"], curve["value_power"]))
        top = 1.15 * max(ends) or 1.0
        if name.startswith("momentum_distribution"):
            axes.set_yscale("symlog", linthresh=_LINEAR_PART * top)
            top *= 2
        axes.set_ylim(1.15 * min(ends), top)
        axes.legend(fontsize="small")
    return figure


def _map(result: Result, name: str, facts: dict[str, Any]) -> Picture:
    """Each part by its least biased estimate. A channel without pairs has nothing to show."""
    best = {part: max(estimates, key=list(_COLORS).index) for part, estimates in facts["parts"].items()}
    paths = {part: f"observables/{name}/{part}/{estimate}" for part, estimate in best.items()}
    paths = {part: path for part, path in paths.items() if np.isfinite(result.arrays[path]).any()}
    figure, row = panels(f"{result.method.upper()}: {facts['symbol']}", max(len(paths), 1))
    x, y = (result.arrays[f"observables/{name}/{axis}"] for axis in "xy")
    for axes, (part, path) in zip(row, paths.items(), strict=False):
        image = axes.pcolormesh(x, y, result.arrays[path].T, shading="nearest")
        figure.colorbar(image, ax=axes, label=facts["symbol"])
        error = np.median(result.arrays[f"{path}_error"])
        title = f"{_PARTS.get(part, part)}: {best[part]}, typically ± {error:.1g}"
        axes.set(title=title, xlabel=_label("x", 1), ylabel=_label("y", 1))
    return figure


def _values(result: Result, values: dict[str, dict[str, Any]]) -> Picture:
    figure, row = panels(f"{result.method.upper()}: observables", len(values))
    for axes, (name, estimates) in zip(row, values.items(), strict=True):
        for estimate, number in estimates.items():
            color = _COLORS.get(estimate)
            axes.errorbar(estimate, number["value"], number["error"], fmt="o", capsize=3, color=color)
        unit = f" / N  [{ENERGY}]" if name.endswith("energy") else ""
        axes.set(xlabel="estimate", ylabel=name.replace("_", " ") + unit, xlim=(-0.5, len(estimates) - 0.5))
    return figure


def _label(symbol: str, power: int) -> str:
    return f"{symbol}  [{length_power(power)}]" if power else symbol
