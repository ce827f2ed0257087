"""Walkers as observables see them, whichever method moved them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from socqmc.kernels.inputs import KernelInputs


@dataclass(frozen=True)
class Origin:
    """For an observable that evaluates the trial function, or draws random numbers of its own."""

    inputs: KernelInputs  # of the step that moves these walkers
    clock: int  # which no step and no other measurement has
    first_slot: int = 0


@dataclass(frozen=True, kw_only=True)
class Configurations:
    """The walker is the last index of every array. One pass serves several sets of weights.

    `up` is 1 or 0 for a discrete spin. For a spinor it is the share of spin up, and the spins of
    different particles are independent within a walker.
    """

    positions: np.ndarray  # [axis, particle, walker]
    up: np.ndarray  # [particle, walker]
    weights: np.ndarray  # [set, walker]
    # The local energy of each walker and two of its parts, if an observable has asked for them.
    local_energy: np.ndarray
    coupling_energy: np.ndarray
    interaction_energy: np.ndarray
    origin: Origin | None = None

    @property
    def particles(self) -> int:
        return len(self.up)

    def total(self, values: np.ndarray) -> np.ndarray:
        """[set, column] from [column, walker] or [walker]. The order of a BLAS sum varies with threads."""
        return np.einsum("sw,cw->sc", self.weights, np.atleast_2d(values))
