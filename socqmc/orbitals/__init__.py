"""The trial function's one-body factor χ_s(r), as the engines need it. Each module defines one `ORBITAL`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from importlib import import_module
from typing import NamedTuple

import numpy as np

from socqmc.errors import InputError
from socqmc.kernels.orbital import OrbitalCoefficients
from socqmc.model import Problem
from socqmc.model.trial import orbital_module
from socqmc.trial import TrialFunction
from socqmc.trial.spline import Spline


class Element(NamedTuple):
    """Where an off-diagonal element of the Hamiltonian leads."""

    axis: int
    shift: float
    flips: bool


class Orbital(ABC):
    """An orbital under the one-body Hamiltonian p² + A·p + B.

    Each `for_` method gives its coefficients for one way of carrying spins. Their class holds the compiled
    functions that read them: see `kernels.orbital`.
    """

    uniform: bool  # whether |χ_s| is the same everywhere
    populations: np.ndarray  # the mean of |χ_s|², which add up to 1
    twist: np.ndarray  # the vector a, on three axes
    mean_matrix: np.ndarray  # the fixed-phase Hamiltonian between the two components
    energy_scale: float  # the size of the terms in its energy, which may cancel
    fastest_rate: float  # of the drift that it causes
    slowest_time: float  # in which a particle crosses its structure
    ripples = np.zeros((0, 3))  # the wave vectors of its density's pattern, on three axes
    has_local_spinor = False  # whether the spinor is frozen to its own at each place
    spline: Spline | None = None  # the table that its compiled functions read

    @abstractmethod
    def __init__(self, problem: Problem, trial: TrialFunction) -> None: ...

    def for_frozen_spins(self, spinor: np.ndarray) -> OrbitalCoefficients:
        """Every particle has these two magnitudes. Only asked of a uniform orbital, or for local spinors."""
        raise NotImplementedError(f"{type(self).__name__} is uniform, so it must define for_frozen_spins.")

    @abstractmethod
    def for_discrete_spins(
        self, epsilon: float, keep_flip: bool
    ) -> tuple[OrbitalCoefficients, list[Element]]:
        """The flip in place comes first. Elements that vanish are left out, unless `keep_flip` is set."""

    @abstractmethod
    def jump_flows(self, epsilon: float) -> np.ndarray:
        """[element, spin]: the mean of |χ_s|² times the rate of that jump."""

    def for_spinors(self, matched: bool) -> OrbitalCoefficients:
        """The guide spinor is the orbital's own magnitudes if `matched`, and otherwise (1, 1)/√2."""
        raise InputError("trial.kind", "this trial function cannot guide spinors. Use the method dtdmc.")

    @abstractmethod
    def densities(self, positions: np.ndarray) -> np.ndarray:
        """|χ_s|² as [spin, ...], from positions [axis, ...]."""

    def share_up(self, values: np.ndarray) -> np.ndarray:
        """Of each local spinor, from the walkers' rows of orbital values."""
        raise NotImplementedError(f"{type(self).__name__} has local spinors, so it must define share_up.")

    @abstractmethod
    def without_coupling(self, coefficients: OrbitalCoefficients) -> OrbitalCoefficients:
        """The same guide under A = B = 0, so that the local energy has only the orbital's kinetic part."""


def build_orbital(problem: Problem, trial: TrialFunction) -> Orbital:
    return import_module(f"{__name__}.{orbital_module(problem.trial)}").ORBITAL(problem, trial)
