"""A cheap estimate of the variational energy, which is exact for an ideal gas.

The one-body part is in closed form. Each pair adds ∫ (f²V + 2f'²) P, the lowest order in the pair
factor, where P is the distribution of the distance between two uncorrelated particles.
"""

import numpy as np

from socqmc.model import Problem
from socqmc.model.potentials import CHANNEL_WEIGHTS
from socqmc.model.problem import periodic_matrices
from socqmc.trial import Spinor, build_trial


class MeanField:
    """The energy per particle of a problem's gas, for any spinor and widths."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._separations, self._weights = _pair_quadrature(problem)

    def energy(self, spinor: Spinor, widths: np.ndarray) -> float:
        k, forward, backward = spinor.momentum, spinor.forward, spinor.backward
        linear, constant = periodic_matrices(self._problem)
        trapped = widths > 0
        trap, w = self._problem.trap[trapped], widths[trapped]
        # The mean of exp(2ik·r) over the cloud.
        overlap = 0.0 if k[~trapped].any() else float(np.exp(-np.sum(k[trapped] ** 2 / w)))
        mean, ripple = abs(forward) ** 2 + abs(backward) ** 2, 2 * (backward.conj() * forward).real
        norm = 1 + overlap * ripple.sum()
        drift = np.tensordot(k, linear, 1)
        own = (
            k @ k
            + np.vdot(forward, (constant + drift) @ forward)
            + np.vdot(backward, (constant - drift) @ backward)
        )
        cross = (
            2 * np.vdot(backward, constant @ forward) - np.sum((trap * k[trapped] / w) ** 2) * ripple.sum()
        )
        one_body = np.sum(w + trap**2 / w) / 2 + (own + overlap * cross).real / norm
        return float(one_body + self._interaction(k, widths, mean / norm, ripple / norm, overlap))

    def _interaction(
        self, k: np.ndarray, widths: np.ndarray, mean: np.ndarray, ripple: np.ndarray, overlap: float
    ) -> float:
        """For the densities (mean + ripple · cos 2kx) times the Gaussian."""
        r, trapped = self._separations, widths > 0
        height = np.sqrt(widths[trapped] / (2 * np.pi)).prod() / self._problem.sides[~trapped].prod()
        weights = self._weights * np.exp(-(r**2) @ widths / 2)
        flat, once, twice = (weights @ np.cos(n * k[0] * r[:, 0]) for n in range(3))
        up, down = [0, 0, 1], [0, 1, 1]
        channels = (
            mean[up] * mean[down] * flat
            + (mean[up] * ripple[down] + ripple[up] * mean[down]) * overlap**0.5 * once
            + ripple[up] * ripple[down] * (twice + overlap**2 * flat) / 2
        )
        return float(
            (self._problem.system.particles - 1) / 2 * height * 4 * np.dot(CHANNEL_WEIGHTS, channels)
        )


def _pair_quadrature(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Separations, and for each channel their weights times f²V + 2f'²."""
    dimensions = problem.system.dimensions
    if problem.potentials is None or problem.system.particles == 1:
        return np.zeros((0, dimensions)), np.zeros((3, 0))
    if np.isinf(problem.sides).all() and problem.trial.pair_range is None:
        # The lowest order needs a factor that tends to 1.
        core = max(potential.hard_core for potential in problem.potentials)
        problem = problem.with_settings({"trial.pair_range": 3 / np.sqrt(problem.trap.max()) + 2 * core})
    trial = build_trial(problem)
    assert trial.potentials is not None
    end = max(
        *(potential.reach for potential in trial.potentials), trial.pair.valid_to if trial.pair else 0.0
    )
    breaks = [r for potential in trial.potentials for r in potential.breaks]
    shortest = min(potential.radius for potential in trial.potentials) / 4
    r, dr = _gauss(np.unique([0.0, *breaks, *np.geomspace(min([shortest, *breaks]), end, 16)]), 6)
    strengths = []
    for channel, potential in enumerate(trial.potentials):
        u, slope, _ = trial.pair.log(r, channel) if trial.pair else np.zeros((3, len(r)))
        strengths.append(
            np.exp(2 * np.minimum(u, 50)) * (potential(r) + 2 * slope**2) * r ** (dimensions - 1) * dr
        )
    directions, solid_angles = _directions(dimensions)
    separations = (r[:, None, None] * directions).reshape(-1, dimensions)
    return separations, np.multiply.outer(strengths, solid_angles).reshape(3, -1)


def _directions(dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors with positive components, whose weights also count their mirror images."""
    if dimensions == 1:
        return np.ones((1, 1)), np.array([2.0])
    angle, weights = _gauss(np.array([0, np.pi / 2]), 8)
    if dimensions == 2:
        return np.stack([np.cos(angle), np.sin(angle)], axis=1), 4 * weights
    azimuth, around = _gauss(np.array([0, np.pi / 2]), 3)
    across = np.sin(angle)[:, None]
    parts = np.broadcast_arrays(np.cos(angle)[:, None], across * np.cos(azimuth), across * np.sin(azimuth))
    return np.stack(parts, axis=-1).reshape(-1, 3), (8 * weights[:, None] * across * around).ravel()


def _gauss(edges: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
