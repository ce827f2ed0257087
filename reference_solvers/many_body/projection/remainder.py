"""How far the projection still has to fall, as theory predicts it from the start's slowest modes.

The data show what decays quickly. A slow tail can hide in their noise, so it has to be foreseen.
"""

import itertools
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


class Remainder:
    """Called with imaginary times, it gives energies per particle.

    - `lifetime`: the time after which the start falls apart, because it is unstable.
    - `fast_time`: that in which the modes that were left out decay by e at least.
    """

    def __init__(self, lattice: Lattice, trial: np.ndarray) -> None:
        modes = _Modes(lattice, trial)
        basis, highest = modes.slowest()
        self.fast_time = 1 / (2 * highest)
        a, p = modes.matrices(basis)
        generator = np.block([[a.T, p.conj()], [-p, -a]])
        frequencies, vectors = np.linalg.eig(generator)
        norms = (abs(vectors[: len(a)]) ** 2).sum(axis=0)
        final = (frequencies[np.argsort(norms)[len(a) :]].real.sum() - np.trace(a).real) / 2
        growth = abs(frequencies.imag).max()
        times, energies = np.array(list(_falling_energies(generator, p))).T
        blows_up = len(times) <= DOUBLINGS and abs(energies - final).min() > 0.5 * abs(final)
        self.lifetime = min(1 / growth if growth else math.inf, times[-1] if blows_up else math.inf)
        left = np.minimum.accumulate(abs(energies - final)) / max(lattice.particles - 1, 1)
        self._times, self._logs = times, np.log(left + 1e-300)
        self._rivals = np.array([(0.0, 1.0), *_mirror_images(lattice, trial)]).T / [[lattice.particles], [1]]

    def __call__(self, times: np.ndarray) -> np.ndarray:
        gains, rates = self._rivals[..., None]
        tunnelling = (gains * (1 - np.tanh(rates * times))).max(axis=0)
        return np.maximum(np.exp(np.interp(times, self._times, self._logs)), tunnelling)


class _Modes:
    """Bogoliubov's operators, on rows that are orthogonal to the start."""

    def __init__(self, lattice: Lattice, trial: np.ndarray) -> None:
        self.lattice, self.trial = lattice, trial
        field = lattice.mean_field(trial)
        self.field = field - dot(trial, lattice.one_body(trial) + field * trial)
        self.smoothing = lattice.of_band(1 / (lattice.levels[0] + lattice.softest_energy(trial)))

    def slowest(self) -> tuple[np.ndarray, float]:
        """A basis of the lowest levels of one particle with their partners, and the highest such level."""
        lattice, trial, size = self.lattice, self.trial, self.trial.size
        if size <= 6 * SLOW_MODES:
            basis = self._orthonormal(np.eye(size).reshape(size, *trial.shape))
            levels = np.linalg.eigvalsh(self._elements(basis, self._free(basis)))
            return basis, abs(levels[:SLOW_MODES]).max()
        white = np.random.default_rng(0).normal(size=(SLOW_MODES, *trial.shape, 2)).view(complex)[..., 0]
        with warnings.catch_warnings():
            # Rough modes serve.
            warnings.simplefilter("ignore")
            levels, columns = lobpcg(
                lambda x: self._columns(self._free(self._fields(x))),
                self._columns(self._smoothed(white) * np.sqrt(np.linalg.norm(trial, axis=0))),
                M=lambda x: self._columns(self._smoothed(self._fields(x))),
                tol=1e-6 * lattice.softest_energy(trial),
                maxiter=SEARCH_STEPS,
                largest=False,
            )
        grid = lattice.grid
        # A broken symmetry leaves a zero mode only if its direction is in the basis exactly.
        zero_modes = [grid.to_position(k * grid.to_momentum(trial)) for k in grid.slopes]
        zero_modes += [np.tensordot(sigma, trial, 1) for sigma in PAULI[1:] if len(trial) == 2]
        slow = self._orthonormal(np.concatenate([self._fields(columns), zero_modes]))
        partners = self._smoothed(self._scattered(self.trial * slow.conj()))
        partners /= np.linalg.norm(partners) / math.sqrt(len(slow)) or 1.0
        return self._orthonormal(np.concatenate([slow, partners])), abs(levels).max()

    def matrices(self, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and P of H = a†Aa + (a†Pa† + its adjoint)/2."""
        a = self._elements(basis, self._free(basis) + self._scattered(self.trial.conj() * basis))
        return a, self._elements(basis, self._scattered(self.trial * basis.conj()))

    def _free(self, rows: np.ndarray) -> np.ndarray:
        return self.lattice.one_body(rows) + self.field * rows

    def _scattered(self, densities: np.ndarray) -> np.ndarray:
        return (self.lattice.particles - 1) * self.lattice.potential(densities) * self.trial

    def _smoothed(self, rows: np.ndarray) -> np.ndarray:
        return self.lattice.filtered(self.smoothing, rows)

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


def _falling_energies(generator: np.ndarray, p: np.ndarray) -> Iterator[tuple[float, float]]:
    """E(τ) of the state exp(a†Ka†/2) at times that double, for as long as it falls.

    Over a given time K becomes β + αK(1 + γK)⁻¹αᵀ, and that map is composed with itself.
    """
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
            beta, gamma = beta + alpha @ beta @ inverse @ alpha.T, gamma + alpha.T @ inverse @ gamma @ alpha
            alpha, time = alpha @ inverse.T @ alpha, 2 * time


def _mirror_images(lattice: Lattice, trial: np.ndarray) -> Iterator[tuple[float, float]]:
    """Few particles tunnel between a start and its images. For each: the total gain, and half the gap."""
    particles, energy, image = lattice.particles, lattice.energy(trial), lattice.one_body(trial)
    turns = PAULI if len(trial) == 2 else [np.eye(1)]
    reflections = itertools.product(*[(slice(None), slice(None, None, -1))] * len(lattice.grid.axes))
    for reflection, turn, source in itertools.product(reflections, turns, (trial, trial.conj())):
        other = np.tensordot(turn, source[(..., *reflection)], 1)
        overlap = np.vdot(other, trial)
        if abs(overlap) > 0.99 or abs(overlap) ** max(particles - 2, 0) < 1e-8:
            continue
        density = other.conj() * trial
        element = overlap * (np.vdot(other, image) - energy * overlap)
        element += (particles - 1) * (density * lattice.potential(density)).sum() / 2
        element, whole = particles * overlap ** max(particles - 2, 0) * element, overlap**particles
        rest = 1 - abs(whole) ** 2
        distance = particles * (lattice.energy(other) - energy) - 2 * (whole.conjugate() * element).real
        distance, coupling = abs(distance) / rest / 2, abs(element) / math.sqrt(rest)
        yield math.hypot(distance, coupling) - distance, math.hypot(distance, coupling)
