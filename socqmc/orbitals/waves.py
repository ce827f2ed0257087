"""χ = forward·e^{ik·r} + backward·e^{−ik·r}: a plane wave, or with both waves a stripe along x.

A stripe needs diagonal A and real B. Each density is then mean + contrast·cos 2kx.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from socqmc.kernels.coefficients import PerSpin
from socqmc.kernels.compilation import inline
from socqmc.kernels.off_diagonal import MAX_ELEMENTS
from socqmc.kernels.orbital import CompiledOrbital, Frame, OrbitalCoefficients, Position, by_spin
from socqmc.kernels.simd.functions import cos_sin
from socqmc.kernels.simd.operations import Real, repeat, sqrt
from socqmc.kernels.tile import Model
from socqmc.model import Problem
from socqmc.model.problem import periodic_matrices
from socqmc.orbitals import Element, Orbital
from socqmc.trial import TrialFunction

_NEGLIGIBLE = 1e-13
_ROOT_HALF = math.sqrt(0.5)
_FLIP = Element(0, 0.0, True)


@inline
def _wave(model: Model, r: Position) -> tuple[Real, Real]:
    """cos 2kx and sin 2kx."""
    if model.varying_axes:
        return cos_sin(r[0] * (model.momentum / math.pi))
    return repeat(1.0), repeat(0.0)


@inline
def _densities(model: Model, r: Position) -> tuple[Real, Real]:
    cos = _wave(model, r)[0]
    up = model.guide_mean[0] + model.guide_contrast[0] * cos
    return up, (model.guide_mean[1] + model.guide_contrast[1] * cos if model.discrete_spins else repeat(0.0))


@inline
def _slopes(model: Model, spin: Real, r: Position, axis: int) -> tuple[Real, Real]:
    mean = by_spin(spin, model.guide_mean[0], model.guide_mean[1])
    contrast = by_spin(spin, model.guide_contrast[0], model.guide_contrast[1])
    cos, sin = _wave(model, r)
    k, inverse = model.momentum, 1.0 / (mean + contrast * cos)
    slope = -k * contrast * sin * inverse
    return slope, k * k * ((mean * mean - contrast * contrast) * inverse * inverse - 1.0)


@inline
def _locate(model: Model, spin: Real, r: Position) -> tuple[Real, Real, Real, Real]:
    """The spin, cos 2kx, sin 2kx and 1/|χ_s|²."""
    cos, sin = _wave(model, r)
    mean = by_spin(spin, model.populations[0], model.populations[1])
    return spin, cos, sin, 1.0 / (mean + by_spin(spin, model.contrasts[0], model.contrasts[1]) * cos)


@inline
def _diagonal(model: Model, spin: Real, r: Position) -> Real:
    inverse_density = _locate(model, spin, r)[3]
    flow = by_spin(spin, model.current[0], model.current[1]) * inverse_density
    return flow * flow + by_spin(spin, model.drag[0], model.drag[1]) * inverse_density


@inline
def _element(model: Model, here: tuple[Real, Real, Real, Real], element: int) -> Real:
    spin, cos, sin, inverse_density = here
    form = by_spin(spin, model.element_form[element, 0, 0], model.element_form[element, 1, 0])
    if model.varying_axes:
        form += cos * by_spin(spin, model.element_form[element, 0, 1], model.element_form[element, 1, 1])
        form += sin * by_spin(spin, model.element_form[element, 0, 2], model.element_form[element, 1, 2])
    return form * inverse_density


@inline
def _frame(model: Model, r: Position) -> Frame:
    cos_wave, sin_wave = _wave(model, r)
    zero = repeat(0.0)
    up = model.populations[0] + model.contrasts[0] * cos_wave
    down = model.populations[1] + model.contrasts[1] * cos_wave
    m_up, m_down = zero + model.constant[0], zero + model.constant[1]
    m_flip = model.mixing_mean + model.mixing_contrast * cos_wave
    cos, sin, turning, bending = zero + _ROOT_HALF, zero + _ROOT_HALF, zero, zero
    if model.matched:
        inverse_total = 1.0 / (up + down)
        cos, sin = sqrt(up * inverse_total), sqrt(down * inverse_total)
    if model.varying_axes:
        inverse_product = 1.0 / (up * down)
        inverse_up, inverse_down = down * inverse_product, up * inverse_product
        flow_up, flow_down = model.current[0] * inverse_up, model.current[1] * inverse_down
        m_up += flow_up * flow_up + model.drag[0] * inverse_up
        m_down += flow_down * flow_down + model.drag[1] * inverse_down
        m_flip *= sqrt(inverse_product)
        if model.matched:
            slopes = model.contrasts[0] * inverse_up - model.contrasts[1] * inverse_down
            turning = cos * sin * model.momentum * sin_wave * slopes
            slope, _ = _slopes(model, zero, r, 0)
            bending = cos * sin * (flow_down * flow_down - flow_up * flow_up) - 2.0 * turning * slope
    along = cos * cos * m_up + sin * sin * m_down + 2.0 * cos * sin * m_flip
    mixing = cos * sin * (m_down - m_up) + (cos * cos - sin * sin) * m_flip
    return Frame(cos, sin, turning, bending, along, m_up + m_down - along, mixing)


class WaveCoefficients(OrbitalCoefficients):
    compiled: ClassVar = CompiledOrbital(_densities, _slopes, _diagonal, _locate, _element, _frame)

    momentum: float
    contrasts: PerSpin
    guide_mean: PerSpin  # both spins have the same guide unless they are discrete
    guide_contrast: PerSpin
    # The diagonal energy is constant + drag / |χ_s|² + (current / |χ_s|²)².
    drag: PerSpin
    current: PerSpin
    # An element's parts in 1, cos 2kx and sin 2kx, as [element, spin, part].
    element_form: Annotated[ArrayLike, "f8", (MAX_ELEMENTS, 2, 3)]
    # For spinors: the kind of guide, and |χ↑χ↓| times the off-diagonal of M.
    matched: bool
    mixing_mean: float
    mixing_contrast: float


class Waves(Orbital):
    def __init__(self, problem: Problem, trial: TrialFunction) -> None:
        (self._a, self._b), self._spinor = periodic_matrices(problem), trial.spinor
        self._kappa = problem.twist_momentum
        k, forward, backward = trial.spinor.momentum, trial.spinor.forward, trial.spinor.backward
        self._uniform_contrast = trial.uniform_contrast
        self._contrasts = 2 * (forward * backward.conj()).real
        self._plane_wave_matrix = k @ k * np.eye(2) + np.tensordot(k, self._a, 1) + self._b
        self.uniform = trial.spinor.is_plane_wave
        self.populations = np.abs(forward) ** 2 + np.abs(backward) ** 2
        self.energy_scale = np.abs(self._plane_wave_matrix).max()
        self.twist, self.fastest_rate, self.slowest_time = np.zeros(3), 0.0, 0.0
        self._current = self._drag = np.zeros(2)
        if self.uniform:
            turn = np.exp(1j * trial.spinor.phases)  # into the basis in which χ is real
            self.twist[: len(k)] = (turn.conj()[:, None] * self._a * turn)[:, 0, 1].imag
            self.mean_matrix = (turn.conj()[:, None] * self._plane_wave_matrix * turn).real
            return
        self.ripples = np.array([[2 * abs(k[0]), 0.0, 0.0]])
        # |χ_s|² ∂ₓφ_s is the same everywhere.
        self._current = k[0] * (np.abs(forward) ** 2 - np.abs(backward) ** 2)
        self._drag = self._a[0].diagonal().real * self._current
        # With a detuning and no Ω, both waves can have the same spin.
        filled = np.where(self.populations > 0, self.populations, 1.0)
        up, down = k[0] ** 2 + self._b.diagonal().real + self._drag / filled
        flip = self._form(self._b, _FLIP)[0, 0] / np.sqrt(filled.prod())
        self.mean_matrix = np.array([[up, flip], [flip, down]])
        # Twice the curvature of ln|χ_s| at its minimum, which is narrow if χ_s comes near a node.
        depths = np.abs(self._contrasts) / (filled - np.abs(self._contrasts))
        self.fastest_rate = float(4 * k[0] ** 2 * max(1.0, *depths))
        # A trapped particle crosses no more than the cloud, however long the stripe's period.
        self.slowest_time = 1 / (2 * max(k[0] ** 2, trial.widths[0])) if k[0] else 0.0

    def for_frozen_spins(self, spinor: np.ndarray) -> WaveCoefficients:
        constant = np.full(2, spinor @ self.mean_matrix @ spinor)
        return replace(self._coefficients(), populations=spinor**2, constant=constant, twist=np.zeros(3))

    def for_discrete_spins(self, epsilon: float, keep_flip: bool) -> tuple[WaveCoefficients, list[Element]]:
        forms = self._forms(epsilon, keep_flip)
        coefficients = replace(
            self._coefficients(),
            discrete_spins=True,
            guide_mean=self.populations,
            guide_contrast=self._contrasts,
            element_form=[*forms.values(), *np.zeros((MAX_ELEMENTS - len(forms), 2, 3))],
        )
        if epsilon > 0:  # the hops now stand for A·p
            constant = self._kinetic_constant + self._b.diagonal().real
            coefficients = replace(coefficients, constant=constant, drag=np.zeros(2))
        return coefficients, list(forms)

    def jump_flows(self, epsilon: float) -> np.ndarray:
        angle = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        forms = np.reshape(list(self._forms(epsilon, False).values()), (-1, 2, 3))
        if not self.populations.all():  # a jump into the empty spin has no mean rate, so bound it
            return np.abs(forms).sum(axis=2)
        return np.maximum(-forms @ np.array([np.ones_like(angle), np.cos(angle), np.sin(angle)]), 0).mean(
            axis=2
        )

    def for_spinors(self, matched: bool) -> WaveCoefficients:
        coefficients = replace(self._coefficients(), matched=matched)
        if self.uniform:
            return replace(coefficients, mixing_mean=self.mean_matrix[0, 1])
        mean, contrast, _ = self._form(self._b, _FLIP)[0]
        guide_contrast = np.full(2, self._contrasts.sum() if matched else self._uniform_contrast)
        return replace(
            coefficients, mixing_mean=mean, mixing_contrast=contrast, guide_contrast=guide_contrast
        )

    def densities(self, positions: np.ndarray) -> np.ndarray:
        wave = np.cos(2 * self._spinor.momentum[0] * positions[0])
        return np.array([self.populations[spin] + self._contrasts[spin] * wave for spin in (0, 1)])

    def without_coupling(self, coefficients: OrbitalCoefficients) -> WaveCoefficients:
        assert isinstance(coefficients, WaveCoefficients)
        mean_momentum = self._kappa + self._spinor.momentum * self.uniform
        return replace(
            coefficients,
            constant=np.full(2, mean_momentum @ mean_momentum),
            twist=np.zeros(3),
            drag=2 * self._kappa[0] * self._current,
            element_form=np.zeros((MAX_ELEMENTS, 2, 3)),
            mixing_mean=0.0,
            mixing_contrast=0.0,
        )

    @property
    def _kinetic_constant(self) -> float:
        """A stripe's |∇φ|² varies, and comes from its current."""
        return self._spinor.momentum @ self._spinor.momentum if self.uniform else 0.0

    @property
    def _local_matrix(self) -> np.ndarray:
        return self._plane_wave_matrix if self.uniform else self._b

    def _coefficients(self) -> WaveCoefficients:
        """Of the orbital itself, with a flat guide and nothing off the diagonal."""
        return WaveCoefficients(
            discrete_spins=False,
            varying_axes=0 if self.uniform else 1,
            populations=self.populations,
            constant=self._local_matrix.diagonal().real,
            twist=self.twist,
            momentum=self._spinor.momentum[0],
            contrasts=self._contrasts,
            guide_mean=np.ones(2),
            guide_contrast=np.zeros(2),
            drag=self._drag,
            current=self._current,
            element_form=np.zeros((MAX_ELEMENTS, 2, 3)),
            matched=False,
            mixing_mean=0.0,
            mixing_contrast=0.0,
        )

    def _forms(self, epsilon: float, keep_all: bool) -> dict[Element, np.ndarray]:
        """At ε = 0 the hops become local terms, and only the flip is left."""
        forms = {_FLIP: self._form(self._b if epsilon > 0 else self._local_matrix, _FLIP)}
        for axis, matrix in enumerate(self._a) if epsilon > 0 else ():
            for shift in (epsilon, -epsilon):
                for hop in (Element(axis, shift, False), Element(axis, shift, True)):
                    forms[hop] = self._form(-0.5j * matrix / shift, hop)
        sizes = {element: np.abs(form).max() for element, form in forms.items()}
        cutoff = _NEGLIGIBLE * max(sizes.values())
        return {
            element: form
            for element, form in forms.items()
            if keep_all or max(sizes[element], sizes[element._replace(shift=-element.shift)]) > cutoff
        }

    def _form(self, matrix: np.ndarray, element: Element) -> np.ndarray:
        """Re[χ_s*(r) matrix χ_s′(r + shift)] for each s, as its parts in 1, cos 2kx and sin 2kx."""
        chi, spin = self._spinor, np.arange(2)
        target = 1 - spin if element.flips else spin
        turn = np.exp(1j * chi.momentum[element.axis] * element.shift)
        forward = matrix[spin, target] * chi.forward[target] * turn
        backward = matrix[spin, target] * chi.backward[target] / turn
        steady = chi.forward.conj() * forward + chi.backward.conj() * backward
        rising, falling = chi.backward.conj() * forward, chi.forward.conj() * backward
        return np.column_stack([steady.real, (rising + falling).real, (falling - rising).imag])


ORBITAL = Waves
