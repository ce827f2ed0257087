"""Plain imaginary time, the slow and sure check on the conjugate gradients."""

import numpy as np
from scipy.special import exprel

from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.operators.hamiltonian import Hamiltonian

MAX_STEPS = 200_000


def imaginary_time(
    hamiltonian: Hamiltonian, state: np.ndarray, target: float, options: SolverOptions
) -> Iterate:
    """Integrate ∂ψ/∂τ = −(H − μ)ψ, exactly in the Laplacian T and to first order in the rest.

    The step is ψ ← ψ − (1 − e^{−Δτ T})/T · (H − μ)ψ. Unlike a product of exponentials it stands still
    exactly where the residual vanishes, so the size of the step leaves no bias.
    """
    grid, normalised = hamiltonian.grid, hamiltonian.norms.normalised
    kinetic = hamiltonian.amplitude_kinetic_energy
    iterate, residual = evaluate(hamiltonian, normalised(state))
    step = _stable_step(hamiltonian, iterate.state)
    damping = step * exprel(-step * kinetic)
    for _ in range(int(options.max_iterations or MAX_STEPS)):
        if iterate.residual <= target or options.out_of_time:
            break
        hamiltonian.options.transforms += 2
        change = hamiltonian.allowed_part(grid.filtered(residual, damping))
        proposal, its_residual = evaluate(hamiltonian, normalised(iterate.state - change))
        # The exact flow never gains energy, so a gain beyond rounding means that the step is unstable.
        if proposal.energy > iterate.energy + 1e-14 * (abs(iterate.energy) + 1 / step):
            step /= 2
            damping = step * exprel(-step * kinetic)
        else:
            iterate, residual = proposal, its_residual
    return iterate


def _stable_step(hamiltonian: Hamiltonian, state: np.ndarray) -> float:
    """One over the spread of everything that is stepped explicitly."""
    coupling = hamiltonian.space.system.coupling
    spread = np.ptp(hamiltonian.total_potential(state)) + hamiltonian.space.level_spacing
    spread += hamiltonian.space.particles * (
        np.ptp(np.linalg.eigvalsh(coupling.B)) + np.sum(np.abs(coupling.A) ** 2)
    )
    spread += sum((v.element * (v.ratio + 1 / v.ratio)).max() for v in hamiltonian.violations) / 2
    if rotation := abs(hamiltonian.space.system.rotation):
        spread += np.max(sum((rotation * x) ** 2 for r in hamiltonian.space.positions for x in r[:2]))
    if hamiltonian.interaction is not None:
        spread += 2 * np.abs(hamiltonian.mean_field(np.abs(state) ** 2)).max()
    return float(1 / spread)
