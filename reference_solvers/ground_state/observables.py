"""The ground state that `ite` and `gpe` return, with its observables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid import diagnostics, pair_marginals
from reference_solvers.grid.given_state import StateOnGrid
from reference_solvers.grid.uniform import Grid, squared
from reference_solvers.ground_state.initial_grid import finest_spacing, given_points
from reference_solvers.ground_state.multistart import ranked_candidates
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.ground_state.refinement import CHEAP_GRID, Candidate
from reference_solvers.model.checks import CHANNELS
from reference_solvers.operators.energy_functional import Iterate, energy_terms


class GroundState(StateOnGrid):
    """What `ite` and `gpe` return. Energies are per particle.

    - `energy`, `error`: the energy, and the estimated error that the grid leaves in it.
    - `chemical_potential`, `residual`: μ, and ‖Hψ − μψ‖. With fixed populations μ is the mean over the
      particles of their spin's own.
    - `branches`: for each start, lowest first, a dictionary of its name `start`, and the `energy`, `error`
      and `phase` at which it ended.
    - `converged`: False only for the `partial` of a `NotConverged`.
    - `warnings`: the reasons to doubt the result, as sentences.
    - `transforms`: the number of Fourier transforms that the solver took.
    - `system`, `particles`: as given.
    """

    def __init__(self, branches: list[Candidate], particles: float, warnings: list[str]) -> None:
        best = branches[0]
        self._problem, self._iterate = best.problem, best.iterate
        self._grid = self._grid_for_edits()
        self._seconds = best.problem.options.seconds
        self.system = best.problem.system
        self.particles = particles
        self._correction = max(best.problem.edge_correction(best.iterate), -best.error)
        self.energy = best.energy + self._correction
        self.error = best.error
        self.chemical_potential = best.iterate.chemical_potential + self._correction
        self.residual = best.iterate.residual
        self.converged = best.failure is None
        self.warnings = warnings
        self.branches = _by_start(branches, self._correction)
        self.transforms = best.problem.options.transforms

    def __repr__(self) -> str:
        note = "" if self.converged else ", not converged"
        return f"GroundState(energy={self.energy:.10g}, error={self.error:.1e}, phase={self.phase!r}{note})"

    @property
    def axes(self) -> list[np.ndarray]:
        """The coordinates of `psi`, one array per axis."""
        return [axis.positions for axis in self._grid.axes]

    @cached_property
    def psi(self) -> np.ndarray:
        """The wave function as [spin, x, y, ...], with norm 1.

        For a pair it is [s₁, s₂, R..., r...], with R = (r₁ + r₂)/2 and r = r₁ − r₂. An axis of R with one
        point has been solved exactly. If you edit that of a condensate, its densities follow, and so does any
        calculation that starts from it. The energies stay those of the solution.
        """
        return self._unedited

    @cached_property
    def energy_terms(self) -> dict[str, float]:
        """The parts of `energy`: kinetic, coupling, potential, interaction and sign.

        The last is what the effective Hamiltonian adds to the fixed-phase one. A rotating gas also has
        rotation.
        """
        terms = energy_terms(self._iterate)
        return terms | {"interaction": terms["interaction"] + self._correction}

    @property
    def positions(self) -> list[np.ndarray]:
        """The coordinates of `density`, one array per axis."""
        return self._in_space[0]

    @property
    def density(self) -> np.ndarray:
        """The density as [spin, x, y, ...]. Both spins together integrate to `particles`."""
        return self.particles * self._in_space[1]

    @property
    def momenta(self) -> list[np.ndarray]:
        """The coordinates of `momentum_density`, one array per axis."""
        return self._in_momentum[0]

    @property
    def momentum_density(self) -> np.ndarray:
        """The density in momentum as [spin, k_x, k_y, ...], which also integrates to `particles`."""
        return self.particles * self._in_momentum[1]

    @property
    def polarisation(self) -> float:
        """⟨σz⟩ per particle. Of degenerate states it is that of one, and 1 if nothing depends on the spin."""
        up, down = squared(self.psi).reshape(2, -1).sum(axis=1)
        return float((up - down) / (up + down))

    @property
    def phase(self) -> str:
        """By the peaks of the momentum density: plane-wave, stripe, zero-momentum or ring."""
        return diagnostics.phase(*self._in_momentum)

    @cached_property
    def variational_energy(self) -> float:
        """⟨H⟩ in the trial function, with the exact momentum, to the same tolerance on a grid of its own."""
        options = self._problem.options
        own = SolverOptions("variational", options.required_trial, tolerance=options.tolerance)
        own.populations = options.populations
        own.max_gigabytes = options.max_gigabytes
        own.max_seconds = options.max_seconds and max(options.max_seconds - self._seconds, 1e-9)
        candidates = ranked_candidates(replace(self._problem, options=own))
        if failure := candidates[0].failure:
            message = f"The variational energy did not converge: {failure}."
            raise NotConverged(message, GroundState(candidates, self.particles, [message]))
        return candidates[0].energy

    def pair_distribution(self, edges: Sequence[float] | np.ndarray) -> dict[str, np.ndarray]:
        """The probability that a pair has given spins and a distance within each bin.

        `edges` are the bins' boundaries in rising order, from 0 at least to half the shortest side at most.
        The result maps up_up, up_down and down_down to arrays, and up_down counts both orders of the spins.
        """
        radii = np.asarray(edges, dtype=float)
        if self._problem.particles != 2:
            raise BadInput("particles", "must be 2 in `ite` for there to be a pair distribution.")
        if radii.ndim != 1 or radii.size < 2 or not np.isfinite(radii).all() or (np.diff(radii) <= 0).any():
            raise BadInput("edges", "must be two or more finite radii in rising order.")
        if radii[0] < 0 or radii[-1] > min(self.system.box) / 2 * (1 + 1e-12):
            raise BadInput("edges", "must lie between zero and half the shortest side of the box.")
        space = self._iterate.hamiltonian.space
        bins = np.diff(pair_marginals.probability_within(space, self._iterate.psi, radii))
        return dict(zip(CHANNELS, (bins[0, 0], bins[0, 1] + bins[1, 0], bins[1, 1]), strict=True))

    @property
    def _unedited(self) -> np.ndarray:
        solved = self._iterate.grid
        cell = math.prod(axis.spacing for axis in solved.axes if axis.points > 1)
        return solved.resampled(self._iterate.psi, self._grid) / math.sqrt(cell)

    @property
    def _mean_field(self) -> float:
        return 2 * abs(self._iterate.chemical_potential - self._iterate.energy)

    def _grid_for_edits(self) -> Grid:
        """A uniform gas is solved on a few points. If it is cheap, an edit gets one per healing length."""
        problem, solved = self._problem, self._iterate.grid
        # Only then is psi the Fourier series of its values.
        if problem.particles == 2 or problem.options.hamiltonian != "full" or finest_spacing(problem):
            return solved
        grid = solved
        for index, (axis, given) in enumerate(zip(solved.axes, given_points(problem), strict=True)):
            if axis.periodic and not given and (factor := axis.spacing * math.sqrt(self._mean_field)) > 1:
                grid = grid.with_axis(index, axis.finer(factor))
        return grid if grid.size <= CHEAP_GRID else solved

    @property
    def _in_space(self) -> tuple[list[np.ndarray], np.ndarray]:
        return self._pair_in_space if self._problem.particles == 2 else (self.axes, squared(self.psi))

    @property
    def _in_momentum(self) -> tuple[list[np.ndarray], np.ndarray]:
        if self._problem.particles == 2:
            return self._pair_in_momentum
        return diagnostics.momentum_density(self._grid, self.psi)

    @cached_property
    def _pair_in_space(self) -> tuple[list[np.ndarray], np.ndarray]:
        return pair_marginals.position_density(self._iterate.hamiltonian.space, self._iterate.psi)

    @cached_property
    def _pair_in_momentum(self) -> tuple[list[np.ndarray], np.ndarray]:
        return _momentum_density(self._iterate)


class NotConverged(RuntimeError):
    """The tolerance was not met.

    - `message`: what ran out, or why refinement stopped. It is the text of the exception.
    - `partial`: the `GroundState` reached so far, marked as not converged.
    """

    def __init__(self, message: str, partial: GroundState) -> None:
        super().__init__(message, partial)
        self.partial = partial

    def __str__(self) -> str:
        return str(self.args[0])


def _momentum_density(iterate: Iterate) -> tuple[list[np.ndarray], np.ndarray]:
    space = iterate.hamiltonian.space
    if space.particles == 2:
        return pair_marginals.momentum_density(space, iterate.psi)
    return diagnostics.momentum_density(iterate.grid, iterate.psi)


def _by_start(candidates: list[Candidate], correction: float) -> list[dict[str, Any]]:
    """The lowest end that each start reached, in rising order."""
    rows: dict[str, dict[str, Any]] = {}
    for candidate in candidates:
        collapsed, iterate = candidate.collapsed, candidate.iterate
        row = {
            "energy": math.nan if collapsed else candidate.energy + correction,
            "error": candidate.error,
            "phase": "collapsed" if collapsed else diagnostics.phase(*_momentum_density(iterate)),
        }
        for name in candidate.names:
            rows.setdefault(name, {"start": name, **row})
    return list(rows.values())
