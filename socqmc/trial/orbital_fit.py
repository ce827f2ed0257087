"""From a spinor on a solver's grid to a spline with a carrier wave, an envelope and safe tails."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from socqmc.model import Problem
from socqmc.trial.crowding import crowding
from socqmc.trial.function import build_trial
from socqmc.trial.mean_field import MeanFieldOrbital
from socqmc.trial.pair import PairFactor
from socqmc.trial.spline import MISSED_CURVATURE, Span, Spline, fourth_difference

# The share of the cloud that lies beyond the fitted part of an axis, and of a spectrum that counts as none.
_TAIL, _NO_WEIGHT = 1e-8, 1e-10
# The profile levels off between the cloud's edge and this multiple of it.
_LEVEL = 1.15
# The scatter that the fit may add to the local energy, as a share of the orbital's own kinetic energy.
# Without a force it is the only noise.
_ROUGHNESS, _ROUGHNESS_ALONE, _TOO_ROUGH = 3e-3, 5e-4, 0.1
# A finer mesh would only resolve the rounding of single precision, which is this over h² in the energy.
_ROUNDING = 4e-7
_FEWEST_NODES, _MOST_NODES, _REFINEMENTS = 24, 2**21, 3


class _Series:
    """The Fourier series of a spinor [spin, x, y, ...], relative to its carrier wave."""

    def __init__(self, problem: Problem, axes: Sequence[np.ndarray], psi: np.ndarray) -> None:
        self.axes, self.sides, self.trap = axes, problem.sides, problem.trap
        self.spectrum, self.density = np.fft.fftn(psi, axes=range(1, psi.ndim), norm="forward"), abs(psi) ** 2
        self.power = abs(self.spectrum) ** 2
        own = [self._waves(axis) for axis in range(len(axes))]
        self.waves, self.carrier = [k - carrier for k, carrier in own], np.array([each[1] for each in own])
        self.kinetic = sum(_marginal(self.power, axis) @ k**2 for axis, k in enumerate(self.waves))

    def _waves(self, axis: int) -> tuple[np.ndarray, float]:
        x, power, periodic = self.axes[axis], _marginal(self.power, axis), math.isfinite(self.sides[axis])
        k = 2 * np.pi * np.fft.fftfreq(len(x), self.sides[axis] / len(x) if periodic else x[1] - x[0])
        return k, float(k[power.argmax()] if periodic else power @ k)

    def span(self, axis: int) -> Span:
        """One period of the profile, or else the cloud with room to level off."""
        x, side = self.axes[axis], self.sides[axis]
        if math.isfinite(side):
            present = self.waves[axis][_marginal(self.power, axis) > _NO_WEIGHT]
            repeats = math.gcd(*np.rint(present * side / (2 * np.pi)).astype(int))
            return Span(-side / 2, side / (repeats or 1), _FEWEST_NODES if repeats else 1, True)
        density = _marginal(self.density, axis)
        inside = x[(np.cumsum(density) > _TAIL / 2) & (np.cumsum(density[::-1])[::-1] > _TAIL / 2)]
        centre = (inside[0] + inside[-1]) / 2
        half = min(_LEVEL * (np.ptp(inside) + x[1] - x[0]) / 2, centre - x[0], x[-1] - centre)
        return Span(centre - half, 2 * half, max(_FEWEST_NODES, round(2 * half / (x[1] - x[0]))), False)

    def on(self, spans: Sequence[Span]) -> np.ndarray:
        """[x, y, ..., spin]"""
        values = self.spectrum
        for x, k, carrier, span in zip(self.axes, self.waves, self.carrier, spans, strict=True):
            basis = np.exp(1j * (np.outer(k, span.nodes) - ((k + carrier) * x[0])[:, None]))
            values = np.tensordot(values, basis * (k == 0)[:, None] if span.size == 1 else basis, (1, 0))
        return np.moveaxis(values, 0, -1)


def fit_orbital(
    problem: Problem, axes: Sequence[np.ndarray], psi: np.ndarray, facts: dict[str, Any], warnings: list[str]
) -> MeanFieldOrbital:
    """The mesh is refined until the local energy is smooth, or until it would be too large."""
    series = _Series(problem, axes, psi / abs(psi).max())
    spans = [series.span(axis) for axis in range(len(axes))]
    # Never above the trap's own, so that the local energy cannot fall without limit along the tail.
    edges = np.array([abs(span.start + span.length / 2) + span.length / (2 * _LEVEL) for span in spans])
    widths = np.minimum(-math.log(_TAIL) / edges**2, problem.trap)
    scale = series.kinetic + np.min(2 * problem.trap + (2 * np.pi / problem.sides) ** 2)
    interacts = problem.potentials is not None and problem.system.particles > 1
    allowed = scale * (_ROUGHNESS if interacts else _ROUGHNESS_ALONE)
    for _ in range(_REFINEMENTS):
        profile, misses = _sampled(series, spans, widths)
        if misses.max() <= allowed or (finer := _refined(spans, misses, allowed)) == spans:
            break
        spans = finer
    else:
        profile, misses = _sampled(series, spans, widths)
    if (roughness := math.hypot(*misses) / scale) > _TOO_ROUGH:
        warnings = [*warnings, _rough_warning(roughness)]
    pair = build_trial(problem, math.inf).pair
    # One partner is no crowd: it moves with the particle, and does not keep the density of the cloud.
    if pair and problem.system.particles > 2 and profile.size > 2:
        profile, widths = _uncrowded(problem, pair, spans, profile, widths)
    populations = series.density.reshape(2, -1).sum(axis=1)
    return MeanFieldOrbital(
        spline=Spline.through(_levelled(_parts(profile), spans), spans),
        carrier=series.carrier,
        widths=widths,
        populations=populations / populations.sum(),
        facts=facts | {"momentum": (series.carrier + problem.twist_momentum).tolist()},
        warnings=warnings,
    )


def _uncrowded(
    problem: Problem, pair: PairFactor, spans: Sequence[Span], profile: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Divided by the mean of the pair factors, so that the whole trial keeps the mean field's density."""
    squares = np.array(np.meshgrid(*(span.nodes**2 / 2 for span in spans), indexing="ij"))
    density = (abs(profile) ** 2).sum(axis=-1) * np.exp(-2 * np.tensordot(widths, squares, 1))
    rise = crowding(pair, problem.system.particles - 1, problem.sides, spans, density)
    # The envelope takes what it can of that, and keeps the profile level.
    terms = np.array(
        [*(each * (trap > 0) for each, trap in zip(squares, problem.trap, strict=True)), 1 + 0 * rise]
    )
    roots = np.sqrt(density.ravel())
    gains = np.linalg.lstsq((terms.reshape(len(terms), -1) * roots).T, rise.ravel() * roots)[0][:-1]
    narrower = np.clip(widths + gains, widths, problem.trap)
    rest = np.tensordot(narrower - widths, squares, 1) - rise
    return profile * np.exp(rest - np.average(rest, weights=density))[..., None], narrower


