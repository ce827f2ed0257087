"""A spectrum: the frequencies with their weights, the shapes of the modes, and the bands."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.signal import resample

from socqmc.plots.canvas import ENERGY, LENGTH, Picture, chart, panels
from socqmc.results.result import Result

_FREQUENCY = f"ħω  [{ENERGY}]"
_MOST_SHAPES = 12
_PIXELS = 120


def figures(result: Result) -> Iterator[tuple[str, Picture]]:
    if result.details.get("frequencies"):
        yield "spectrum", _frequencies(result)
        yield "modes", _shapes(result)
    if "bands" in result.details:
        yield "bands", _bands(result)
        yield "band-weights", _band_weights(result)


def _frequencies(result: Result) -> Picture:
    unstable = f"unstable, with the growth rate {result.growth_rate:.3g}"
    verdict = {True: "stable", False: unstable, None: "not converged"}[result.stable]
    figure, (levels, weights) = panels(f"The lowest modes: {verdict}", 2)
    numbers = np.arange(len(result.frequencies)) + 1
    levels.errorbar(numbers, result.frequencies, result.frequency_errors, fmt="ko", markersize=4, capsize=3)
    levels.axhline(0, color="gray", linewidth=0.5)
    levels.set(xlabel="mode", ylabel=_FREQUENCY)
    levels.locator_params(axis="x", integer=True)
    for name, values, marker in (
        ("density", result.density_weights, "o"),
        ("spin", result.spin_weights, "x"),
    ):
        errors = 2 * np.multiply(values, result.shape_errors)
        weights.errorbar(result.frequencies, values, errors, fmt=marker, label=name)
    weights.set(xlabel=_FREQUENCY, ylabel="weight")
    weights.legend()
    return figure


def _shapes(result: Result) -> Picture:
    """u and v along the axis, or in more dimensions the change that the mode makes in the x-y plane."""
    arrays = result.arrays
    u, v, psi = arrays["modes/u"][:_MOST_SHAPES], arrays["modes/v"][:_MOST_SHAPES], arrays["modes/psi"]
    figure, row = panels("The shapes of the modes", len(u))
    for index, panel in enumerate(row):
        title = f"ħω = {result.frequencies[index]:.5g}"
        panel.set_xlabel(f"x  [{LENGTH}]")
        if psi.ndim == 2:
            for name, field, style in (("|u|", u[index], "-"), ("|v|", v[index], "--")):
                x, values = _finer(arrays["modes/x"], field, 1)
                panel.plot(x, np.linalg.norm(values, axis=0), style, label=name)
            panel.set_title(title)
            panel.legend(fontsize="small")
            continue
        is_spin = result.spin_weights[index] > 1.01 * result.density_weights[index]
        up, down = psi.conj() * u[index] + psi * v[index]
        change = up - down if is_spin else up + down
        peak = np.unravel_index(np.abs(change).argmax(), change.shape)
        # The moment at which it is largest, in the plane where it is.
        plane = (change * np.exp(-1j * np.angle(change[peak]))).real[(slice(None), slice(None), *peak[2:])]
        x, plane = _finer(arrays["modes/x"], plane, 0)
        y, plane = _finer(arrays["modes/y"], plane, 1)
        top = np.abs(plane).max() or 1.0
        panel.pcolormesh(x, y, plane.T, shading="nearest", cmap="RdBu_r", vmin=-top, vmax=top)
        height = f" at z = {arrays['modes/z'][peak[2]]:.2g}" if change.ndim == 3 else ""
        panel.set(title=f"{title}: {'spin' if is_spin else 'density'}{height}", ylabel=f"y  [{LENGTH}]")
    return figure


def _finer(points: np.ndarray, values: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    values, places = resample(values, max(_PIXELS, 2 * len(points)), points, axis)
    return places, values


def _bands(result: Result) -> Picture:
    figure, axes = chart("Bands", f"q{result.band_axis}  [1/{LENGTH}]", _FREQUENCY)
    q, bands, rates = np.array(result.momenta), np.array(result.bands), np.array(result.band_growth_rates)
    for band, errors in zip(bands.T, np.transpose(result.band_errors), strict=True):
        axes.plot(q, band, "C0")
        axes.fill_between(q, band - errors, band + errors, color="C0", alpha=0.3)
    near = q[np.abs(q) <= np.abs(q).max() / 3]
    for index, (forward, backward) in enumerate(np.array(result.sound_speeds, float)):
        sound = np.abs(near) * np.where(near > 0, forward, backward)
        axes.plot(near, sound, "k:", linewidth=1, label=None if index else "sound")
    if rates.any():
        axes.plot(q, rates.max(axis=1), "C3--", label="growth rate")
    if (roton := result.roton) is not None:
        axes.errorbar(roton["momentum"], roton["frequency"], roton["error"], fmt="C1o", label="roton")
    # The upper bands of a uniform gas would dwarf its roton.
    axes.set_ylim(
        min(1.1 * bands.min(), 0),
        min(1.05 * bands.max(), max(1.5 * bands.min(axis=0).max(), bands[:, 0].max() / 2)),
    )
    axes.legend()
    return figure


def _band_weights(result: Result) -> Picture:
    figure, row = panels("Each band's weight in the structure factors", 2)
    weights = {"density": result.band_density_weights, "spin": result.band_spin_weights}
    for panel, (name, values) in zip(row, weights.items(), strict=True):
        for index, band in enumerate(np.array(values, float).T[:4]):
            panel.plot(result.momenta, band, label=f"band {index + 1}")
        panel.set(xlabel=f"q{result.band_axis}  [1/{LENGTH}]", ylabel=f"{name} weight per particle")
    row[0].legend(fontsize="small")
    return figure
