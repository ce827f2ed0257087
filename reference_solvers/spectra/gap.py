"""How far the energy of a restricted Hamiltonian lies above that of the full one, for a gas.

Each energy is a mean field plus its zero-point energy. Most of that theory's error cancels in the difference.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reference_solvers.errors import BadInput, Unstable
from reference_solvers.ground_state.forces import ranged_problem
from reference_solvers.ground_state.refinement import Candidate
from reference_solvers.ground_state.semiclassical import semiclassical_scales
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.operators.energy_functional import evaluate
from reference_solvers.spectra.allowance import LimitedProblem, TooLarge
from reference_solvers.spectra.branches import Companion, lowest, on_trials_branch, shaken, sharpened, under
from reference_solvers.spectra.cloud import Cloud, Rough
from reference_solvers.spectra.fluctuations import LARGE_DEPLETION, stays_bare
from reference_solvers.spectra.zero_point import RoughZeroPoint, rough_zero_point

# The grids may leave this share of the gap as their error.
GRID_SHARE = 0.03
# The error of the first level of the sum over momenta, as a share of the zero-point energy.
SUM_ERROR = 3e-4


@dataclass(frozen=True)
class Gap:
    """Per particle. `size` is None where only sampling can find the restricted energy.

    `of_orbital` is the part that a trial function with the mean field's orbital would remove.
    `unstable` says that the trial's branch is so under the full Hamiltonian, and a lower one was taken.
    `lost_depletion` is the share of the particles that only the full Hamiltonian excites, if that is known.
    """

    size: Rough | None
    full_energy: Rough
    of_orbital: float
    unstable: bool = False
    lost_depletion: float | None = None


def gas_gap(free: LimitedProblem, particles: int, force: PairPotential) -> Gap:
    """`free` has the restricted Hamiltonian and no force."""
    restricted, full = _with_forces(free, particles, force)
    own = Companion(restricted, full) if free.has_own_orbital else on_trials_branch(restricted)
    gas = _Gas(own, full, particles - 1)
    if not (found := gas.by_modes()):
        if not gas.unstable:
            gas.leave_saddle()
        found = gas.by_uniform_gas()
    return found


class _Gas:
    def __init__(self, restricted: Candidate, full: Candidate, partners: int) -> None:
        self.restricted, self.full, self.partners = restricted, full, partners
        assert isinstance(full.problem, LimitedProblem)
        self.allowance = full.problem.allowance
        self.hamiltonian = restricted.problem.options.hamiltonian
        self.unstable = False

    def by_modes(self) -> Gap | None:
        """From the sum over the modes of a box, if there is one and it is short."""
        problem = self.full.problem
        if problem.options.populations or not all(map(math.isfinite, problem.system.box)):
            return None
        try:
            # A sum that proves too long must leave enough for the uniform gas.
            with self.allowance.keeping(1 / 3):
                mean_field, zero_point, depletion = self._summed_stable()
                own = None if self.hamiltonian == "variational" else self._summed(self.restricted)
        except (BadInput, TooLarge, Unstable):
            return None
        error, next_order = SUM_ERROR * abs(zero_point), self._next_order(zero_point)
        energy = Rough(mean_field + zero_point, error + next_order * abs(zero_point))
        if own is None:
            return Gap(None, energy, self._of_orbital(0.0), self.unstable)
        size = own.mean_field + own.energy - energy.value
        doubt = error + next_order * min(abs(size), self.cloud.interaction)
        lost = None if self.unstable else depletion - own.depletion
        return Gap(Rough(size, doubt), energy, self._of_orbital(own.energy - zero_point), self.unstable, lost)

    def leave_saddle(self) -> bool:
        """Whether it was on one, as a symmetric start can be."""
        other = shaken(self.full)
        margin = other.error + self.full.error + self.full.problem.tolerance
        if is_lower := other.energy < self.full.energy - margin:
            self._fall_to(other)
        return is_lower

    def by_uniform_gas(self) -> Gap:
        cloud, is_variational = self.cloud, self.hamiltonian == "variational"
        zero_point = cloud.zero_point
        pairs = Rough(0.0, 0.0) if is_variational else cloud.lost_by(self.restricted.problem)
        self._sharpen(pairs.value)
        size, next_order = self._mean_field_part + pairs.value, self._next_order(zero_point.value)
        soft = cloud.softest_mode(negligible=GRID_SHARE * size)
        doubt = math.hypot(soft, self.full.error, zero_point.doubt, next_order * zero_point.value)
        # In a trap the uniform gas is good for a difference of two zero-point energies, but not for one.
        doubt += abs(zero_point.value) * any(self.full.problem.system.trap)
        energy = Rough(self.full.energy + zero_point.value, doubt)
        of_theory = next_order * min(abs(size), cloud.interaction)
        found = Rough(size, math.hypot(soft, self._grid_error, pairs.doubt, of_theory))
        return Gap(None if is_variational else found, energy, self._of_orbital(pairs.value), self.unstable)

    @cached_property
    def cloud(self) -> Cloud:
        return Cloud(self.full, self.partners)

    @property
    def _mean_field_part(self) -> float:
        return self.restricted.energy - self.full.energy

    @property
    def _grid_error(self) -> float:
        """Of the mean field's part. On a shared grid the errors of two like states cancel."""
        error = self.restricted.error + self.full.error
        return min(error, abs(self._mean_field_part)) if self._shares_grid else error

    @property
    def _shares_grid(self) -> bool:
        return isinstance(self.restricted, Companion) and not self.unstable

    def _summed(self, state: Candidate) -> RoughZeroPoint:
        return rough_zero_point(state.problem, state.iterate, self.partners, self.allowance.spend_on_matrices)

    def _summed_stable(self) -> RoughZeroPoint:
        try:
            return self._summed(self.full)
        except Unstable:
            if not self.leave_saddle():
                self._fall_to(lowest(self.full.problem))
        return self._summed(self.full)

    def _fall_to(self, state: Candidate) -> None:
        self.full, self.unstable = state, True
        vars(self).pop("cloud", None)

    def _sharpen(self, pairs: float) -> None:
        """Twice, because the first gap may be all error."""
        for _ in range(2):
            tolerance = GRID_SHARE / 2 * (max(self._mean_field_part, 0) + abs(pairs))
            if self._grid_error <= 2 * tolerance:
                return
            self.full = sharpened(self.full, tolerance)
            if self._shares_grid:
                self.restricted = Companion(self.restricted.problem, self.full)
            else:
                self.restricted = sharpened(self.restricted, tolerance)

    def _next_order(self, zero_point: float) -> float:
        """The theory's relative error. It is a half at the depletion that makes `bogoliubov` warn."""
        correction = abs(zero_point) / (self.cloud.interaction or math.inf)
        return max(correction, self.cloud.depletion / LARGE_DEPLETION / 2)

    def _of_orbital(self, pairs: float) -> float:
        """Less what the new trial loses: its spinor may freeze, so that pairs cannot turn it."""
        own, full = self.restricted.problem, self.full.iterate
        with_own_force = self.full.problem.with_force(own.force).hamiltonian(full.grid)
        gain = self.restricted.energy - evaluate(with_own_force, full.state)[0].energy
        if self.hamiltonian == "fixed-phase" and gain > pairs and own.system.coupling.A[:, 0, 1].any():
            gain -= self.cloud.lost_by(under(own, "effective")).value - pairs
        return gain


