"""The rough sizes of a fitted orbital's energies and times, from its values at the nodes of its spline."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from socqmc.model import Problem
from socqmc.model.problem import periodic_matrices
from socqmc.trial.mean_field import MeanFieldOrbital

_MOST_POINTS = 2**17
# Dips are sought on so many points to a cell, and on so many lines along each other axis.
_FINER, _LINES = 8, 24
# The share of a line's weight in each tail, where a dip does not count, and the share of lines that need not.
_FAINT, _FEW_LINES = 5e-4, 0.25


@dataclass(frozen=True, kw_only=True)
class Cloud:
    """The fields are those of `Orbital`. `flip_flow` is the mean of |χ_s|² times the rate of a flip."""

    mean_matrix: np.ndarray
    energy_scale: float
    fastest_rate: float
    slowest_time: float
    flip_flow: float
    ripples: np.ndarray


@functools.lru_cache(maxsize=2)
def cloud_of(problem: Problem, orbital: MeanFieldOrbital) -> Cloud:
    axes, chi, slopes = _sampled(orbital)
    (linear, offset), spins = periodic_matrices(problem), (abs(chi) ** 2).reshape(2, -1)
    density, space = (abs(chi) ** 2).sum(axis=0), tuple(range(1, chi.ndim))
    frozen = linear[:, 0, 1].any()
    flips = not frozen and offset[0, 1] and len(axes[0]) > 1
    # |∂|χ_s||², or |∂‖χ‖|² for a frozen spinor.
    rises = [(chi.conj() * slope).real for slope in slopes]
    if frozen:
        drifts = np.array([np.sum(each.sum(axis=0) ** 2 / (density + 1e-300)) for each in rises])[:, None]
    else:
        drifts = np.array([np.sum(each**2 / (abs(chi) ** 2 + 1e-300), axis=space) for each in rises])
    # Along a uniform axis they are only rounding, which must not set a time.
    drifts *= np.c_[[len(x) > 1 for x in axes]]
    flat = chi.reshape(2, -1)
    matrix = offset * (flat.conj() @ flat.T) + np.diag(
        sum((abs(each) ** 2).sum(axis=space) for each in slopes)
    )
    matrix += sum(
        a * (flat.conj() @ (-1j * each.reshape(2, -1)).T) for a, each in zip(linear, slopes, strict=True)
    )
    if frozen:
        mean_matrix = (matrix.real.sum() - drifts.sum()) * np.eye(2)
    else:
        roots = np.sqrt(np.maximum(spins.sum(axis=1), 1e-300))
        mean_matrix = (matrix.real - np.diag(drifts.sum(axis=0))) / np.outer(roots, roots)
    marginals = [np.moveaxis(density, axis, 0).reshape(len(x), -1).sum(axis=1) for axis, x in enumerate(axes)]
    periods = orbital.spline.spacing * orbital.spline.cells
    rippled = [axis for axis, x in enumerate(axes) if orbital.spline.periodic[axis] and len(x) > 1]
    # Without a force the particles do not feel each other's waves, and one period is all that they cross.
    loops = problem.sides if problem.potentials and problem.system.particles > 1 else periods
    return Cloud(
        mean_matrix=mean_matrix,
        energy_scale=float(abs(matrix.real).max() + abs(offset).max()),
        fastest_rate=float(max(8 * drifts.sum(axis=1).max(), _dip_rate(orbital, axes) if flips else 0.0)),
        slowest_time=max(
            _crossing_time(x, marginal, loop if periodic else math.inf)
            for x, marginal, loop, periodic in zip(
                axes, marginals, loops, orbital.spline.periodic, strict=True
            )
        ),
        flip_flow=float(np.maximum(-(offset[0, 1] * chi[0].conj() * chi[1]).real, 0).sum()),
        ripples=(2 * np.pi * np.eye(3)[: len(axes)] / periods[:, None])[rippled],
    )


def _sampled(orbital: MeanFieldOrbital) -> tuple[list[np.ndarray], np.ndarray, list[np.ndarray]]:
    """The mesh, χ with a sum of squares of 1, and its slopes. The carrier's phase is left out of both."""
    spline = orbital.spline
    stride = math.ceil((spline.cells.prod() / _MOST_POINTS) ** (1 / len(spline.cells)))
    axes = [
        origin + spacing * np.arange(0, cells, stride if cells > 16 * stride else 1)
        for origin, spacing, cells in zip(spline.origin, spline.spacing, spline.cells, strict=True)
    ]
    mesh, chi = np.meshgrid(*axes, indexing="ij", sparse=True), _profile(orbital, axes, None)
    envelope = np.exp(-sum(width * x**2 for width, x in zip(orbital.widths, mesh, strict=True)) / 2)
    envelope /= np.linalg.norm(chi * envelope)
    terms = enumerate(zip(orbital.carrier, orbital.widths, mesh, strict=True))
    slopes = [
        (_profile(orbital, axes, axis) + (1j * k - width * x) * chi) * envelope
        for axis, (k, width, x) in terms
    ]
    return axes, chi * envelope, slopes


def _dip_rate(orbital: MeanFieldOrbital, axes: list[np.ndarray]) -> float:
    """Where two waves along x nearly cancel in one component, a step must resolve that barrier.

    Walkers go round a vortex, so what only a few lines cross does not count.
    """
    spline = orbital.spline
    along = spline.origin[0] + spline.spacing[0] * np.arange(_FINER * spline.cells[0]) / _FINER
    lines = [along, *(x[:: math.ceil(len(x) / _LINES)] for x in axes[1:])]
    profile, slope = (_profile(orbital, lines, each).reshape(2, len(along), -1) for each in (None, 0))
    density = (
        (abs(orbital(*np.meshgrid(*lines, indexing="ij", sparse=True))) ** 2)
        .sum(axis=0)
        .reshape(len(along), -1)
    )
    passed = np.cumsum(density, axis=0) / (density.sum(axis=0) + 1e-300)
    # At a dip of width a, χ↑/χ↓ changes at the rate 1/a. The longest step then has a kick of 2a.
    turning = abs(np.subtract(*(slope / (profile + 1e-300)))) ** 2 * (abs(passed - 0.5) < 0.5 - _FAINT)
    weights = density.sum(axis=0)
    return 0.5 * float(
        np.quantile(turning.max(axis=0), 1 - _FEW_LINES, weights=weights, method="inverted_cdf")
    )


def _profile(orbital: MeanFieldOrbital, axes: list[np.ndarray], derivative: int | None) -> np.ndarray:
    parts = np.ascontiguousarray(orbital.spline.on_mesh(axes, derivative))
    return np.moveaxis(parts.view(complex), -1, 0)


def _crossing_time(x: np.ndarray, shares: np.ndarray, loop: float) -> float:
    """The correlation time of diffusion along one axis, which the barriers of a lattice lengthen."""
    if len(x) == 1:
        return 0.0
    shares = np.maximum(shares, 1e-300)
    if math.isfinite(loop):
        return loop**2 / (8 * math.pi**2) * float(shares.mean() * (1 / shares).mean())
    offsets = x - shares @ x
    # Summed from the nearer end, since rounding would dominate in the far tail.
    flux = np.where(offsets < 0, np.cumsum(shares * offsets), np.cumsum((shares * offsets)[::-1])[::-1])
    flux -= shares * offsets / 2
    return float((x[1] - x[0]) ** 2 * np.sum(flux**2 / shares) / (shares @ offsets**2))
