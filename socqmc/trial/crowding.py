"""The mean effect of the pair factors on one particle, which a mean field holds already."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from socqmc.trial.pair import PairFactor
from socqmc.trial.spline import Span

_RADII = 400


def crowding(
    pair: PairFactor, partners: int, sides: np.ndarray, spans: Sequence[Span], density: np.ndarray
) -> np.ndarray:
    """ln of the factor that independent partners with this density put on one particle, at the nodes."""
    from scipy import fft

    # An open axis is padded with as much again. A periodic one may repeat its span, and is folded onto it.
    counts = [
        span.size * (round(side / span.length) if span.periodic else 2)
        for span, side in zip(spans, sides, strict=True)
    ]
    steps = np.array([span.spacing for span in spans])
    offsets = [
        fft.fftfreq(count) * count * step if span.size > 1 else (np.arange(16) / 32 + 1 / 64) * side
        for count, step, span, side in zip(counts, steps, spans, sides, strict=True)
    ]
    distance = np.sqrt(sum(x**2 for x in np.meshgrid(*offsets, indexing="ij", sparse=True)))
    # A pair within one cell is this far apart on average.
    nearest = 0.25 * np.linalg.norm(steps[[span.size > 1 for span in spans]])
    radii = np.geomspace(nearest, distance.max(), _RADII)
    logs = np.mean([pair.log(radii, channel)[0] for channel in range(3)], axis=0)
    weights = np.interp(distance, radii, np.exp(2 * (logs - logs.max())))
    for axis, span in enumerate(spans):
        if span.periodic:
            weights = sum(np.split(weights, weights.shape[axis] // span.size, axis))
    axes = range(density.ndim)
    mean = fft.irfftn(fft.rfftn(weights) * fft.rfftn(density, weights.shape, axes), weights.shape)
    return partners / 2 * np.log(mean[tuple(map(slice, density.shape))].clip(1e-12 * mean.max()) / mean.max())
