"""The polarisation ⟨σz⟩ = (N↑ − N↓)/N."""

from __future__ import annotations

import numpy as np

from socqmc.observables.quantity import Observable, Operator, Quantity, Setting
from socqmc.observables.sample import Sample


def build(setting: Setting) -> Observable:
    def measure(sample: Sample) -> list[np.ndarray]:
        return [sample.total(2 * sample.up.mean(axis=0) - 1)]

    return Observable([Quantity("polarisation", Operator.SPINS)], measure)
