"""What `afqmc` was asked, checked."""

import secrets
from dataclasses import dataclass
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.ground_state.options import SolverOptions, read_options
from reference_solvers.ground_state.solvers import check_one_force
from reference_solvers.many_body.projection.lattice_force import PairForce
from reference_solvers.many_body.projection.model import Model
from reference_solvers.many_body.projection.one_body import NOT_ONE_BODY, OneBody
from reference_solvers.many_body.projection.start import Start, find_start
from reference_solvers.model.checks import contact_matrix, number, whole_number
from reference_solvers.model.coupling import flips_spins
from reference_solvers.model.pair_potential import PairPotential, require_pair_potential
from reference_solvers.model.system import System
from reference_solvers.model.trial import pair_factors

OPTIONS = ("hamiltonian", "trial", "start", "random_starts", "max_seconds")
# The default target error, over the interaction energy.
ACCURACY = 3e-3
# The na³ up to which a scattering length alone describes a force in 3D.
DILUTE = 1e-3


@dataclass(frozen=True)
class Request:
    system: System
    options: SolverOptions
    particles: int
    contact: np.ndarray
    potential: PairPotential | None
    target_error: float | None
    seed: int
    walkers: int | None

    def find_start(self) -> Start:
        return find_start(self.system, self.options, self.particles, self.contact, self.potential)

    def model(self, start: Start) -> Model:
        one_body = OneBody(self.system, self.options, tuple(start.spins), tuple(start.carrier))
        potential = self.potential
        channels = one_body.channels(potential.is_spin_dependent if potential else bool(np.ptp(self.contact)))
        reach = min(potential.reach, min(self.system.box) / 2) if potential else 0.0
        force = PairForce(
            self.system.dimensions, channels, self.contact[np.triu_indices(2)], potential, reach
        )
        model = Model(one_body, force, start, self.particles)
        if model.gas_parameter > DILUTE:
            raise BadInput(
                "g",
                f"the gas has na³ = {model.gas_parameter:.2g}, and only below {DILUTE:g} can a scattering "
                "length stand for its force. Use DMC.",
            )
        return model

    def target_for(self, model: Model) -> float:
        return self.target_error or max(ACCURACY * model.start.scale, 2 * model.short_range_error)


def read_request(
    system: System,
    g: Any,
    particles: Any,
    interaction: Any,
    target_error: Any = None,
    seed: Any = None,
    walkers: Any = None,
    **options: Any,
) -> Request:
    particles, contact = whole_number("particles", particles, 1), contact_matrix(g)
    if unknown := [name for name in options if name not in OPTIONS]:
        raise BadInput(unknown[0], f"is not an option of afqmc. Its options are {', '.join(OPTIONS)}.")
    chosen = read_options(system, options, particles)
    check_one_force(contact, interaction, None)
    if interaction is not None:
        require_pair_potential(interaction)
    if particles == 1 or (interaction and not interaction.strongest):
        contact, interaction = 0 * contact, None
    _check_physics(system, chosen, contact, particles)
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
    if seed >= 2**64:
        raise BadInput("seed", "must be below 2⁶⁴.")
    return Request(
        system,
        chosen,
        particles,
        contact,
        interaction,
        None if target_error is None else number("target_error", target_error, positive=True),
        seed,
        None if walkers is None else whole_number("walkers", walkers, 1),
    )


def _check_physics(system: System, options: SolverOptions, contact: np.ndarray, particles: int) -> None:
    if system.rotation:
        raise BadInput("rotation", "is not taken by afqmc. Use gpe, or ite for one or two particles.")
    if options.hamiltonian == "variational":
        raise BadInput("hamiltonian", '"variational" has nothing to project. Use VMC.')
    if system.dimensions == 2 and contact.any():
        raise BadInput("g", "a contact force has no exact energy in 2D. Give a potential with a range.")
    if system.dimensions == 3 and contact.min() < 0:
        raise BadInput("g", "an attractive contact has no ground state in 3D. Give a potential with a range.")
    if system.potential is None and (np.isinf(system.box) & np.equal(system.trap, 0)).any():
        raise BadInput("box", "is needed along each axis that has no trap.")
    if options.hamiltonian == "effective" and particles > 1 and flips_spins(system.coupling):
        factors = {id(factor) for row in pair_factors(options.required_trial) for factor in row}
        if len(factors) > 1:
            raise BadInput("trial", f"has a pair factor for each channel, {NOT_ONE_BODY}")
