"""Reduce the matrices A and B and the trial spinor to the coefficients that the kernels use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from socqmc.kernels.layout import MAX_ELEMENTS

_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class SpinTerms:
    """χ = forward·e^{ik·r} + backward·e^{−ik·r} under A·p + B. A stripe needs diagonal A and real B."""

    a_matrices: np.ndarray
    b_matrix: np.ndarray
    momentum: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    phases: np.ndarray | None  # of a plane wave

    @property
    def striped(self) -> bool:
        return self.phases is None

    @property
    def populations(self) -> np.ndarray:
        return np.abs(self.forward) ** 2 + np.abs(self.backward) ** 2

    @property
    def contrasts(self) -> np.ndarray:
        return 2 * (self.forward * self.backward.conj()).real

    @property
    def currents(self) -> np.ndarray:
        """|χ_s|² ∂ₓφ_s, which is the same everywhere."""
        return self.momentum[0] * (np.abs(self.forward) ** 2 - np.abs(self.backward) ** 2)

    @property
    def plane_wave_matrix(self) -> np.ndarray:
        """k² + A·k + B."""
        return (
            self.momentum @ self.momentum * np.eye(2)
            + np.tensordot(self.momentum, self.a_matrices, 1)
            + self.b_matrix
        )

    def _in_real_basis(self, matrix: np.ndarray) -> np.ndarray:
        turn = np.exp(1j * np.asarray(self.phases))
        return turn.conj()[:, None] * matrix * turn

    @property
    def twist(self) -> np.ndarray:
        """The vector a, on three axes."""
        twist = np.zeros(3)
        if not self.striped:
            twist[: len(self.momentum)] = self._in_real_basis(self.a_matrices)[:, 0, 1].imag
        return twist

    @property
    def mean_matrix(self) -> np.ndarray:
        """The fixed-phase Hamiltonian between the trial spinor's two components. For a plane wave it is M."""
        if not self.striped:
            return self._in_real_basis(self.plane_wave_matrix).real
        drag = self.a_matrices[0].diagonal().real * self.currents / self.populations
        diagonal = self.momentum[0] ** 2 + self.b_matrix.diagonal().real + drag
        flip = self.element_form(self.b_matrix, 0, 0.0, True)[0, 0] / np.sqrt(self.populations.prod())
        return np.array([[diagonal[0], flip], [flip, diagonal[1]]])

    def element_form(self, matrix: np.ndarray, axis: int, shift: float, flips: bool) -> np.ndarray:
        """Re[χ_s*(r) matrix χ_s′(r + shift)] for each s, as its parts in 1, cos 2kx and sin 2kx."""
        spin = np.arange(2)
        target = 1 - spin if flips else spin
        turn = np.exp(1j * self.momentum[axis] * shift)
        forward = matrix[spin, target] * self.forward[target] * turn
        backward = matrix[spin, target] * self.backward[target] / turn
        steady = self.forward.conj() * forward + self.backward.conj() * backward
        rising, falling = self.backward.conj() * forward, self.forward.conj() * backward
        return np.column_stack([steady.real, (rising + falling).real, (falling - rising).imag])

    def shared_fields(self) -> dict[str, Any]:
        """The spinor and the diagonal of M."""
        fields = {
            "striped": self.striped,
            "momentum": self.momentum[0],
            "component_mean": self.populations,
            "component_contrast": self.contrasts,
            "twist": self.twist,
        }
        if not self.striped:
            return fields | {"constant": self.plane_wave_matrix.diagonal().real}
        drag = self.a_matrices[0].diagonal().real * self.currents
        return fields | {"constant": self.b_matrix.diagonal().real, "current": self.currents, "drag": drag}

    def discrete_fields(self, epsilon: float, keep_flip: bool = False) -> dict[str, Any]:
        """For walkers with discrete spins. At ε = 0 the hops become local terms and only the flip is left."""
        fields = self.shared_fields()
        fields |= {"discrete_spins": True, "guide_mean": self.populations, "guide_contrast": self.contrasts}
        local = self.b_matrix if epsilon > 0 or self.striped else self.plane_wave_matrix
        forms = {(0, 0.0, True): self.element_form(local, 0, 0.0, True)}
        if epsilon > 0:
            kinetic = 0.0 if self.striped else self.momentum @ self.momentum
            fields |= {"constant": kinetic + self.b_matrix.diagonal().real, "drag": 0.0}
            for axis, matrix in enumerate(self.a_matrices):
                for shift in (epsilon, -epsilon):
                    for flips in (False, True):
                        forms[axis, shift, flips] = self.element_form(
                            -0.5j * matrix / shift, axis, shift, flips
                        )
        cutoff = _NEGLIGIBLE * max(np.abs(form).max() for form in forms.values())
        kept = [
            (axis, shift, flips)
            for (axis, shift, flips), form in forms.items()
            if keep_flip or max(np.abs(form).max(), np.abs(forms[axis, -shift, flips]).max()) > cutoff
        ]
        columns: dict[str, list[Any]] = {
            "element_axis": [axis for axis, _, _ in kept],
            "element_shift": [shift for _, shift, _ in kept],
            "element_flips": [flips for _, _, flips in kept],
            "element_reverse": [kept.index((axis, -shift, flips)) for axis, shift, flips in kept],
        }
        spare = MAX_ELEMENTS - len(kept)
        fields |= {name: values + [0] * spare for name, values in columns.items()}
        return fields | {
            "element_count": len(kept),
            "element_form": [forms[key] for key in kept] + [np.zeros((2, 3))] * spare,
        }
