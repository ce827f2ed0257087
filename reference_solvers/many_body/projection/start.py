"""The mean field from which the projection starts. Its branch and total momentum are those of the result."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from reference_solvers.errors import Collapse
from reference_solvers.grid.uniform import Axis, Grid, normalised, squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.observables import GroundState, NotConverged
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.ground_state.solvers import ground_state
from reference_solvers.model.coupling import SIGMA_Y, flips_spins
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.model.system import System
from reference_solvers.operators.energy_functional import evaluate
from reference_solvers.spectra.fluctuations import with_suited_force

# The mean field's tolerance, over the problem's scale. Each lattice relaxes it again.
ROUGH = 1e-5
# A spin with less than this share of the norm is empty.
EMPTY = 1e-8


@dataclass(frozen=True)
class Start:
    """`orbital` is [component, x, ...] on a grid of these `lengths`. The rest is as plain as JSON.

    - `spins`, `carrier`: as in `OneBody`. The orbital still has the carrier.
    - `energy`, `lowest_energy`: that of this mean field, and that of the lowest branch, per particle.
    - `lead`: how far above this one the next branch that was tried lies, if any does.
    - `interaction_energy`: its part of the first.
    - `scale`: the size of that, without any cancellation between channels.
    """

    orbital: np.ndarray
    lengths: list[float]
    spins: list[int]
    carrier: list[float]
    energy: float
    lowest_energy: float
    lead: float | None
    interaction_energy: float
    scale: float
    phase: str
    warnings: list[str]

    @property
    def grid(self) -> Grid:
        return Grid(tuple(map(Axis, self.orbital.shape[1:], self.lengths)))

    def on(self, grid: Grid) -> np.ndarray:
        """Without the carrier, by its Fourier series. Beyond its own grid it is zero."""
        values = self.orbital
        for old, new, k in zip(self.grid.axes, grid.axes, self.carrier, strict=True):
            waves = np.exp(1j * np.outer(old.wave_numbers, new.positions - old.positions[0]))
            waves *= ~old.is_nyquist[:, None] * (abs(new.positions) < old.length / 2)
            values = np.tensordot(fft.fft(values, axis=1), waves * np.exp(-1j * k * new.positions), (1, 0))
        return values


def find_start(
    system: System, options: SolverOptions, particles: int, contact: np.ndarray, force: PairPotential | None
) -> Start:
    if options.random_starts is None and np.count_nonzero(system.trap) == 3:
        # On such a grid the search would take longer than the projection.
        options = replace(options, random_starts=0)
    options = replace(options, tolerance=ROUGH * Eigenproblem(system, options).scale)
    if force is None:
        problem = Eigenproblem(system, options, contact=(particles - 1) * contact)
    else:
        problem = with_suited_force(system, options, particles, force)[0]
    state = ground_state(problem, particles, simplest=True)
    iterate = state._iterate
    weights = squared(iterate.psi).sum(axis=0)
    assert problem.contact is not None
    scale = np.abs(problem.contact).max() * (weights**2).sum() / iterate.grid.cell / 2
    if force is not None:
        scale = min(scale, (particles - 1) * force.strongest / 2)
    spins, orbital = _occupied(problem, np.asarray(iterate.state, complex))
    return Start(
        orbital,
        [axis.length for axis in iterate.grid.axes],
        spins,
        _carrier(system, iterate.grid, orbital),
        state.energy,
        state.energy if options.start is None else _lowest_energy(problem, particles, state),
        _lead(problem, state),
        state.energy_terms["interaction"],
        float(max(scale, ROUGH * problem.scale)),
        state.phase,
        [f"About the mean field of the start: {warning}" for warning in state.warnings],
    )


def _occupied(problem: Eigenproblem, state: np.ndarray) -> tuple[list[int], np.ndarray]:
    """A spin that can never be filled needs no field."""
    if len(state) == 1:
        return [0], state
    if problem.ignores_spin:
        rows = state.reshape(2, -1)
        spinor = np.linalg.eigh(rows @ rows.conj().T)[1][:, -1]
        return [0], np.tensordot(spinor.conj(), state, 1)[None]
    filled = squared(state).reshape(2, -1).sum(axis=1) > EMPTY
    spins = [0, 1] if flips_spins(problem.system.coupling) else np.flatnonzero(filled).tolist()
    return spins, state[spins]


def _carrier(system: System, grid: Grid, orbital: np.ndarray) -> list[float]:
    """Along a periodic axis, the allowed momentum that is nearest to the mean."""
    weights = squared(grid.to_momentum(orbital))
    return [
        2 * np.pi / side * round(float((k * weights).sum()) * side / (2 * np.pi))
        if math.isfinite(side)
        else 0.0
        for k, side in zip(grid.slopes, system.box, strict=True)
    ]


def _lowest_energy(problem: Eigenproblem, particles: int, own: GroundState) -> float:
    """It only judges the result, so a search that fails costs nothing."""
    free = replace(problem, options=replace(problem.options, start=None, random_starts=0))
    try:
        lowest = ground_state(free, particles)
    except (Collapse, NotConverged):
        return own.energy
    return min(own.energy, lowest.energy + lowest.error + own.error)


def _lead(problem: Eigenproblem, state: GroundState) -> float | None:
    """The solver merges branches of one energy, so a wave's tie with its stripe is tried here."""
    iterate = state._iterate
    leads = [lead for row in state.branches if (lead := row["energy"] - state.energy) > problem.tolerance]
    if problem.options.hamiltonian == "full" and any(_carrier(problem.system, iterate.grid, iterate.psi)):
        stripe = normalised(iterate.psi + np.tensordot(SIGMA_Y, iterate.psi.conj(), 1))
        leads.append(abs(evaluate(iterate.hamiltonian, stripe)[0].energy - iterate.energy))
    return min(leads, default=None)
