"""The Gross-Pitaevskii equation, linearised about a stationary state.

A mode of momentum q changes the state by u e^{i(q·r − ωt)} + w e^{−i(q·r − ω*t)}, so the usual v is w*. Then

    A(q) u + P(−q) w = ω u,        A(−q) w + P(q) u = −ω* w,

where P, the pairing, conjugates its argument. Vectors are the rows of a matrix, each a flattened field.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from reference_solvers.grid.uniform import Grid, dot, squared
from reference_solvers.model.coupling import pauli_components
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.operators.hamiltonian import Hamiltonian
from reference_solvers.operators.mean_field import MeanField
from reference_solvers.operators.preconditioner import Preconditioner, inverse_band

# Rows are treated together up to this many numbers, which stay in the processor's cache.
BATCH = 2**14


def amplitude_grid(hamiltonian: Hamiltonian) -> Grid:
    """That of the solver's vector. A real amplitude leaves the carrier wave to the trial's phases."""
    grid = hamiltonian.grid
    return Grid(tuple(replace(axis, carrier=0.0) for axis in grid.axes)) if hamiltonian.restricted else grid


class Linearised:
    """A(q) and P(q)."""

    def __init__(self, iterate: Iterate, momentum: Sequence[float] | np.ndarray = ()) -> None:
        self.iterate, self.hamiltonian = iterate, iterate.hamiltonian
        self.momentum = tuple(momentum) if any(momentum) else ()
        self.grid = amplitude_grid(self.hamiltonian)
        self.state = iterate.state
        self.interaction = self.hamiltonian.interaction
        if self.interaction is not None and self.momentum:
            self.interaction = MeanField(self.grid, self.interaction.force, self.momentum)
        self.offset = self.hamiltonian.total_potential(self.state) - self.hamiltonian.potential
        self.offset = self.offset - iterate.chemical_potential + np.zeros(self.state.shape)
        self._inverse: tuple[float, Callable[[np.ndarray], np.ndarray], np.ndarray] | None = None

    @cached_property
    def opposite(self) -> "Linearised":
        return Linearised(self.iterate, [-q for q in self.momentum]) if self.momentum else self

    @property
    def size(self) -> int:
        """The number of independent vectors."""
        emptied = 1 if self.hamiltonian.empty_spin is None else 2
        return self.state.size // emptied - (not self.momentum)

    def add_images(self, rows: np.ndarray, under_a: np.ndarray, under_p: np.ndarray) -> None:
        """Results are added to arrays that exist, because fresh memory costs more than the arithmetic."""
        for fields, image, paired in self._batches(rows, under_a, under_p):
            field, state = self._field(fields), self._beside(self.state, fields)
            image += self.one_body(fields)
            image += state * field
            paired += state * field.conj()

    def add_pairing(self, rows: np.ndarray, under_p: np.ndarray) -> None:
        for fields, paired in self._batches(rows, under_p):
            paired += self._beside(self.state, fields) * self._field(fields).conj()

    def allowed(self, rows: np.ndarray) -> np.ndarray:
        """In place: without the condensate itself, since the number of particles is fixed."""
        if self.hamiltonian.empty_spin is not None:
            rows.reshape(len(rows), 2, -1)[:, self.hamiltonian.empty_spin] = 0
        if not self.momentum:
            flat = self.state.ravel()
            for row, overlap in zip(rows, rows @ flat.conj(), strict=True):
                row -= overlap * flat
        return rows

    def precondition(self, rows: np.ndarray, frequency: float = math.inf) -> np.ndarray:
        """In place, by an inverse that suits modes up to this frequency. Returns r†r′ for each row.

        Between square roots of the potential's inverse stands that of the kinetic term.
        """
        shift = self.shift_for(frequency)
        if self._inverse is None or not 0.7 < self._inverse[0] / shift < 1.4:
            excess = self._scales.excess + np.zeros(self.state.shape)
            self._inverse = shift, self._inverse_band(shift), (1 + excess / (self.shift + 3 * shift)) ** -0.5
        _, inverse, damping = self._inverse
        products = []
        for (fields,) in self._batches(self.allowed(rows)):
            spectrum = self.grid.to_momentum(self._beside(damping, fields) * fields)
            softened = inverse(spectrum)
            if fields.ndim == self.state.ndim:
                products.append(dot(spectrum, softened))
            else:
                products += (spectrum.conj() * softened).real.sum(axis=(0, *self.grid.array_axes)).tolist()
            np.multiply(self._beside(damping, fields), self.grid.to_position(softened), out=fields)
        self.allowed(rows)
        return np.array(products)

    @property
    def shift(self) -> float:
        """The energies that the ground state's preconditioner leaves out: those of the trap and the force."""
        return self._scales.shift

    def shift_for(self, frequency: float) -> float:
        """Slow modes differ by less than that, and want a smaller shift."""
        return min(self.shift, max(frequency / 2, self.shift / 10))

    def one_body(self, fields: np.ndarray) -> np.ndarray:
        """h(q) + J − μ, with J the mean field. Without a hop width, h is exactly quadratic in q."""
        hamiltonian = self.hamiltonian
        if hamiltonian.restricted and np.iscomplexobj(fields):
            result = hamiltonian(fields.real) + 1j * hamiltonian(fields.imag)
        else:
            result = hamiltonian(fields)
        result += self._beside(self.offset, fields) * fields
        if self.momentum:
            gain = self.grid.squared_wave_numbers(self.momentum) - self.grid.squared_wave_numbers()
            result += self.grid.to_position(gain * self.grid.to_momentum(fields))
            result += self.spin_velocity(fields, self.momentum)
        return result

    def spin_velocity(self, fields: np.ndarray, direction: Sequence[float]) -> np.ndarray:
        """The part of q·∂h/∂p that comes from the coupling. Of it, fixed phases keep the imaginary part."""
        subspace = self.hamiltonian.subspace
        matrix = np.tensordot(direction, self.hamiltonian.space.system.coupling.A[: len(direction)], 1)

        def product(values: np.ndarray) -> np.ndarray:
            return subspace.adjoint(np.tensordot(matrix, subspace.embed(values), 1))

        if not self.hamiltonian.restricted:
            return product(fields)
        return (product(fields) - product(fields.conj()).conj()) / 2

    def density_change(self, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        """[spin, x, ...] for one mode, as weights on the grid."""
        change = self.state.conj() * u.reshape(self.state.shape)
        return self.hamiltonian.subspace.by_spin(change + self.state * w.reshape(self.state.shape).conj())

    def random_rows(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Noise in the low states of the band and within the cloud. It belongs to no symmetry class."""
        rows = random.normal(size=(count, 2 * self.state.size)).view(complex)
        density = squared(self.state).sum(axis=0)
        self.precondition(rows)
        rows.reshape(count, *self.state.shape)[...] *= (density / density.max()) ** 0.25
        self.precondition(rows, 0.0)
        self.precondition(rows, 0.0)
        return rows

    @cached_property
    def _scales(self) -> Preconditioner:
        return Preconditioner(self.hamiltonian, self.state)

    def _inverse_band(self, shift: float) -> Callable[[np.ndarray], np.ndarray]:
        kinetic = self.grid.squared_wave_numbers(self.momentum)
        if self.hamiltonian.restricted:
            return (1 / (kinetic + shift)).__mul__
        shifts = self.momentum or [0.0] * len(self.grid.axes)
        momenta = [slope + q for slope, q in zip(self.grid.slopes, shifts, strict=True)]
        scalar, *vector = pauli_components(self.hamiltonian.space.system.coupling, momenta)
        return inverse_band([scalar + kinetic, *vector], shift)

    def _field(self, fields: np.ndarray) -> np.ndarray:
        if self.interaction is None:
            return np.zeros_like(fields)
        subspace = self.hamiltonian.subspace
        weights = self._beside(self.state.conj(), fields) * fields
        return subspace.averaged(self.interaction(subspace.by_spin(weights)))

    def _batches(self, *arrays: np.ndarray) -> Iterator[list[np.ndarray]]:
        """Views of one field each, or of several as [spin, row, x, ...] where the Hamiltonian allows it."""
        fields = [rows.reshape(len(rows), *self.state.shape) for rows in arrays]
        batch = 1 if self.hamiltonian.restricted else max(BATCH // self.state.size, 1)
        for first in range(0, len(fields[0]), batch):
            yield [
                each[first : first + batch].swapaxes(0, 1) if batch > 1 else each[first] for each in fields
            ]

    @staticmethod
    def _beside(factor: np.ndarray, fields: np.ndarray) -> np.ndarray:
        return factor if factor.ndim == fields.ndim else factor[:, None]
