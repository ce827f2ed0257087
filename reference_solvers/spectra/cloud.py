"""The zero-point energy of any condensate, taken from a uniform gas, and the reasons to doubt that."""

import math
import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, lobpcg

from reference_solvers.grid import diagnostics
from reference_solvers.grid.uniform import squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.refinement import Candidate
from reference_solvers.model.trial import spinor_at
from reference_solvers.spectra.linearised import Linearised
from reference_solvers.spectra.uniform_gas import uniform_depletion, uniform_zero_point

# Fixed phases can cost a stripe about this share of its zero-point energy where they cost a wave nothing.
UNSEEN_SHARE = 0.1
LEVEL_STEPS = 30


class Rough(NamedTuple):
    """An energy per particle, and about how far off it may be."""

    value: float
    doubt: float


class Cloud:
    """A state of the full Hamiltonian, and the gas of its mean density."""

    def __init__(self, state: Candidate, partners: int) -> None:
        self.problem, self.iterate, self.partners = state.problem, state.iterate, partners
        self.interaction = abs(state.iterate.chemical_potential - state.energy)
        grid, weights = self.iterate.grid, squared(self.iterate.psi).sum(axis=0)
        self.density = float((weights**2).sum() / grid.cell)
        widths = [a.spacing / (grid.marginal(weights, index) ** 2).sum() for index, a in enumerate(grid.axes)]
        self.widths = np.array(widths)
        # The lowest standing wave of the cloud, and for comparison a full wave across its thinnest axis.
        self.levels = np.pi**2 * self.density ** (2 / len(widths)), (2 * np.pi / min(widths)) ** 2

    @property
    def zero_point(self) -> Rough:
        return self._doubted(self._full)

    @cached_property
    def depletion(self) -> float:
        """Roughly, as if there were no coupling."""
        assert self.problem.ranged is not None
        shares = squared(self.iterate.psi).reshape(2, -1).sum(axis=1)
        return uniform_depletion(self.problem.ranged, shares, self.density, self.levels[0])

    def lost_by(self, restricted: Eigenproblem) -> Rough:
        """The part of the zero-point energy that this Hamiltonian lacks."""
        return self._doubted(self._uniform(restricted) - self._full)

    def softest_mode(self, negligible: float) -> float:
        """The zero-point energy of the lowest empty level, of which the uniform gas knows nothing.

        It is large if few particles break a symmetry. It cannot be much more than one partner's interaction.
        """
        if self.interaction / self.partners < negligible:
            return self.interaction / self.partners
        operator = Linearised(self.iterate)
        level = _lowest_level(operator)
        images = np.zeros((2, *level.shape), complex)
        operator.add_images(level, *images)
        diagonal, pairing = (abs(np.vdot(level, image)) for image in images)
        return (max(diagonal, pairing) - math.sqrt(max(diagonal**2 - pairing**2, 0))) / 2 / self.partners

    @cached_property
    def _full(self) -> np.ndarray:
        return self._uniform(self.problem)

    def _uniform(self, problem: Eigenproblem) -> np.ndarray:
        direction = self._momentum
        found = [uniform_zero_point(problem, self.density, direction, level) for level in self.levels]
        return np.array(found) / self.partners

    def _doubted(self, energies: np.ndarray) -> Rough:
        value, doubt = float(energies[0]), float(np.ptp(energies)) / 2
        if not self._is_like_a_wave:
            doubt += max(abs(value), UNSEEN_SHARE * abs(self._full[0]))
        return Rough(value, doubt)

    @cached_property
    def _is_like_a_wave(self) -> bool:
        phase = diagnostics.phase(*diagnostics.momentum_density(self.iterate.grid, self.iterate.psi))
        return self.problem.system.potential is None and phase != "stripe"

    @cached_property
    def _momentum(self) -> np.ndarray:
        """The trial's mean one. A fixed phase loses more along some directions than along others."""
        hamiltonian, grid = self.iterate.hamiltonian, self.iterate.grid
        weights = squared(grid.to_momentum(spinor_at(hamiltonian.options.required_trial, grid.positions)))
        return np.array([(weights * k).sum() for k in grid.slopes]) / weights.sum()


def _lowest_level(operator: Linearised) -> np.ndarray:
    """Of h + J, apart from the condensate's own. It is one row, of norm 1, and need not have converged."""
    state = operator.state

    def image(vector: np.ndarray) -> np.ndarray:
        return operator.one_body(vector.reshape(state.shape)).ravel()

    def softened(vector: np.ndarray) -> np.ndarray:
        row = np.array(vector, complex).reshape(1, -1)
        operator.precondition(row, 0.0)
        return row[0]

    matrix, inverse = (LinearOperator((state.size,) * 2, each, dtype=complex) for each in (image, softened))
    start = operator.random_rows(1, np.random.default_rng(0)).T
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = lobpcg(matrix, start, M=inverse, Y=state.reshape(-1, 1), maxiter=LEVEL_STEPS, largest=False)
    return np.ascontiguousarray(found[1].T)