def _rough_warning(roughness: float) -> str:
    return (
        f"The mean field has more structure than a spline of {_MOST_NODES} nodes can follow, so its local "
        f"energy scatters by {roughness:.0%} of its kinetic energy. The result is still an upper bound, but "
        "a higher and noisier one. Try a smaller cloud, or a weaker external potential."
    )


def _sampled(series: _Series, spans: Sequence[Span], widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The profile at the nodes, and for each axis the error that a cubic leaves in the local energy."""
    mesh = np.meshgrid(*(span.nodes for span in spans), indexing="ij", sparse=True)
    envelope = np.exp(-sum(width * x**2 for width, x in zip(widths, mesh, strict=True)) / 2)[..., None]
    spinor = series.on(spans)
    # In the corners the solver leaves only noise, which the division must not blow up.
    profile = spinor * envelope / (envelope**2 + _TAIL**2)
    misses = np.zeros(len(spans))
    for axis, span in enumerate(spans):
        if span.size > 1:
            bends = np.linalg.norm(fourth_difference(profile, axis, span) * envelope) / span.spacing**2
            misses[axis] = MISSED_CURVATURE * bends / np.linalg.norm(spinor)
    return profile, misses


def _refined(spans: Sequence[Span], misses: np.ndarray, allowed: float) -> list[Span]:
    counts = np.array([span.size for span in spans])
    finest = np.array([span.spacing for span in spans]) / math.sqrt(_ROUNDING / allowed)
    factors = np.where(misses > allowed, np.minimum(1.1 * np.sqrt(misses / allowed), finest), 1).clip(1)
    excess = math.log(max(np.prod(counts * factors) / _MOST_NODES, 1))
    if excess and factors.max() > 1:
        factors **= max(1 - excess / np.log(factors).sum(), 0)
    return [span._replace(size=int(count)) for span, count in zip(spans, counts * factors, strict=True)]


def _levelled(parts: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    """Beyond the cloud each node takes the profile of a point on its rim, which can add no zero."""
    if all(span.periodic for span in spans):
        return parts
    mesh = np.array(np.meshgrid(*(span.nodes for span in spans), indexing="ij"))
    offsets = np.array(
        [
            (x - span.start - span.length / 2) * (not span.periodic)
            for x, span in zip(mesh, spans, strict=True)
        ]
    )
    radius = np.sqrt(sum((2 * _LEVEL * x / span.length) ** 2 for x, span in zip(offsets, spans, strict=True)))
    outside, room = radius > 1, (_LEVEL - 1) / 2
    pull = 1 - (1 + room * np.tanh((radius[outside] - 1) / room)) / radius[outside]
    parts = parts.copy()
    parts[outside] = Spline.through(parts, spans)(mesh[:, outside] - pull * offsets[:, outside]).T
    return parts


def _parts(profile: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(profile).view(float)


def _marginal(weights: np.ndarray, axis: int) -> np.ndarray:
    """Of an array [spin, x, y, ...], with the sum 1."""
    return np.moveaxis(weights, axis + 1, 0).reshape(weights.shape[axis + 1], -1).sum(axis=1) / weights.sum()
