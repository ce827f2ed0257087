"""How strongly each mode answers a probe of the density, or of the spin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from reference_solvers.grid.uniform import squared
from reference_solvers.spectra.eigensolver import Modes
from reference_solvers.spectra.linearised import Linearised

DENSITY_AND_SPIN = np.array([[1, 1], [1, -1]])


def unit_modes(modes: Modes) -> Modes:
    """With u†u − v†v = 1, and orthogonal in that product also where they are degenerate.

    A zero mode and a growing one have no such norm, and become NaN.
    """
    regular = ~(modes.is_zero | modes.grows)
    u, w = np.full((2, *modes.u.shape), np.nan, complex)
    if regular.any():
        own_u, own_w = modes.u[regular], modes.w[regular]
        products = own_u.conj() @ own_u.T - own_w @ own_w.conj().T
        scales = np.abs(products.diagonal()) ** -0.5
        values, turn = linalg.eigh(scales[:, None] * products * scales)
        mixing = scales[:, None] * (turn / np.sqrt(np.abs(values))) @ turn.conj().T
        u[regular], w[regular] = mixing.T @ own_u, mixing.conj().T @ own_w
    return replace(modes, u=u, w=w)


def density_changes(operator: Linearised, modes: Modes) -> np.ndarray:
    """[density or spin, mode, x, ...], as weights on the grid."""
    by_spin = np.array([operator.density_change(u, w) for u, w in zip(modes.u, modes.w, strict=True)])
    return np.tensordot(DENSITY_AND_SPIN, by_spin.reshape(len(modes.u), 2, *operator.grid.shape), (1, 1))


def weights_at(operator: Linearised, changes: np.ndarray, momentum: Sequence[float] = ()) -> np.ndarray:
    """|∫ e^{−iq·r} δρ|², with q counted from the operator's own momentum."""
    grid = operator.grid
    phase = sum(q * x for q, x in zip(momentum, grid.positions, strict=False))
    return squared((changes * np.exp(-1j * phase)).sum(axis=grid.array_axes))


def summed_weights(operator: Linearised, changes: np.ndarray) -> np.ndarray:
    """Over all momenta, in units of the condensate's own peak. In a uniform gas only one contributes."""
    density = squared(operator.state).sum(axis=0)
    return squared(changes).sum(axis=operator.grid.array_axes) / squared(density).sum()
