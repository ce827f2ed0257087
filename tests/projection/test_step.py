"""The compiled step against its definition."""

import numpy as np
import pytest
from scipy import linalg, stats

import reference_solvers as rs
from reference_solvers.many_body.projection import kernels
from reference_solvers.many_body.projection.batch import Noise
from reference_solvers.many_body.projection.model import Mesh
from reference_solvers.many_body.projection.step import Step, Stepper
from tests.projection.gases import gaussian, model_of

STRIPE = rs.Trial(
    lambda x: (0.3 * np.exp(1j * x) + 0.8 * np.exp(-1j * x), 0.6 * np.exp(1j * x) + 0.2 * np.exp(-1j * x))
)
MODELS = {
    "spinless": lambda: model_of(rs.System(1, trap=0.5), 5, gaussian(1.0, 0.8)),
    "channels": lambda: model_of(rs.System(2, rs.rashba(1.5), box=(4.0, 5.0)), 6, gaussian([2, 3, 1], 0.7)),
    "one-channel": lambda: model_of(rs.System(1, rs.raman(1.0, 2.0, 0.3), trap=0.5), 4, g=-0.3),
    "local-flips": lambda: model_of(
        rs.System(1, rs.raman(1.0, 2.0), box=2 * np.pi),
        4,
        gaussian([2, 1, 2], 0.7),
        hamiltonian="fixed-phase",
        trial=STRIPE,
    ),
}


def test_the_generator_is_philox():
    """The known answers of its authors, for a counter and key of zeros."""
    words = np.empty((4, 40), np.uint32)
    kernels.philox(words, np.zeros(3, np.uint64), np.zeros(2, np.uint64))
    assert words[:, 0].tolist() == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    assert len(np.unique(words)) == words.size


def test_normal_numbers_are_those_of_box_and_muller():
    words = np.random.default_rng(1).integers(0, 2**32, (2, 4000), np.uint32)
    words[0, :3] = 0, 1, 2**32 - 1
    normals = np.empty(words.shape, np.float32)
    kernels.box_muller(words, normals)
    expected = np.sqrt(-2 * np.log((words[0] + 0.5) / 2**32)) * np.exp(2j * np.pi * words[1] / 2**32)
    assert np.abs(normals[0] + 1j * normals[1] - expected).max() < 1e-4


@pytest.fixture(scope="module", params=MODELS)
def parts(request):
    model = MODELS[request.param]()
    lengths = model.first_mesh(1e-3).lengths
    lattice, trial = model.lattice(Mesh([12] if len(lengths) == 1 else [5, 6], lengths, 0.03))
    return lattice, trial, Step(lattice, trial)


def test_each_draw_and_batch_has_noise_of_its_own(parts):
    draws = [
        noise.draw().copy()
        for name in ((1, 0, 0), (1, 0, 1), (1, 1, 0), (2**32 + 1, 0, 0))
        for noise in [Noise([parts[2]], 500, *name)] * 2
    ]
    rows = np.reshape(draws, (8, -1))
    assert np.abs(np.corrcoef(rows) - np.eye(8)).max() < 5 / np.sqrt(rows.shape[1])
    assert stats.kstest(rows.ravel(), "norm").pvalue > 1e-5


def as_matrix(operator, shape):
    size = int(np.prod(shape))
    return np.broadcast_to(operator(np.eye(size).reshape(size, *shape)), (size, *shape)).reshape(size, size).T


def stepped(step, psi, noise):
    """ln of the weight's factor, the fields, and the local energies."""
    walkers, axes = len(noise), step.grid.array_axes
    spectra = np.tile(np.fft.fftn(psi, axes=axes).reshape(len(psi), -1), (walkers, 1, 1)).astype(np.complex64)
    stepper, measured = Stepper(step, walkers), np.empty((4, walkers), complex)
    stepper.begin(spectra, np.ones(walkers, np.complex64))
    stepper.advance(noise)
    stepper.end(spectra, measured, noise)
    fields = np.fft.ifftn(spectra.reshape(walkers, *psi.shape), axes=axes).reshape(walkers, -1)
    return -step.particles * measured[0], fields, measured[3] + step.constant_energy


def test_a_step_follows_its_formulas_and_its_field_has_the_forces_covariance(parts):
    lattice, trial, step = parts
    grid, particles, time_step, size = lattice.grid, lattice.particles, lattice.time_step, trial.size
    random = np.random.default_rng(2)
    psi = trial + 0.2 * (random.normal(size=trial.shape) + 1j * random.normal(size=trial.shape)) / size**0.5
    units = np.eye(step.channels * grid.size + 1, step.channels * grid.size, -1, np.float32)
    logs, fields, energies = stepped(step, psi, units.reshape(-1, step.channels, grid.size))

    one_body = as_matrix(lattice.one_body, trial.shape)
    band = as_matrix(lambda rows: lattice.filtered(lattice.band, rows), trial.shape)
    stepping = type(lattice)(
        grid, particles, time_step, lattice.band, lattice.local, lattice.step_force, None
    )
    force, step_force = (as_matrix(each.potential, trial.shape).real for each in (lattice, stepping))
    shares = (abs(trial) ** 2).reshape(len(trial), -1).mean(axis=1).repeat(grid.size)
    constant = shares @ step_force @ shares
    step_force = step_force - constant
    half = linalg.expm(-time_step * band / 2), linalg.expm(-time_step * (one_body - band) / 2)
    before, bra = half[1] @ half[0] @ psi.ravel(), trial.ravel().conj()
    # The kernel applies a diagonal local term after it has looked at the density.
    looked_at = before if step.half_local is not None else half[0] @ psi.ravel()
    overlap = bra @ looked_at
    steering = abs(overlap) ** 2 + step.softening * (np.vdot(looked_at, looked_at) - abs(overlap) ** 2)
    density = abs(bra) ** 2 + bra * (looked_at - overlap * bra.conj()) * overlap.conjugate() / steering
    drift = -time_step * particles * step_force @ density
    shift = time_step * (np.diag(step_force) / 2 + np.vdot(trial.ravel(), one_body @ trial.ravel()))

    exponents = np.log(np.linalg.solve(half[0] @ half[1], fields.T).T / (before * np.exp(drift + shift)))
    noise = exponents[1:] - exponents[0]
    bright = np.ix_(*[abs(before) > 0.02] * 2)
    assert np.abs(exponents[0][abs(before) > 0.02]).max() < 1e-4
    assert (
        np.abs((noise.T @ noise + time_step * step_force)[bright]).max()
        < 1e-3 * time_step * abs(step_force).max()
    )
    assert logs == pytest.approx(-particles * (np.vstack([0 * drift, noise]) + drift / 2) @ density, abs=1e-4)
    mixed = bra * fields / (fields @ bra)[:, None]
    expected = fields @ (bra @ one_body) / (fields @ bra) + (particles - 1) / 2 * (
        (mixed @ force) * mixed
    ).sum(axis=1)
    assert energies == pytest.approx(expected, abs=1e-5)
