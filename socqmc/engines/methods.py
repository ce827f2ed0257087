"""What sets VMC, SIDMC and DTDMC apart: a kernel, and the way in which it treats the spins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from socqmc.engines.spin_terms import SpinTerms
from socqmc.kernels.dtdmc import advance_dtdmc
from socqmc.kernels.sidmc import advance_sidmc
from socqmc.kernels.vmc import advance_vmc
from socqmc.model import Problem
from socqmc.trial import TrialFunction

HAMILTONIANS = {"vmc": "variational", "sidmc": "fixed-phase", "dtdmc": "effective"}


@dataclass(frozen=True)
class Method:
    """`spins` is what a walker carries: "discrete" spins, real "spinors", or nothing if "frozen"."""

    kernel: Any
    spins: str
    fields: dict[str, Any]
    terms: SpinTerms

    @property
    def shares(self) -> tuple[float, float] | None:
        """Of up and down, in a frozen spinor."""
        return tuple(self.fields["component_mean"]) if self.spins == "frozen" else None


def choose_method(problem: Problem, trial: TrialFunction, epsilon: float) -> Method:
    spinor = trial.spinor
    phases = spinor.phases if spinor.is_plane_wave else None
    terms = SpinTerms(*problem.matrices, spinor.momentum, spinor.forward, spinor.backward, phases)
    by_channel = trial.pair is not None and trial.pair.per_channel
    match problem.method.name:
        case "sidmc":
            return _sidmc(terms, problem.method.guide == "matched", trial.uniform_contrast)
        case "dtdmc":
            return _dtdmc(terms, epsilon if terms.a_matrices.any() else 0.0)
        case _:
            return _vmc(terms, by_channel)


def _frozen(kernel: Any, terms: SpinTerms, spinor: np.ndarray) -> Method:
    """Spinless bosons with the mean potential, and the spinor's energy as a constant."""
    fields = {"constant": spinor @ terms.mean_matrix @ spinor, "guide_mean": 1.0, "component_mean": spinor**2}
    return Method(kernel, "frozen", fields, terms)


def _vmc(terms: SpinTerms, by_channel: bool) -> Method:
    if terms.striped or (by_channel and terms.populations.all()):
        return Method(advance_vmc, "discrete", terms.discrete_fields(0.0, keep_flip=True), terms)
    return _frozen(advance_vmc, terms, np.sqrt(terms.populations))


def _dtdmc(terms: SpinTerms, epsilon: float) -> Method:
    # As ε → 0, hops that flip become infinitely fast and hold the spinor at the trial's.
    if epsilon == 0 and not terms.striped and (terms.twist.any() or not terms.populations.all()):
        return _frozen(advance_dtdmc, terms, np.sqrt(terms.populations))
    return Method(advance_dtdmc, "discrete", terms.discrete_fields(epsilon), terms)


def _sidmc(terms: SpinTerms, matched: bool, uniform_contrast: float) -> Method:
    fields = terms.shared_fields() | {"matched": matched, "guide_mean": 1.0}
    if terms.striped:
        mean, contrast, _ = terms.element_form(terms.b_matrix, 0, 0.0, True)[0]
        fields |= {"mixing_mean": mean, "mixing_contrast": contrast}
        fields["guide_contrast"] = terms.contrasts.sum() if matched else uniform_contrast
        return Method(advance_sidmc, "spinors", fields, terms)
    matrix = terms.mean_matrix
    guide = np.sqrt(terms.populations if matched else np.full(2, 0.5))
    sideways = np.array([-guide[1], guide[0]]) @ matrix @ guide
    if not terms.twist.any() and abs(sideways) <= 1e-14 * np.abs(matrix).max():
        return _frozen(advance_dtdmc, terms, guide)  # nothing ever turns the spinor away from the guide
    return Method(advance_sidmc, "spinors", fields | {"mixing_mean": matrix[0, 1]}, terms)
