"""A pair potential on a grid, band-limited through its exact Fourier transform."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from reference_solvers.grid.uniform import Axis, Grid
from reference_solvers.model.pair_potential import (
    PairPotential,
    channel_values,
    jumps,
    quadrature,
    sphere_area,
)


def resolved_part(force: PairPotential, axes: Sequence[Axis], box: Sequence[float]) -> np.ndarray:
    """V[s, s′] on the grid of r₁ − r₂, with only the wave numbers that the grid resolves.

    Sampled point by point, an edge would converge slowly and erratically.
    """
    reach = min(force.reach, min(box) / 2)
    fastest = math.hypot(*(np.pi / axis.spacing for axis in axes))
    radii, weights = quadrature(force, reach, min(reach / 16, 6 / fastest))
    return _band_limited(radii, channel_values(force, radii) * weights, axes, box)


def unresolved_part(force: PairPotential, axes: Sequence[Axis], box: Sequence[float]) -> np.ndarray:
    """The attraction that the wave numbers beyond the grid would add, to second order.

    A jump ΔV scatters into the waves along its normal, and those above K give −ΔV² δ(r − R) / 6πK³.
    """
    radii, drops = jumps(force, min(force.reach, min(box) / 2))
    normals = np.random.default_rng(0).normal(size=(20_000, len(axes)))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    inverse_cutoffs = (np.abs(normals) * [axis.spacing / np.pi for axis in axes]).max(axis=1)
    return _band_limited(radii, -(drops**2) * np.mean(inverse_cutoffs**3) / (6 * np.pi), axes, box)


def _band_limited(
    radii: np.ndarray, weights: np.ndarray, axes: Sequence[Axis], box: Sequence[float]
) -> np.ndarray:
    """Σ weights[channel] δ(r − radii) as [s, s′] on a grid, from its exact Fourier transform."""
    # Images must not reach into an open grid.
    padded = Grid(
        tuple(axis.holding(radii.max()) for axis in (Axis(a.points, a.length, a.periodic) for a in axes))
    )
    magnitudes, index = wave_number_shells(padded)
    spectrum = radial_transform(radii, weights, magnitudes, len(axes))[:, index] / padded.cell
    for k, axis, side in zip(padded.wave_numbers, padded.axes, box, strict=True):
        spectrum = spectrum * np.exp(1j * k * axis.positions[0])
        if axis.length > 1.5 * side:
            spectrum *= 1 + np.cos(k * side)
    values = fft.ifftn(spectrum, axes=padded.array_axes).real
    inside = [
        slice((wide.points - axis.points) // 2, (wide.points + axis.points) // 2)
        for wide, axis in zip(padded.axes, axes, strict=True)
    ]
    return values[(slice(None), *inside)][[[0, 1], [1, 2]], ...]


def radial_transform(
    radii: np.ndarray, weights: np.ndarray, magnitudes: np.ndarray, dimensions: int
) -> np.ndarray:
    """[channel, |k|]: the Fourier transform of Σ weights[channel] δ(r − radii), at rising magnitudes."""
    strengths = weights * sphere_area(radii, dimensions)
    # The transform is smooth in |k|, so a Chebyshev series through a few values serves all the shells.
    degree = math.ceil(0.6 * magnitudes[-1] * radii.max()) + 30

    def direct(points: np.ndarray) -> np.ndarray:
        parts = np.array_split(points, math.ceil(len(points) * len(radii) / 1e6))
        return np.hstack([strengths @ _mean_wave(np.outer(radii, part), dimensions) for part in parts])

    if len(magnitudes) <= degree:
        return direct(magnitudes)
    nodes = np.cos(np.pi * (np.arange(degree) + 0.5) / degree)
    series = fft.dct(direct((nodes + 1) * magnitudes[-1] / 2)) / degree
    series[:, 0] /= 2
    return np.polynomial.chebyshev.chebval(2 * magnitudes / magnitudes[-1] - 1, series.T)


def wave_number_shells(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values of |k| in order, and which of them each mode has."""
    magnitudes, index = np.unique(np.sqrt(sum(k**2 for k in grid.wave_numbers)), return_inverse=True)
    return magnitudes, index.reshape(grid.shape)


def _mean_wave(kr: np.ndarray, dimensions: int) -> np.ndarray:
    """e^{ik·r}, averaged over directions."""
    return np.cos(kr) if dimensions == 1 else special.j0(kr) if dimensions == 2 else np.sinc(kr / np.pi)