def _with_forces(
    free: LimitedProblem, particles: int, force: PairPotential
) -> tuple[LimitedProblem, Candidate]:
    """The restricted problem and the full state. Both forces are bare, or both are dressed."""
    full, sides = under(free, "full"), np.array(free.system.box)

    def felt(problem: LimitedProblem, name: str) -> LimitedProblem:
        with free.allowance.integrating(force) as paying:
            found = ranged_problem(problem.system, problem.options, particles, paying, name, sides.prod())
        assert found.ranged is not None
        return problem.feeling(found.ranged)

    is_trapped, state = ~np.isfinite(sides), None
    sides[is_trapped] = 2 * np.array(semiclassical_scales(full).radii)[is_trapped]
    bare = felt(full, "bare")
    try:
        dressed = felt(full, "dressed")
        if is_trapped.any():
            # So far the cloud was an ideal gas's. Below three dimensions the dressing depends on its size.
            state = on_trials_branch(dressed)
            sides = Cloud(state, particles - 1).widths
            if len(sides) < 3:
                dressed, state = felt(full, "dressed"), None
    except BadInput:
        dressed = bare
    assert bare.ranged is not None and dressed.ranged is not None
    if stays_bare(sides, bare.ranged, dressed.ranged):
        return felt(free, "bare"), on_trials_branch(bare)
    state = state or on_trials_branch(dressed)
    if force.is_spin_dependent and free.options.freezes_spinor(free.system):
        return felt(free, "dressed"), state
    return replace(dressed, options=free.options), state
