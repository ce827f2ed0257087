"""The orbital of a mean field: any complex spinor, as a spline times a carrier wave and a Gaussian.

Where A flips spins, the spinor is frozen to the local χ/‖χ‖. Elsewhere spins are discrete, with guide |χ_s|.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.orbital import CompiledOrbital, OrbitalCoefficients, Position, by_spin
from socqmc.kernels.pairs import locate, place_of
from socqmc.kernels.simd.functions import repeat_single
from socqmc.kernels.simd.lookup import two_cubics
from socqmc.kernels.simd.operations import Real, Rows, bits, narrow, repeat, widen
from socqmc.kernels.splines import Four, orbital_derivatives
from socqmc.kernels.tile import Model, Tile
from socqmc.model import Problem
from socqmc.model.problem import periodic_matrices
from socqmc.model.twist import shifted
from socqmc.orbitals import Element, Orbital
from socqmc.orbitals._cloud import cloud_of
from socqmc.trial import TrialFunction

# What a walker keeps for each particle and discrete spin. A frozen spinor has its share of up for the flip.
_DENSITY, _SLOPE, _DIAGONAL, _FLIP, _VALUES = 0, 1, 4, 5, 6
# Keeps a division finite on a vortex line.
_FAINTEST = 1e-60

Site = tuple[Rows, int]
Complex = tuple[Real, Real]


@inline
def _of_spin(numbers: Four, spin: int) -> Complex:
    return (widen(numbers[2]), widen(numbers[3])) if spin else (widen(numbers[0]), widen(numbers[1]))


@inline
def _overlap(left: Complex, right: Complex) -> Complex:
    return left[0] * right[0] + left[1] * right[1], left[0] * right[1] - left[1] * right[0]


@inline
def _mixing(model: Model, value: Four, slopes: tuple[Four, Four, Four]) -> Real:
    """Re S†(A·p)S, from the elements of A that flip the spin."""
    total = repeat(0.0)
    for axis in range(3):
        raising = _overlap(_of_spin(value, 0), _of_spin(slopes[axis], 1))
        lowering = _overlap(_of_spin(value, 1), _of_spin(slopes[axis], 0))
        total += model.linear[axis, 2] * (raising[1] + lowering[1])
        total += model.linear[axis, 3] * (raising[0] - lowering[0])
    return total


@routine
def _evaluate_at(model: Model, tile: Tile, x: Real, y: Real, z: Real, values: Rows, first: int) -> None:
    value, along_x, along_y, along_z, laplacian = orbital_derivatives(model, tile, (x, y, z))
    slopes = (along_x, along_y, along_z)
    crossed = _overlap(_of_spin(value, 0), _of_spin(value, 1))
    flip = model.offset[2] * crossed[0] - model.offset[3] * crossed[1]
    for spin in range(2):
        here = _of_spin(value, spin)
        density = _overlap(here, here)[0] + _FAINTEST
        energy = model.offset[spin] * density - _overlap(here, _of_spin(laplacian, spin))[0]
        # Each row is first summed over the spins that share it, and then divided by the density.
        row, shared = first + _VALUES * spin * model.discrete_spins, spin and not model.discrete_spins
        for axis in range(3):
            slope, current = _overlap(here, _of_spin(slopes[axis], spin))
            energy += model.linear[axis, spin] * current
            values[row + _SLOPE + axis] = slope + values[row + _SLOPE + axis] if shared else slope
        if shared:
            values[row + _FLIP] = values[row + _DENSITY]
            values[row + _DENSITY] += density
            values[row + _DIAGONAL] += energy + 2.0 * flip + _mixing(model, value, slopes)
        else:
            values[row + _DENSITY], values[row + _DIAGONAL], values[row + _FLIP] = density, energy, flip
        if shared or model.discrete_spins:
            inverse = 1.0 / values[row + _DENSITY]
            for each in range(row + _SLOPE, row + _VALUES):
                values[each] *= inverse


@inline
def _site(model: Model, r: Position, values: Rows, particle: int) -> Site:
    return values, _VALUES * particle * (1 + model.discrete_spins)


@inline
def _evaluate(model: Model, tile: Tile, r: Position, values: Rows, particle: int) -> None:
    if model.varying_axes:
        _evaluate_at(model, tile, r[0], r[1], r[2], values, _site(model, r, values, particle)[1])


@inline
def _read(model: Model, spin: Real, site: Site, which: int) -> Real:
    values, row = site[0], site[1] + which
    return by_spin(spin, values[row], values[row + _VALUES]) if model.discrete_spins else values[row]


@inline
def _densities(model: Model, site: Site) -> tuple[Real, Real]:
    values, row = site
    return values[row], (values[row + _VALUES] if model.discrete_spins else repeat(0.0))


@inline
def _slopes(model: Model, spin: Real, site: Site, axis: int) -> tuple[Real, Real]:
    """The curvature is a part of the diagonal energy."""
    return _read(model, spin, site, _SLOPE + axis), repeat(0.0)


@inline
def _diagonal(model: Model, spin: Real, site: Site) -> Real:
    return _read(model, spin, site, _DIAGONAL)


@inline
def _locate(model: Model, spin: Real, site: Site) -> Real:
    return _read(model, spin, site, _FLIP)


@inline
def _element(model: Model, flip: Real, element: int) -> Real:
    return flip


@routine
def _spinor_forces(model: Model, tile: Tile, values: Rows) -> Real:
    """Σ p_s p_s′ V_ss′ over the pairs, less the V↑↑ that the pair sums have counted."""
    energy, stride = repeat(0.0), model.channel_stride
    for i in range(model.particles if stride and not model.discrete_spins else 0):
        locate(model, tile, i, place_of(tile, i))
        mine, own = narrow(values[_VALUES * i + _FLIP]), repeat_single(0.0)
        for j in range(i):
            theirs, piece, depth = narrow(values[_VALUES * j + _FLIP]), bits(tile.piece[j]), tile.depth[j]
            like_up = two_cubics(tile.forces, piece, depth)[1]
            unlike = two_cubics(tile.forces, piece + stride, depth)[1] - like_up
            like_down = two_cubics(tile.forces, piece + 2 * stride, depth)[1] - like_up
            own += (mine + theirs - 2.0 * mine * theirs) * unlike + (1.0 - mine) * (1.0 - theirs) * like_down
        energy += widen(own)
    return energy


class SplineCoefficients(OrbitalCoefficients):
    compiled: ClassVar = CompiledOrbital(
        _densities, _slopes, _diagonal, _locate, _element, None, _evaluate, _site, _spinor_forces
    )
    values_per_spin: ClassVar = _VALUES

    # A and B as they act on the spline, each as ↑↑, ↓↓, Re ↑↓ and Im ↑↓.
    linear: Annotated[ArrayLike, "f8", (3, 4)]
    offset: Annotated[ArrayLike, "f8", (4,)]


class MeanField(Orbital):
    uniform = False

    def __init__(self, problem: Problem, trial: TrialFunction) -> None:
        assert trial.mean_field is not None, "The orbital must be solved for before a run begins."
        self._orbital, self._matrices = trial.mean_field, periodic_matrices(problem)
        self._uncoupled = shifted((0 * self._matrices[0], 0 * self._matrices[1]), problem.twist_momentum)
        self.spline, self.populations, self.twist = (
            self._orbital.spline,
            self._orbital.populations,
            np.zeros(3),
        )
        self.has_local_spinor = bool(problem.matrices[0][:, 0, 1].any() or not self.populations.all())
        self._cloud = cloud = cloud_of(problem.with_settings({"method": None}), self._orbital)
        self.mean_matrix, self.energy_scale = cloud.mean_matrix, cloud.energy_scale
        self.fastest_rate, self.slowest_time, self.ripples = (
            cloud.fastest_rate,
            cloud.slowest_time,
            cloud.ripples,
        )

    def for_frozen_spins(self, spinor: np.ndarray) -> SplineCoefficients:
        return self._coefficients(*self._matrices)

    def for_discrete_spins(self, epsilon: float, keep_flip: bool) -> tuple[SplineCoefficients, list[Element]]:
        flips = keep_flip or bool(self._matrices[1][0, 1])
        return replace(self._coefficients(*self._matrices), discrete_spins=True), [
            Element(0, 0.0, True)
        ] * flips

    def jump_flows(self, epsilon: float) -> np.ndarray:
        return np.full((int(bool(self._matrices[1][0, 1])), 2), self._cloud.flip_flow)

    def densities(self, positions: np.ndarray) -> np.ndarray:
        return abs(self._orbital.profile(list(positions))) ** 2

    def share_up(self, values: np.ndarray) -> np.ndarray:
        return values[:, _FLIP::_VALUES]

    def without_coupling(self, coefficients: OrbitalCoefficients) -> SplineCoefficients:
        uncoupled = self._coefficients(*self._uncoupled)
        return replace(uncoupled, discrete_spins=coefficients.discrete_spins)

    def _coefficients(self, linear: np.ndarray, offset: np.ndarray) -> SplineCoefficients:
        """The carrier wave turns p into p + k."""
        k = self._orbital.carrier
        linear, offset = shifted((linear, offset), k)
        linear = np.pad(linear, [(0, 3 - len(k)), (0, 0), (0, 0)])
        return SplineCoefficients(
            discrete_spins=False,
            varying_axes=len(k),
            populations=self.populations,
            constant=np.zeros(2),
            twist=self.twist,
            linear=[_entries(each) for each in linear],
            offset=_entries(offset),
        )


def _entries(matrix: np.ndarray) -> list[float]:
    return [matrix[0, 0].real, matrix[1, 1].real, matrix[0, 1].real, matrix[0, 1].imag]


ORBITAL = MeanField
