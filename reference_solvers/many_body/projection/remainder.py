"""How far the projection still has to fall, as theory predicts it from the start's slowest modes.

The data show what decays quickly. A slow tail can hide in their noise, so it has to be foreseen.
"""

import math

import numpy as np

from reference_solvers.many_body.projection.images import hidden_gain, tunnelling
from reference_solvers.many_body.projection.lattice import Lattice
from reference_solvers.many_body.projection.slow_modes import DOUBLINGS, SlowModes


class Remainder:
    """Called with imaginary times, it gives energies per particle.

    - `lifetime`: the time after which the start falls apart, because it is unstable.
    - `fast_time`: that in which the modes that were left out decay by e at least.
    """

    def __init__(self, lattice: Lattice, trial: np.ndarray) -> None:
        modes, partners = SlowModes(lattice, trial), max(lattice.particles - 1, 1)
        self.fast_time = 1 / (2 * modes.highest)
        times, energies = np.array(list(modes.falling_energies())).T
        left = np.minimum.accumulate(abs(energies - modes.final))
        blows_up = len(times) <= DOUBLINGS and left[-1] > abs(modes.final) / 2
        self.lifetime = min(
            1 / modes.growth if modes.growth else math.inf, times[-1] if blows_up else math.inf
        )
        self._times, self._logs = times, np.log(left / partners + 1e-300)
        rivals = [(hidden_gain(modes) * lattice.particles / partners, 0.0), *tunnelling(lattice, trial)]
        self._rivals = np.transpose(rivals) / [[lattice.particles], [1]]

    def __call__(self, times: np.ndarray) -> np.ndarray:
        gains, rates = self._rivals[..., None]
        mixing = (gains * (1 - np.tanh(rates * times))).max(axis=0)
        return np.maximum(np.exp(np.interp(times, self._times, self._logs)), mixing)
