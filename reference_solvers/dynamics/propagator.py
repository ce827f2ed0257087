"""Propagation in real time: split steps, with a look at the edges of the grid every so often."""

import math

import numpy as np

from reference_solvers.dynamics.adaptive_grid import grown, steps_unwatched
from reference_solvers.dynamics.schedule import Schedule
from reference_solvers.dynamics.snapshot import Snapshot
from reference_solvers.dynamics.split_step import SplitStep
from reference_solvers.grid.diagnostics import edge_warnings
from reference_solvers.grid.uniform import Grid, dot, normalised

STEPS_BETWEEN_LOOKS_AT_A_GIVEN_GRID = 200


class Propagator:
    def __init__(
        self,
        grid: Grid,
        state: np.ndarray,
        schedule: Schedule,
        particles: float,
        began: float,
        step: float,
        grows: bool,
    ) -> None:
        self.stepper = SplitStep(grid, state, schedule)
        self.particles, self.began, self.step, self.grows = particles, began, step, grows
        self.done = 0
        self.warnings: list[str] = []
        self._watch()

    @property
    def time(self) -> float:
        return self.began + self.done * self.step

    def snapshot(self) -> Snapshot:
        stepper = self.stepper
        return Snapshot(self.time, stepper.grid, stepper.psi, *stepper.schedule(self.time), self.particles)

    def advance(self, steps: int) -> None:
        end = self.done + steps
        while self.done < end:
            stretch = min(end - self.done, self._next_look - self.done)
            self.stepper.advance(self.time, self.step, stretch)
            self.done += stretch
            if self.done == self._next_look or not self.grows:
                self._watch()

    def _watch(self) -> None:
        old = self.stepper
        system, contact = old.schedule(self.time + self.step / 2)
        # With a mean field, split steps amplify the waves that turn by π in one step.
        largest = math.sqrt(np.pi / abs(self.step)) if contact.any() else math.inf
        grid = grown(old.grid, old.psi, largest) if self.grows else old.grid
        if messages := edge_warnings(old.grid, old.psi, system.dimensions) if grid == old.grid else []:
            self.warnings += (
                messages + ["The grid could not follow. Use a shorter time step or duration."] * self.grows
            )
        if grid != old.grid:
            state = normalised(old.grid.resampled(old.psi, grid)) * math.sqrt(dot(old.psi, old.psi))
            self.stepper = SplitStep(grid, state, old.schedule)
        self._next_look = self.done + (
            steps_unwatched(grid, system, self.step) if self.grows else STEPS_BETWEEN_LOOKS_AT_A_GIVEN_GRID
        )
