"""What is held fixed while a state descends: its norm, or the number of particles in each spin."""

import numpy as np

from reference_solvers.grid.uniform import dot, normalised


class OneNorm:
    """Only the whole state is normalised. It is a single part."""

    shares = np.ones(1)

    def overlaps(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The real scalar product of each part."""
        return np.array([dot(left, right)])

    def normalised(self, state: np.ndarray) -> np.ndarray:
        return normalised(state)

    def tangent(self, state: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """What is left of the vector that changes no norm of this normalised state."""
        return vector - np.vdot(state, vector) * state


class SpinNorms(OneNorm):
    """Each spin of a condensate is a part, and keeps its share of the norm."""

    def __init__(self, shares: np.ndarray) -> None:
        self.shares = shares

    def overlaps(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.array([dot(*pair) for pair in zip(left, right, strict=True)])

    def normalised(self, state: np.ndarray) -> np.ndarray:
        return by_part(np.sqrt(self.shares / self.overlaps(state, state)), state) * state

    def tangent(self, state: np.ndarray, vector: np.ndarray) -> np.ndarray:
        along = np.array([np.vdot(*pair) for pair in zip(state, vector, strict=True)])
        return vector - by_part(along / self.shares, state) * state


def by_part(values: np.ndarray, state: np.ndarray) -> np.ndarray:
    """One number for each part, shaped to multiply the state."""
    return values.reshape(-1, *[1] * (state.ndim - 1))


def norms(populations: tuple[float, float] | None, particles: int) -> OneNorm:
    """`particles` counts those on the grid."""
    if populations is None or particles == 2 or not all(populations):
        return OneNorm()
    return SpinNorms(np.array(populations) / sum(populations))


def forbidden_spins(populations: tuple[float, float], particles: int) -> np.ndarray:
    """A mask with one spin index for each particle on the grid."""
    if particles == 2:
        return np.add.outer([0, 1], [0, 1]) != populations[1]
    return np.array(populations) == 0
