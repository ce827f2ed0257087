"""One batch of walkers, projected freely from the start. Twins on other lattices share its noise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from reference_solvers.grid.uniform import same_waves, squared
from reference_solvers.many_body.projection import kernels
from reference_solvers.many_body.projection.step import Step, Stepper

# Walkers move in groups of about this many numbers: within the cache, and too long to queue for Python.
GROUP = 2**16
# Walkers are resampled when their effective number falls below this share.
EVEN_ENOUGH = 0.8
# The columns of a record: ln Σ|w|, and over that sum Re Σ w and Re Σ w E_L.
LOG_WEIGHT, SIGNED, ENERGY = range(3)


@dataclass(frozen=True)
class Schedule:
    """Walkers are measured every `steps` steps of the first lattice, and `measurements` fill each bin."""

    steps: int
    measurements: int
    bins: int


class Noise:
    """Normal numbers on the last lattice, as a function of the seed, the stream, the batch and the draw."""

    def __init__(self, steps: Sequence[Step], walkers: int, seed: int, stream: int, batch: int) -> None:
        finest = steps[-1]
        self._substeps = round(steps[0].time_step / finest.time_step)
        shape = (self._substeps, walkers, finest.channels, finest.grid.size)
        self._words = np.empty((4, -(-math.prod(shape) // 4)), np.uint32)
        self._normals = np.empty((2, self._words.size // 2), np.float32)
        self._shaped = self._normals.ravel()[: math.prod(shape)].reshape(shape)
        self._counter = np.array([0, batch, stream], np.uint64)
        self._key = np.array([seed & 0xFFFFFFFF, seed >> 32], np.uint64)

    def draw(self) -> np.ndarray:
        """[substep, walker, channel, wave]"""
        kernels.philox(self._words, self._counter, self._key)
        kernels.box_muller(self._words.reshape(2, -1), self._normals)
        self._counter[0] += 1
        return self._shaped


class _Population:
    """Σ exp(log_weight) φ^N, where φ is `scales` times a field with these `spectra`."""

    def __init__(self, step: Step, walkers: int, group: int, first: Step, last: Step) -> None:
        self.step, self.stepper = step, Stepper(step, group)
        start = fft.fftn(step.trial.reshape(-1, *step.grid.shape), axes=step.grid.array_axes)
        self.spectra = np.tile(start.reshape(step.trial.shape), (walkers, 1, 1))
        self.scales, self.log_weights = np.ones(walkers, np.complex64), np.zeros(walkers, complex)
        self.measured = np.empty((walkers // group, 4, group), complex)
        self._waves = None if step.grid == last.grid else same_waves(step.grid, last.grid)
        self._is_coarse = step.time_step > last.time_step
        self._duration = first.time_step

    def advance(self, noise: np.ndarray) -> np.ndarray:
        if self._is_coarse:
            noise = noise.sum(axis=0, keepdims=True) / np.float32(math.sqrt(len(noise)))
        if self._waves is not None:
            noise = noise.take(self._waves, axis=-1)
        for each in noise:
            self.stepper.advance(each)
        return noise[0]

    def weigh(self, steps: int) -> tuple[float, float, float]:
        """Rescale each walker to G = 1, and give the record of this moment."""
        step, size = self.step, self.step.grid.size
        exponents, overlaps, norms, energies = self.measured.swapaxes(0, 1).reshape(4, -1)
        steering = np.sqrt(squared(overlaps) + step.resampling_softening * (norms.real - squared(overlaps)))
        # The transforms are not normalised, so what was measured is `size` times too large.
        rescaled = steering * overlaps / abs(overlaps) / size
        self.scales = (1 / rescaled).astype(np.complex64)
        self.log_weights += step.particles * (np.log(rescaled) - exponents)
        self.log_weights += step.growth_rate * steps * self._duration
        logs = self.log_weights + step.particles * np.log(abs(overlaps) / steering)
        weights = np.exp(logs - (largest := logs.real.max()))
        total = abs(weights).sum()
        return largest + np.log(total), weights.sum().real / total, (weights * energies).sum().real / total

    @property
    def shares(self) -> np.ndarray:
        weights = np.exp(self.log_weights.real - self.log_weights.real.max())
        return weights / weights.sum()

    def resample(self, parents: np.ndarray, expected_copies: np.ndarray) -> None:
        self.spectra, self.scales = self.spectra[parents], self.scales[parents]
        self.log_weights = self.log_weights[parents] - np.log(expected_copies[parents])


def run_batch(
    steps: Sequence[Step],
    schedule: Schedule,
    walkers: int,
    name: tuple[int, int, int],
    gives_up: Callable[[], bool],
) -> np.ndarray | None:
    """Records as [lattice, bin, column], or None if it gave up. `name` is the seed, stream and batch.

    The last lattice must be the finest in space and time. After an overflow the records are NaN.
    """
    most = max(GROUP // steps[-1].trial.size, 1)
    group = max(count for count in range(1, most + 1) if walkers % count == 0)
    populations = [_Population(step, walkers, group, steps[0], steps[-1]) for step in steps]
    noise = Noise(steps, group, *name)
    uniform = np.random.Generator(np.random.Philox(key=name[0], counter=[0, 0, *name[1:]]))
    records = np.full((schedule.bins * schedule.measurements, len(steps), 3), np.nan)
    with np.errstate(all="ignore"):
        for record in records:
            for first in range(0, walkers, group):
                if gives_up():
                    return None
                _move(populations, slice(first, first + group), noise, schedule.steps)
            record[:] = [population.weigh(schedule.steps) for population in populations]
            if not np.isfinite(record).all():
                break
            record[:, ENERGY] += record[:, SIGNED] * [step.constant_energy for step in steps]
            _resample(populations, uniform.random())
        return _binned(records.reshape(schedule.bins, schedule.measurements, len(steps), 3))


def _move(populations: list[_Population], group: slice, noise: Noise, steps: int) -> None:
    for population in populations:
        population.stepper.begin(population.spectra[group], population.scales[group])
    for _ in range(steps):
        numbers = noise.draw()
        used = [population.advance(numbers) for population in populations]
    for population, own in zip(populations, used, strict=True):
        population.stepper.end(population.spectra[group], population.measured[group.start // len(own)], own)


def _resample(populations: list[_Population], offset: float) -> None:
    """Twins are copied together, by a comb, so that they stay alike."""
    shares = np.mean([population.shares for population in populations], axis=0)
    walkers = len(shares)
    if EVEN_ENOUGH * walkers * (shares**2).sum() > 1:
        teeth = (np.arange(walkers) + offset) / walkers
        parents = np.minimum(np.searchsorted(np.cumsum(shares), teeth, "right"), walkers - 1)
        for population in populations:
            population.resample(parents, walkers * shares)


def _binned(records: np.ndarray) -> np.ndarray:
    largest = records[..., LOG_WEIGHT].max(axis=1, keepdims=True)
    weights = np.exp(records[..., LOG_WEIGHT] - largest)
    total = weights.sum(axis=1)
    binned = (records * weights[..., None]).sum(axis=1) / total[..., None]
    binned[..., LOG_WEIGHT] = largest[:, 0] + np.log(total)
    return binned.swapaxes(0, 1)
