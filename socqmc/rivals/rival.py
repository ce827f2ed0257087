"""Another state of the run's Hamiltonian, and what it says about the run's energy."""

from __future__ import annotations

from dataclasses import dataclass, replace

_SIGMAS = 4.0


@dataclass(frozen=True, kw_only=True)
class Rival:
    """Energies are per particle. Its own lowest one lies between `lowest` and `highest`."""

    state: str
    cure: str
    energy: float
    highest: float
    lowest: float
    is_bound: bool = True  # whether `energy` is one, or only an estimate

    def with_margin(self, margin: float) -> Rival:
        return replace(self, highest=self.highest + margin, lowest=self.lowest + margin)

    def beats(self, energy: float, error: float) -> bool:
        return self.highest < energy - _SIGMAS * error

    def warning(self, energy: float, error: float) -> str | None:
        if self.beats(energy, error):
            size = "at most" if self.is_bound else "about"
            return (
                f"This is not the ground state: {self.state} has an energy of {size} {self.energy:.6g} per "
                f"particle. {self.cure}"
            )
        if self.lowest < energy - error and self.lowest < self.energy:
            return (
                f"This may not be the ground state: {self.state} may lie as low as {self.lowest:.4g} per "
                f"particle. {self.cure}"
            )
        return None
