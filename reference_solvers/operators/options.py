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
    transforms: int = field(default=0, init=False)

    @property
    def required_trial(self) -> Trial:
        if self.trial is None:
            raise BadInput(
                "trial", "is missing. Give trial=Trial(spinor), on which this calculation depends."
            )
        return self.trial

    def freezes_spinor(self, system: System) -> bool:
        """Whether the Hamiltonian leaves each particle only the trial's spinor."""
        limit = self.hamiltonian == "effective" and not self.epsilon
        return limit and freezes_spinor(system, self.required_trial)
