"""A force with a range, as a mean field feels it: through its Fourier transform."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reference_solvers.grid.band_limited import radial_transform
from reference_solvers.model.pair_potential import PairPotential, Radial, channel_values, quadrature

BY_SPINS = [[0, 1], [1, 2]]


@dataclass(frozen=True)
class RangedForce:
    """`partners` × V(r) × `factors`(r), up to `reach`. The factors, one per channel, dress the force.

    `pairs` corrects the partners in each channel, where the populations are fixed.
    """

    potential: PairPotential
    reach: float
    dimensions: int
    partners: float
    factors: list[Radial] | None = None
    pairs: tuple[float, float, float] = (1.0, 1.0, 1.0)

    def transform(self, magnitudes: np.ndarray) -> np.ndarray:
        """[s, s′, ...] at these values of |k|."""
        distinct, index = np.unique(magnitudes, return_inverse=True)
        # A dressed force lives in a skin as thin as the pair's decay length within the barrier.
        fastest = max(distinct[-1], math.sqrt(self.potential.strongest) if self.factors else 0.0)
        pieces = 16 * 2 ** math.ceil(math.log2(max(self.reach * fastest / 96, 1)))
        values = radial_transform(*self._shells(pieces), distinct, self.dimensions) * np.c_[list(self.pairs)]
        return self.partners * values[:, index.reshape(np.shape(magnitudes))][BY_SPINS, ...]

    @cached_property
    def integral(self) -> np.ndarray:
        return self.transform(np.zeros(1))[..., 0]

    @cached_property
    def weakest(self) -> tuple[np.ndarray, np.ndarray]:
        """Wave numbers across the force's own scales, and the transform's lower eigenvalue at each."""
        magnitudes = np.linspace(0, 20 / min(*self.potential.ranges, self.reach), 800)
        return magnitudes, np.linalg.eigvalsh(np.moveaxis(self.transform(magnitudes), -1, 0))[:, 0]

    @property
    def softest_momentum(self) -> float:
        """Where the transform is most attractive, or 0 if it is so nowhere."""
        k, weakest = self.weakest
        return float(k[weakest.argmin()]) if weakest.min() < 0 else 0.0

    def ripple_momentum(self, density: float) -> float:
        """The wave number of a ripple that could form by itself at this density, or 0 if none comes close."""
        k, weakest = (values[1:] for values in self.weakest)
        # A uniform gas is unstable where k² + 2nW < 0, and a crystal can win at a fraction of that density.
        gain = -8 * density * weakest - k**2
        return float(k[gain.argmax()]) if gain.max() > 0 else 0.0

    def _shells(self, pieces: int) -> tuple[np.ndarray, np.ndarray]:
        if pieces not in self._known_shells:
            radii, weights = quadrature(self.potential, self.reach, self.reach / pieces)
            factors = [f(radii) for f in self.factors] if self.factors else 1.0
            self._known_shells[pieces] = radii, channel_values(self.potential, radii) * factors * weights
        return self._known_shells[pieces]

    @cached_property
    def _known_shells(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        return {}
