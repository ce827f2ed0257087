"""The excitations as bands along a periodic axis, with their sound speeds and their roton."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from reference_solvers.errors import BadInput
from reference_solvers.grid.uniform import squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.model.coupling import band_reach
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.spectra.cell import refined_cell, unit_cell
from reference_solvers.spectra.eigensolver import DENSE, Modes, lowest_modes, stirred
from reference_solvers.spectra.linearised import Linearised
from reference_solvers.spectra.refinement import SOLVER_SHARE, ModeSearch
from reference_solvers.spectra.weights import density_changes, unit_modes, weights_at

# The momenta on either side of zero: for a uniform gas, a small cell and a large one.
SAMPLES = (100, 30, 12)
MOST_HALVINGS = 12


@dataclass(frozen=True, eq=False)
class Bands:
    """The excitations along one axis, in a box of any length at the same density.

    - `axis`: "x", "y" or "z".
    - `momenta`: q, counted from the condensate's momentum.
    - `frequencies`, `errors`, `growth_rates`: the real part of ω, its error, and the imaginary part, each as
      [momentum, band] with the lowest band first.
    - `density_weights`, `spin_weights`: each band's weight in the structure factors at q, per particle. They
      are NaN where ω is zero or complex.
    - `sound_speeds`, `sound_speed_errors`: the limit of ω/|q| as [gapless band, direction], forwards and then
      backwards. It is 0 for a quadratic band, and NaN where long waves grow.
    - `roton`: the `momentum`, `frequency` and `error` of the lowest band's lowest local minimum away from
      q = 0, or None.
    - `warnings`: the reasons to doubt them, as sentences.
    """

    axis: str
    momenta: np.ndarray
    frequencies: np.ndarray
    errors: np.ndarray
    growth_rates: np.ndarray
    density_weights: np.ndarray
    spin_weights: np.ndarray
    sound_speeds: np.ndarray
    sound_speed_errors: np.ndarray
    roton: dict[str, float] | None
    warnings: list[str]

    def __repr__(self) -> str:
        return f"Bands(axis={self.axis!r}, sound_speeds={self.sound_speeds.tolist()}, roton={self.roton})"


def read_axis(box: Sequence[float], axis: Any) -> int:
    names = "xyz"[: len(box)]
    if not isinstance(axis, str) or axis.strip().lower() not in list(names):
        raise BadInput("band", f"must be one of the axes {', '.join(names)}, not {axis!r}.")
    index = names.index(axis.strip().lower())
    if not math.isfinite(box[index]):
        raise BadInput(
            "band", f"needs a periodic axis, and {names[index]} is open. Give it a box instead of a trap."
        )
    return index


def read_momenta(momenta: Any) -> np.ndarray:
    try:
        values = np.array(momenta, dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise BadInput("momenta", "must be a list of finite numbers.")
    return values


def bands_along(
    problem: Eigenproblem,
    iterate: Iterate,
    index: int,
    count: int,
    momenta: np.ndarray | None,
    tolerance: float | None,
) -> tuple[Bands, bool]:
    """Also whether they converged."""
    problem, iterate = unit_cell(problem, iterate)
    dispersion = _Dispersion(problem, refined_cell(problem, iterate)[0], index, count)
    survey = dispersion.survey()
    shown = survey if momenta is None else momenta
    warnings = dispersion.refine(max(survey.max(), np.abs(dispersion.folded(shown)).max()), tolerance)
    frequencies, errors, rates, density, spin = np.stack([dispersion.columns(q) for q in shown], axis=1)
    speeds, speed_errors = np.stack([dispersion.sound_speeds(sign) for sign in (1, -1)], axis=-1)
    roton = dispersion.roton(survey)
    if dispersion.unfinished:
        warnings.append("The bands did not converge: the time or the iterations ran out.")
    name = "xyz"[index]
    bands = Bands(
        name, shown, frequencies, errors, rates, density, spin, speeds, speed_errors, roton, warnings
    )
    return bands, not (dispersion.unfinished or dispersion.unresolved)


class _Dispersion:
    def __init__(self, problem: Eigenproblem, iterate: Iterate, index: int, count: int) -> None:
        self.problem, self.iterate, self.index = problem, iterate, index
        self.count = min(count, Linearised(iterate).size + 1) if iterate.grid.size == 1 else count
        axis = iterate.grid.axes[index]
        self.zone = np.pi / axis.length if axis.points > 1 else math.inf
        self.grid_error, self.unfinished, self.unresolved = 0.0, False, False
        self._last: Modes | None = None
        self._known: dict[float, np.ndarray] = {}

    def survey(self) -> np.ndarray:
        """The whole zone. Without one, round numbers well past the band's other minimum and the sound."""
        size = self.iterate.state.size
        samples = SAMPLES[(size > 2) + (size > DENSE)]
        if math.isfinite(self.zone):
            return np.arange(-samples, samples + 1) / samples * self.zone
        ripple = self.problem.ranged.softest_momentum if self.problem.ranged else 0.0
        reach = band_reach(self.problem.system.coupling)[self.index]
        box = 2 * np.pi / self.iterate.grid.axes[self.index].length
        healing = math.sqrt(self._mean_field)
        widest = max(3 * reach, 2 * healing, min(1.5 * ripple, 10 * healing), box)
        decade = 10.0 ** math.floor(math.log10(widest / samples))
        step = next(each * decade for each in (1, 2, 5, 10) if each * decade * samples >= widest * (1 - 1e-9))
        last = math.ceil(widest / step - 1e-9)
        return np.round(np.arange(-last, last + 1) * step / decade) * decade

    def folded(self, q: Any) -> Any:
        return q - 2 * self.zone * np.round(q / (2 * self.zone) * (1 - 1e-12)) if self.zone < math.inf else q

    def refine(self, widest: float, tolerance: float | None) -> list[str]:
        """One grid serves all momenta. It is chosen at both ends, and in the middle."""
        warnings = []
        for q in (widest, -widest, 0.0):
            search = ModeSearch(self.problem, self.count, tolerance)
            found = search.resolved(self.iterate, self._vector(q))
            errors = replace(found.modes, doubts=found.from_grid).errors[~found.modes.is_zero]
            self.iterate, self.grid_error = found.iterate, errors.max(initial=self.grid_error)
            self.unresolved |= found.failure is not None
            warnings += found.warnings("bands")
        self.accuracy, self.at_rest = found.accuracy, found.modes
        return list(dict.fromkeys(warnings))

    def columns(self, q: float) -> np.ndarray:
        """[quantity, band]: ω, its error, its growth rate, and the two weights."""
        if q not in self._known:
            folded = self.folded(q)
            folded *= abs(folded) > 1e-12 * abs(q)
            operator, modes = self._solved(folded)
            doubts = modes.doubts + 2 * self.grid_error * np.abs(modes.frequencies) + self._pinning
            modes = unit_modes(replace(modes, doubts=doubts))
            weights = weights_at(operator, density_changes(operator, modes), self._vector(q - folded))
            values = np.where(modes.is_zero, 0, modes.frequencies)
            table = np.array([values.real, modes.errors, values.imag * modes.grows, *weights])
            if not folded:
                # The phase of the condensate is the foot of the sound.
                table = np.column_stack([[0, 0, 0, np.nan, np.nan], table])[:, : self.count]
            self._known[q] = table[:, np.argsort(table[0], kind="stable")]
        return self._known[q]

    def sound_speeds(self, sign: int) -> np.ndarray:
        """[speed or error, band]: ω/|q| at ever smaller q, extrapolated until rounding takes over."""
        gapless = 1 + int(self.at_rest.is_zero.sum())
        if (self.at_rest.grows | (~self.at_rest.is_zero & (self.at_rest.frequencies.real < 0))).any():
            return np.full((2, gapless), np.nan)
        gap = np.abs(self.at_rest.frequencies[~self.at_rest.is_zero]).min(initial=math.inf)
        fastest = 2 * math.sqrt(self._mean_field + min(gap, self.at_rest.scale))
        q = min(self.zone, math.sqrt(self._mean_field) or math.inf, gap / fastest, fastest) / 4
        slopes, limits = [], []
        best = np.array([[np.nan] * gapless, [np.inf] * gapless])
        for _ in range(MOST_HALVINGS):
            modes = self._solved(sign * q, max(self.count, gapless), 1e-3)[1]
            order = np.argsort(modes.frequencies.real)[:gapless]
            slopes.append(np.where(modes.grows[order], np.nan, modes.frequencies.real[order] / q))
            if len(slopes) >= 3:
                # A parabola through three momenta, each half the last.
                limits.append((slopes[-3] - 6 * slopes[-2] + 8 * slopes[-1]) / 3)
            if len(limits) >= 2:
                noise = 3 * replace(modes, doubts=modes.doubts + self._pinning).errors[order] / q
                errors = np.abs(limits[-1] - limits[-2]) + noise
                best = np.where(errors < best[1], [limits[-1], errors], best)
                if (best[1] < np.maximum(self.accuracy * fastest, 2 * noise)).all():
                    break
            q /= 2
        best[1] += self.accuracy * np.abs(best[0]) * (self.iterate.grid.size > 1)
        return np.array([np.where(np.abs(best[0]) <= best[1], 0.0, best[0]), best[1]])

    def roton(self, q: np.ndarray) -> dict[str, float] | None:
        """Where the band has become complex, there is a growth rate and no roton."""
        middle, found = len(q) // 2, []
        if math.isfinite(self.zone):
            # The band goes on beyond the edge of the zone, where the roton may lie.
            q = np.append(q, 2 * q[-1] - q[-2])
        band, errors, growth = np.transpose([self.columns(each)[:3, 0] for each in q])
        for at in range(1, len(q) - 1):
            lower, higher = sorted(band[[at - 1, at + 1]])
            # Without a crest between it and q = 0, a dip is only the foot of the sound, lost in its error.
            crest = band[min(at, middle) : max(at, middle) + 1].max()
            if band[at] <= lower and band[at] < min(higher, crest) - errors[at] and not growth[at]:
                step = q[at + 1] - q[at]
                where = minimize_scalar(
                    lambda each: self.columns(each)[0, 0],
                    bounds=(q[at - 1], q[at + 1]),
                    method="bounded",
                    options={"xatol": 1e-4 * step},
                ).x
                frequency, error, rate = self.columns(where)[:3, 0]
                if not rate:
                    where = float(self.folded(where))
                    found.append({"momentum": where, "frequency": float(frequency), "error": float(error)})
        return min(found, key=lambda roton: roton["frequency"], default=None)

    @property
    def _pinning(self) -> float:
        """The ω² to which the grid lifts a zero mode, such as that of a stripe's position."""
        return float(squared(self.at_rest.frequencies[self.at_rest.is_zero]).max(initial=0))

    @property
    def _mean_field(self) -> float:
        return 2 * abs(self.iterate.chemical_potential - self.iterate.energy)

    def _vector(self, q: float) -> list[float]:
        return [q * (index == self.index) for index in range(len(self.iterate.grid.axes))]

    def _solved(self, q: float, count: int = 0, sharper: float = 1.0) -> tuple[Linearised, Modes]:
        operator = Linearised(self.iterate, self._vector(q))
        start = (
            None if self._last is None or operator.size <= DENSE else stirred(operator, self._last.restart)
        )
        self._last = lowest_modes(
            operator, count or self.count, sharper * SOLVER_SHARE * self.accuracy, self.problem.options, start
        )
        self.unfinished |= not self._last.converged
        return operator, self._last
