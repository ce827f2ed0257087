"""A few bosons on a ring, by exact diagonalisation in plane waves. It needs a smooth potential."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import eigsh

from socqmc import Problem

# A state lists each particle's (winding, spin), in order. The basis has a cutoff in Σ winding².
State = tuple[tuple[int, int], ...]
_CUTOFFS = (72, 100)
_MOST_STATES = 20_000


@functools.cache
def energy(problem: Problem) -> tuple[float, float]:
    """The lowest level of the full Hamiltonian at zero total momentum, per particle, with its error."""
    if problem.system.dimensions != 1 or problem.trap.any() or problem.potentials is None:
        raise ValueError("Exact diagonalisation needs a potential of finite range in a one-dimensional box.")
    particles = problem.system.particles
    spins = 2 if problem.coupling.kind != "none" else 1
    modes = list(product(range(-math.isqrt(_CUTOFFS[1]), math.isqrt(_CUTOFFS[1]) + 1), range(spins)))
    states = []
    for state in _states(modes, particles, _CUTOFFS[1], 0):
        states.append(state)
        if len(states) > _MOST_STATES:
            raise ValueError(f"{particles} particles are too many for exact diagonalisation.")
    matrix = _hamiltonian(problem, states, spins).tocsr()
    inner = [i for i, state in enumerate(states) if sum(m * m for m, _ in state) <= _CUTOFFS[0]]
    coarse, fine = (
        eigsh(each, 1, which="SA", v0=np.ones(each.shape[0]))[0][0] / particles
        for each in (matrix[inner][:, inner], matrix)
    )
    return float(fine), float(coarse - fine)


def _states(modes: list[tuple[int, int]], particles: int, budget: int, momentum: int) -> Iterator[State]:
    if particles == 0:
        yield from [()] if momentum == 0 else []
        return
    for index, (m, spin) in enumerate(modes):
        if m * m <= budget and m * particles <= momentum:
            for rest in _states(modes[index:], particles - 1, budget - m * m, momentum - m):
                yield ((m, spin), *rest)


def _hamiltonian(problem: Problem, states: list[State], spins: int) -> coo_array:
    """Apply H particle by particle. The ratio of the numbers of orderings makes the matrix symmetric."""
    side, (linear, constant) = float(problem.sides[0]), problem.matrices
    unit, largest = 2 * math.pi / side, math.isqrt(_CUTOFFS[1])
    r = (np.arange(20_000) + 0.5) * side / 40_000
    transfers = np.arange(2 * largest + 1)
    strengths = [
        np.cos(unit * np.outer(transfers, r)) @ each(r) / len(r) for each in problem.potentials or ()
    ]
    index = {state: i for i, state in enumerate(states)}
    entries = []
    for column, state in enumerate(states):
        for i, (m, spin) in enumerate(state):
            one_body = ((m * unit) ** 2 * np.eye(2) + m * unit * linear[0] + constant).real
            for target in range(spins):
                changed = tuple(sorted((*state[:i], (m, target), *state[i + 1 :])))
                entries.append((index[changed], column, one_body[target, spin]))
        for i, j in combinations(range(len(state)), 2):
            (m, spin), (n, other), rest = state[i], state[j], state[:i] + state[i + 1 : j] + state[j + 1 :]
            for new in range(-largest, largest + 1):
                row = index.get(tuple(sorted((*rest, (new, spin), (m + n - new, other)))))
                if row is not None:
                    entries.append((row, column, strengths[spin + other][abs(new - m)]))
    rows, columns, values = (np.array(each) for each in zip(*entries, strict=True))
    repeats = np.array([math.prod(map(math.factorial, Counter(state).values())) for state in states])
    return coo_array((values * np.sqrt(repeats[rows] / repeats[columns]), (rows, columns)))
