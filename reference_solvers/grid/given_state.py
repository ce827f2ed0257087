"""A wave function that the user supplies: a function, an array, or an earlier state, perhaps edited."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.diagnostics import rim_weight
from reference_solvers.grid.uniform import Axis, Grid, dot, normalised
from reference_solvers.model.checks import number, per_axis, whole_number
from reference_solvers.model.system import System
from reference_solvers.model.trial import two_components

# A function that this many points per axis do not resolve has a jump, and more would not help.
MOST_POINTS, MISMATCH = (4096, 256, 64), 1e-2
# A smaller share of the weight is no edit.
ROUNDING = 1e-20


class StateOnGrid(ABC):
    """What the solvers return. Its `psi` is the user's to edit, and `_unedited` is what that was at first."""

    psi: Any
    _grid: Grid
    _unedited: Any

    @property
    @abstractmethod
    def _mean_field(self) -> float:
        """Its average size, which is 1/ξ² for the healing length ξ."""


@dataclass(frozen=True)
class GivenState:
    """`grid` is that of the values, and None if they are a function. `origin` is the state that held them."""

    values: np.ndarray | Callable[..., Any]
    grid: Grid | None = None
    origin: StateOnGrid | None = None

    def on(self, grid: Grid) -> np.ndarray:
        """With squares that sum to 1."""
        values = self._sampled(grid)
        if not np.abs(values).max() > 0:
            raise BadInput("start", "vanishes everywhere on the grid.")
        return normalised(values / np.abs(values).max())

    def resolving(self, grid: Grid, free: Sequence[bool]) -> Grid:
        """The grid, made so much finer along the free axes that it mistakes no wave for a slower one."""
        for index in np.flatnonzero(free).tolist():
            while grid.axes[index].points < MOST_POINTS[len(free) - 1]:
                if self._missed(grid, index) < MISMATCH**2:
                    break
                grid = grid.with_axis(index, grid.axes[index].finer(1.5))
        return grid

    def doubts(self, grid: Grid, harmless: float) -> list[str]:
        """The signs that more than this share of the weight is not on the grid as the user meant it."""
        found = []
        for index, name in enumerate("xyz"[: len(grid.axes)]):
            is_thinned = self.grid is None or grid.axes[index].spacing > 1.001 * self.grid.axes[index].spacing
            if is_thinned and self._missed(grid, index) > harmless:
                found.append(f"The grid is too coarse for the start along {name}. Use more points.")
            if self.grid is not None and (flaw := self._flaw(self.grid, index, harmless)):
                found.append(
                    f"The start {flaw} along {name}, so its fast waves may have become slow ones. "
                    "Make it on more points, or give it as a function."
                )
        return found

    def _missed(self, grid: Grid, index: int) -> float:
        """The share of the weight by which the values on the grid differ from those on a finer one."""
        axis = grid.axes[index]
        own = 0 if self.grid is None else math.ceil(axis.length / self.grid.axes[index].spacing)
        # With an odd number of points beside an even one, no wave has the same alias on both.
        finer = grid.with_axis(index, Axis(max(2 * axis.points + 1, own), axis.length, axis.periodic))
        exact = self._sampled(finer)
        mismatch = exact - grid.resampled(self._sampled(grid), finer)
        return dot(mismatch, mismatch) / weight if (weight := dot(exact, exact)) else math.inf

    def _flaw(self, grid: Grid, index: int, harmless: float) -> str | None:
        """Nothing is known between the points of an array, so there is only the look of it to judge by."""
        values, axis, origin = self._sampled(grid), grid.axes[index], self.origin
        before = 0.0 if origin is None else rim_weight(grid, origin._unedited, index)
        if rim_weight(grid, values, index) > before + harmless:
            return "is rough on its grid"
        # In a box the state alone may need next to no points, however much room there is for structure.
        is_coarse = origin is not None and axis.periodic and origin._mean_field * axis.spacing**2 > np.pi**2
        if origin is not None and is_coarse and _varies(origin._unedited, values, index):
            return "was edited on a grid that is coarser than its healing length"
        return None

    def _sampled(self, grid: Grid) -> np.ndarray:
        if callable(self.values):
            return two_components("start", self.values, grid.positions, complex)
        assert self.grid is not None
        return self.grid.resampled(self.values, grid)


def read_start(start: Any, system: System, points: Any, extent: Any) -> GivenState:
    """An array lies on the cell centres of the box, or of `extent` along an open axis."""
    if isinstance(start, StateOnGrid):
        sides = tuple(axis.length if axis.periodic else math.inf for axis in start._grid.axes)
        if sides != system.box:
            raise BadInput("start", "must be one particle or a condensate, in the same dimensions and box.")
        return GivenState(_array(start.psi, start._grid.shape), start._grid, start)
    if callable(start):
        return GivenState(start)
    values = _array(start, per_axis("points", points, system.dimensions))
    axes = []
    widths = per_axis("extent", extent, system.dimensions)
    for count, side, width in zip(values.shape[1:], system.box, widths, strict=True):
        periodic = math.isfinite(side)
        if not periodic and width is None:
            raise BadInput("extent", "is needed when the start is an array, to say where its points lie.")
        axes.append(Axis(count, side if periodic else number("extent", width, positive=True), periodic))
    return GivenState(values, Grid(tuple(axes)))


def chosen_grid(
    system: System,
    old: Grid | None,
    points: int | Sequence[int] | None,
    extent: float | Sequence[float] | None,
) -> Grid:
    """The user's grid. That of an earlier state can only be widened, by whole cells."""
    dimensions = system.dimensions
    axes = []
    given = zip(per_axis("points", points, dimensions), per_axis("extent", extent, dimensions), strict=True)
    for index, (count, width) in enumerate(given):
        side = system.box[index]
        periodic = math.isfinite(side)
        length = side if periodic else None if width is None else number("extent", width, positive=True)
        if old is not None:
            axis = old.axes[index]
            cells = max(0, math.ceil(((length or 0) - axis.length) / axis.spacing / 2 - 1e-9))
            axis = Axis(axis.points + 2 * cells, axis.length + 2 * cells * axis.spacing, periodic)
            count, length = axis.points if count is None else count, axis.length
        if count is None or length is None:
            raise BadInput("points" if count is None else "extent", "is needed when the start is a function.")
        axes.append(Axis(whole_number("points", count, 4), length, periodic))
    return Grid(tuple(axes))


def _varies(before: np.ndarray, after: np.ndarray, index: int) -> bool:
    """Whether an edit is more than one spin matrix for each line along this axis, as a pulse would be."""
    before, after = (np.moveaxis(each, (index + 1, 0), (-2, -1)) for each in (before, after))
    basis = np.linalg.qr(before)[0]
    rest = after - basis @ (basis.conj().mT @ after)
    return dot(rest, rest) > ROUNDING * dot(after, after)


def _array(given: Any, points: Sequence[int | None]) -> np.ndarray:
    try:
        values = np.array(given, dtype=complex)
    except (TypeError, ValueError):
        raise BadInput(
            "start",
            "must be an earlier state, a function that returns (up, down), or an array [spin, x, ...].",
        ) from None
    wanted = (2, *points)
    fits = (
        size >= 4 if want is None else size == want for size, want in zip(values.shape, wanted, strict=False)
    )
    if values.ndim != len(wanted) or not all(fits):
        names = ", ".join("at least 4" if each is None else str(each) for each in wanted)
        raise BadInput("start", f"has the shape {values.shape}, where [spin, x, ...] needs ({names}).")
    if not np.isfinite(values).all():
        raise BadInput("start", "is infinite or undefined somewhere on the grid.")
    return values
