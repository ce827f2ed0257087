"""How large a basis would be, without listing it."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.many_body.few_body_model import Model

# More particles are counted as so many, which only understates a basis that is hopeless already.
MOST_COUNTED = 64
# At the peak: the eigensolver's vectors, a state's own tables, and the work of sorting its pairs.
BYTES_PER_STATE, BYTES_PER_PARTICLE, BYTES_PER_PAIR = 250, 60, 70


@dataclass(frozen=True)
class Size:
    states: float
    gigabytes: float
    is_lower_limit: bool

    def __str__(self) -> str:
        about = "over" if self.is_lower_limit else "about"
        return f"a basis of {about} {self.states:.2g} states would need {self.gigabytes:.3g} GB"


def basis_size(model: Model, cutoff: float, downs: int | None) -> Size:
    """Within a factor of about two, from the partition function of free bosons at its saddle point."""
    particles, dimensions = min(model.particles, MOST_COUNTED), len(model.units)
    betas = np.geomspace(0.5, 2 * particles * dimensions, 48) / cutoff
    by_number = _log_partition_functions(model.units, betas, particles)
    if model.components == 1:
        logs = by_number[-1]
    elif downs is None:
        logs = np.logaddexp.reduce(by_number + by_number[::-1])
    else:
        logs = (by_number + by_number[::-1])[downs * particles // model.particles]
    best = np.argmin(logs + betas * cutoff)
    # The widths of the distributions of the energy, and of the total winding along each axis.
    spreads = [betas[best] * cutoff, *(cutoff / dimensions / model.units**2)]
    log_states = (
        logs[best] + betas[best] * cutoff - np.log(np.maximum(2 * np.pi * np.array(spreads), 1)).sum() / 2
    )
    states = math.exp(min(log_states, 600))
    per_state = BYTES_PER_STATE + BYTES_PER_PARTICLE * particles + BYTES_PER_PAIR * math.comb(particles, 2)
    relative_waves = np.prod(np.sqrt(2 * cutoff) / model.units + 1)
    matrices = 8 * 2**dimensions * relative_waves**2 * model.components / dimensions
    return Size(states, float(states * per_state + matrices) / 1e9, particles < model.particles)


def _log_partition_functions(units: np.ndarray, betas: np.ndarray, particles: int) -> np.ndarray:
    """[n, β] for 0 to N spinless bosons, by Z_n(β) = Σ_j Z_1(jβ) Z_{n−j}(β) / n."""
    x = np.multiply.outer(np.outer(np.arange(1, particles + 1), betas), units**2)
    # Σ exp(−x m²) over all m. Poisson's formula takes a small x to a large one.
    large = np.maximum(x, np.pi**2 / x)
    single = (np.log1p(2 * np.exp(-large)) + np.log(np.maximum(np.pi / x, 1)) / 2).sum(axis=-1)
    logs = np.zeros((particles + 1, len(betas)))
    for n in range(1, particles + 1):
        logs[n] = np.logaddexp.reduce(single[:n] + logs[:n][::-1]) - math.log(n)
    return logs
