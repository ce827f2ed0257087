"""The [coupling] table."""

from typing import ClassVar

import numpy as np

from socqmc.model.kinds import KindedSection, discover


class Coupling(KindedSection):
    """Spin-orbit coupling of strength η. Raman coupling also has Ω (`rabi`) and δ (`detuning`)."""

    table: ClassVar[str] = "coupling"
    kinds: ClassVar = discover("socqmc.model.couplings")

    strength: float = 0.0
    rabi: float = 0.0
    detuning: float = 0.0

    def matrices(self, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
        """A[axis] and B in H = p² + Σ A_a p_a + B."""
        kind = self.kinds[self.kind]
        if "strength" in kind.keys and "strength" not in self.model_fields_set:
            raise self._refusal("strength", "is missing. Add it to [coupling].")
        if dimensions not in kind.dimensions:
            allowed = " or ".join(map(str, kind.dimensions))
            raise self._refusal(
                "kind",
                f"{self.kind} coupling does not exist in {dimensions}D. "
                f"Set system.dimensions to {allowed}, or choose another coupling.",
            )
        *linear, constant = kind.matrices(**self.parameters())
        return np.array(linear[:dimensions], dtype=complex), np.array(constant, dtype=complex)
