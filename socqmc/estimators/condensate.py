"""The largest eigenvalue of the one-body density matrix, from its elements between a few orbitals.

Each orbital is one component of the trial's χ, times a smooth real function g. The trial fixes the phase, so
the condensate is of that form, and χ cancels from the ratios. The mixed matrix is left unsymmetric. Then its
eigenvalue is exactly 1 for an ideal gas, however poor the trial, and noise does not push it up.
"""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np
from threadpoolctl import ThreadpoolController

from socqmc.estimators.quantity import Formula, Setting
from socqmc.estimators.ranges import pattern_waves

_MOST_FUNCTIONS, _HIGHEST_ORDER = 35, 6
_FOLDS = 8
# Orbitals that are this nearly dependent, or this faint, are left out.
_LEAST_NORM = 1e-7
_blas = functools.cache(ThreadpoolController)


class Basis:
    """The functions g: polynomials along trapped axes, times harmonics of the pattern, by rising order.

    The density matrix has the symmetry of the gas, so a uniform one needs only g = 1.
    """

    def __init__(self, setting: Setting) -> None:
        self._trapped = np.flatnonzero(np.isinf(setting.problem.sides))
        self._lengths, self._waves = setting.extents[self._trapped] / 4, pattern_waves(setting)
        self.spins = np.flatnonzero(setting.guide.orbital.populations > _LEAST_NORM)
        self._holds_spins = setting.guide.space.holds_spins
        # A negative harmonic stands for the sine.
        powers, harmonics = range(_HIGHEST_ORDER + 1), range(-_HIGHEST_ORDER, _HIGHEST_ORDER + 1)
        terms: list[tuple[int, ...]] = [()]
        for choices in [powers] * len(self._trapped) + [harmonics] * len(self._waves):
            longer = ((*term, choice) for term, choice in itertools.product(terms, choices))
            terms = [term for term in longer if _order(term) <= _HIGHEST_ORDER]
        terms.sort(key=_order)
        if len(terms) > _MOST_FUNCTIONS:
            terms = [term for term in terms if _order(term) < _order(terms[_MOST_FUNCTIONS])]
        self._terms, self.orders = terms, np.array([_order(term) for term in terms])

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        """[function, ...] from [axis, ...]."""
        scaled = [positions[axis] / length for axis, length in zip(self._trapped, self._lengths, strict=True)]
        angles = np.einsum("ka,a...->k...", self._waves, positions)

        @functools.cache
        def factor(index: int, order: int) -> np.ndarray:
            if index < len(scaled):
                return np.polynomial.hermite_e.hermeval(
                    scaled[index], [0] * order + [math.factorial(order) ** -0.5]
                )
            return (np.cos if order > 0 else np.sin)(order * angles[index - len(scaled)])

        values = np.ones((len(self._terms), *positions.shape[1:]))
        for value, term in zip(values, self._terms, strict=True):
            for index in np.flatnonzero(term):
                value *= factor(index, term[index])
        return values

    def sums(
        self, positions: np.ndarray, up: np.ndarray, weights: np.ndarray, rows: dict[str, np.ndarray]
    ) -> np.ndarray:
        """[set, column]: the matrix between the orbitals, and then their overlaps for each spin.

        Both come from the same guests, so most of their noise cancels in the eigenvalue.
        """
        (dimensions, particles, walkers), spins = positions.shape, self.spins
        there = self(rows["guest_place"].reshape(-1, 3, walkers).swapaxes(0, 1)[:dimensions])
        guests = there.shape[1]
        density = rows["guest_density"].reshape(guests, 2, walkers)[:, spins]
        ratios = rows["guest_ratio"].reshape(guests, -1, particles, walkers)
        leaving = np.einsum("snw,anw->sanw", np.array([up, 1 - up])[spins] / particles, self(positions))
        # Where the pair factors ignore the spin, one ratio serves both.
        arriving = np.einsum("sanw,gtnw->tsagw", leaving, ratios)
        matrices, overlaps = [], []
        for weight in weights:
            right = np.einsum("gtw,bgw->tbgw", density * weight, there)
            blocks = [
                np.einsum("sagw,bgw->sab", arriving[min(spin, len(arriving) - 1)], each)
                for spin, each in zip(spins, right, strict=True)
            ]
            matrix = np.stack(blocks, axis=2)
            if self._holds_spins:  # then the trial function has no part with a flipped spin
                matrix *= np.eye(len(spins))[:, None, :, None]
            matrices.append(matrix.ravel())
            overlaps.append(np.einsum("agw,tbgw->tab", there, right).ravel())
        return np.hstack([matrices, overlaps])

    def fraction(self, order: int = _HIGHEST_ORDER) -> Formula:
        """From the functions up to this order."""
        spins, size = len(self.spins), len(self.orders)
        kept, split = np.tile(self.orders <= order, spins), (spins * size) ** 2

        def evaluate(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            matrices = sums[:split].T.reshape(-1, spins * size, spins * size)
            overlaps = np.einsum("sabi,st->isatb", sums[split:].reshape(spins, size, size, -1), np.eye(spins))
            overlaps = overlaps.reshape(matrices.shape)
            # With more threads, the order of LAPACK's sums might vary.
            with _blas().limit(limits=1):
                return largest_eigenvalue(matrices[:, kept][:, :, kept], overlaps[:, kept][:, :, kept])

        return Formula(split + spins * size**2, evaluate)


def _order(term: tuple[int, ...]) -> int:
    return sum(map(abs, term))


def largest_eigenvalue(matrices: np.ndarray, overlaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of M v = λ S v, with its residuals, from the sums of M and S in each bin of a series.

    The largest eigenvalue of a noisy matrix is too large. So each stretch of the series is measured between
    the eigenvectors of the other stretches, which know nothing of its noise.
    """
    above, below = np.full((2, len(matrices)), np.nan)
    for fold in np.array_split(np.arange(len(matrices)), min(_FOLDS, len(matrices))):
        others = np.delete(np.arange(len(matrices)), fold) if len(matrices) > 1 else fold
        if vectors := _leading_vectors(matrices[others].sum(axis=0), overlaps[others].sum(axis=0)):
            above[fold], below[fold] = (
                np.einsum("a,iab,b->i", vectors[0], each[fold], vectors[1]).real * len(others)
                for each in (matrices, overlaps)
            )
    value = above.sum() / below.sum()
    return np.array([value]), np.array([above - value * below]) / below.sum()


def _leading_vectors(matrix: np.ndarray, overlap: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The left and the right one, with an overlap of 1. None if signed weights have left no norm."""
    if not (np.isfinite(matrix.sum() + overlap.sum()) and overlap.trace() > 0):
        return None
    norms, directions = np.linalg.eigh(overlap)
    present = norms > _LEAST_NORM * norms[-1]
    unit = directions[:, present] / np.sqrt(norms[present])
    values, right = np.linalg.eig(unit.T @ matrix @ unit)
    best = values.real.argmax()
    return unit @ np.linalg.pinv(right)[best], unit @ right[:, best]
