"""The Bogoliubov matrix of a plane wave or a stripe in plane waves, for many momenta at once.

The state holds the momenta k + mG. A mode then has u at k + q + mG and v at −k + q + mG. The one-body
Hamiltonian is p² + B(r)·p + C(r), and B and C are read off the operator on the grid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.memory import gigabytes_available
from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.uniform import Axis, Grid, squared
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.spectra.cell import NOISE
from reference_solvers.spectra.linearised import Linearised

# The matrices that are diagonalised together hold this many numbers.
BATCH = 2**18
# A v below this share of its u has lost digits that are worth the work of regaining.
SMALL_PART = 1e-4


@dataclass(frozen=True)
class Fluctuations:
    """For each momentum and harmonic: −Σ ω|v|², which is its part of the zero-point energy, and Σ|v|².

    `instability` is, for each momentum, NaN if it is stable and otherwise its growth rate, which may be 0.
    `saddle` says that the energy falls along some direction, even if every frequency is positive.
    """

    energy: np.ndarray
    occupation: np.ndarray
    instability: np.ndarray
    saddle: bool


class Harmonics:
    """Tables hold the Fourier coefficients of fields by harmonic m, in their last index."""

    def __init__(
        self,
        iterate: Iterate,
        force: np.ndarray | RangedForce,
        foresee: Callable[[float, int], None] = lambda momenta, size: None,
    ) -> None:
        """`iterate` is a unit cell, and `force` is for the particles in it.

        A sum over momenta announces its work to `foresee`, which may raise to prevent it.
        """
        self.foresee = foresee
        operator, hamiltonian = Linearised(iterate), iterate.hamiltonian
        self.force, self.grid = force, operator.grid
        self.cell_volume = math.prod(axis.length for axis in self.grid.axes)
        self.carrier = np.array([axis.carrier for axis in self.grid.axes])
        self._wave = np.exp(1j * sum(k * x for k, x in zip(self.carrier, self.grid.positions, strict=True)))
        state = iterate.state / self._wave * math.sqrt(self.grid.size)
        self.step = self._direction(state, hamiltonian.external)
        self.last = min((a.points - 1) // 2 for a in self.grid.axes if a.points > 1) if self.step.any() else 0
        _require_room(self.last // 2)
        present = [index for index in range(len(state)) if index != hamiltonian.empty_spin]
        units = np.eye(len(state))[present].reshape(len(present), -1, *[1] * len(self.carrier)) + 0 * state

        def matrix(images: list[np.ndarray]) -> np.ndarray:
            return self._table(np.stack(images, axis=1)[present])

        directions = np.eye(len(self.carrier)).tolist()
        self.velocity = np.array(
            [matrix([operator.spin_velocity(e + 0j, d) for e in units]) for d in directions]
        )
        self.local = matrix([operator.one_body(unit * self._wave) / self._wave for unit in units])
        self.state = self._table(state[present])
        shares = np.stack([hamiltonian.subspace.by_spin(unit.real) for unit in units], axis=1)
        self.amplitudes = self._table(shares * state[present])
        self.stiffness = 2 * abs(iterate.chemical_potential - iterate.energy)
        # Two particles at one place, in components c and d, feel the channels in these proportions.
        weights = (shares * np.abs(state[present])).reshape(2, len(present), -1)
        pairs = np.einsum("scx,tdx->stcdx", weights, weights).reshape(4, -1)
        self._pair_products = pairs @ pairs.T / self.grid.size
        self.peak_density = float(squared(state).sum(axis=0).max()) / self.cell_volume
        self.residual, self.offset = iterate.residual, abs(iterate.chemical_potential)

    @property
    def is_passive(self) -> np.ndarray:
        """The axes whose momenta matter only through the sum of their squares."""
        moves = np.abs(self.velocity).max(axis=(1, 2, 3)) > 1e-12 * (1 + np.abs(self.velocity).max())
        return ~moves & (self.step == 0) & (self.carrier == 0)

    def reach(self, least: float) -> int:
        """The last harmonic of the state with more than this weight."""
        strong = np.flatnonzero(squared(self.state).sum(axis=0) > least)
        return int(np.abs(strong - self.last).max())

    def radius_below(self, energy: float) -> float:
        """Beyond this |q|, the one-body energy of a wave exceeds that of the condensate by more than this."""
        velocity, local = (np.linalg.norm(each, 2, (-3, -2)).sum(-1) for each in (self.velocity, self.local))
        drift = np.linalg.norm(self.carrier) + np.linalg.norm(velocity) / 2
        centre = self.local[..., self.last]
        lowest = np.linalg.eigvalsh(centre)[0] - (local - np.linalg.norm(centre, 2))
        return float(drift + math.sqrt(max(drift**2 + energy - lowest, 0)))

    def lowest_one_body(self, momenta: np.ndarray, reach: int) -> np.ndarray:
        """The lowest eigenvalue of h + J − μ at q or −q."""
        orders = np.arange(-reach, reach + 1)
        waves, gaps = momenta[:, None] + orders[:, None] * self.step, orders[:, None] - orders
        sides = (self._one_body(sign * waves, sign * gaps) for sign in (1, -1))
        return np.minimum(*(np.linalg.eigvalsh(each)[:, 0] for each in sides))

    def frequencies(self, momenta: np.ndarray, reach: int) -> np.ndarray:
        """[momentum, mode]: those of the excitations at q. Of a complex pair it is the one that grows."""
        form, noise = self._form(momenta, reach)
        size = form.shape[-1] // 2
        metric = np.repeat([1.0, -1.0], size)
        values, vectors = np.linalg.eig(metric[:, None] * form)
        growth = values.imag * (values.imag**2 > (2 * noise * (self.stiffness + noise))[:, None])
        norms = np.where(growth, 1e-300 * np.sign(growth), metric @ squared(vectors))
        return np.take_along_axis(values.real + 1j * growth, np.argsort(-norms)[:, :size], 1)

    def second_order(self, magnitudes: np.ndarray, reach: int | None = None) -> np.ndarray:
        """What the energy of `fluctuations` tends to at large momenta: that of pairs which scatter freely.

        With a `reach`, it is that of the middle harmonic when only so many are kept on either side.
        """
        products = self._pair_products
        if reach is not None:
            orders = np.arange(-reach, reach + 1)
            first, second = (self._at(self.amplitudes, n) for n in (-orders, orders[:, None] - orders))
            pairs = np.einsum("scn,tdnm->stcdm", first, second).reshape(4, -1)
            products = (pairs @ pairs.conj().T).real
        strengths = self._strengths(magnitudes).reshape(4, -1)
        return -(strengths * (products @ strengths)).sum(axis=0) / (4 * magnitudes**2)

    def fluctuations(self, momenta: np.ndarray, reach: int) -> Fluctuations:
        """With the harmonics from −reach to reach.

        If the form is M = C C†, then C†σz C is Hermitian and has the frequencies as its eigenvalues. Its
        eigenvectors stay finite at a zero mode, and nothing cancels at large momenta.
        """
        _require_room(2 * reach + 1)
        form, noise = self._form(momenta, reach)
        size = form.shape[-1] // 2
        metric = np.repeat([1.0, -1.0], size)
        root, indefinite = _square_root(form, noise)
        values, vectors = np.linalg.eigh(root.conj().mT @ (metric[:, None] * root))
        least = 2 * noise * (self.stiffness + noise)
        is_zero = values**2 <= least[:, None]
        modes = root @ vectors
        _mend_small_parts(form, noise, values, modes)
        weights = squared(modes[:, :size]).reshape(len(form), -1, 2 * reach + 1, 2 * size).sum(axis=1)
        # The modes of −q appear with −ω, and have their v in the place of u.
        shares = np.where(is_zero, 0.5, values < 0)
        inverses = np.divide(-1, values, out=np.zeros_like(values), where=~is_zero & (values < 0))
        energy, occupation = np.einsum("qmn,kqn->kqm", weights, np.array([-shares, inverses]))
        instability = np.full(len(form), np.nan)
        for index in np.flatnonzero(indefinite):
            parts, instability[index] = _on_a_saddle(form[index], metric, least[index])
            energy[index], occupation[index] = parts.reshape(2, -1, 2 * reach + 1).sum(axis=1)
        return Fluctuations(energy, occupation, instability, bool(indefinite.any()))

    def _form(self, momenta: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """[momentum, (u or v, component, harmonic), the same], and the error of its lowest eigenvalues."""
        orders = np.arange(-reach, reach + 1)
        gaps = orders[:, None] - orders
        waves = momenta[:, None] + orders[:, None] * self.step
        forward, backward = self._one_body(waves, gaps), self._one_body(-waves, -gaps).conj()
        size = forward.shape[-1]
        # The change in each spin's density at q + nG, from u and from v.
        parts = [self._at(self.amplitudes, -gaps).conj(), self._at(self.amplitudes, gaps)]
        change = np.array(parts).transpose(1, 3, 0, 2, 4).reshape(2, len(orders), 2 * size)
        force = self._strengths(np.linalg.norm(waves, axis=-1))
        field = np.einsum("stqn,tnj->qsnj", force, change).reshape(len(waves), -1, 2 * size)
        form = change.reshape(-1, 2 * size).conj().T @ field
        form = form.astype(np.result_type(form, forward, self.state), copy=False)
        form[:, :size, :size] += forward
        form[:, size:, size:] += backward
        noise = 1e-14 * (np.abs(form).max(axis=(1, 2)) + self.offset) + 4 * self.residual + 1e-300
        for index in np.flatnonzero(~momenta.any(axis=1)):
            state = self._at(self.state, orders).ravel()
            noise[index] += 4 * np.linalg.norm(forward[index] @ state)
            both = np.zeros((2 * size, 2), form.dtype)
            both[:size, 0], both[size:, 1] = state, self._at(self.state, -orders).ravel().conj()
            projector = np.eye(2 * size) - both @ np.linalg.pinv(both)
            form[index] = projector @ form[index] @ projector
        return form, noise

    def _strengths(self, magnitudes: np.ndarray) -> np.ndarray:
        """[s, s′, ...]: the force's transform, times the density."""
        if isinstance(self.force, RangedForce):
            return self.force.transform(magnitudes) / self.cell_volume
        return np.multiply.outer(self.force, np.ones(magnitudes.shape)) / self.cell_volume

    def _one_body(self, waves: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """h + J − μ between the plane waves k + `waves`. `local` already holds it for k itself."""
        velocity, local = self._at(self.velocity, gaps), self._at(self.local, gaps)
        matrix = np.einsum("acdmn,qna->qcmdn", velocity, waves) + local.transpose(0, 2, 1, 3)
        size = local.shape[0] * len(gaps)
        matrix = matrix.reshape(len(waves), size, size)
        matrix[:, range(size), range(size)] += np.tile(
            (waves * (waves + 2 * self.carrier)).sum(axis=-1), len(local)
        )
        return (matrix + matrix.conj().mT) / 2

    def _at(self, table: np.ndarray, orders: np.ndarray) -> np.ndarray:
        return table[..., np.clip(orders + self.last, 0, 2 * self.last)] * (np.abs(orders) <= self.last)

    def _table(self, fields: np.ndarray) -> np.ndarray:
        phase = sum(g * x for g, x in zip(self.step, self.grid.positions, strict=True)) + np.zeros(
            self.grid.shape
        )
        waves = np.exp(-1j * np.multiply.outer(phase, np.arange(-self.last, self.last + 1)))
        table = np.tensordot(fields, waves, len(self.step)) / self.grid.size
        # A stripe that is centred in its cell has real tables, and real matrices are three times as quick.
        return table.real if np.abs(table.imag).max() <= 1e-13 * np.abs(table).max() else table

    def _direction(self, state: np.ndarray, external: np.ndarray) -> np.ndarray:
        """G. The cell is one period along each axis that varies, so only the signs are open."""
        plain = Grid(tuple(Axis(axis.points, axis.length) for axis in self.grid.axes))
        weights = squared(plain.to_momentum(state)).sum(axis=0) / plain.size
        windings = np.array(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in plain.shape), indexing="ij"))
        varies = np.array(plain.shape) > 1
        found = windings[:, (weights > NOISE) & windings.any(axis=0)][varies]
        signs = np.ones(len(varies)) * varies
        if varies.sum() > 1:
            signs[varies] = np.sign(found[:, 0]) if found.size else 0
            if (
                not signs[varies].all()
                or np.ptp(found * signs[varies, None], axis=0).any()
                or np.ptp(external)
            ):
                raise BadInput(
                    "start",
                    "the zero-point energy is for a plane wave or a stripe, and this state varies along "
                    "several "
                    "directions. Choose one of those as the start, and keep any lattice to one axis.",
                )
        return signs * 2 * np.pi / [axis.length for axis in plain.axes]


