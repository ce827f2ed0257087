"""Which Hamiltonian is meant, and how its derivatives are taken."""

from dataclasses import dataclass, field

from reference_solvers.errors import BadInput
from reference_solvers.model.system import System
from reference_solvers.model.trial import Trial
from reference_solvers.operators.effective import freezes_spinor


@dataclass
class OperatorOptions:
    """The operators of one calculation share this, and count their Fourier transforms in it."""

    hamiltonian: str = "full"
    trial: Trial | None = None
    epsilon: float = 0.0
    stencil: str = "spectral"
    populations: tuple[float, float] | None = None
    transforms: int = field(default=0, init=False)

    @property
    def required_trial(self) -> Trial:
        if self.trial is None:
            raise BadInput(
                "trial", "is missing. Give trial=Trial(spinor), on which this calculation depends."
            )
        return self.trial

    @property
    def keeps_trial_spins(self) -> bool:
        """Whether a spin that the trial leaves empty is no part of the Hamiltonian."""
        return False

    def freezes_spinor(self, system: System) -> bool:
        """Whether the Hamiltonian leaves each particle only the trial's spinor."""
        limit = self.hamiltonian == "effective" and not self.epsilon
        return limit and freezes_spinor(system, self.required_trial)
