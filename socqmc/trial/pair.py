"""The pair factor f(r): the two-body solution, flattened where it meets the box."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.model.radial import Derivatives, RadialSolution
from socqmc.trial.hard_core import WallSolution

# The paper's 2D factor has this relative momentum. Its node near r = 250 limits it to this size.
_MOMENTUM_2D = 1e-2
_SIZE_2D = 100.0


class ChannelFactor(Protocol):
    @property
    def breaks(self) -> Sequence[float]: ...

    def log(self, r: np.ndarray) -> Derivatives: ...


class PairFactor:
    """u = ln f, from one factor for all channels or one for each.

    u and u' are continuous, and u'' jumps only at `breaks`. Beyond `valid_to`, u = 0.
    """

    def __init__(self, channels: Sequence[ChannelFactor], valid_to: float) -> None:
        self.per_channel, self.valid_to = len(channels) > 1, valid_to
        self._channels = list(channels) * (3 // len(channels))
        self.breaks = tuple(sorted({r for channel in channels for r in channel.breaks if r < valid_to}))

    def log(self, r: np.ndarray | float, channel: int = 0) -> Derivatives:
        """u, u' and u'' at distances r ≥ 0, for the channel s + s'."""
        r = np.asarray(r, dtype=float)
        result = np.zeros((3, r.size))
        near = r.ravel() <= self.valid_to
        result[:, near] = self._channels[channel].log(r.ravel()[near])
        u, slope, curvature = result.reshape(3, *r.shape)
        return u, slope, curvature


def pair_range(problem: Problem) -> float:
    return problem.trial.pair_range or min(float(problem.sides.min()) / 2, _healing_range(problem))


def _healing_range(problem: Problem) -> float:
    """On a line a repulsive f grows without end, and would repeat what a trapped mean field holds already."""
    system, potentials = problem.system, problem.potentials or ()
    applies = problem.trial.kind == "mean-field" and system.dimensions == 1 and system.particles > 2
    if not (applies and problem.trap[0]) or any(potential.binds(1) for potential in potentials):
        return math.inf
    return 2 / math.sqrt(problem.trap[0]) + max((each.radius for each in potentials), default=0.0)


def plain_pair_factor(problem: Problem, potentials: Sequence[Potential]) -> PairFactor:
    sources = list(potentials[:1])
    if problem.spin_dependent:
        sources = list(potentials) if problem.pair_factor != "averaged" else [potentials[0].mean(potentials)]
    half, largest = pair_range(problem), max(potential.radius for potential in potentials)
    built = {source: _channel(problem, source, half, largest) for source in set(sources)}
    return PairFactor([built[source] for source in sources], half)


@dataclass(frozen=True)
class FreeFactor:
    """The two-body solution, less a constant. Beyond `far` it goes on as a power of r, which has no node."""

    solution: RadialSolution | WallSolution
    offset: float
    far: float
    breaks: tuple[float, ...]

    def log(self, r: np.ndarray) -> Derivatives:
        u, slope, curvature = self.solution.log(np.minimum(r, self.far))
        beyond = r > self.far
        stretch = r[beyond] / self.far
        u[beyond] += slope[beyond] * self.far * np.log(stretch)
        slope[beyond] /= stretch
        curvature[beyond] = -slope[beyond] / r[beyond]
        return u - self.offset, slope, curvature


@dataclass(frozen=True)
class _Flattened:
    """f(r) f(L − r), or the mean of the two, with f = 1 at L/2.

    The image f(L − r) has a slope at r = 0. That cusp adds a delta function to the local energy in 1D
    and an infinite variance in 2D, so there the image's r is rounded off below `rounding`.
    """

    free: FreeFactor
    side: float
    rounding: float
    boundary: str

    @property
    def breaks(self) -> list[float]:
        half, edge = self.side / 2, self.rounding
        mirrored = [self.side - r for r in self.free.breaks if half < r < self.side - 3 * edge / 8]
        images = [r if r >= edge else edge * math.sqrt(3 - math.sqrt(12 - 8 * r / edge)) for r in mirrored]
        return [r for r in (*self.free.breaks, *images, edge) if 0 < r < half]

    def log(self, r: np.ndarray) -> Derivatives:
        rounded, rate, bend = self._rounded(r)
        u, du, ddu = self.free.log(r)
        v, slope, curvature = self.free.log(self.side - rounded)
        dv, ddv = -slope * rate, curvature * rate**2 - slope * bend
        if self.boundary == "product":
            return u + v, du + dv, ddu + ddv
        total = np.logaddexp(u, v)
        p, q = np.exp(u - total), np.exp(v - total)
        return total - math.log(2), p * du + q * dv, p * ddu + q * ddv + p * q * (du - dv) ** 2

    def _rounded(self, r: np.ndarray) -> Derivatives:
        """A stand-in for r that is flat at 0 and joins r smoothly, with its derivatives."""
        if not self.rounding:
            return r, np.ones_like(r), np.zeros_like(r)
        x = np.minimum(r / self.rounding, 1.0)
        inner = self.rounding * (3 + 6 * x**2 - x**4) / 8
        return np.where(x < 1, inner, r), (3 * x - x**3) / 2, 1.5 * (1 - x**2) / self.rounding


def _channel(problem: Problem, potential: Potential, half: float, largest_radius: float) -> ChannelFactor:
    free = free_factor(problem, potential, half, largest_radius)
    if math.isinf(half):
        return free
    rounding = min(potential.radius, half) if problem.system.dimensions < 3 else 0.0
    return _Flattened(free, 2 * half, rounding, problem.trial.boundary)


@functools.lru_cache(maxsize=8)
def free_factor(problem: Problem, potential: Potential, half: float, largest_radius: float) -> FreeFactor:
    dimensions, boxed = problem.system.dimensions, math.isfinite(half)
    size, far = 2 * half if boxed else 10 / math.sqrt(problem.trap.min()), math.inf
    if potential.hard_core:
        wall = WallSolution(potential.hard_core, dimensions)
        offset = float(wall.log(np.array([half if boxed else 2 * largest_radius]))[0][0])
        return FreeFactor(wall, offset, far, potential.breaks)
    if potential.binds(dimensions):
        solution = RadialSolution.ground_state(potential, dimensions)
    elif dimensions == 2 and max(size, potential.reach) <= _SIZE_2D:
        solution, far = RadialSolution.regular(potential, dimensions, _MOMENTUM_2D**2), _SIZE_2D
    else:
        solution = RadialSolution.regular(potential, dimensions)
    if not np.isfinite(solution.log(np.append(potential.knots, min(size, far)))).all():
        raise InputError("trial.pair", 'the pair factor of this potential changes sign. Use pair = "none".')
    offset = float(solution.log(np.array([half if boxed else largest_radius]))[0][0])
    return FreeFactor(solution, offset, far, (*potential.breaks, *([far] if far < math.inf else [])))
