"""The Hamiltonian in a basis of Fock states, and the one-body density matrix of a vector."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array

from reference_solvers.many_body.fock_basis import Basis
from reference_solvers.many_body.fock_pairs import Scattering


class FockHamiltonian:
    def __init__(self, basis: Basis) -> None:
        matrices = basis.model.one_body(basis.windings)
        self.dtype = matrices.dtype
        self._one_body = diags_array(basis.summed(np.einsum("wss->ws", matrices).real.ravel()), format="csr")
        if basis.model.flips:
            source, target, wave, amplitude = map(np.concatenate, zip(*_flips(basis), strict=True))
            lowering = csr_array((amplitude * matrices[wave, 1, 0], (target, source)), (len(basis),) * 2)
            self._one_body = self._one_body + lowering + lowering.conj().T
        self._scattering = Scattering(basis)

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        """On columns."""
        vectors = np.ascontiguousarray(vectors, self.dtype)
        # The force is real, so it takes real and imaginary parts as columns of their own.
        return self._one_body @ vectors + self._scattering(vectors.view(float)).view(self.dtype)


def density_matrix(basis: Basis, vector: np.ndarray) -> np.ndarray:
    """⟨a†_t a_s⟩ / N as [wave, s, t]. With a definite total momentum, it joins no two waves."""
    components, weights = basis.model.components, np.abs(vector) ** 2
    counts = np.sum([np.bincount(column, weights, len(basis.tags)) for column in basis.states.T], axis=0)
    matrix = counts.reshape(-1, components, 1) * np.eye(components, dtype=complex)
    if basis.model.flips:
        for source, target, wave, amplitude in _flips(basis):
            np.add.at(matrix[:, 0, 1], wave, vector[target].conj() * amplitude * vector[source])
        matrix[:, 1, 0] = matrix[:, 0, 1].conj()
    return matrix / basis.model.particles


def _flips(basis: Basis) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """The elements of a†↓ a↑: the state before and after, the wave, and the amplitude."""
    for place, column in enumerate(basis.states.T):
        source = np.flatnonzero(basis.opens_run(place) & (column % 2 == 0))
        up = column[source]
        target = np.searchsorted(basis.keys, basis.keys[source] - basis.tags[up] + basis.tags[up + 1])
        downs = (basis.states[source, place:] == up[:, None] + 1).sum(axis=1)
        yield source, target, up // 2, np.sqrt(basis.occupations[source, place] * (downs + 1.0))
