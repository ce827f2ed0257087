"""Seeded starts without any symmetry, for a mean field whose minimum may be a false one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count, cycle, islice

import numpy as np

from reference_solvers.grid.uniform import normalised
from reference_solvers.ground_state.certificate import is_provably_lowest
from reference_solvers.ground_state.conjugate_gradient import conjugate_gradient
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_states import (
    Wave,
    best_waves,
    droplet,
    droplet_width,
    random_state,
    simplified,
    wave_state,
)
from reference_solvers.ground_state.refinement import MARGIN, Candidate, Start, carried
from reference_solvers.ground_state.semiclassical import Scales
from reference_solvers.operators.hamiltonian import Hamiltonian

# The search ends after this many starts without news, and waits longer for each further minimum.
PATIENCE, PER_MINIMUM, MOST_STARTS = 10, 3, 64
# A new minimum is news if it is among this many lowest. Windings and vortices give endless higher ones.
LOW_MINIMA = 3
# A first, rough descent: its relative residual, and its steps. It is enough to recognise a minimum.
ROUGHNESS, ROUGH_STEPS = 1e-4, 600
FOUND_ONCE = (
    "The mean field has several minima, and only one start reached the lowest of those found, so there may "
    "be a lower one. Ask for more random_starts than the {} that were tried."
)


def search_at_random(problem: Eigenproblem, scales: Scales, candidates: list[Candidate]) -> None:
    """Add a candidate for each new lowest minimum."""
    wanted, best = problem.options.random_starts, _sharpened(candidates)
    # Below a metastable state there is only collapse.
    if wanted == 0 or best.failure or (wanted is None and problem.is_unbounded):
        return
    if wanted is None and is_provably_lowest(problem, scales, best.iterate):
        return
    search = _Search(problem, candidates, best)
    for name, start in islice(_starts(problem, scales), wanted or MOST_STARTS):
        if problem.options.out_of_time or (wanted is None and search.is_settled):
            break
        search.follow(name, start)
    doubtful = search.hits < 2 and not problem.options.out_of_time
    if doubtful and not is_provably_lowest(problem, scales, search.best.iterate):
        search.best.doubts.append(FOUND_ONCE.format(search.tried))


class _Search:
    """`hits` counts the starts that reached the best minimum."""

    def __init__(self, problem: Eigenproblem, candidates: list[Candidate], best: Candidate) -> None:
        self.problem, self.candidates, self.best = problem, candidates, best
        equals = [each for each in candidates if abs(each.energy - best.energy) <= self._resolution]
        self.hits = len({name for each in equals for name in each.names} - {"perturbed"}) or 1
        self.minima = [best.energy]
        self.tried = self.last_news = 0

    @property
    def is_settled(self) -> bool:
        patience = PATIENCE + PER_MINIMUM * min(len(self.minima) - 1, 2 * LOW_MINIMA)
        return self.hits > 1 and self.tried - self.last_news >= patience

    def follow(self, name: str, start: Start) -> None:
        problem, hamiltonian = self.problem, self.best.iterate.hamiltonian
        self.tried += 1
        target = ROUGHNESS * min(problem.scale, 10 * hamiltonian.space.level_spacing)
        state = simplified(problem, hamiltonian, start(hamiltonian))
        rough = conjugate_gradient(hamiltonian, state, target, problem.options, ROUGH_STEPS)
        energy = rough.energy
        if not self._is_known(energy):
            rival = Candidate(problem, name, partial(carried, iterate=rough), hamiltonian)
            if rival.collapsed:
                return
            energy = rival.energy
            if not self._is_known(energy):
                self._judge(rival)
                if rival is self.best:
                    return
                energy = rival.energy
        if abs(energy - self.best.energy) <= self._resolution:
            self.hits += 1
            self.best.names.append(name)

    @property
    def _resolution(self) -> float:
        return self.problem.tolerance + self.best.error

    def _is_known(self, energy: float) -> bool:
        """The error of a grid also parts the copies of one minimum, such as a stripe at two places."""
        lower = energy < self.best.energy - self.problem.tolerance
        return not lower and any(abs(energy - known) <= self._resolution for known in self.minima)

    def _judge(self, rival: Candidate) -> None:
        seen = rival.energy
        while _may_be_lowest(rival, self.best):
            rival.refine()
        if rival.collapsed:
            return
        if rival.energy < self.best.energy - self.problem.tolerance:
            copies = self.best.energy - rival.energy <= self._resolution
            self.best, self.hits = rival, 1 + copies * self.hits
            self.candidates.append(rival)
            seen = rival.energy
        if sum(known < seen for known in self.minima) < LOW_MINIMA:
            self.last_news = self.tried
        self.minima.append(seen)


def _sharpened(candidates: list[Candidate]) -> Candidate:
    """The lowest, on the first grid that tells minima apart to the tolerance."""
    while True:
        best = min(candidates, key=lambda each: (each.collapsed, each.energy))
        blurred = [each for each in candidates if _may_be_lowest(each, best)]
        if not blurred:
            return best
        min(blurred, key=lambda each: each.energy).refine()


def _may_be_lowest(candidate: Candidate, best: Candidate) -> bool:
    """Whether only a finer grid can tell."""
    return not candidate.is_sharp and candidate.energy - MARGIN * candidate.error <= best.energy


def _starts(problem: Eigenproblem, scales: Scales) -> Iterator[tuple[str, Start]]:
    """Each kind in turn."""
    kinds: list[tuple[str, Callable[..., np.ndarray]]] = [("random", random_state)]
    if problem.system.coupling.A.any() and not problem.options.populations:
        kinds.append(
            ("shifted stripe", partial(_shifted_stripe, stripes=best_waves(problem, scales, "stripe")))
        )
    if width := droplet_width(problem, scales):
        kinds.append(("random droplet", partial(droplet, width=width)))
    for seed, (name, kind) in zip(count(1), cycle(kinds)):
        yield name, partial(kind, scales=scales, seed=seed)


def _shifted_stripe(
    hamiltonian: Hamiltonian, scales: Scales, stripes: list[list[Wave]], seed: int
) -> np.ndarray:
    """A trap or a lattice pins a stripe wherever it begins, and a detuning makes its two waves unequal."""
    random = np.random.default_rng(seed)
    waves = stripes[random.integers(len(stripes))]
    place, balance, roughness = random.uniform([0, -1, 0.05], [2 * np.pi, 1, 0.5])
    shifted = [waves[0], replace(waves[1], spinor=np.exp(1j * place + balance) * waves[1].spinor)]
    stripe = normalised(wave_state(hamiltonian, scales, shifted))
    return stripe + roughness * random_state(hamiltonian, scales, seed)
