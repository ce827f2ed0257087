"""The rounds of a fit, one batch of samples at a time, so that a run can stop and resume within them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from socqmc.fitting.correction import correction
from socqmc.fitting.rare_spins import SMALLEST_SHARE, is_one_sided, with_spins_let_in
from socqmc.fitting.samples import TermSampler, fitting_kernel, without_jumps
from socqmc.fitting.scope import fits_trial, has_mixed_estimates, is_calm, loses_ancestors, samples_of_run
from socqmc.fitting.terms import first_shape, terms_of
from socqmc.kernels.layout import Layout
from socqmc.kernels.simd.vectors import LANES
from socqmc.kernels.steps.dtdmc import DTDMC_STEP
from socqmc.kernels.steps.fitting import sum_products
from socqmc.model.band import flips_spins
from socqmc.propagators.family import Propagators
from socqmc.propagators.guide import Guide, has_hard_core
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.spins import DiscreteSpins, FrozenSpins, LocalSpinors
from socqmc.trial.fitted import Shape
from socqmc.walkers.population import Choices, Own
from socqmc.walkers.tiles import Walkers
from socqmc.walkers.workers import Workers

# Fewer walkers keep a batch of a large gas to seconds.
_MOST_WALKERS, _PARTICLES_IN_A_BATCH = 128, 2**15
_FIRST_SWEEPS, _SWEEPS_AFTER_A_CHANGE, _SWEEPS = 12, 4, 2
_SAMPLES, _MOST_SAMPLES, _MOST_ROUNDS = 384, 8192, 12
# A whole fit costs about as much as this many of a run's independent samples.
_COST = 2000
# The last round draws this share of the samples that the run will. A trial function gets a fixed number.
_LAST_ROUND, _LAST_ROUND_OF_A_TRIAL = 0.1, 4096
_CONVERGED = 4.0
# The fit draws its random numbers from steps that no run reaches.
_FAR_CLOCK = 2**57

KEPT, SKIPPED, NO_GAIN, FAILED = "kept", "skipped", "no gain", "failed"


@dataclass
class FitState:
    """Round 0 samples the plain function, without a shape. An `outcome` ends the fit."""

    outcome: str = ""
    failure: str = ""
    shape: Shape | None = None
    slowest_rate: float = 0.0
    walkers: Walkers | None = None
    sweeps: int = 0  # done so far
    sweeps_to_settle: int = _FIRST_SWEEPS
    rounds: int = 0
    last_round: bool = False
    wanted: int = _SAMPLES
    plain: list[float] = field(default_factory=list)  # the mean and the variance of its local energy
    samples: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # [E_L and each term, sample]
    metric: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # summed over the samples


class Fitter:
    """It changes nothing but the state that it is handed."""

    def __init__(self, propagators: Propagators, own: Own, workers: Workers) -> None:
        self._problem, self._workers, self._mean_field = propagators.problem, workers, propagators.mean_field
        self._of_trial, self._scales = fits_trial(self._problem), propagators.scales[min(propagators.scales)]
        tiles = max(_PARTICLES_IN_A_BATCH // LANES // self._problem.system.particles, 1)
        self._choices = Choices(
            time_step=1.0, epsilon=0.0, walkers=min(LANES * tiles, _MOST_WALKERS), own=own
        )
        self._build: Callable[[Shape | None], Propagator] = (
            self._for_any_method if self._of_trial else lambda shape: propagators.build(0.0, shape)
        )
        self._built: dict[Shape | None, Propagator] = {}
        self._terms: list[Shape] = []
        self._sampler: TermSampler | None = None

    @property
    def rows(self) -> Layout:
        return self._propagator(None).kernel(self._choices).rows

    def compile(self) -> None:
        plain = self._propagator(None)
        plain.kernel(self._choices).compile()
        plain.sweeping_kernel(self._choices).compile()
        fitting_kernel(without_jumps(plain.inputs(self._choices))).compile()
        sum_products(np.zeros((0, 1, 1, 1)), np.zeros((0, 1, 1)))

    def advance(self, state: FitState) -> None:
        propagator, workers = self._propagator(state.shape), self._workers
        walkers = state.walkers = state.walkers or propagator.new_walkers(
            workers, self._choices.walkers, self.rows
        )
        workers.advance(
            propagator.sweeping_kernel(self._choices), walkers, _FAR_CLOCK + state.sweeps, _SWEEPS
        )
        state.sweeps += _SWEEPS
        if state.sweeps < state.sweeps_to_settle:
            return
        workers.advance(propagator.kernel(self._choices), walkers, 0, 0)
        batch, metric = workers.gather(walkers["local_energy"], walkers.count), np.zeros((0, 0))
        if state.shape:
            inputs = propagator.inputs(self._choices)
            if self._sampler is None:
                self._terms = terms_of(state.shape, propagator)
                self._sampler = TermSampler(self._terms, propagator, inputs)
            values, metric = self._sampler.sample(walkers, inputs, workers)
            batch = np.concatenate([batch, values])
        first = not state.samples.size
        state.samples = batch if first else np.concatenate([state.samples, batch], axis=1)
        state.metric = metric if first else state.metric + metric
        if state.samples.shape[1] >= state.wanted:
            self._end_round(state, walkers)

    def _end_round(self, state: FitState, walkers: Walkers) -> None:
        try:
            self._correct(state, state.shape) if state.shape else self._begin(state, walkers)
        except np.linalg.LinAlgError as error:
            state.outcome, state.failure = FAILED, str(error)
        state.rounds, state.sweeps_to_settle = state.rounds + 1, state.sweeps + _SWEEPS_AFTER_A_CHANGE
        state.samples = state.metric = np.zeros((0, 0))
        if state.outcome:
            state.walkers, state.shape = None, state.shape if state.outcome == KEPT else None

    def _begin(self, state: FitState, walkers: Walkers) -> None:
        plain, problem = self._propagator(None), self._problem
        state.plain = [float(state.samples[0].mean()), float(state.samples[0].var())]
        # Rejection's bias grows with what the guide misses, and falls too slowly for the step to remove it.
        pays = (plain.rejects and problem.method.steps is None) or self._samples_of_run(
            state.plain[1]
        ) > _COST
        pays &= not (self._mean_field and is_calm(problem, state.plain[1], self._scales, _COST))
        pays |= bool(problem.method.fit_guide)
        if has_mixed_estimates(problem):
            # They change with the guide, which only the pure ones are worth.
            pays = loses_ancestors(problem, state.plain[1], self._scales)
        if not (self._of_trial or pays):
            state.outcome = SKIPPED
            return
        squares = self._workers.gather(walkers["position"], walkers.count) ** 2
        # Even with a force that is blind to spin, a guide gains from the spins' shares and their densities.
        by_spin = problem.spin_dependent or not self._of_trial
        by_spin &= isinstance(plain, DiscreteSpins) and all(plain.guide.orbital.populations)
        # Spins that hardly flip keep the shares with which they start, and those must be the trial's.
        by_spin &= self._of_trial or not self._scales.spin_is_too_slow
        # A spin that the samples hardly show would be fitted to its noise, and then never be visited.
        rarer = problem.system.particles * min(plain.guide.orbital.populations)
        by_spin &= bool(self._of_trial or rarer >= SMALLEST_SHARE)
        shape = first_shape(plain, by_spin, not self._of_trial, math.sqrt(3 * squares.mean()))
        state.shape, state.outcome = shape, "" if terms_of(shape, plain) else SKIPPED

    def _correct(self, state: FitState, shape: Shape) -> None:
        energies, count = state.samples[0], state.samples.shape[1]
        spins_flip = shape.guide_only and shape.has_spin_waves and flips_spins(self._problem.matrices)
        if spins_flip and is_one_sided(state.samples[-1]):
            # No further sample could tell whether this went too far, and a run would not see what it misses.
            state.shape = with_spins_let_in(shape, self._problem.system.particles)
            state.outcome = KEPT if self._helps(state.plain, energies) else NO_GAIN
            return
        # A spline that hardly any pair has visited is held by one imagined sample at its steepest.
        holds = [float((term.splines / np.diff(term.knots)[:, :-1] ** 2).sum()) for term in self._terms]
        found = self._workers.ranks.broadcast(
            correction(energies, state.samples[1:], (state.metric + np.diag(holds)) / count)
        )
        change = np.einsum("t,tc->c", found.change, [term.coefficients for term in self._terms])
        state.shape, state.slowest_rate = (
            shape.with_coefficients(shape.coefficients + change),
            found.slowest_rate,
        )
        if (state.shape.widths[self._problem.trap > 0] <= 0).any():
            raise np.linalg.LinAlgError("it diverged")
        converged = found.significance < _CONVERGED
        if converged and not state.last_round:
            share = _LAST_ROUND * self._samples_of_run(float(energies.var()))
            state.wanted = _LAST_ROUND_OF_A_TRIAL if self._of_trial else int(min(share, _MOST_SAMPLES))
            state.last_round = True
            if state.wanted > 2 * _SAMPLES:
                return
        if state.last_round or state.rounds >= _MOST_ROUNDS:
            if self._helps(state.plain, energies):
                # Only a small correction can be trusted unseen.
                state.outcome, state.shape = KEPT, state.shape if state.last_round else shape
            elif state.last_round:
                state.outcome = NO_GAIN
            else:
                raise np.linalg.LinAlgError("it did not converge")

    def _helps(self, plain: list[float], energies: np.ndarray) -> bool:
        """A lower energy with the same variance means faster fluctuations, which average out sooner."""
        (mean, variance), count, squares = plain, len(energies), (energies - energies.mean()) ** 2
        lower = energies.mean() < mean + 3 * math.sqrt(variance / _SAMPLES + squares.mean() / count)
        # In a dilute gas a few close encounters make most of the variance.
        calm = squares.mean() - 3 * squares.std() / math.sqrt(count) < 2 * variance
        # Dense cores start on a lattice, which may not have melted in round 0. Its mean is then too low.
        return bool((calm and has_hard_core(self._problem)) or (lower and (calm or self._of_trial)))

    def _samples_of_run(self, variance: float) -> float:
        return samples_of_run(self._problem, variance, self._scales)

    def _propagator(self, shape: Shape | None) -> Propagator:
        if shape not in self._built:
            self._built = {None: self._built.get(None) or self._build(None), shape: self._build(shape)}
        return self._built[shape]

    def _for_any_method(self, shape: Shape | None) -> Propagator:
        """A trial function is the same whatever the method and its seed."""
        guide = Guide(
            self._problem.with_settings({"method.seed": 0}), math.inf, shape, mean_field=self._mean_field
        )
        if guide.orbital.has_local_spinor:
            return LocalSpinors(guide, DTDMC_STEP)
        if guide.orbital.uniform and not (self._problem.spin_dependent and guide.orbital.populations.all()):
            return FrozenSpins(guide, DTDMC_STEP, np.sqrt(guide.orbital.populations))
        return DiscreteSpins(guide, DTDMC_STEP, 0.0, keep_flip=True)
