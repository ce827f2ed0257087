"""What the kernels ask of an orbital χ_s(r). Compiled code reaches it as `tile.orbital`."""

from __future__ import annotations

from typing import Any, ClassVar, NamedTuple

from socqmc.kernels.coefficients import Coefficients, PerAxis, PerSpin
from socqmc.kernels.compilation import Compiled, inline
from socqmc.kernels.simd.operations import Real, Rows, repeat, where
from socqmc.kernels.tile import Model, Tile

Position = tuple[Real, Real, Real]


class Frame(NamedTuple):
    """The guide spinor (cos α, sin α) at one place, and the matrix M in its basis."""

    cos: Real
    sin: Real
    turning: Real  # α′
    bending: Real  # α″
    along: Real
    across: Real
    mixing: Real


@inline
def _keep_nothing(model: Model, tile: Tile, r: Position, values: Rows, particle: int) -> None:
    pass


@inline
def _position_itself(model: Model, r: Position, values: Rows, particle: int) -> Position:
    return r


@inline
def _no_energy(model: Model, tile: Tile, values: Rows) -> Real:
    return repeat(0.0)


class CompiledOrbital(NamedTuple):
    """Inline functions of the model and a position r. m_s(r) is the orbital's factor in the guide.

    A costly orbital is evaluated once for each move, into rows of values. Its r is what `site` makes of them.
    """

    densities: Compiled  # (model, r) → m² of each spin, and 0 for the second unless spins are discrete
    slopes: Compiled  # (model, spin, r, axis) → m′/m and m″/m along an axis that varies
    diagonal: Compiled  # (model, spin, r) → the part of the diagonal energy that varies
    locate: Compiled  # (model, spin, r) → whatever the elements of one particle share
    element: Compiled  # (model, that, element) → Re[χ_s*(r) H χ_s′(r′)] / |χ_s(r)|²
    frame: Compiled  # (model, r) → a Frame; None if the orbital cannot guide spinors
    evaluate: Compiled = _keep_nothing  # (model, tile, position, values, particle)
    site: Compiled = _position_itself  # (model, position, values, particle) → r
    spinor_forces: Compiled = _no_energy  # (model, tile, values) → what local spinors add to the pair sums


class OrbitalCoefficients(Coefficients):
    """An orbital's subclass adds what its own compiled functions read."""

    compiled: ClassVar[CompiledOrbital]
    values_per_spin: ClassVar[int] = 0  # the rows that `evaluate` fills for one particle

    discrete_spins: bool
    varying_axes: int  # |χ| varies along the first so many axes: along none for a plane wave
    populations: PerSpin  # the mean of |χ_s|²
    constant: PerSpin  # the part of the diagonal energy that does not vary
    twist: PerAxis  # the vector a in the term J a·∇ of the fixed-phase Hamiltonian


@inline
def position_of(position: Rows, particle: int) -> Position:
    return position[3 * particle], position[3 * particle + 1], position[3 * particle + 2]


@inline
def evaluate_orbital(model: Model, tile: Tile, position: Rows, values: Rows) -> None:
    for k in range(model.particles):
        tile.orbital.evaluate(model, tile, position_of(position, k), values, k)


@inline
def site_of(model: Model, tile: Tile, position: Rows, values: Rows, particle: int) -> Any:
    return tile.orbital.site(model, position_of(position, particle), values, particle)


@inline
def origin() -> Position:
    return repeat(0.0), repeat(0.0), repeat(0.0)


@inline
def by_spin(spin: Real, up: Real, down: Real) -> Real:
    return where(spin > 0.5, down, up)
