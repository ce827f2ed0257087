"""From the state of a pair to the distribution of one particle, and of the distance between the two."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from reference_solvers.grid.band_limited import wave_number_shells
from reference_solvers.grid.configuration_space import Space
from reference_solvers.grid.uniform import Axis, Grid, fast_size, squared
from reference_solvers.model.pair_potential import sphere_area


def position_density(space: Space, psi: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """The axes, and the probability density [spin, ...] of r₁ = R + r/2."""
    dimensions = space.system.dimensions
    # A density has twice the bandwidth of its wave function.
    fine = _doubled(space.grid, [a.points > 1 for a in space.grid.axes[:dimensions]] + [False] * dimensions)
    weights = np.array([squared(space.grid.resampled(row, fine)).sum(axis=0) for row in psi])
    terms = []
    for centre, relative, width in zip(fine.axes, fine.axes[dimensions:], space.widths, strict=False):
        length = centre.length if centre.periodic else centre.length + relative.length / 2
        if centre.points > 1:
            axis, variance = Axis(fast_size(length / centre.spacing), length), 0.0
        elif centre.periodic:
            axis, variance = Axis(8, length), 1e6 * length**2
        else:
            axis, variance = Axis(fast_size(length * math.sqrt(width) * 4), length), 1 / (4 * width)
        terms.append((axis.positions, centre.positions, relative.positions / 2, variance))
    return _distribution_of_sum(weights, terms)


def momentum_density(space: Space, psi: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """The axes, and the probability density [spin, ...] of p₁ = K/2 + k."""
    grid, dimensions = space.grid, space.system.dimensions
    weights = squared(grid.to_momentum(psi)).sum(axis=1)
    terms = []
    for centre, relative, width in zip(grid.axes, grid.axes[dimensions:], space.widths, strict=False):
        spacing = 2 * np.pi / (centre.length if centre.periodic else relative.length)
        variance = width / 4 if centre.points == 1 else 0.0
        largest = np.abs(centre.wave_numbers).max() / 2 + np.pi / relative.spacing + 6 * math.sqrt(variance)
        most = math.ceil(largest / spacing)
        terms.append(
            (spacing * np.arange(-most, most + 1), centre.wave_numbers / 2, relative.wave_numbers, variance)
        )
    return _distribution_of_sum(weights, terms)


def probability_within(space: Space, psi: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """[s, s′, radius]: the probability of these spins at a distance below each radius."""
    grid, dimensions = space.grid, space.system.dimensions
    relative = Grid(grid.axes[dimensions:])
    wide = Grid(tuple(axis.holding(radii.max()) for axis in relative.axes))
    fine = _doubled(wide, [True] * dimensions)
    weights = np.zeros((2, 2, *fine.shape))
    for centre in np.ndindex(grid.shape[:dimensions]):
        weights += squared(
            wide.resampled(relative.resampled(psi[(slice(None), slice(None), *centre)], wide), fine)
        )
    plain = Grid(tuple(Axis(axis.points, axis.length) for axis in fine.axes))
    spectrum = fft.fftn(weights / weights.sum(), axes=plain.array_axes)
    for k, axis, side in zip(plain.wave_numbers, plain.axes, space.system.box, strict=True):
        spectrum *= np.exp(-1j * k * axis.positions[0]) / min(axis.length, side)
    magnitudes, index = wave_number_shells(plain)
    shells = np.array([[np.bincount(index.ravel(), part.real.ravel()) for part in row] for row in spectrum])
    return np.stack([shells @ _ball(magnitudes, radius, dimensions) for radius in radii], axis=-1)


def _ball(k: np.ndarray, radius: float, dimensions: int) -> np.ndarray:
    """The Fourier transform of a ball."""
    x = np.maximum(k * radius, 1e-12)
    shape = np.sin(x) if dimensions == 1 else special.j1(x) if dimensions == 2 else special.spherical_jn(1, x)
    return sphere_area(radius, dimensions) * radius * shape / x


def _doubled(grid: Grid, which: Sequence[bool]) -> Grid:
    return Grid(
        tuple(axis.finer(2) if chosen else axis for axis, chosen in zip(grid.axes, which, strict=True))
    )


def _distribution_of_sum(
    weights: np.ndarray, terms: list[tuple[np.ndarray, np.ndarray, np.ndarray, float]]
) -> tuple[list[np.ndarray], np.ndarray]:
    """Per axis, `terms` gives where to evaluate, the two summands, and the variance of a Gaussian third.

    The characteristic function of a sum is a product, which needs no interpolation.
    """
    density = weights / weights.sum()
    for done, (points, first, second, variance) in enumerate(terms):
        spacing = points[1] - points[0]
        q = 2 * np.pi * fft.fftfreq(len(points), spacing)
        density = np.moveaxis(density, (1, 1 + len(terms) - done), (-2, -1))
        transform = (density @ np.exp(-1j * np.outer(second, q)) * np.exp(-1j * np.outer(first, q))).sum(
            axis=-2
        )
        density = fft.ifft(transform * np.exp(1j * q * points[0] - variance * q**2 / 2)).real / spacing
    return [term[0] for term in terms], np.maximum(density, 0)
