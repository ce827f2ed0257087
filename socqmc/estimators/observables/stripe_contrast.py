"""The contrast C = 2⟨cos 2k·r⟩ of a density n₀ (1 + C cos 2k·r), at the trial function's k.

The fixed phase pins the stripe, so its crests lie where the trial's do. At k = 0 there is no stripe.
"""

from __future__ import annotations

import numpy as np

from socqmc.estimators.configurations import Configurations
from socqmc.estimators.quantity import Observable, Operator, Quantity, Setting
from socqmc.model.problem import periodic_momentum

_LARGEST_LEAK = 1e-3


def build(setting: Setting) -> Observable:
    momentum, trap = periodic_momentum(setting.problem), setting.problem.trap
    # The trial's density at the origin and half a period on, one of which is a crest.
    half_period = np.pi / 2 * momentum / (momentum @ momentum or 1.0)
    here, there = setting.guide.orbital.densities(np.outer(half_period, [0, 1])).sum(axis=0)
    factor = (-2.0 if here < there else 2.0) * momentum.any()

    def measure(sample: Configurations) -> list[np.ndarray]:
        phases = np.einsum("a,anw->nw", 2 * momentum, sample.positions)
        return [sample.total(factor * np.cos(phases).mean(axis=0))]

    # What the Gaussian of an ideal gas gives with no stripe at all.
    with np.errstate(divide="ignore"):
        leak = abs(factor) * np.exp(-(momentum**2)[momentum != 0].dot(1 / trap[momentum != 0]))
    warning = (
        "The cloud is hardly wider than one stripe, so its own shape adds about "
        f"{leak:.2g} to the stripe contrast. Look at the density instead."
    )
    quantities = [Quantity("stripe_contrast", Operator.POSITIONS)]
    return Observable(quantities, measure, warnings=(warning,) if leak > _LARGEST_LEAK else ())
