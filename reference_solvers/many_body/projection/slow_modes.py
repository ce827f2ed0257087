"""Bogoliubov theory on a lattice, within the slowest modes of a start."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm, orth
from scipy.sparse.linalg import lobpcg

from reference_solvers.grid.uniform import dot
from reference_solvers.many_body.projection.lattice import Lattice
from reference_solvers.model.coupling import PAULI

SLOW_MODES, SEARCH_STEPS = 24, 25
DOUBLINGS = 30


class SlowModes:
    """H = a†Aa + (a†Pa† + its adjoint)/2, for the lowest levels of one particle and their partners.

    - `levels`: the orbitals of those levels. A start with the same mean field may pass them on.
    - `highest`: the highest of their energies.
    - `final`, `growth`: the zero-point energy of all particles, and the rate of the fastest instability.
    """

    def __init__(self, lattice: Lattice, trial: np.ndarray, like: "SlowModes | None" = None) -> None:
        self.lattice, self.trial = lattice, trial
        field = lattice.mean_field(trial)
        self._field = field - dot(trial, lattice.one_body(trial) + field * trial)
        self._smoothing = lattice.of_band(1 / (lattice.levels[0] + lattice.softest_energy(trial)))
        self.levels: np.ndarray
        self.highest: float
        self.levels, self.highest = (like.levels, like.highest) if like else self._lowest_levels()
        basis = self._with_partners(self.levels)
        a = self._elements(basis, self._free(basis) + self._scattered(trial.conj() * basis))
        self._p = self._elements(basis, self._scattered(trial * basis.conj()))
        self._generator = np.block([[a.T, self._p.conj()], [-self._p, -a]])
        frequencies, vectors = np.linalg.eig(self._generator)
        norms = (abs(vectors[: len(a)]) ** 2).sum(axis=0)
        self.final = float(frequencies[np.argsort(norms)[len(a) :]].real.sum() - np.trace(a).real) / 2
        self.growth = float(abs(frequencies.imag).max())

    def falling_energies(self) -> Iterator[tuple[float, float]]:
        """E(τ) of the state exp(a†Ka†/2) at times that double, for as long as it falls.

        Over a given time K becomes β + αK(1 + γK)⁻¹αᵀ, and that map is composed with itself.
        """
        generator, p = self._generator, self._p
        size, time, energy = len(p), 1 / np.linalg.norm(generator, 2), 0.0
        flow = expm(time * generator)
        inverse = np.linalg.inv(flow[:size, :size])
        alpha, beta, gamma = inverse.T, flow[size:, :size] @ inverse, inverse @ flow[:size, size:]
        yield 0.0, energy
        for _ in range(DOUBLINGS):
            earlier, energy = energy, np.vdot(p, beta).real / 2
            if not energy <= earlier:
                return
            yield time, energy
            with np.errstate(all="ignore"):
                inverse = np.linalg.inv(np.eye(size) + gamma @ beta)
                beta, gamma = (
                    beta + alpha @ beta @ inverse @ alpha.T,
                    gamma + alpha.T @ inverse @ gamma @ alpha,
                )
                alpha, time = alpha @ inverse.T @ alpha, 2 * time

    def _lowest_levels(self) -> tuple[np.ndarray, float]:
        trial, size = self.trial, self.trial.size
        if size <= 6 * SLOW_MODES:
            basis = np.eye(size, dtype=complex).reshape(size, *trial.shape)
            return basis, abs(np.linalg.eigvalsh(self._elements(basis, self._free(basis)))[:SLOW_MODES]).max()
        white = np.random.default_rng(0).normal(size=(SLOW_MODES, *trial.shape, 2)).view(complex)[..., 0]
        with warnings.catch_warnings():
            # Rough modes serve.
            warnings.simplefilter("ignore")
            levels, columns = lobpcg(
                lambda x: self._columns(self._free(self._fields(x))),
                self._columns(self._smoothed(white) * np.sqrt(np.linalg.norm(trial, axis=0))),
                M=lambda x: self._columns(self._smoothed(self._fields(x))),
                tol=1e-6 * self.lattice.softest_energy(trial),
                maxiter=SEARCH_STEPS,
                largest=False,
            )
        return self._fields(columns), abs(levels).max()

    def _with_partners(self, levels: np.ndarray) -> np.ndarray:
        trial, grid = self.trial, self.lattice.grid
        # A broken symmetry leaves a zero mode only if its direction is in the basis exactly.
        zero_modes = [grid.to_position(k * grid.to_momentum(trial)) for k in grid.slopes]
        zero_modes += [np.tensordot(sigma, trial, 1) for sigma in PAULI[1:] if len(trial) == 2]
        slow = self._orthonormal(np.concatenate([levels, zero_modes]))
        partners = self._smoothed(self._scattered(self.trial * slow.conj()))
        partners /= np.linalg.norm(partners) / math.sqrt(len(slow)) or 1.0
        return self._orthonormal(np.concatenate([slow, partners]))

    def _free(self, rows: np.ndarray) -> np.ndarray:
        return self.lattice.one_body(rows) + self._field * rows

    def _scattered(self, densities: np.ndarray) -> np.ndarray:
        return (self.lattice.particles - 1) * self.lattice.potential(densities) * self.trial

    def _smoothed(self, rows: np.ndarray) -> np.ndarray:
        return self.lattice.filtered(self._smoothing, rows)

    def _orthonormal(self, rows: np.ndarray) -> np.ndarray:
        columns, trial = self._columns(rows), self.trial.ravel()
        return self._fields(orth(columns - np.outer(trial, trial.conj() @ columns), 1e-6))

    def _elements(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self._columns(left).conj().T @ self._columns(right)

    def _fields(self, columns: np.ndarray) -> np.ndarray:
        return columns.T.reshape(-1, *self.trial.shape)

    @staticmethod
    def _columns(rows: np.ndarray) -> np.ndarray:
        return rows.reshape(len(rows), -1).T