def batches(momenta: int, reach: int) -> list[slice]:
    size = max(BATCH // (8 * reach + 4) ** 2, 1)
    return [slice(first, first + size) for first in range(0, momenta, size)]


def _require_room(harmonics: int) -> None:
    """For a dozen complex matrices, with u and v of two spins in each harmonic."""
    if (needed := 12 * 16 * (4.0 * harmonics) ** 2 / 1e9) > gigabytes_available():
        raise BadInput(
            "box",
            f"holds a state with {harmonics} harmonics, whose zero-point energy would need {needed:.3g} GB. "
            "Make it shorter.",
        )


def _square_root(form: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """C with M = C C†, and which of the forms have a negative direction."""
    try:
        return np.linalg.cholesky(form), np.zeros(len(form), bool)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(form)
        return vectors * np.sqrt(np.maximum(values, 0))[:, None], values[:, 0] < -noise


def _mend_small_parts(form: np.ndarray, noise: np.ndarray, values: np.ndarray, modes: np.ndarray) -> None:
    """Where v is far smaller than u it has the rounding of u, so take it from (A + ω) v = −P u instead.

    `values` rise, so the modes of −q are the first half. Their columns hold v above −u.
    """
    size = form.shape[-1] // 2
    pairing = form[:, :size, size:]
    fast = np.flatnonzero(-values[:, size - 1] * SMALL_PART > np.linalg.norm(pairing, axis=(1, 2)) + noise)
    levels, basis = np.linalg.eigh(form[fast, :size, :size])
    sources = basis.conj().mT @ pairing[fast] @ modes[fast, size:, :size]
    modes[fast, :size, :size] = basis @ (sources / (levels[..., None] - values[fast, None, :size]))


def _on_a_saddle(form: np.ndarray, metric: np.ndarray, least: float) -> tuple[np.ndarray, float]:
    """The energy and the occupation in each plane wave, and the instability, without a square root.

    The way down may be a change in a conserved quantity. It is then the partner of a zero mode, and harmless.
    """
    values, vectors = np.linalg.eig(metric[:, None] * form)
    vectors, values = vectors[:, squared(values) > least], values[squared(values) > least]
    size, growth = len(form) // 2, values.imag.max(initial=0)
    if growth**2 > least:
        return np.zeros((2, size)), float(growth)
    if np.linalg.eigvalsh(vectors.conj().T @ form @ vectors).min(initial=1) < 0:
        return np.zeros((2, size)), 0.0
    duals = np.linalg.solve(vectors.conj().T @ (metric[:, None] * vectors), vectors.conj().T)
    weights = (vectors * duals.T).real[:size]
    energy = (weights @ np.abs(values) - form.diagonal().real[:size]) / 2
    return np.array([energy, -weights @ (values.real < 0)]), math.nan
