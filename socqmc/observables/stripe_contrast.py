"""The contrast C = 2⟨cos 2k·r⟩ of a density n₀ (1 + C cos 2k·r), at the trial function's k.

The fixed phase pins the stripe, so its crests lie where the trial's do. At k = 0 there is no stripe.
"""

from __future__ import annotations

import numpy as np

from socqmc.observables.quantity import Observable, Operator, Quantity, Setting
from socqmc.observables.sample import Sample


def build(setting: Setting) -> Observable:
    momentum = setting.problem.momentum
    factor = 2 * setting.stripe_sign * momentum.any()

    def measure(sample: Sample) -> list[np.ndarray]:
        phases = np.einsum("a,anw->nw", 2 * momentum, sample.positions)
        return [sample.total(factor * np.cos(phases).mean(axis=0))]

    return Observable([Quantity("stripe_contrast", Operator.POSITIONS)], measure)
