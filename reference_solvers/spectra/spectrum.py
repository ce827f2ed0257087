"""The excitations of a stationary state."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.given_state import read_start
from reference_solvers.grid.uniform import dot, normalised
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.observables import GroundState
from reference_solvers.ground_state.solvers import announced
from reference_solvers.model.checks import number, whole_number
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.spectra.bands import Bands, bands_along, read_axis, read_momenta
from reference_solvers.spectra.box_modes import box_modes
from reference_solvers.spectra.linearised import Linearised
from reference_solvers.spectra.refinement import ModeSearch, Resolved
from reference_solvers.spectra.stationary import SADDLE, is_saddle
from reference_solvers.spectra.weights import density_changes, summed_weights, unit_modes, weights_at

# The error of a zero mode may be this share of the highest frequency at hand.
BLUR = 0.05
FIXED_POPULATIONS = "cannot be held fixed in a spectrum. Remove them."


class Spectrum:
    """What `spectrum` returns. A frequency is an energy, ħω.

    - `frequencies`, `errors`: those of the lowest modes that oscillate, rising, and their estimated errors.
      A negative one means that the state can lower its energy.
    - `zero_modes`: the number of modes whose ω is zero within its error. Each broken continuous symmetry
      gives one. The phase of the condensate does not count, because the number of particles is fixed.
      It is None if the modes are too rough to tell.
    - `zero_mode_error`: that error, or 0 if there is no zero mode. A true mode that is slower, as between two
      distant wells, is counted among them until you lower the tolerance.
    - `growth_rate`, `growth_rate_error`: the largest imaginary part of any ω. A ripple grows as e^{rate × t}.
    - `stable`: whether no ω is negative or complex. It is None if a rough or unfinished search found none.
    - `u`, `v`: the modes as [mode, spin, x, ...], with ∫|u|² − |v|² = 1. One changes the state by
      u e^{−iωt} + v* e^{iωt}.
    - `psi`, `axes`: the state and its coordinates on the same grid, which is often finer than the state's
      own.
    - `density_weights`, `spin_weights`: ∫|δρ↑ ± δρ↓|²/∫ρ² for each mode, with δρ = ψ*u + ψv. In a uniform gas
      that is its weight in the structure factor at its own momentum.
    - `shape_errors`: the estimated relative error of each mode's u and v, and half that of its weights.
    - `bands`: the `Bands`, if they were asked for, and otherwise None.
    - `converged`, `warnings`: whether it finished, and the reasons to doubt it.
    """

    def __init__(self, found: Resolved, count: int) -> None:
        modes, iterate = found.modes, found.iterate
        self._operator = Linearised(iterate)
        oscillates = ~(modes.is_zero | modes.grows)
        kept = unit_modes(modes.chosen(oscillates))
        kept = kept.chosen(np.argsort(kept.frequencies.real, kind="stable")[:count])
        self.frequencies, self.errors = kept.frequencies.real, kept.errors
        # A mode with a large error cannot be told from a zero mode, nor from one that grows.
        blurred = int((modes.is_zero & (modes.doubts > (BLUR * modes.scale) ** 2)).sum())
        self.zero_modes = None if blurred or not modes.converged else int(modes.is_zero.sum())
        self.zero_mode_error = math.sqrt(2 * modes.doubts[modes.is_zero].max(initial=0))
        rates = modes.frequencies.imag * modes.grows
        self.growth_rate = float(rates.max())
        self.growth_rate_error = float(modes.errors[rates.argmax()]) * bool(self.growth_rate)
        unstable = self.growth_rate or (self.frequencies < 0).any()
        self.stable = False if unstable else None if found.failure or blurred else True
        embed, shape, root = (
            iterate.hamiltonian.subspace.embed,
            iterate.state.shape,
            math.sqrt(iterate.grid.cell),
        )
        self.u = np.array([embed(row.reshape(shape)) / root for row in kept.u])
        self.v = np.array([embed(row.reshape(shape)).conj() / root for row in kept.w])
        self.psi, self.axes = iterate.psi / root, [axis.positions for axis in iterate.grid.axes]
        self._changes = density_changes(self._operator, kept)
        self.density_weights, self.spin_weights = summed_weights(self._operator, self._changes)
        # What a mode lacks lies above all those that were followed, and costs that much energy.
        self.shape_errors = np.sqrt(
            self.errors / np.maximum(modes.scale - self.frequencies, modes.scale / 10)
        )
        self.bands: Bands | None = None
        self.converged = found.failure is None
        self.warnings = found.warnings("modes")
        if self.stable and is_saddle(iterate, modes.chosen(modes.is_zero)):
            self.warnings.append(SADDLE)
        if blurred and not found.failure:
            self.warnings.append(
                f"{blurred} modes have errors as large as their frequencies, and are missing from the list. "
                "They may be unstable. Leave out points and extent, if you gave them."
            )
        elif not (found.thorough or found.failure) and (
            len(self.frequencies) < count or not (modes.frequencies.real > 0)[oscillates].any()
        ):
            self.warnings.append(
                f"The search ended with {len(self.frequencies)} modes that oscillate, because the grid holds "
                "no more or very many are unstable. A faster growth may have been missed."
            )

    def __repr__(self) -> str:
        listed = ", ".join(f"{each:.6g}" for each in self.frequencies)
        return f"Spectrum(frequencies=[{listed}], zero_modes={self.zero_modes}, stable={self.stable})"

    def structure_factors(self, momentum: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """Each mode's weight per particle, |∫ e^{−iq·r} (δρ↑ ± δρ↓)|², in the density's and in the spin's.

        `momentum` is q, with one entry per axis.
        """
        if np.shape(momentum) != (len(self.axes),):
            raise BadInput("momentum", f"needs {len(self.axes)} numbers, one per axis.")
        density, spin = weights_at(self._operator, self._changes, [number("momentum", q) for q in momentum])
        return density, spin


def spectrum(
    state: GroundState,
    modes: int = 10,
    band: str | None = None,
    *,
    momenta: Sequence[float] | None = None,
    tolerance: float | None = None,
    max_seconds: float | None = None,
) -> Spectrum:
    """The lowest excitations of a condensate by Bogoliubov theory, and whether it is stable.

    - `state`: a converged `GroundState` from `gpe`, or of one particle from `ite`. Its Hamiltonian and its
      force are used. Its grid is refined for the modes, unless `points` and `extent` were given.
    - `modes`: how many frequencies, and how many bands at most.
    - `band`: "x", "y" or "z", for the bands along that periodic axis as well.
    - `momenta`: the q of the bands. By default they cover the zone, or the range of any roton.
    - `tolerance`: the error allowed in a frequency. By default it is 1e-5 of the highest.
    - `max_seconds`: the limit on the wall time. By default there is none.

    It raises `BadInput` for a state that is not converged. A doubtful result comes with a `GridWarning`.
    """
    problem, iterate = _stationary(state)
    count, index = read_request(problem.system.box, modes, band, problem.options.epsilon)
    for name, value in (("tolerance", tolerance), ("max_seconds", max_seconds)):
        if value is not None:
            number(name, value, positive=True)
    if band is None and momenta is not None:
        raise BadInput("momenta", 'belong to bands. Give their axis too, as in band="x".')
    wanted = None if momenta is None else read_momenta(momenta)
    problem = replace(problem, options=replace(problem.options, max_seconds=max_seconds))
    found = box_modes(problem, iterate, count, tolerance)
    found = found or ModeSearch(problem, count, tolerance).resolved(iterate)
    result = Spectrum(found, count)
    if index is not None:
        result.bands, converged = bands_along(problem, found.iterate, index, count, wanted, tolerance)
        result.converged &= converged
        result.warnings += result.bands.warnings
        if result.stable and (result.bands.growth_rates.any() or (result.bands.frequencies < 0).any()):
            result.warnings.append(
                f"The state is stable only because its box is short along {result.bands.axis}: the bands are "
                "negative or complex between the momenta that fit."
            )
    return announced(result)


def read_request(
    box: Sequence[float], modes: int, band: str | None, epsilon: float
) -> tuple[int, int | None]:
    """The number of modes, and the index of the bands' axis."""
    if band is not None and epsilon:
        raise BadInput("epsilon", "must be 0 for bands.")
    return whole_number("modes", modes, 1), None if band is None else read_axis(box, band)


