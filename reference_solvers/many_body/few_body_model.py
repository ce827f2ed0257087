"""Each Hamiltonian of a few particles in a box, as Σ (p² + A·p + B) + Σ V.

With the trial's phases U = e^{i(k·r + φ_s)}, the fixed-phase Hamiltonian is Re(U†HU). It has the same form,
and acts on the amplitude, whose momenta are counted from k.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.many_body.few_body_trial import phase_waves, spinor_waves
from reference_solvers.many_body.fock_force import Force
from reference_solvers.model.coupling import flips_spins
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.model.system import System

ROUNDING = 1e-9


@dataclass(frozen=True)
class Model:
    """A particle has one or two components, whose `spinors` are the columns of [spin, component].

    `units` are 2π/L. `A` is [axis, component, component]. `carriers` are the windings of k as [spin, axis].
    """

    particles: int
    units: np.ndarray
    A: np.ndarray
    B: np.ndarray
    force: Force
    spinors: np.ndarray
    carriers: np.ndarray

    @property
    def components(self) -> int:
        return len(self.B)

    @property
    def flips(self) -> bool:
        return self.components == 2 and bool(self.B[0, 1] or self.A[:, 0, 1].any())

    @property
    def reach(self) -> np.ndarray:
        """Per axis, the largest momentum at which a band can have its minimum."""
        return np.linalg.norm(self.A, ord=2, axis=(1, 2)) / 2

    def one_body(self, windings: np.ndarray) -> np.ndarray:
        """p² + A·p + B as [wave, component, component]. It is real if it can be."""
        p = windings * self.units
        matrices = np.multiply.outer((p**2).sum(axis=1), np.eye(self.components))
        matrices = matrices + np.tensordot(p, self.A, 1) + self.B
        return matrices if self.A.imag.any() or self.B.imag.any() else matrices.real

    def with_one_spinor(self, spinor: np.ndarray) -> "Model":
        """For a real amplitude, or where A is zero: A·p then leaves nothing between equal spinors."""
        spinor = spinor / np.linalg.norm(spinor)
        return replace(
            self,
            A=np.zeros((len(self.units), 1, 1)),
            B=np.full((1, 1), np.vdot(spinor, self.B @ spinor).real),
            force=self.force.averaged(np.abs(spinor) ** 2),
            spinors=self.spinors @ spinor[:, None],
        )


def build_model(
    system: System, particles: int, interaction: PairPotential | None, options: SolverOptions
) -> Model:
    dimensions, coupling = system.dimensions, system.coupling
    model = Model(
        particles,
        2 * np.pi / np.array(system.box),
        coupling.A[:dimensions],
        coupling.B,
        Force.in_box(interaction, system.box),
        np.eye(2),
        np.zeros((2, dimensions), int),
    )
    if options.hamiltonian != "full":
        model = _with_fixed_phases(model, system, options)
    if options.freezes_spinor(system):
        return model.with_one_spinor(_frozen_magnitudes(system, options))
    if options.hamiltonian == "effective" and model.B[0, 1].real > 0:
        raise BadInput(
            "trial",
            "its phases give a spin flip the wrong sign, and the effective Hamiltonian then depends on its "
            "whole amplitude. Change the sign of one component, or use DTDMC.",
        )
    spinor = _shared_spinor(model, system, options)
    return model if spinor is None else model.with_one_spinor(spinor)


def _with_fixed_phases(model: Model, system: System, options: SolverOptions) -> Model:
    waves = phase_waves(options.required_trial, system)
    if waves is None or (flips_spins(system.coupling) and np.ptp(waves[0], axis=0).any()):
        raise BadInput(
            "trial",
            f"must be a plane wave for the {options.hamiltonian} Hamiltonian of more than two particles, "
            "since any other phase breaks the conservation of momentum. Use DMC.",
        )
    carriers, factors = waves
    k = carriers * model.units
    A, B = (factors.conj()[:, None] * matrix * factors for matrix in (model.A, model.B))
    at_k = np.diag((k**2).sum(axis=1)) + np.einsum("sa,ast->st", k, A) + B
    # p is imaginary, so the real part of A·p comes from the imaginary part of A.
    slopes, offset = _rounded(A.imag, np.abs(A).max()), _rounded(at_k.real, np.abs(at_k).max())
    return replace(model, A=1j * slopes, B=offset, spinors=np.diag(factors), carriers=carriers)


def _rounded(values: np.ndarray, size: float) -> np.ndarray:
    return values * (np.abs(values) > 1e-13 * size)


def _frozen_magnitudes(system: System, options: SolverOptions) -> np.ndarray:
    trial = options.required_trial
    amplitudes = spinor_waves(trial, system).amplitudes
    if len(amplitudes) > 1 or isinstance(trial.pair_factor, Mapping):
        raise BadInput(
            "trial",
            "freezes a spinor that depends on the positions, and more than two particles need a constant "
            "one. Use a plane wave with one pair factor for all channels, or DTDMC.",
        )
    return np.abs(amplitudes[0])


def _shared_spinor(model: Model, system: System, options: SolverOptions) -> np.ndarray | None:
    """Where spin and motion separate, every particle of the lowest state has the lowest spinor of B."""
    if model.A.any() or model.force.is_spin_dependent or options.populations:
        return None
    levels, spinors = np.linalg.eigh(model.B)
    is_lowest = levels - levels[0] <= 1e-13 * np.abs(levels).max()
    if options.start != "trial":
        return np.array([1.0, 0.0]) if is_lowest.all() else spinors[:, 0]
    amplitudes = spinor_waves(options.required_trial, system).amplitudes
    if len(amplitudes) > 1:
        return None
    lowest, own = spinors[:, is_lowest], model.spinors.conj().T @ amplitudes[0]
    part = lowest @ (lowest.conj().T @ own)
    return part if np.linalg.norm(part) > ROUNDING * np.linalg.norm(own) else None
