"""The one-body density matrix by spin, with the momentum distribution and the condensate fraction.

Each is a mean of Ψ_T(moved)/Ψ_T, phases included, where one particle has been moved.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from socqmc.estimators import tails
from socqmc.estimators.condensate import Basis
from socqmc.estimators.configurations import Configurations
from socqmc.estimators.displacing import Displacer
from socqmc.estimators.quantity import (
    AXES,
    Band,
    Curve,
    Formula,
    Observable,
    Operator,
    Quantity,
    Reader,
    Setting,
)
from socqmc.estimators.ranges import (
    TRAP_LENGTHS,
    farthest_distance,
    natural_momentum,
    pattern_momentum,
    wave_count,
)
from socqmc.kernels.steps.displacement import Displacements
from socqmc.model.trial import require_known_kind
from socqmc.propagators.guide import on_three_axes

_PARTS = ("total", "up", "down")
_MOST_GUESTS = 16
# Each walker is displaced to about this many points for each particle, which costs as much as a few steps.
_POINTS_PER_PARTICLE = 8
# With an exact trial function the mean square of the ratio is 1.
_LARGEST_MEAN_SQUARE = 10.0
# The share of the particles that may be misplaced by the range of n(k).
_FOLDED = 2e-3

_HEAVY_TAIL = (
    "The ratios behind the density matrix have no finite variance, so the error bars of density_matrix and "
    "of the momentum distribution are too small. The trial function nearly vanishes where walkers go. Lower "
    'trial.width in a trap, give a stripe no nodes, or use trial.kind = "mean-field".'
)
_NARROW_RANGE = (
    "The momentum distribution along {} has not died out at the end of its range, and what lies beyond is "
    "folded back into it. Raise observables.max_momentum."
)
_POOR_BASIS = (
    "The condensate differs so much from the trial's orbital that condensate_fraction may be off by {:.1g}. "
    'Lower trial.width in a trap, or use trial.kind = "mean-field".'
)


def build(setting: Setting) -> Observable:
    problem, basis = setting.problem, Basis(setting)
    require_known_kind(problem.trial, "observables.density_matrix")
    particles, twist = problem.system.particles, problem.twist_momentum
    distances = np.linspace(0, farthest_distance(setting), problem.observables.bins + 1)
    waves = [_wave_numbers(setting, axis) for axis in range(len(twist))]
    displacements = _displacements(setting, distances, waves)
    displacer, ends = (
        Displacer(setting.guide, displacements),
        np.cumsum([len(each) for each in (distances, *waves)]),
    )
    curves = {"density_matrix": Curve(distances, "r", "ρ(r)", 1, 0)} | {
        f"momentum_distribution_{axis}": Curve(k + shift, f"k_{axis}", "n(k)", -1, 0)
        for axis, k, shift in zip(AXES, waves, twist, strict=False)
    }
    of_curves = [
        Quantity(name, Operator.DISPLACING, curve, part) for name, curve in curves.items() for part in _PARTS
    ]
    ideal = max(problem.system.populations or (particles,)) / particles
    fraction = Quantity("condensate_fraction", Operator.DISPLACING, formula=basis.fraction(), baseline=ideal)
    tail = Quantity("tail_of_ratios", Operator.DISPLACING, formula=tails.INVERSE_POWER, shown=False)

    def measure_batch(sample: Configurations, some: slice, rows: dict[str, np.ndarray]) -> list[np.ndarray]:
        weights = sample.weights[:, some]
        ratios = np.einsum("sw,cw->sc", weights, rows["line_ratio"]).reshape(len(weights), -1, 2, 2)
        ray, *lines = np.split(
            (ratios[..., 0] + 1j * ratios[..., 1]) / displacements.movers, ends[:-1], axis=1
        )
        by_spin = [ray.real, *(particles * _fourier_series(line) for line in lines)]
        return [
            *(part for each in by_spin for part in (each.sum(axis=2), each[..., 0], each[..., 1])),
            basis.sums(sample.positions[..., some], sample.up[:, some], weights, rows),
            tails.sums(rows["ratio_size"], weights),
        ]

    def measure(sample: Configurations) -> list[np.ndarray]:
        batches = [measure_batch(sample, *batch) for batch in displacer.batches(sample)]
        return [np.sum(each, axis=0) for each in zip(*batches, strict=True)]

    def doubts(read: Reader) -> Iterator[str]:
        if tails.lacks_variance(read(tail), suspected=_is_narrow(setting)):
            yield _HEAVY_TAIL
        totals = enumerate(of_curves[len(_PARTS) :: len(_PARTS)])
        if axes := [AXES[axis] for axis, each in totals if _is_cut(setting, axis, waves[axis], read(each))]:
            yield _NARROW_RANGE.format(" and ".join(axes))
        if remainder := _beyond_basis(read, fraction, basis):
            yield _POOR_BASIS.format(remainder)

    return Observable([*of_curves, fraction, tail], measure, doubts=doubts)


def _reach(setting: Setting) -> np.ndarray:
    """Half the box, or a half-width that holds the cloud even if observables.extent does not."""
    problem, periodic = setting.problem, np.isfinite(setting.problem.sides)
    widths = np.where(periodic, 1.0, np.minimum(problem.trap, problem.widths))
    return np.where(periodic, setting.extents, np.maximum(setting.extents, TRAP_LENGTHS / np.sqrt(widths)))


def _wave_numbers(setting: Setting, axis: int) -> np.ndarray:
    """Those of a period that takes a particle through the whole box, or either way across the whole cloud."""
    problem = setting.problem
    lowest = math.pi / _reach(setting)[axis] / (1 if np.isfinite(problem.sides[axis]) else 2)
    patterns = abs(problem.momentum[axis]) + 3 * pattern_momentum(setting, axis)
    # A shorter range would fold the condensate onto a wrong momentum.
    largest = max(natural_momentum(setting, axis, lowest, patterns), problem.observables.max_momentum or 0.0)
    count = wave_count(axis, lowest, largest)
    return lowest * np.arange(-count, count + 1)


def _displacements(setting: Setting, distances: np.ndarray, waves: list[np.ndarray]) -> Displacements:
    problem, spare = setting.problem, [0] * (3 - len(waves))
    points, particles = [len(each) for each in (distances, *waves)], problem.system.particles
    return Displacements(
        movers=min(math.ceil(_POINTS_PER_PARTICLE * particles / sum(points)), particles),
        line_points=points + spare,
        line_first=[0, *(-(len(k) // 2) for k in waves), *spare],
        line_step=[distances[1], *(math.tau / (len(k) * (k[1] - k[0])) for k in waves), *spare],
        ray_twist=on_three_axes(problem.twist_momentum),
        guests=min(2 * particles, _MOST_GUESTS),
        guest_spread=on_three_axes(np.where(np.isfinite(problem.sides), 0.0, _reach(setting) / 3)),
        guest_spins=1,
    )


def _fourier_series(line: np.ndarray) -> np.ndarray:
    """Along axis 1, with zero in the middle of both. The terms add up to the line's value at zero."""
    return np.fft.fftshift(np.fft.fft(np.fft.ifftshift(line, 1), axis=1, norm="forward"), 1).real


