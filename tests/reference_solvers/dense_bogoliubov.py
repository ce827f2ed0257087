"""Bogoliubov theory in a box as one dense matrix on the sites of a grid, written from its definition."""

from functools import reduce

import numpy as np


def frequencies_energy_depletion(state, potential, phases=None):
    """`potential` is V[s][s′](r). With `phases` [spin, x, ...], the Hamiltonian is the fixed-phase one."""
    system, shape, partners = state.system, state.psi.shape[1:], state.particles - 1
    sites = np.array(np.meshgrid(*state.axes, indexing="ij")).reshape(len(shape), -1)
    h = np.kron(system.coupling.B, np.eye(sites.shape[1]))
    for axis, (points, side) in enumerate(zip(shape, system.box, strict=True)):
        k = 2 * np.pi * np.fft.fftfreq(points, side / points)[:, None]
        line = np.fft.ifft(k * np.fft.fft(np.eye(points), axis=0), axis=0)
        p = reduce(np.kron, [line if a == axis else np.eye(n) for a, n in enumerate(shape)])
        h = h + np.kron(np.eye(2), p @ p) + np.kron(system.coupling.A[axis], p)
    if system.potential is not None:
        h += np.diag(np.tile(system.potential(*sites), 2))
    psi = state.psi.ravel() / np.linalg.norm(state.psi)
    if phases is not None:
        h, psi = (phases.ravel().conj()[:, None] * h * phases.ravel()).real, psi / phases.ravel()
    sides = np.array(system.box)[:, None, None]
    r = np.linalg.norm((sites[:, None] - sites[..., None] + sides / 2) % sides - sides / 2, axis=0)
    force = partners * np.block([[each(r) for each in row] for row in potential])
    h = h + np.diag(force @ np.abs(psi) ** 2)
    projector = np.eye(len(psi)) - np.outer(psi, psi.conj())
    a = (
        projector
        @ (h - (psi.conj() @ h @ psi) * np.eye(len(psi)) + np.outer(psi, psi.conj()) * force)
        @ projector
    )
    p = projector @ (np.outer(psi, psi) * force) @ projector.T
    values, vectors = np.linalg.eig(np.block([[a, p], [-p.conj(), -a.conj()]]))
    kept = values.real > 1e-3
    u, v = np.split(vectors[:, kept], 2)
    excited = np.trace(np.linalg.solve(u.conj().T @ u - v.conj().T @ v, v.conj().T @ v)).real
    energy = (values.real[kept].sum() - np.trace(a).real) / (2 * partners)
    return np.sort(values.real[kept]), energy, excited / partners
