"""A limit on the work of a calculation. It counts operations and not seconds, so it gives one verdict."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np

from reference_solvers.grid.band_limited import resolved_part
from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.uniform import Grid
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.model.pair_potential import PairPotential, Radial
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.operators.hamiltonian import Hamiltonian

# The unit of work is one point of a spinor in one step of a descent. The rest are measured against it.
CALL = 1000  # whatever its arrays, for Python's own work
BUILDING = 3  # steps, to set up a Hamiltonian
FITTED_ORBITAL = 30  # steps, to read its phases and amplitudes
SHORT_DESCENT = 20  # steps
POTENTIAL_VALUE, WAVE_VALUE = 100, 0.2
# No single operation may be long, or its arrays large, because only between two can the work be stopped.
MOST_POINTS = 2e6


class TooLarge(Exception):
    """The work would exceed its allowance."""


@dataclass
class Allowance:
    """`poll` is called between operations, and may raise to stop the work."""

    left: float
    poll: Callable[[], None] = lambda: None
    _deferred: list[BaseException] = field(default_factory=list, init=False)

    def require(self, work: float) -> None:
        if self._deferred:
            raise self._deferred.pop()
        self.poll()
        if work > self.left:
            raise TooLarge

    def spend(self, work: float) -> None:
        self.require(work)
        self.left -= work

    @contextmanager
    def keeping(self, share: float) -> Iterator[None]:
        """This share of what is left is out of reach meanwhile."""
        kept = share * self.left
        self.left -= kept
        try:
            yield
        finally:
            self.left += kept

    @contextmanager
    def integrating(self, force: PairPotential) -> Iterator[PairPotential]:
        """The force, of which each value is paid for, as an integrator of the pair's equation asks for them.

        No exception may cross that compiled code. So once the work must stop the force vanishes, which ends
        the integration quickly, and the exception comes afterwards.
        """

        def value(channel: Radial, r: np.ndarray) -> Any:
            if r.size == 1 and not self._deferred:
                try:
                    self.spend(POTENTIAL_VALUE)
                except BaseException as stop:
                    self._deferred.append(stop)
            return 0 * r if self._deferred else channel(r)

        paying = copy(force)
        paying.channels = [partial(value, channel) for channel in force.channels]
        try:
            yield paying
        finally:
            self.require(0)

    def spend_on_matrices(self, count: float, size: int) -> None:
        """To build and diagonalise them."""
        self.spend(count * (1 + size**2 + size**3 / 200))


@dataclass(frozen=True)
class LimitedProblem(Eigenproblem):
    """Its Hamiltonians pay for each use, whichever solver makes it.

    `has_own_orbital` says that the trial's orbital is a fit to the mean field of the full Hamiltonian.
    """

    allowance: Allowance = field(kw_only=True)
    has_own_orbital: bool = False

    def feeling(self, force: RangedForce) -> "LimitedProblem":
        given = {each.name: getattr(force, each.name) for each in fields(RangedForce)}
        paying = _PayingForce(**given, allowance=self.allowance)
        return replace(self, contact=paying.integral, ranged=paying)

    def step_work(self, grid: Grid) -> float:
        # A force with a range takes transforms of its own.
        return (grid.size * self.particles + CALL) * (1 + (self.ranged is not None))

    def hamiltonian(self, grid: Grid) -> Hamiltonian:
        if grid.size * self.particles > MOST_POINTS:
            raise TooLarge
        fitted = self.has_own_orbital and self.options.hamiltonian != "full"
        self.allowance.spend(BUILDING * self.step_work(grid) + fitted * FITTED_ORBITAL * grid.size)
        pair_potential = None if self.interaction is None else self._on_pairs(resolved_part, grid)
        hamiltonian = _PayingHamiltonian(self.space(grid), self.options, pair_potential, self.force)
        hamiltonian.problem = self
        return hamiltonian

    def solve(self, hamiltonian: Hamiltonian, state: np.ndarray) -> Iterate:
        self.allowance.require(SHORT_DESCENT * self.step_work(hamiltonian.grid))
        return super().solve(hamiltonian, state)


class _PayingHamiltonian(Hamiltonian):
    problem: LimitedProblem

    def __call__(self, state: np.ndarray) -> np.ndarray:
        self.problem.allowance.spend(self.problem.step_work(self.grid))
        return super().__call__(state)


@dataclass(frozen=True)
class _PayingForce(RangedForce):
    """A narrow core with a long tail takes many shells, and each is summed at many wave numbers."""

    allowance: Allowance = field(kw_only=True)

    def transform(self, magnitudes: np.ndarray) -> np.ndarray:
        turns = self.reach * np.max(magnitudes)
        shells = 200 + 3 * max(turns, self.reach * self.potential.strongest**0.5 * bool(self.factors))
        self.allowance.spend(shells * min(np.size(magnitudes), 30 + turns) * WAVE_VALUE)
        return super().transform(magnitudes)
