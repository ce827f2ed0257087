"""Walkers that carry no spin, and walkers whose spins are up or down. Any engine may use them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from socqmc.kernels.off_diagonal import MAX_ELEMENTS, Jumps
from socqmc.kernels.tile_loop import Step
from socqmc.orbitals import Element
from socqmc.propagators.guide import Guide, Shares
from socqmc.propagators.propagator import Propagator
from socqmc.trial.fitted import Shape
from socqmc.walkers.population import Own
from socqmc.walkers.tiles import Walkers


class FrozenSpins(Propagator):
    """Spinless bosons with the mean potential, and the energy of one real spinor as a constant."""

    def __init__(self, guide: Guide, step: Step, spinor: np.ndarray) -> None:
        super().__init__(guide, step, guide.orbital.for_frozen_spins(spinor))
        self.shares: tuple[float, float] = tuple(spinor**2)
        self.follows_trial_spinor = np.allclose(self.shares, guide.orbital.populations)

    def step_coefficients(self, own: Own) -> Jumps:
        return jumps_of([], pair_factor=False, by_channel=False, shape=None)

    def share_up(self, walkers: Walkers) -> np.ndarray | float:
        return self.shares[0]


class LocalSpinors(FrozenSpins):
    """Spinless bosons whose spinor is the orbital's at each place, and weighs the channels of the force."""

    def __init__(self, guide: Guide, step: Step) -> None:
        super().__init__(guide, step, np.sqrt(guide.orbital.populations))

    @property
    def table_shares(self) -> Shares | None:
        return None if all(self.shares) and self.guide.problem.spin_dependent else self.shares

    def share_up(self, walkers: Walkers) -> np.ndarray:
        return self.guide.orbital.share_up(walkers["orbital_values"])


class DiscreteSpins(Propagator):
    def __init__(self, guide: Guide, step: Step, epsilon: float, keep_flip: bool = False) -> None:
        coefficients, self._elements = guide.orbital.for_discrete_spins(epsilon, keep_flip)
        super().__init__(guide, step, coefficients)
        self._epsilon = epsilon

    def step_coefficients(self, own: Own) -> Jumps:
        pair_factor, guide = self.tables.lookup.pair_factor, self.guide
        return jumps_of(
            self._elements, pair_factor, pair_factor and guide.has_channel_factors, guide.trial.shape
        )

    def share_up(self, walkers: Walkers) -> np.ndarray:
        return 1 - walkers["spin"]

    def spin_rates(self) -> tuple[float, float]:
        """The spins relax as flips bring the two into balance."""
        orbital = self.guide.orbital
        flows, flips = np.zeros((MAX_ELEMENTS, 2)), [k for k, each in enumerate(self._elements) if each.flips]
        flows[: len(self._elements)] = orbital.jump_flows(self._epsilon)
        splitting, problem = float(np.ptp(orbital.mean_matrix.diagonal())), self.guide.problem
        idle = not (flips or splitting or problem.spin_dependent) and orbital.uniform
        if idle or self.guide.space.holds_spins:
            return float(flows.sum()), math.inf
        relaxation = (flows[flips] / orbital.populations).sum() if orbital.populations.all() else math.inf
        return max(float(flows.sum()), 2 * splitting), float(relaxation)

    def start(self, walkers: Walkers) -> None:
        if populations := self.guide.problem.system.populations:
            # Spread evenly along the lattice on which hard cores start.
            downs = np.arange(sum(populations) + 1) * populations[1] // sum(populations)
            walkers["spin"][:] = np.diff(downs)[:, None]
        else:
            walkers["spin"][:] = self.guide.orbital.populations.argmax()


def jumps_of(elements: Sequence[Element], pair_factor: bool, by_channel: bool, shape: Shape | None) -> Jumps:
    spare, hops = [0] * (MAX_ELEMENTS - len(elements)), any(each.shift for each in elements)
    return Jumps(
        element_count=len(elements),
        element_axis=[each.axis for each in elements] + spare,
        element_shift=[*(each.shift for each in elements), *spare],
        element_flips=[int(each.flips) for each in elements] + spare,
        element_reverse=[elements.index(each._replace(shift=-each.shift)) for each in elements] + spare,
        channel_factors=by_channel,
        needs_ratios=by_channel or (pair_factor and hops),
        wave_ratios=shape is not None and (shape.has_spin_waves or (hops and bool(shape.wave_form.any()))),
        trial_pairs=shape is None or not (shape.guide_only and shape.splines.size),
        trial_waves=shape is None or not shape.guide_only,
    )
