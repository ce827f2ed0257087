"""Section IV C: DMC with discrete spins. A walker is weighted first, and then makes at most one jump."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from socqmc import Problem
from validation.paper.trial import Trial
from validation.paper.walk import Length, branch, gauss_and_drift

# The paper's conditions on ε, at the largest values that it accepts in its own runs.
_MOST_PER_STEP = 0.3
_MOST_DISCRETISATION = 0.03
_TINY_EPSILON = 1e-5


class Walkers(NamedTuple):
    r: np.ndarray
    spins: np.ndarray
    gradient: np.ndarray
    energy: np.ndarray
    elements: np.ndarray  # T[walker, particle, move]


class Moves:
    """The off-diagonal elements of w_Re, with the momentum as a central difference of width ε."""

    def __init__(self, trial: Trial, epsilon: float) -> None:
        axes = np.eye(trial.shape[1])
        moves = [(trial.constant, 0 * axes[0], 1)] + [
            (matrix * (-0.5j * sign / epsilon), sign * epsilon * axis, flip)
            for matrix, axis in zip(trial.linear, axes, strict=True)
            for sign in (1, -1)
            for flip in (0, 1)
        ]
        moves = [(matrix, shift, flip) for matrix, shift, flip in moves if matrix[0, flip] != 0]
        matrices, self.shifts, self.flips = (np.array(each) for each in zip(*moves, strict=True))
        spin = np.arange(2)[:, None]
        factors, turn = (
            matrices[np.arange(len(moves)), spin, spin ^ self.flips],
            np.exp(1j * self.shifts @ trial.k),
        )
        self._forward = factors * trial.forward[spin ^ self.flips] * turn
        self._backward = factors * trial.backward[spin ^ self.flips] / turn
        self.trial = trial

    def measure(self, r: np.ndarray, spins: np.ndarray) -> Walkers:
        trial = self.trial
        forward, backward, wave = trial.forward[spins], trial.backward[spins], np.exp(1j * (r @ trial.k))
        chi = forward * wave + backward * wave.conj()
        after = self._forward[spins] * (wave / chi)[..., None]
        if trial.backward.any():
            after += self._backward[spins] * (wave.conj() / chi)[..., None]
        log_ratio = -r @ (self.shifts * trial.widths).T - self.shifts**2 @ trial.widths / 2
        if trial.pair is not None:
            apart = r - r[:, ::-1]
            square = (apart**2).sum(axis=2, keepdims=True)
            shifted = abs(square + 2 * apart @ self.shifts.T + (self.shifts**2).sum(axis=1))
            log_ratio += trial.pair.log(np.sqrt(shifted)) - trial.pair.log(np.sqrt(square))
        elements = after.real * np.exp(log_ratio)

        first, second = abs(forward) ** 2, abs(backward) ** 2
        gradient, energy = trial.guide(r, spins, 2 * (forward * backward.conj()).real / (first + second))
        diagonal = (
            trial.k @ trial.k * ((first - second) / abs(chi) ** 2) ** 2 + trial.constant.real[spins, spins]
        )
        return Walkers(r, spins, gradient, energy + (diagonal + elements.sum(axis=2)).sum(axis=1), elements)

    def jump(self, random: np.random.Generator, walkers: Walkers, time_step: float) -> None:
        """Choose from the cumulative distribution of (1, −Δτ T), over the negative T of all particles."""
        chances = np.cumsum(time_step * np.maximum(-walkers.elements, 0).reshape(len(walkers.r), -1), axis=1)
        drawn = random.random(len(chances)) * (1 + chances[:, -1]) - 1
        movers = np.flatnonzero(drawn > 0)
        particle, move = np.divmod((chances[movers] < drawn[movers, None]).sum(axis=1), len(self.flips))
        walkers.r[movers, particle] += self.shifts[move]
        walkers.spins[movers, particle] ^= self.flips[move]
        for whole, part in zip(walkers, self.measure(walkers.r[movers], walkers.spins[movers]), strict=True):
            whole[movers] = part


def dtdmc(
    problem: Problem, time_step: float, epsilon: float, length: Length, seed: int
) -> tuple[float, float]:
    """The energy per particle at this step and ε, and its error."""
    random, trial = np.random.default_rng(seed), Trial(problem)
    moves, r = Moves(trial, epsilon), trial.scatter(random, length.walkers)
    down = abs(trial.forward[1]) ** 2 + abs(trial.backward[1]) ** 2
    walkers = moves.measure(r, (random.random(r.shape[:2]) < down).astype(int))
    series = []
    for _ in range(length.steps(time_step)):
        moved = moves.measure(walkers.r + gauss_and_drift(random, walkers.gradient, time_step), walkers.spins)
        parents = branch(random, np.exp(-time_step * (walkers.energy + moved.energy) / 2), length.walkers)
        walkers = Walkers(*(each[parents] for each in moved))
        moves.jump(random, walkers, time_step)
        series.append(walkers.energy.mean() / trial.shape[0])
    _check_conditions(walkers, Moves(trial, _TINY_EPSILON), time_step)
    return length.average(series)


def _check_conditions(walkers: Walkers, limit: Moves, time_step: float) -> None:
    per_step = max(
        time_step * np.maximum(sign * walkers.elements, 0).sum(axis=(1, 2)).mean() for sign in (1, -1)
    )
    if per_step > _MOST_PER_STEP:
        raise ValueError(f"Δτ Σ|T| = {per_step:.2g} is not small. Lower the time step, or raise ε.")
    misfit = abs(walkers.elements.sum() / limit.measure(walkers.r, walkers.spins).elements.sum() - 1)
    if misfit > _MOST_DISCRETISATION:
        raise ValueError(f"The central difference changes the spin-orbit energy by {misfit:.1%}. Lower ε.")