def _stationary(state: GroundState) -> tuple[Eigenproblem, Iterate]:
    if not isinstance(state, GroundState):
        raise BadInput("state", "must be a GroundState, as gpe returns it.")
    problem, solved = state._problem, state._iterate
    if problem.particles == 2:
        raise BadInput("state", "must be a condensate or one particle, not a pair. Use gpe.")
    if problem.options.hamiltonian == "variational":
        raise BadInput("hamiltonian", '"variational" has no excitations, because nothing in it varies.')
    if problem.options.populations:
        raise BadInput("populations", FIXED_POPULATIONS)
    if not state.converged:
        raise BadInput("state", f"is not converged, so it has no spectrum. {state.warnings[0]}")
    # The state may lie on a finer grid than the solution. Only its edit is carried back, since that is lossy.
    psi, unedited = read_start(state, problem.system, None, None).on(state._grid), normalised(state._unedited)
    overlap = np.vdot(unedited, psi)
    edit = state._grid.resampled(psi - overlap * unedited, solved.grid)
    edit *= math.sqrt(state._grid.size / solved.grid.size)
    vector = solved.hamiltonian.state_from(overlap * solved.psi + edit)
    iterate = evaluate(solved.hamiltonian, normalised(vector))[0] if dot(vector, vector) > 1 - 1e-9 else None
    if iterate is None or iterate.residual > 2 * solved.residual + 1e-9 * (
        problem.scale + abs(solved.chemical_potential)
    ):
        raise BadInput(
            "state",
            "has been edited, and is no longer stationary. Converge it first, with gpe(..., start=state).",
        )
    return problem, iterate
