"""Walkers whose particles each carry a real spinor, as its parts along and across the guide's."""

from __future__ import annotations

import numpy as np

from socqmc.kernels.steps.sidmc import SIDMC_STEP, ReleaseCoefficients
from socqmc.propagators.guide import Guide
from socqmc.propagators.propagator import Propagator
from socqmc.walkers.population import Own
from socqmc.walkers.tiles import Walkers
from socqmc.walkers.workers import Workers

_YOUNG_SLOTS = 0.25


class Spinors(Propagator):
    def __init__(self, guide: Guide, matched: bool) -> None:
        super().__init__(guide, SIDMC_STEP, guide.orbital.for_spinors(matched))
        self._matched, self.has_wall = matched, guide.problem.method.release == 0
        self.spinors_turn, self.follows_trial_spinor = bool(guide.orbital.twist.any()), matched
        self.gap = float(np.ptp(np.linalg.eigvalsh(guide.orbital.mean_matrix)))

    def step_coefficients(self, own: Own) -> ReleaseCoefficients:
        return ReleaseCoefficients(softness=own["softness"], release=own["release"])

    def share_up(self, walkers: Walkers) -> np.ndarray:
        """For a spinor c under the guide t, it is t↑ c↑ / t·c."""
        up, down = self.guide.orbital.densities(walkers.positions) if self._matched else (0.5, 0.5)
        along, across = _parts(walkers)
        return (up - across / along * np.sqrt(up * down)) / (up + down)

    def spin_rates(self) -> tuple[float, float]:
        turning = float(self.guide.orbital.twist @ self.guide.orbital.twist)
        return max(2 * self.gap, turning), max(self.gap, turning / 8)

    def start(self, walkers: Walkers) -> None:
        along, across = _parts(walkers)
        along[:], across[:] = 1.0, 0.0

    def forget_projection(self, walkers: Walkers) -> None:
        self.start(walkers)

    def adapt(self, walkers: Walkers, own: Own) -> None:
        """Rescale each spinor to a guide of 1 at the new softness."""
        if own["release"]:
            along, across = _parts(walkers)
            walkers["spinor"][:] /= np.repeat(np.hypot(along, own["softness"] * across), 2, axis=1)

    def resample(self, workers: Workers, walkers: Walkers, weights: np.ndarray, own: Own, clock: int) -> None:
        """Under release, aged walkers could take every slot and then expire together.

        So young ones always get their share of the slots, and carry a smaller weight in return.
        """
        if not own["release"]:
            super().resample(workers, walkers, weights, own, clock)
            return
        young = workers.gather(walkers["age"], walkers.count)[0] == 0
        total, of_young = weights.sum(), weights[young].sum()
        boost = max(_YOUNG_SLOTS / (1 - _YOUNG_SLOTS) * (total / of_young - 1), 1.0) if of_young else 1.0
        super().resample(workers, walkers, np.where(young, boost * weights, weights), own, clock)
        walkers["weight"][:] = np.where(walkers["age"] == 0, 1 / boost, 1.0) * (
            1 + (boost - 1) * of_young / total
        )


def _parts(walkers: Walkers) -> tuple[np.ndarray, np.ndarray]:
    return walkers["spinor"][:, 0::2], walkers["spinor"][:, 1::2]
