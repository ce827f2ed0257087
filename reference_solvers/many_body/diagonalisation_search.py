"""Refine whichever sector could still be the lowest, until the lowest energy is known to the tolerance."""

import math
from dataclasses import dataclass, field

from reference_solvers.errors import BadInput
from reference_solvers.grid.memory import growth_limit
from reference_solvers.ground_state.eigenproblem import ACCURACY, Eigenproblem
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.many_body.diagonalisation import (
    FEWEST_CUTOFFS,
    Level,
    OutOfTime,
    cutoff,
    expected_gain,
    lowest_level,
    remaining_gain,
)
from reference_solvers.many_body.few_body_model import build_model
from reference_solvers.many_body.fock_basis import Sector
from reference_solvers.many_body.fock_sectors import allowed_downs, sectors
from reference_solvers.many_body.fock_size import Size, basis_size
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.model.system import System

# A sector that is not converged is left behind once it lies this many of its errors above the lowest.
MARGIN = 2
# By default, a basis with fewer states is refined beyond the tolerance.
CHEAP_BASIS = 10_000
# The residual over the tolerance. It must be small enough to tell two close levels apart.
RESIDUAL = 0.02


@dataclass
class Branch:
    """One sector. No energy of it lies below `bound`, or above that of its last level."""

    sector: Sector
    bound: float
    levels: list[Level] = field(default_factory=list)
    error: float = math.inf

    @property
    def energy(self) -> float:
        return self.levels[-1].energy if self.levels else math.inf

    def floor(self, margin: float) -> float:
        return max(self.bound, self.energy - margin * self.error) if self.levels else self.bound


class Search:
    """It refuses a basis beyond the memory when it is made. `failure` says why `run` ended early."""

    def __init__(
        self, system: System, particles: int, interaction: PairPotential | None, options: SolverOptions
    ) -> None:
        self.system, self.options = system, options
        self.model = build_model(system, particles, interaction, options)
        pair = Eigenproblem(system, options, 2, self.model.force.potential)
        self.tolerance = pair.tolerance
        self._aim = options.tolerance or ACCURACY * min(pair.scale, max(pair.scale / 100, 1))
        self._limit = growth_limit(options.max_gigabytes)
        self._require_room()
        self.branches = [
            Branch(each, float(bound)) for each, bound in sectors(self.model, system, options).items()
        ]
        self.failure: str | None = None

    @property
    def best(self) -> Branch:
        return min(self.branches, key=lambda branch: branch.energy)

    @property
    def error(self) -> float:
        """The lowest energy may also lie in a sector that is close behind."""
        energy = self.best.energy
        return max(energy - min(branch.floor(1) for branch in self.branches), 1e-14 * abs(energy))

    @property
    def likely_states(self) -> float:
        """The work of `run`: every sector until it has an error, and the best two to the end."""
        # The error is often five times the gain that is expected.
        first, last = self._size_for(math.inf), self._size_for(self.tolerance / 5)
        return len(self.branches) * first.states + min(len(self.branches), 2) * last.states

    def run(self) -> None:
        self._refine(self.branches[0], self.tolerance, hurried=False)
        self.failure = self._converge(self.tolerance, math.inf)
        if not self.failure:
            self._converge(self._aim, CHEAP_BASIS)
            # A further level can show that the error was larger than it seemed.
            self.failure = self._converge(self.tolerance, math.inf)

    def _converge(self, tolerance: float, most_states: float) -> str | None:
        """Return the obstacle, if there is one."""
        while True:
            ceiling = self.best.energy
            unsettled = [
                branch
                for branch in self.branches
                if branch.error > tolerance and branch.floor(MARGIN) < ceiling - tolerance
            ]
            if not unsettled:
                return None
            # The coarsest first: it is cheap, and may lower the ceiling for all the others.
            branch = min(unsettled, key=lambda each: (len(each.levels), each.energy))
            size = self._size(len(branch.levels), branch.sector.downs)
            if size.gigabytes > self._limit or size.states > most_states:
                return f"to go on, {size}, above the limit of {self._limit:.3g} GB"
            try:
                self._refine(branch, tolerance)
            except OutOfTime:
                return "the time ran out"
            if (residual := branch.levels[-1].residual) > tolerance / 2:
                return f"the eigensolver stopped at a residual of {residual:.1e}, after its last iterations"

    def _refine(self, branch: Branch, tolerance: float, hurried: bool = True) -> None:
        """The first level is never `hurried`, so that there is a state to return."""
        if hurried and self.options.out_of_time:
            raise OutOfTime
        residual = min(self.options.residual or math.inf, RESIDUAL * tolerance)
        limit = cutoff(self.model, len(branch.levels))
        branch.levels.append(lowest_level(self.model, branch.sector, limit, residual, self.options, hurried))
        branch.error = remaining_gain(self.model, branch.levels)

    def _size(self, step: int, downs: int | None) -> Size:
        return basis_size(self.model, cutoff(self.model, step), downs)

    def _size_for(self, gain: float) -> Size:
        """Of the first basis that has an error, and beyond which no more than this gain is expected."""
        step, downs = FEWEST_CUTOFFS - 1, allowed_downs(self.model, self.options)
        while expected_gain(self.model, step) > gain:
            step += 1
        return self._size(step, downs[len(downs) // 2])

    def _require_room(self) -> None:
        limit, particles = f"above the limit of {self._limit:.3g} GB", self.model.particles
        if (size := self._size_for(math.inf)).gigabytes > self._limit:
            raise BadInput(
                "particles",
                f"{particles} are too many to diagonalise here: {size}, {limit}. Use afqmc or DMC, or the "
                "GPE for a dilute gas.",
            )
        if (size := self._size_for(self.tolerance)).gigabytes > self._limit:
            raise BadInput(
                "tolerance",
                f"{self.tolerance:.1e} is out of reach for {particles} particles with this force: {size}, "
                f"{limit}. Raise it, or use afqmc or DMC.",
            )
