"""What a field shows: its momentum density, its phase, and whether the grid holds it."""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter

from reference_solvers.grid.uniform import Grid, dot, squared

# Weights in the outermost cells and modes beyond which a result is doubtful.
EDGE_WEIGHT = 1e-4
# The rim is this outer share of an axis, in space or in momentum.
RIM = 0.2


def momentum_density(grid: Grid, psi: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """The axes in rising order, and the probability density [spin, ...] of one particle."""
    weights = fft.fftshift(squared(grid.to_momentum(psi)), axes=grid.array_axes)
    cell = np.prod([2 * np.pi / axis.length for axis in grid.axes])
    return [fft.fftshift(axis.wave_numbers) for axis in grid.axes], weights / weights.sum() / cell


def phase(momenta: list[np.ndarray], density: np.ndarray) -> str:
    """Name the state by the peaks of its momentum density: one at zero, one elsewhere, two, or a ring."""
    total = density.sum(axis=0)
    mesh = np.array(np.meshgrid(*momenta, indexing="ij"))
    top = mesh[(slice(None), *np.unravel_index(total.argmax(), total.shape))]
    if not top.any():
        return "zero-momentum"
    lengths = np.linalg.norm(mesh, axis=0) / np.linalg.norm(top)
    along = np.tensordot(top, mesh, 1) / (top @ top)
    beside, behind = (lengths > 0.7) & (np.abs(along) < 0.3 * lengths), along < -0.7 * lengths
    if min(total[beside].max(initial=0), total[behind].max(initial=0)) > 0.6 * total.max():
        return "ring"
    peaks = (total == maximum_filter(total, 3)) & (total > 0.02 * total.max())
    return "stripe" if (peaks & (along < 0)).any() else "plane-wave"


def rim_weight(grid: Grid, psi: np.ndarray, index: int) -> float:
    """The share of the weight that lies in the rim of k-space along one axis."""
    axis, weights = grid.axes[index], grid.marginal(squared(grid.to_momentum(psi)), index)
    fast = np.abs(axis.wave_numbers) > (1 - RIM) * np.pi / axis.spacing
    return float(weights[fast].sum() / (weights.sum() or 1))


def edge_warnings(grid: Grid, psi: np.ndarray, dimensions: int) -> list[str]:
    total = dot(psi, psi)
    in_space, in_momentum = squared(psi) / total, squared(grid.to_momentum(psi)) / total
    found = []
    for index, axis in enumerate(grid.axes):
        name = "xyz"[index % dimensions]
        if axis.points == 1:
            continue
        if not axis.periodic and grid.marginal(in_space, index)[[0, -1]].sum() > EDGE_WEIGHT:
            found.append(f"The density reaches the edge of the grid along {name}. Increase the extent.")
        outermost = (
            np.abs(axis.wave_numbers) > np.abs(axis.wave_numbers).max() - 1.1 * 2 * np.pi / axis.length
        )
        if grid.marginal(in_momentum, index)[outermost].sum() > EDGE_WEIGHT:
            found.append(f"The density reaches the edge of k-space along {name}. Use more points.")
    return list(dict.fromkeys(found))
