"""The compiled local energy with a spline orbital, against finite differences of that function in NumPy."""

import itertools
import math

import numpy as np
import pytest

from socqmc import Problem
from socqmc.engines import engine_for
from socqmc.grid.mean_field_trial import mean_field_orbital
from socqmc.propagators.guide import Guide
from socqmc.propagators.spins import DiscreteSpins
from socqmc.walkers.population import Choices
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers

STEP = 1e-4
BY_SPIN = {"kind": "gaussian", "radius": 0.7, "height": {"up_up": 2.0, "up_down": 1.0, "down_down": 3.0}}
PROBLEMS = {
    "raman in a lattice and a trap": {
        "system": {"particles": 3, "dimensions": 2, "box": [6.0, math.inf], "trap": [0.0, 0.8]},
        "coupling": {"kind": "raman", "strength": 1.0, "rabi": 1.5, "detuning": 0.2},
        "external": {"kind": "lattice", "depth": [2.0, -1.0], "period": 3.0},
        "trial": {"pair": "per-channel"},
    },
    "weyl in a trap": {
        "system": {"particles": 3, "trap": [0.5, 0.6, 0.7]},
        "coupling": {"kind": "weyl", "strength": 1.0},
        "trial": {"kind": "mean-field", "start": "plane-wave"},
    },
}


def wave_function(guide, positions):
    """[s₁, s₂, ...] of one walker, from positions [particle, axis]."""
    problem, trial = guide.problem, guide.trial
    spinors = trial.mean_field(*positions.T).T
    psi = np.zeros([2] * len(positions), complex)
    for spins in np.ndindex(psi.shape):
        logs = [trial.pair.log(r, spins[i] + spins[j])[0] for i, j, r in distances(problem, positions)]
        psi[spins] = np.prod(spinors[range(len(spins)), spins]) * np.exp(sum(logs))
    return psi


def distances(problem, positions):
    for i, j in itertools.combinations(range(len(positions)), 2):
        apart, sides = positions[i] - positions[j], np.where(np.isfinite(problem.sides), problem.sides, 1e9)
        yield i, j, np.linalg.norm(apart - sides * np.round(apart / sides))


def hamiltonian_applied(guide, positions):
    problem, psi = guide.problem, wave_function(guide, positions)
    (linear, offset), external = problem.matrices, problem.external_potential
    result = psi * (
        np.sum((problem.trap * positions) ** 2) + (external(*positions.T).sum() if external else 0)
    )
    for k in range(len(positions)):

        def on_spin(matrix, values, k=k):
            return np.moveaxis(np.tensordot(matrix, values, (1, k)), 0, k)

        result += on_spin(offset, psi)
        for axis, matrix in enumerate(linear):
            shift = np.zeros_like(positions)
            shift[k, axis] = STEP
            ahead, behind = (wave_function(guide, positions + sign * shift) for sign in (1, -1))
            result += on_spin(matrix, -0.5j * (ahead - behind) / STEP) - (ahead + behind - 2 * psi) / STEP**2
    for spins in np.ndindex(psi.shape):
        forces = (problem.potentials[spins[i] + spins[j]](r) for i, j, r in distances(problem, positions))
        result[spins] += sum(forces) * psi[spins]
    return psi, result


def assert_shares_are_current(propagator, walkers):
    """Observables read a frozen spinor from the values that a walker keeps."""
    if not isinstance(propagator, DiscreteSpins):
        shares = abs(propagator.guide.trial.mean_field(*walkers.positions[:, 0, :, :8].reshape(3, -1))) ** 2
        kept = propagator.share_up(walkers)[0, :, :8].ravel()
        assert kept == pytest.approx(shares[0] / shares.sum(0), abs=1e-5)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_local_energy_after_some_steps_is_that_of_the_trial(name):
    problem = Problem.from_dict(PROBLEMS[name] | {"interaction": BY_SPIN}, {"method.random_starts": 0})
    guide = Guide(problem, math.inf, rejects=True, mean_field=mean_field_orbital(problem))
    propagator, workers = engine_for(problem).propagator(guide, 0.0), Workers(Ranks(), 1)
    choices = Choices(time_step=0.2, epsilon=0.0, walkers=8, own={})
    kernel = propagator.kernel(choices)
    walkers = propagator.new_walkers(workers, 8, kernel.rows)
    workers.advance(propagator.sweeping_kernel(choices), walkers, 0, 20)
    assert_shares_are_current(propagator, walkers)
    workers.advance(kernel, walkers, 20, 0)
    # So long a step has rejections and flips, after which the values that a walker keeps must still be true.
    workers.advance(kernel, walkers, 20, 6)
    assert_shares_are_current(propagator, walkers)
    for lane in range(8):
        positions = walkers.positions[: problem.system.dimensions, 0, :, lane].T.copy()
        psi, applied = hamiltonian_applied(guide, positions)
        if isinstance(propagator, DiscreteSpins):
            spins = tuple(walkers["spin"][0, :, lane].astype(int))
            expected = (applied[spins] / psi[spins]).real
        else:
            expected = np.vdot(psi, applied).real / np.vdot(psi, psi).real
        assert walkers["local_energy"][0, 0, lane] == pytest.approx(expected, abs=1e-3)
