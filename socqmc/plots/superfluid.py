"""The figure of a superfluid fraction: the energies against the twist, and their curvature."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from socqmc.display.page import with_error
from socqmc.plots.canvas import ENERGY, LENGTH, Picture, panels
from socqmc.results.superfluid import Superfluid


def figures(found: Superfluid) -> Iterator[tuple[str, Picture]]:
    if found.superfluid_fraction is None:
        return
    title = f"{found.problem.method.name.upper()}: the superfluid fraction along {found.axis}"
    figure, (left, right) = panels(title, 2)
    kappa, energy, error = np.array(
        [[row["momentum"], row["energy_per_particle"], row["error"]] for row in found.twists]
    ).T
    centre, fraction = len(kappa) // 2, found.superfluid_fraction
    rise, fine = energy - energy[centre], np.linspace(kappa[0], kappa[-1], 101)
    slope = (rise[centre + 1] - rise[centre - 1]) / (2 * kappa[centre + 1])
    left.plot(fine, slope * fine + fine**2, ":", color="gray", label="a fraction of 1")
    left.plot(fine, slope * fine + fraction * fine**2, color="C3", linewidth=1, label="this fraction")
    left.errorbar(kappa, rise, error, fmt="o", markersize=4, capsize=3, label="runs")
    left.set(xlabel=f"κ = θ/L  [1/{LENGTH}]", ylabel=f"(E(κ) − E(0))/N  [{ENERGY}]")

    squares = kappa[centre + 1 :] ** 2
    even, variance = ((each + each[::-1])[centre + 1 :] / 2 for each in (rise, error**2))
    spread = np.sqrt(variance / 2 + error[centre] ** 2)
    right.errorbar(squares, even / squares, spread / squares, fmt="o", markersize=4, capsize=3, label="runs")
    label = with_error(fraction, found.error)
    right.errorbar(0, fraction, found.error, fmt="D", color="C3", capsize=4, label=label)
    right.set(xlabel=f"κ²  [1/{LENGTH}²]", ylabel="(E(κ) + E(−κ) − 2E(0)) / 2Nκ²")
    right.locator_params(axis="x", nbins=4)
    for axes in (left, right):
        axes.legend(fontsize="small")
    yield "superfluid", figure
