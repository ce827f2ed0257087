"""The formulas of the kernels in plain NumPy, built from the trial function and the matrices alone.

Positions are [walker, particle, axis], and spins are [walker, particle].
"""

import math

import numpy as np

from socqmc.trial import build_trial
from socqmc.trial.function import reshaped

J = np.array([[0.0, 1.0], [-1.0, 0.0]])


def exponential(matrices):
    """Of real symmetric 2×2 matrices."""
    mean = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / 2
    traceless = matrices - mean * np.eye(2)
    size = np.hypot(traceless[..., :1, :1], traceless[..., :1, 1:]) + 1e-300
    return np.exp(mean) * (np.cosh(size) * np.eye(2) + np.sinh(size) / size * traceless)


class Plain:
    """`guide` is "matched" or "uniform" for SIDMC and for frozen spins, or "spins" for discrete ones."""

    def __init__(self, problem, guide, shape=None):
        self.trial, self.guide, self.shape = build_trial(problem, math.inf), guide, shape
        self.trial = reshaped(problem, self.trial, shape) if shape else self.trial
        # Whose ratios the elements of the wrong sign take.
        self.unguided = Plain(problem, guide) if shape and shape.guide_only else self
        self.a_matrices, self.b_matrix = problem.matrices
        self.sides, self.trap, self.dimensions = problem.sides, problem.trap, problem.system.dimensions
        self.first, self.second = np.triu_indices(problem.system.particles, 1)
        self.incidence = (
            np.eye(problem.system.particles)[self.first] - np.eye(problem.system.particles)[self.second]
        )
        self.channels = 3 if guide == "spins" and problem.spin_dependent else 1

    def nearest_image(self, separations):
        periods = np.where(np.isfinite(self.sides), self.sides, 0.0)
        return separations - periods * np.rint(separations / self.sides)

    def in_spin_basis(self, parts, positions):
        """Spinors from their parts along the guide and across it."""
        guide = self.fixed_phase_terms(positions)[2]
        return parts[..., :1] * guide - parts[..., 1:] * guide @ J.T

    def by_channel(self, function, r, spins):
        if self.channels == 1:
            return np.array(function(r, 0))
        channel = spins[:, self.first] + spins[:, self.second]
        return np.choose(channel, [np.array(function(r, each)) for each in range(3)])

    def pairs(self, positions, spins):
        separations = self.nearest_image(positions[:, self.first] - positions[:, self.second])
        r = np.linalg.norm(separations, axis=-1)
        logs = (
            np.zeros((3, *r.shape))
            if self.trial.pair is None
            else self.by_channel(self.trial.pair.log, r, spins)
        )
        return separations, r, logs

    def potential(self, positions, r, spins):
        trap = (self.trap**2 * positions**2).sum(axis=(1, 2))
        if self.trial.potentials is None:
            return trap
        return trap + self.by_channel(lambda r, each: self.trial.potentials[each](r), r, spins).sum(axis=1)

    def spinor_slopes(self, positions):
        """χ, and ∇χ / χ for each axis."""
        spinor = self.trial.spinor
        wave = np.exp(1j * positions @ spinor.momentum)[..., None]
        values = spinor.forward * wave + spinor.backward / wave
        ratio = 1.0 if spinor.is_plane_wave else (spinor.forward * wave - spinor.backward / wave) / values
        return values, 1j * (ratio * np.ones_like(values))[..., None] * spinor.momentum

    def density(self, positions, spins):
        """The one-body density of the guide, with its first two derivatives along x."""
        spinor, k = self.trial.spinor, self.trial.spinor.momentum[0]
        mean, contrast = 1.0, 2 * np.vdot(spinor.backward, spinor.forward).real
        if self.guide == "spins":
            mean = (abs(spinor.forward) ** 2 + abs(spinor.backward) ** 2)[spins]
            contrast = 2 * (spinor.backward * spinor.forward).real[spins]
        elif self.guide == "uniform":
            contrast = self.trial.uniform_contrast
        cos, sin = contrast * np.cos(2 * k * positions[..., 0]), contrast * np.sin(2 * k * positions[..., 0])
        return mean + cos, -2 * k * sin, -4 * k**2 * cos

    def waves(self, positions, spins):
        """W with its gradient and Laplacian, as explicit sums over particles and over ordered pairs."""
        if self.shape is None:
            return 0.0, 0.0, 0.0
        k, (a, b, c, h, g) = self.shape.wave_vectors[:, : self.dimensions], self.shape.wave_form.T
        sign = np.ones((*positions.shape[:2], 1)) if spins is None else 1.0 - 2 * spins[..., None]
        own, first, second = positions @ k.T, sign[:, :, None], sign[:, None]
        mutual, of_pair, of_one = (
            own[:, :, None] - own[:, None],
            a + b * first * second + c * (first + second),
            h + g * sign,
        )
        value = (of_pair * np.cos(mutual)).sum(axis=(1, 2, 3)) + (of_one * np.cos(own)).sum(axis=(1, 2))
        gradient = -(2 * (of_pair * np.sin(mutual)).sum(axis=2) + of_one * np.sin(own)) @ k
        others = 1 - np.eye(positions.shape[1])[..., None]
        curvature = 2 * (others * of_pair * np.cos(mutual)).sum(axis=(1, 2)) + (of_one * np.cos(own)).sum(
            axis=1
        )
        return value, gradient, -curvature @ (k**2).sum(axis=1)

    def log_guide(self, positions, spins=None):
        envelope = -(self.trial.widths * positions**2).sum(axis=(1, 2)) / 2
        one_body = np.log(self.density(positions, spins)[0]).sum(axis=1) / 2
        return (
            envelope
            + one_body
            + self.pairs(positions, spins)[2][0].sum(axis=1)
            + self.waves(positions, spins)[0]
        )

    def gradient_and_energy(self, positions, spins=None):
        """∇ ln ρ, and −∇²ρ/ρ + V."""
        separations, r, (_, slope, curvature) = self.pairs(positions, spins)
        gradient = self.incidence.T @ ((slope / r)[..., None] * separations) - self.trial.widths * positions
        laplacian = 2 * (curvature + (self.dimensions - 1) * slope / r).sum(axis=1)
        laplacian -= positions.shape[1] * self.trial.widths.sum()
        _, wave_gradient, wave_laplacian = self.waves(positions, spins)
        gradient, laplacian = gradient + wave_gradient, laplacian + wave_laplacian
        if not self.trial.spinor.is_plane_wave:
            density, first, second = self.density(positions, spins)
            gradient[..., 0] += first / density / 2
            laplacian += (second / density - (first / density) ** 2).sum(axis=1) / 2
        return gradient, self.potential(positions, r, spins) - laplacian - (gradient**2).sum(axis=(1, 2))

    def heun(self, positions, spins, gradient, kicks, step):
        predicted = self.gradient_and_energy(positions + kicks + 2 * step * gradient, spins)[0]
        return kicks + step * (gradient + predicted)

    def limited_drift(self, positions, spins, step):
        gradient = self.gradient_and_energy(positions, spins)[0]
        return 4 * step * gradient / (1 + np.sqrt(1 + 4 * step * (gradient**2).sum(axis=-1, keepdims=True)))

    def log_flow(self, start, end, spins, step):
        """ln of ρ² at the start, times the density of the proposal that leads to the end."""
        kicks = end - start - self.limited_drift(start, spins, step)
        return 2 * self.log_guide(start, spins) - (kicks**2).sum(axis=(1, 2)) / (4 * step)

    def metropolis(self, positions, spins, kicks, uniform, step):
        """The displacement that is proposed, and whether it is accepted."""
        end = positions + kicks + self.limited_drift(positions, spins, step)
        with np.errstate(invalid="ignore"):
            log_chance = self.log_flow(end, positions, spins, step) - self.log_flow(
                positions, end, spins, step
            )
        return end - positions, np.log(uniform) < log_chance

    def fixed_phase_terms(self, positions):
        """M, a, the guide spinor t and the gradient of its angle."""
        values, slopes = self.spinor_slopes(positions)
        spinor = self.trial.spinor
        turn = np.exp(1j * (spinor.phases + 0 * abs(values) if spinor.is_plane_wave else np.angle(values)))
        rotation = turn.conj()[..., :, None] * turn[..., None, :]
        a_tilde, flow = rotation[..., None, :, :] * self.a_matrices, np.moveaxis(slopes.imag, -1, -2)
        matrix = (a_tilde.real * (flow[..., :, None] + flow[..., None, :]) / 2).sum(axis=-3)
        matrix += (flow**2).sum(axis=-2)[..., None] * np.eye(2) + (rotation * self.b_matrix).real
        if self.guide == "uniform":
            return matrix, a_tilde[..., 0, 1].imag, np.full(values.shape, 0.5**0.5), 0 * positions
        guide = abs(values) / np.linalg.norm(values, axis=-1, keepdims=True)
        turning = guide.prod(axis=-1)[..., None] * (slopes[..., 1, :] - slopes[..., 0, :]).real
        return matrix, a_tilde[..., 0, 1].imag, guide, turning

    def sidmc_step(self, positions, spinors, start, kicks, step, softness, uniform=None):
        """`start` is `gradient_and_energy` here. Return the new values of all three, and the weight.

        With a `uniform` number for each walker, the step has a Metropolis test.
        """
        old_positions, old_spinors = positions, spinors

        def split(spinors, guide):
            return (spinors * guide).sum(axis=-1), (spinors @ J.T * guide).sum(axis=-1)

        matrix, twist, guide, turning = self.fixed_phase_terms(positions)
        along, across = split(spinors, guide)
        push = ((1 - softness**2) * along * across)[..., None] * (twist / 2 + turning)
        push /= np.sqrt(1 + step * (push**2).sum(axis=-1, keepdims=True))
        log_weight = -(push * (kicks + step * push)).sum(axis=(1, 2))
        if uniform is None:
            displacement = self.heun(positions, None, start[0], kicks + 2 * step * push, step)
        else:
            displacement, moved = self.metropolis(positions, None, kicks + 2 * step * push, uniform, step)
        positions = self.nearest_image(positions + displacement)
        new_matrix, _, guide, _ = self.fixed_phase_terms(positions)
        angle = (twist * displacement).sum(axis=-1)[..., None, None] / 2
        rotation = np.cos(angle) * np.eye(2) + np.sin(angle) * J
        operator = exponential(-step / 2 * new_matrix) @ rotation @ exponential(-step / 2 * matrix)
        spinors = (operator @ spinors[..., None])[..., 0] * np.exp(step * (twist**2).sum(axis=-1) / 4)[
            ..., None
        ]
        along, across = split(spinors, guide)
        softened, end = np.hypot(along, softness * across), self.gradient_and_energy(positions)
        weight = softened.prod(axis=1) * np.exp(log_weight - step * (start[1] + end[1]) / 2)
        if uniform is None:
            return positions, spinors / softened[..., None], end, weight
        positions = np.where(moved[:, None, None], positions, old_positions)
        spinors = np.where(moved[:, None, None], spinors / softened[..., None], old_spinors)
        weight = np.minimum(np.where(moved, weight, np.exp(log_weight)), np.exp(2))
        return positions, spinors, self.gradient_and_energy(positions), weight

    def moves(self, epsilon):
        """The axis, shift, flip and matrix of every off-diagonal element."""
        spinor = self.trial.spinor
        if epsilon == 0:
            local = np.tensordot(spinor.momentum, self.a_matrices, 1) if spinor.is_plane_wave else 0
            return [(0, 0.0, 1, self.b_matrix + local)]
        return [(0, 0.0, 1, self.b_matrix)] + [
            (axis, shift, flip, -0.5j * matrix / shift)
            for axis, matrix in enumerate(self.a_matrices)
            for shift in (epsilon, -epsilon)
            for flip in (0, 1)
        ]

    def elements(self, positions, spins, epsilon):
        """T[walker, particle, move]."""
        before, found = self.log_guide(positions, spins), []
        for k in range(positions.shape[1]):
            for axis, shift, flip, matrix in self.moves(epsilon):
                moved, flipped = positions.copy(), spins.copy()
                moved[:, k, axis] += shift
                flipped[:, k] ^= flip
                old, new = (
                    np.take_along_axis(self.trial.spinor(r[:, k]), s[:, k, None], 1)[:, 0]
                    for r, s in ((positions, spins), (moved, flipped))
                )
                element = matrix[spins[:, k], flipped[:, k]] * np.exp(1j * (np.angle(new) - np.angle(old)))
                change = self.log_guide(moved, flipped) - before
                if self.unguided is not self:
                    own = self.unguided.log_guide(moved, flipped) - self.unguided.log_guide(positions, spins)
                    change = np.where(element.real > 0, own, change)
                found.append(element.real * np.exp(change))
        return np.transpose(found).reshape(*spins.shape, -1)

    def discrete_energy(self, positions, spins, epsilon):
        flow = np.take_along_axis(self.spinor_slopes(positions)[1].imag, spins[..., None, None], 2)[:, :, 0]
        diagonal = (flow**2).sum(axis=-1) + self.b_matrix.diagonal().real[spins]
        if epsilon == 0:
            diagonal += (flow * self.a_matrices.diagonal(axis1=1, axis2=2).real.T[spins]).sum(axis=-1)
        off_diagonal = self.elements(positions, spins, epsilon).sum(axis=(1, 2))
        return self.gradient_and_energy(positions, spins)[1] + diagonal.sum(axis=1) + off_diagonal

    def dtdmc_step(self, positions, spins, kicks, uniforms, step, epsilon, uniform=None, pace=1.0):
        """`uniforms(draw)` gives the numbers for one wait and one choice. Also return the number of jumps."""
        old_energy, moves = self.discrete_energy(positions, spins, epsilon), self.moves(epsilon)
        gradient = self.gradient_and_energy(positions, spins)[0]
        if uniform is None:
            displacement, moved = self.heun(positions, spins, gradient, kicks, step), np.ones(len(spins))
        else:
            displacement, moved = self.metropolis(positions, spins, kicks, uniform, step)
        positions, spins = positions + moved[:, None, None] * displacement, spins.copy()
        remaining, draw, jumps = np.full(len(spins), pace * step), 0, 0
        while (remaining > 0).any():
            rates = (
                np.maximum(-self.elements(positions, spins, epsilon), 0)
                .reshape(len(spins), -1)
                .cumsum(axis=1)
            )
            wait, choice = uniforms(draw)[:2]
            remaining, draw = remaining + np.log(wait) / (rates[:, -1] + 1e-300), draw + 1
            for walker in np.flatnonzero(remaining > 0):
                k, move = divmod(
                    np.searchsorted(rates[walker], choice[walker] * rates[walker, -1]), len(moves)
                )
                positions[walker, k, moves[move][0]] += moves[move][1]
                spins[walker, k] ^= moves[move][2]
                jumps += 1
        growth = -step * moved * (old_energy + self.discrete_energy(positions, spins, epsilon)) / 2
        return positions, spins, np.exp(growth if uniform is None else np.minimum(growth, 2)), jumps
