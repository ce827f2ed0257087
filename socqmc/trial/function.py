"""The whole trial function of a problem."""

from dataclasses import dataclass, replace

import numpy as np

from socqmc.model import Problem
from socqmc.model.band import lower_band
from socqmc.model.geometry import default_momentum
from socqmc.model.potentials import Potential
from socqmc.model.summary import potential_warnings
from socqmc.trial.checks import check_hard_cores
from socqmc.trial.fitted import Shape, fitted_pair_factor
from socqmc.trial.hard_core import softened_potentials
from socqmc.trial.mean_field import MeanFieldOrbital
from socqmc.trial.pair import PairFactor, plain_pair_factor
from socqmc.trial.spinor import Spinor, build_spinor

# Of r² |V − V̄|, the part of the potential that an averaged factor leaves in the local energy.
_LARGEST_REMAINDER = 200.0


@dataclass(frozen=True, eq=False)
class TrialFunction:
    """Ψ = Π χ_s(r) exp(−Σ widths_a r_a²/2) Π f(r_kl), and the potentials that f belongs to.

    The paper's uniform guide has a density proportional to 1 + uniform_contrast · cos 2kx.
    A fitted function has the waves of its `shape` as a further factor. A `mean_field` replaces `spinor`.
    """

    spinor: Spinor
    uniform_contrast: float
    widths: np.ndarray
    potentials: tuple[Potential, ...] | None
    pair: PairFactor | None
    warnings: list[str]
    shape: Shape | None = None
    mean_field: MeanFieldOrbital | None = None


def build_trial(
    problem: Problem, stiffness: float | None = None, mean_field: MeanFieldOrbital | None = None
) -> TrialFunction:
    """`stiffness` is the κ of the soft sphere that stands for a hard one. A tight box can raise it.

    If it is infinite, the walls stay. For `trial.pair = "fitted"` this is the function before its fit.
    """
    check_hard_cores(problem)
    spinor, potentials = build_spinor(problem), softened_potentials(problem, stiffness)
    pair = (
        None
        if potentials is None or problem.pair_factor == "none"
        else plain_pair_factor(problem, potentials)
    )
    warnings = _own_warnings(problem, mean_field)
    if average_fits_no_channel(problem, potentials):
        warnings.append(
            "The channels differ so much that one averaged pair factor fits none of them, which makes the "
            'energy noisy and sensitive to the time step. Use trial.pair = "per-channel".'
        )
    widths = problem.widths if mean_field is None else mean_field.widths
    contrast = _uniform_contrast(problem, spinor)
    return TrialFunction(spinor, contrast, widths, potentials, pair, warnings, mean_field=mean_field)


def _own_warnings(problem: Problem, mean_field: MeanFieldOrbital | None) -> list[str]:
    """Those that no choice of a pair factor removes."""
    return potential_warnings(problem) + (mean_field.warnings if mean_field else [])


def reshaped(problem: Problem, trial: TrialFunction, shape: Shape) -> TrialFunction:
    """With this shape in place of its pair factor and widths."""
    assert trial.potentials is not None
    if not shape.splines.size:
        return replace(trial, widths=shape.widths, shape=shape)
    pair, warnings = (
        fitted_pair_factor(problem, trial.potentials, shape),
        _own_warnings(problem, trial.mean_field),
    )
    return replace(trial, widths=shape.widths, pair=pair, warnings=warnings, shape=shape)


def box_misfit(problem: Problem, twisted: bool = True) -> float:
    """What the best momentum that fits the box costs per particle, against the best of all momenta."""
    sides = problem.sides
    weights = np.square(problem.trial.amplitudes) if problem.trial.kind == "stripe" else np.array([1.0, 0.0])

    def cost(sides: np.ndarray, twist: np.ndarray) -> float:
        momentum = default_momentum(problem.trial, problem.matrices, sides, twist)
        waves = twist + np.array([momentum, -momentum])
        return float(np.average(lower_band(problem.matrices, waves), weights=weights))

    twist = problem.twist_momentum * twisted
    return max(0.0, cost(sides, twist) - cost(np.full_like(sides, np.inf), 0 * twist))


def _uniform_contrast(problem: Problem, spinor: Spinor) -> float:
    """From the paper's B_c. Without one, it is the contrast of the spinor's own density."""
    if problem.trial.modulation is None:
        return 2 * float(np.vdot(spinor.backward, spinor.forward).real)
    first, second = problem.trial.amplitudes
    return 2 * problem.trial.modulation * first * second / (first**2 + second**2)


def average_fits_no_channel(problem: Problem, potentials: tuple[Potential, ...] | None) -> bool:
    if not (potentials and problem.spin_dependent and problem.pair_factor == "averaged"):
        return False
    r = np.linspace(0, max(potential.reach for potential in potentials), 4000)
    mean = potentials[0].mean(potentials)(r)
    return any((abs(potential(r) - mean) * r**2).max() > _LARGEST_REMAINDER for potential in potentials)
