"""The trial function of docs/conventions.md, written anew so that socqmc's is not its own judge.

Positions are [walker, particle, axis] and spins [walker, particle].
"""

from __future__ import annotations

import numpy as np

from socqmc import Problem
from validation.paper.pair_factor import PairFactor

# Any other key is refused, so that an option which socqmc gains later is not ignored here.
_KEYS = {"kind", "momentum", "magnitudes", "amplitudes", "mixing", "modulation", "width", "pair"}
_BANDS_TOUCH = 1e-9


def _refuse_what_is_not_implemented(problem: Problem) -> None:
    system, given = problem.system, problem.trial
    if system.particles > 2 or not problem.trap.all():
        raise ValueError("The judges' trial function takes one or two particles, trapped along every axis.")
    missing = [f"trial.{key}" for key in sorted(given.to_dict().keys() - _KEYS)]
    missing += [f"system.{key}" for key in ("populations", "rotation") if getattr(system, key)]
    for key, value, implemented in (
        ("trial.kind", given.kind, ("plane-wave", "stripe")),
        ("trial.pair", given.pair, ("averaged", "none")),
        ("interaction.kind", problem.interaction.kind, ("none", "soft-sphere")),
        ("external.kind", problem.external.kind, ("none",)),
    ):
        if value not in implemented:
            missing.append(f'{key} = "{value}"')
    if given.kind == "stripe" and problem.momentum[1:].any():
        missing.append("a stripe whose trial.momentum is not along x")
    if problem.twist_momentum.any():
        missing.append("system.twist")
    if missing:
        raise ValueError(f"The judges' trial function does not implement {', or '.join(missing)}.")


class Trial:
    """χ = forward e^{ik·r} + backward e^{−ik·r} with a mean density of 1, an envelope and a pair factor.

    A plane wave also has `phases`, the e^{iφ_s} of `forward`, defined even where a component vanishes.
    """

    def __init__(self, problem: Problem) -> None:
        _refuse_what_is_not_implemented(problem)
        given, dimensions = problem.trial, problem.system.dimensions
        self.shape = (problem.system.particles, dimensions)
        self.linear, self.constant = problem.matrices
        self.trap, self.potentials = problem.trap, problem.potentials
        self.widths = self.trap if given.width is None else np.full(dimensions, given.width)
        # Which k serves by default is a choice, and no part of the trial's physics.
        momentum = np.atleast_1d(problem.momentum if given.momentum is None else given.momentum)
        self.k = np.pad(momentum, (0, dimensions - len(momentum)))
        if given.kind == "stripe":
            self.phases = None
            self.forward, self.backward, self.uniform_contrast = self._stripe(problem)
        else:
            magnitudes, self.phases = self._lower_band(self.k)
            if given.magnitudes is not None:
                magnitudes = np.array(given.magnitudes) / np.hypot(*given.magnitudes)
            self.forward, self.backward = magnitudes * self.phases, np.zeros(2, complex)
            self.uniform_contrast = 0.0
        correlated = self.shape[0] == 2 and self.potentials is not None and given.pair == "averaged"
        self.pair = PairFactor(problem, self.widths) if correlated else None

    def _lower_band(self, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """|u_s| and e^{iφ_s} of the lower eigenvector of A·k + B, with u↑ real and not negative."""
        matrix = np.tensordot(k, self.linear, 1) + self.constant
        levels, vectors = np.linalg.eigh(matrix)
        if levels[1] - levels[0] < _BANDS_TOUCH:
            raise ValueError("The judges' trial function needs a trial.momentum where the bands are apart.")
        azimuth = matrix[1, 0] / abs(matrix[1, 0]) if matrix[1, 0] else 1
        return abs(vectors[:, 0]), np.array([1, -azimuth], complex)

    def _stripe(self, problem: Problem) -> tuple[np.ndarray, np.ndarray, float]:
        """Both waves, and the contrast of the paper's guide, ρ² = C₁² + C₂² + 2 B_c C₁C₂ cos 2kx."""
        given = problem.trial
        if given.mixing == "eigenvector":
            # A stripe's waves are (sin μ, cos μ) without a sign, even where Ω = 0 leaves the phase open.
            right, left = (self._lower_band(k)[0].astype(complex) for k in (self.k, -self.k))
        else:
            angle = given.mixing
            if given.mixing == "momentum":
                angle = np.arccos(np.clip(self.k[0] / problem.coupling.strength, -1, 1)) / 2
            right = np.array([np.sin(angle), np.cos(angle)], complex)
            left = right[::-1]
        first, second = np.array(given.amplitudes) / np.hypot(*given.amplitudes)
        # The overlap of the two waves is sin 2μ.
        modulation = np.vdot(left, right).real if given.modulation is None else given.modulation
        return first * right, second * left, float(2 * modulation * first * second)

    def scatter(self, random: np.random.Generator, walkers: int) -> np.ndarray:
        return random.normal(size=(walkers, *self.shape)) / np.sqrt(2 * self.widths)

    def spinor(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """χ_s and ∇φ_s / k, with the spin last."""
        wave = np.exp(1j * (r @ self.k))[..., None]
        chi = self.forward * wave + self.backward * wave.conj()
        return chi, (abs(self.forward) ** 2 - abs(self.backward) ** 2) / (chi.real**2 + chi.imag**2)

    def guide(
        self, r: np.ndarray, spins: np.ndarray, contrast: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """∇ ln ρ and −∇²ρ/ρ + trap + V, where ρ² has the factor 1 + contrast·cos 2k·r for each particle."""
        gradient = -self.widths * r
        energy = ((self.trap * r) ** 2 + self.widths).sum(axis=(1, 2))
        if np.any(contrast):
            angle = 2 * r @ self.k
            density = 1 + contrast * np.cos(angle)
            gradient -= (contrast * np.sin(angle) / density)[..., None] * self.k
            energy += (2 * self.k @ self.k * contrast * (np.cos(angle) + contrast) / density**2).sum(axis=1)
        if self.potentials is not None and self.shape[0] == 2:
            apart = r[:, 0] - r[:, 1]
            distance = np.sqrt((apart**2).sum(axis=1))
            if self.pair is not None:
                slope, curvature = self.pair.derivatives(distance)
                push = (slope / distance)[:, None] * apart
                gradient[:, 0] += push
                gradient[:, 1] -= push
                energy -= 2 * (curvature + (self.shape[1] - 1) * slope / distance)
            energy += np.choose(spins.sum(axis=1), [potential(distance) for potential in self.potentials])
        return gradient, energy - (gradient**2).sum(axis=(1, 2))