def _is_narrow(setting: Setting) -> bool:
    """Whether an ideal gas's ratio would have a huge mean square, at a displacement as wide as its cloud."""
    trapped = setting.problem.trap > 0
    excess = setting.guide.trial.widths[trapped] / setting.problem.trap[trapped]
    log_mean_square = TRAP_LENGTHS**2 * excess * (excess - 1) / (excess + 1)
    return setting.projects and bool((log_mean_square > math.log(_LARGEST_MEAN_SQUARE)).any())


def _is_cut(setting: Setting, axis: int, k: np.ndarray, distribution: Band) -> bool:
    """Stripes or a lattice put the particles at only some momenta, so an end spans one gap between those."""
    ends = abs(k) > k[-1] - max(pattern_momentum(setting, axis), k[1] - k[0]) * (1 - 1e-9)
    surely = (distribution.value - 3 * distribution.error)[ends]
    return bool(surely.max() > _FOLDED * setting.problem.system.particles)


def _beyond_basis(read: Reader, fraction: Quantity, basis: Basis) -> float:
    """What more functions would add, if it matters. The gains are taken to shrink geometrically."""
    highest, whole = int(basis.orders[-1]), basis.fraction()
    if not highest:
        return 0.0
    shorter = basis.fraction(max(highest - 2, 0))

    def last_gain(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (value, shares), (other, others) = whole.evaluate(sums), shorter.evaluate(sums)
        return value - other, shares - others

    late, band = read(replace(fraction, formula=Formula(whole.columns, last_gain))), read(fraction)
    gain = abs(band.value[0] - read(replace(fraction, formula=basis.fraction(0))).value[0])
    sure = abs(late.value[0]) - 3 * late.error[0] - 1e-9
    remainder = sure * min(abs(late.value[0]) / gain, 1.0) if sure > 0 else 0.0
    return remainder if remainder > band.error[0] else 0.0
