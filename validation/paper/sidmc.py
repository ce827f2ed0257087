"""Section III C: spin-integrated DMC, with the secondary weights gathered over blocks."""

from __future__ import annotations

import numpy as np

from socqmc import Problem
from validation.paper.trial import Trial
from validation.paper.walk import Length, branch, gauss_and_drift

_BLOCK = 10


def _spin_terms(trial: Trial, r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """w_Re + V_Φ, as its diagonal, its off-diagonal and the vector a of the term J a·∇."""
    chi, flow = trial.spinor(r)
    turn = chi[..., 0].conj() * chi[..., 1]
    turn /= abs(turn)
    along = np.tensordot(trial.k, trial.linear, 1)
    diagonal = trial.k @ trial.k * flow**2 + along.diagonal().real * flow + trial.constant.diagonal().real
    mixing = (turn * (along[0, 1] * (flow[..., 0] + flow[..., 1]) / 2 + trial.constant[0, 1])).real
    return diagonal, mixing, (turn[..., None] * trial.linear[:, 0, 1]).imag


def sidmc(problem: Problem, time_step: float, length: Length, seed: int) -> tuple[float, float]:
    """The energy per particle at this step, and its error."""
    random, trial = np.random.default_rng(seed), Trial(problem)
    particles = trial.shape[0]

    def guide(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return trial.guide(r, np.zeros(r.shape[:2], int), trial.uniform_contrast)

    r = trial.scatter(random, length.walkers)
    c, secondary = np.full((len(r), particles, 2), 0.5), np.ones(len(r))
    gradient, energy = guide(r)
    series = []
    for step in range(1, length.steps(time_step) + 1):
        shift, before = gauss_and_drift(random, gradient, time_step), energy
        r = r + shift
        gradient, energy = guide(r)
        diagonal, mixing, twist = _spin_terms(trial, r)

        # O = 1 − Δτ (w_Re + V_Φ), without the terms of second order in the displacement.
        rotation = (twist * shift).sum(axis=2)[..., None] * [0.5, -0.5]
        c = c * (1 - time_step * diagonal) + c[..., ::-1] * (rotation - time_step * mixing[..., None])
        sums = c.sum(axis=2)
        c /= sums[..., None]
        secondary = secondary * sums.prod(axis=1)
        weights = np.exp(-time_step * (before + energy) / 2) * (sums > 0).all(axis=1)

        spin_energy = diagonal + mixing[..., None] + (twist * gradient).sum(axis=2)[..., None] * [1, -1]
        local = energy + (c * spin_energy).sum(axis=(1, 2))
        series.append(np.average(local, weights=weights * secondary) / particles)

        if step % _BLOCK == 0:
            weights, secondary = weights * secondary, np.ones(len(r))
        parents = branch(random, weights, length.walkers)
        r, c, secondary, gradient, energy = (each[parents] for each in (r, c, secondary, gradient, energy))
    return length.average(series)
