"""The Gross-Pitaevskii equation, linearised about a stationary state.

A mode of momentum q changes the state by u e^{i(q·r − ωt)} + w e^{−i(q·r − ω*t)}, so the usual v is w*. Then

    A(q) u + P(−q) w = ω u,        A(−q) w + P(q) u = −ω* w,

where P, the pairing, conjugates its argument. Vectors are the rows of a matrix, each a flattened field.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from reference_solvers.grid.uniform import Grid, squared
from reference_solvers.model.coupling import pauli_components
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.operators.hamiltonian import Hamiltonian, SpinMatrix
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

    @cached_property
    def opposite(self) -> "Linearised":
        return Linearised(self.iterate, [-q for q in self.momentum]) if self.momentum else self

    @property
    def size(self) -> int:
        """The number of independent vectors."""
        emptied = 1 if self.hamiltonian.empty_spin is None else 2
        return self.state.size // emptied - (not self.momentum)

    def images(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Under A and under P."""
        field = self._each(self._field, rows)
        image = self._each(self.one_body, rows)
        image += self._times_state(field)
        return image, self._times_state(np.conjugate(field, out=field))

    def pairing(self, rows: np.ndarray) -> np.ndarray:
        field = self._each(self._field, rows)
        return self._times_state(np.conjugate(field, out=field))

    def allowed(self, rows: np.ndarray) -> np.ndarray:
        """In place: without the condensate itself, since the number of particles is fixed."""
        if self.hamiltonian.empty_spin is not None:
            rows.reshape(len(rows), 2, -1)[:, self.hamiltonian.empty_spin] = 0
        if not self.momentum:
            flat = self.state.ravel()
            for row, overlap in zip(rows, rows @ flat.conj(), strict=True):
                row -= overlap * flat
        return rows

    def preconditioned(self, rows: np.ndarray) -> np.ndarray:
        def inverse(fields: np.ndarray) -> np.ndarray:
            damping = self._beside(self._scales.damping + np.zeros(self.state.shape), fields)
            return damping * self.grid.to_position(self._inverse(self.grid.to_momentum(damping * fields)))

        return self.allowed(self._each(inverse, rows))

    @property
    def shift(self) -> float:
        """The energy below which the preconditioner tells no vectors apart."""
        return self._scales.shift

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
        rows = self.preconditioned(self.preconditioned(rows))
        density = squared(self.state).sum(axis=0)
        rows.reshape(count, *self.state.shape)[...] *= (density / density.max()) ** 0.25
        return self.preconditioned(rows)

    @cached_property
    def _scales(self) -> Preconditioner:
        return Preconditioner(self.hamiltonian, self.state)

    @cached_property
    def _inverse(self) -> Callable[[np.ndarray], np.ndarray]:
        kinetic = self.grid.squared_wave_numbers(self.momentum)
        if self.hamiltonian.restricted:
            return (1 / (kinetic + self.shift)).__mul__
        shifts = self.momentum or [0.0] * len(self.grid.axes)
        momenta = [slope + q for slope, q in zip(self.grid.slopes, shifts, strict=True)]
        scalar, *vector = pauli_components(self.hamiltonian.space.system.coupling, momenta)
        inverse: SpinMatrix = inverse_band([scalar + kinetic, *vector], self.shift)
        return inverse

    def _field(self, fields: np.ndarray) -> np.ndarray:
        if self.interaction is None:
            return np.zeros_like(fields)
        subspace = self.hamiltonian.subspace
        weights = self._beside(self.state.conj(), fields) * fields
        return subspace.averaged(self.interaction(subspace.by_spin(weights)))

    def _times_state(self, rows: np.ndarray) -> np.ndarray:
        return rows * self.state.ravel()

    def _each(self, function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
        """Hands over one field, or several as [spin, row, x, ...] where the Hamiltonian allows it."""
        fields = rows.reshape(len(rows), *self.state.shape)
        result = np.empty_like(fields)
        batch = 0 if self.hamiltonian.restricted else BATCH // self.state.size
        if batch > 1:
            for first in range(0, len(rows), batch):
                part = slice(first, first + batch)
                result[part] = function(fields[part].swapaxes(0, 1)).swapaxes(0, 1)
        else:
            for index, field in enumerate(fields):
                result[index] = function(field)
        return result.reshape(rows.shape)

    @staticmethod
    def _beside(factor: np.ndarray, fields: np.ndarray) -> np.ndarray:
        return factor if factor.ndim == fields.ndim else factor[:, None]
