"""How far a run has come, and how long it still needs."""

from __future__ import annotations

import math

from socqmc.estimators.extrapolation import fit_epsilons
from socqmc.planning.forecast import work_left
from socqmc.sampling.monitor import Progress
from socqmc.sampling.run import Run

# The speed is a mean over about the last third of the sitting, since it changes with the population.
_FORGETTING = 2.0


class Gauge:
    """It only reads the run."""

    def __init__(self, run: Run) -> None:
        self._run, self._began = run, run.state.seconds
        self._last = run.state.walker_steps, run.state.seconds
        self._work = self._seconds = 0.0

    def read(self) -> Progress:
        run, state = self._run, self._run.state
        seconds_per_step = self._pace()
        if not state.populations:
            return Progress("fitting the guide", 0.0, math.nan, math.nan, math.nan)
        stage = state.task if state.task in ("tuning", "sampling") else "equilibrating"
        at = f" at Δτ = {state.population.choices.time_step:.3g}" if run.engine.projects else ""
        summary = run.summary()
        fit = fit_epsilons(fits) if (fits := summary.fits()) else None
        left = work_left(summary, state.steps_left, sampling=state.task == "sampling")
        fraction = state.walker_steps / (state.walker_steps + left) if left >= 0 < state.walker_steps else 0.0
        energy, error = (fit.value, fit.error) if fit else (math.nan, math.nan)
        return Progress(stage + at, fraction, energy, error, left * seconds_per_step)

    def _pace(self) -> float:
        """Seconds for each step of one walker. The fit and the first sweeps count no steps, and stay out."""
        state = self._run.state
        (steps, seconds), self._last = self._last, (state.walker_steps, state.seconds)
        if state.walker_steps > steps and state.seconds > self._began:
            weight = ((state.seconds - self._began) ** _FORGETTING) * (1.0 if steps else 1e-6)
            self._work += weight * (state.walker_steps - steps)
            self._seconds += weight * (state.seconds - seconds)
        return self._seconds / self._work if self._work else math.nan
