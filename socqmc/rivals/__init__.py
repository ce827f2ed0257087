"""Cheap states of a run's own Hamiltonian, which its walkers may never find.

They decide where a run starts, and whether its energy is called that of the ground state.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from socqmc.kernels.steps.dtdmc import DTDMC_STEP
from socqmc.model.band import pauli_components
from socqmc.model.problem import momentum_setting, periodic_matrices
from socqmc.propagators.guide import Guide, has_pairs
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.shapes import has_hollow
from socqmc.propagators.spins import DiscreteSpins
from socqmc.rivals.arrangement import arrangement_warning
from socqmc.rivals.cluster import Drop, as_rival, lowest_drop, pocket_level, pocket_rival
from socqmc.rivals.momentum import better_momentum
from socqmc.rivals.polarisation import Polarisations
from socqmc.rivals.rival import Rival
from socqmc.rivals.sampled import MOST_PARTICLES, Sampler, spinless
from socqmc.rivals.spins import Spins
from socqmc.rivals.symmetry import symmetry_warning
from socqmc.rivals.two_particles import TwoParticles
from socqmc.trial.function import average_fits_no_channel

# A rival's energies are trusted only to these shares: against a run whose biases are not in its error bar,
# and against a stripe, whose ripples no rival has.
_OF_A_ROUGH_RUN, _OF_A_STRIPE = 0.1, 0.3
_SPINS_BY_MEAN_FIELD = (
    "This may not be the ground state: nothing flips a spin, and the numbers of up and down, {}, are the "
    "choice of the mean field. Give system.populations to confirm them, or to try others."
)


class Rivals:
    """`propagator` is that of the problem as it was posed."""

    def __init__(self, propagator: Propagator, fixed_phase: bool, epsilon: float) -> None:
        self._guide, self._problem = propagator.guide, propagator.guide.problem
        self._spins, self._interacts = Spins(propagator, fixed_phase), propagator.interacts
        self._hops = epsilon * float(np.abs(pauli_components(self._problem.matrices[0])).sum())

    def start(self) -> dict[str, Any]:
        """Settings that lead the walkers to a lower state. What the user has chosen stays."""
        trial, finder = self._problem.trial, self._two_particles or self._polarisations
        free = trial.kind == "plane-wave" and trial.magnitudes is None
        settings = finder.start() if finder and free else {}
        if self._mean_field_counts_spins and self._spins.trial.all():
            settings = self._spins.settings(self._spins.trial[0])
        if (
            "system.populations" in settings
            and free
            and trial.winding is None
            and self._problem.matrices[0].any()
        ):
            # Their own default momenta would change the phases, and so the Hamiltonian.
            settings["trial.momentum"] = momentum_setting(self._problem)
        pair = None if "pair" in trial.model_fields_set else self._better_pair_factor(bool(settings))
        return settings | ({"trial.pair": pair} if pair else {})

    @property
    def _mean_field_counts_spins(self) -> bool:
        return bool(
            self._guide.trial.mean_field and self._spins.conserved and not self._problem.system.populations
        )

    @property
    def _has_exact_mean_field(self) -> bool:
        """Without A·p or a twist its orbital has no phase, so it only guides the walkers."""
        return bool(self._guide.trial.mean_field and not periodic_matrices(self._problem)[0].any())

    def _better_pair_factor(self, other_spins: bool) -> str | None:
        problem, orbital, two = self._problem, self._guide.orbital, self._two_particles
        # Elements of the wrong sign make a factor per channel a part of the Hamiltonian.
        only_guides = (orbital.uniform or self._spins.conserved) and not orbital.twist.any()
        only_guides |= self._has_exact_mean_field
        only_guides &= not np.any(problem.method.epsilon)
        if two and two.can_enter_barrier and (only_guides or not self._guide.has_channel_factors):
            return "none"
        unfit = (two and other_spins) or average_fits_no_channel(problem, self._guide.trial.potentials)
        return "per-channel" if only_guides and unfit else None

    @property
    def spin_gap(self) -> float:
        """Up to the next state of the spins, or 0 if it is not known."""
        return self._two_particles.spin_gap if self._two_particles else 0.0

    def judge(
        self, energy: float, error: float, start: dict[str, Any], converged: bool = True
    ) -> tuple[bool, list[str]]:
        """Whether no lower state is known, and the warnings."""
        rivals = (self._twin or self)._ranked(energy, error, start, converged)
        if self._twin:
            rivals = [replace(rival, cure=self._cure_from_twin(rival.cure)) for rival in rivals]
        warning = next(filter(None, (rival.warning(energy, error) for rival in rivals)), None)
        if self._interacts:
            warning = warning or self._doubt(self._started_up(start), error)
        warnings = [*filter(None, [warning]), *self._momentum_warnings(error)]
        return not any(rival.beats(energy, error) for rival in rivals), warnings

    def _cure_from_twin(self, cure: str) -> str:
        if self._problem.trial.start is not None:
            return "Leave trial.start out, unless you want this branch."
        return cure + ' That needs trial.kind = "plane-wave".' * ("trial." in cure)

    def _ranked(self, energy: float, error: float, start: dict[str, Any], converged: bool) -> list[Rival]:
        method, orbital = self._problem.method, self._guide.orbital
        given = any(each is not None for each in (method.time_step, method.steps, method.release))
        share = _OF_A_STRIPE if not orbital.uniform else _OF_A_ROUGH_RUN * (given or not converged)
        # What the run may have left of the one-body energy, and what hops may add to another state's.
        left = abs(self._spins.energy(self._spins.trial[0]) - self._spins.lowest) + self._problem.trap.sum()
        left += 0.0 if orbital.uniform else abs(self._spins.matrix[0, 1])
        left += orbital.energy_scale if self._guide.trial.mean_field else 0.0
        margin = float(share * left + self._hops * orbital.energy_scale)
        found = self._rivals(energy, start, share + self._hops)
        rivals = [each.with_margin(margin) for each in found if each]
        return sorted(rivals, key=lambda rival: (not rival.beats(energy, error), rival.energy))

    def _doubt(self, up: float, error: float) -> str | None:
        """About lower states whose energy no rival gives."""
        guide, spins = self._guide, self._spins
        counts = [int(n) for n in spins.settings(up)["system.populations"]] if spins.conserved else None
        warning = arrangement_warning(guide, spins, up) or symmetry_warning(guide, spins, counts, error)
        if self._mean_field_counts_spins and self._problem.spin_dependent and not self._twin:
            return warning or _SPINS_BY_MEAN_FIELD.format(counts)
        return warning

    @cached_property
    def _twin(self) -> Rivals | None:
        """A plane wave with the same Hamiltonian, whose rivals are much sharper."""
        problem = self._problem
        if not self._has_exact_mean_field or self._guide.external.splines or problem.trial.periods:
            return None
        settings = {"trial.kind": "plane-wave", "trial.momentum": None, "trial.winding": None}
        wave = problem.with_settings(settings | {"trial.magnitudes": np.sqrt(self._spins.trial).tolist()})
        return Rivals(DiscreteSpins(Guide(wave, math.inf), DTDMC_STEP, 0.0), False, 0.0)

    def _rivals(self, energy: float, start: dict[str, Any], roughness: float) -> Iterator[Rival | None]:
        if self._two_particles:
            yield self._two_particles.rival(roughness)
            return
        yield self._lowest_orbital(energy)
        if self._polarisations:
            up = self._started_up(start)
            held = self._spins.conserved and ("system.populations" in start or up in (0, 1))
            yield self._polarisations.rival(up, energy, held)
        if self._drop:
            yield as_rival(self._problem, self._spins, self._drop, energy, roughness)
        if self._pocket_level < math.inf:
            yield pocket_rival(self._problem, self._spins, self._pocket_level, energy)

    def _started_up(self, start: dict[str, Any]) -> float:
        own = np.square(start["trial.magnitudes"]) if "trial.magnitudes" in start else self._spins.trial
        up, down = start.get("system.populations", self._problem.system.populations or own)
        return float(up / (up + down))

    @cached_property
    def _two_particles(self) -> TwoParticles | None:
        problem = self._problem
        if not (self._interacts and problem.system.particles == 2 and problem.potentials):
            return None
        may_hide = problem.spin_dependent or self._spins.is_excited or has_hollow(problem.potentials[0])
        return TwoParticles(self._guide, self._spins) if may_hide else None

    @cached_property
    def _polarisations(self) -> Polarisations | None:
        applies = self._interacts and self._problem.spin_dependent and self._spins.held is None
        applies &= self._problem.system.particles > 2
        return Polarisations(self._guide, self._spins) if applies else None

    @cached_property
    def _drop(self) -> Drop | None:
        return lowest_drop(self._problem, self._spins) if self._interacts else None

    @cached_property
    def _pocket_level(self) -> float:
        """Only a pair factor keeps the walkers out."""
        return pocket_level(self._problem, self._spins) if has_pairs(self._problem) else math.inf

    def _lowest_orbital(self, energy: float) -> Rival | None:
        """Every particle in the lowest one-body state, with the correlations of the spinless gas."""
        spins, problem = self._spins, self._problem
        if spins.held is not None or (self._interacts and (problem.spin_dependent or not spins.is_excited)):
            return None
        guess = energy - spins.out_of_reach
        if not self._interacts:
            guess = highest = spins.lowest + float(problem.trap.sum())
        elif spins.out_of_reach and (spins.conserved or problem.system.particles > MOST_PARTICLES):
            # The spinors stay as they are, so only the one-body energy differs.
            highest = guess
        else:
            highest = spins.lowest + self._spinless_energy
        return Rival(
            state="the lowest one-body state",
            cure=spins.lowest_cure(),
            energy=highest if highest < energy else guess,
            highest=highest,
            lowest=highest if highest < energy else guess - spins.out_of_reach / 2,
        )

    @cached_property
    def _spinless_energy(self) -> float:
        if self._problem.system.particles > MOST_PARTICLES:
            return math.inf
        mean, error = Sampler(Guide(spinless(self._problem), math.inf)).energy(120)
        return mean + 4 * error

    def _momentum_warnings(self, error: float) -> list[str]:
        if not (better := self._better_momentum) or not better[1] > error:
            return []
        return [
            "The default momentum ignores the force, which prefers the spin of another. By mean-field "
            f"theory, {better[0]} lies about {better[1]:.1g} per particle lower."
        ]

    @cached_property
    def _better_momentum(self) -> tuple[str, float] | None:
        return better_momentum(self._guide, self._spins) if self._interacts else None
