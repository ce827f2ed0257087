"""The options that all ground-state calculations share."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from reference_solvers.errors import BadInput
from reference_solvers.grid.given_state import GivenState, read_start
from reference_solvers.model.checks import number, one_of, whole_number
from reference_solvers.model.coupling import flips_spins
from reference_solvers.model.system import System
from reference_solvers.model.trial import check_trial
from reference_solvers.operators.options import OperatorOptions

STARTS = ("plane-wave", "stripe", "zero-momentum", "trial")


@dataclass
class SolverOptions(OperatorOptions):
    """The keywords that `ite` documents, and the clock of one calculation."""

    points: int | Sequence[int] | None = None
    extent: float | Sequence[float] | None = None
    tolerance: float | None = None
    residual: float | None = None
    start: str | None = None
    random_starts: int | None = None
    solver: str = "conjugate-gradient"
    max_iterations: int | None = None
    max_seconds: float | None = None
    max_gigabytes: float | None = None
    given_start: GivenState | None = field(default=None, init=False)
    began: float = field(default_factory=time.perf_counter, init=False)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def out_of_time(self) -> bool:
        return self.seconds > (self.max_seconds or math.inf)

    @property
    def uses_trial(self) -> bool:
        return self.hamiltonian != "full" or self.start == "trial"

    @property
    def keeps_trial_spins(self) -> bool:
        return self.start == "trial" and self.populations is None


def read_options(system: System, given: dict[str, Any], particles: float) -> SolverOptions:
    if not isinstance(system, System):
        raise BadInput("system", "must be a System, such as System(2, rashba(1.0), trap=0.4).")
    known = [option.name for option in fields(SolverOptions) if option.init]
    for name in given:
        if name not in known:
            raise BadInput(name, f"is not an option. The options are {', '.join(known)}.")
    options = SolverOptions(**given)
    one_of("hamiltonian", options.hamiltonian, ("full", "fixed-phase", "effective", "variational"))
    one_of("stencil", options.stencil, ("spectral", "mesh"))
    one_of("solver", options.solver, ("conjugate-gradient", "imaginary-time"))
    if options.start is None or isinstance(options.start, str):
        one_of("start", options.start, (None, *STARTS))
    else:
        options.given_start = read_start(options.start, system, options.points, options.extent)
        options.start = "given"
    number("epsilon", options.epsilon, at_least=0)
    for name in ("tolerance", "residual", "max_iterations", "max_seconds", "max_gigabytes"):
        if getattr(options, name) is not None:
            number(name, getattr(options, name), positive=True)
    if options.random_starts is not None:
        options.random_starts = whole_number("random_starts", options.random_starts, 0)
    if options.populations is not None:
        options.populations = _read_populations(options.populations, system, particles)
    if options.stencil == "mesh" and not options.epsilon:
        raise BadInput("epsilon", 'is the spacing of stencil "mesh", so it must be positive.')
    if system.rotation and (options.hamiltonian != "full" or options.epsilon):
        raise BadInput("rotation", 'is solved only for hamiltonian "full", with epsilon 0.')
    if options.uses_trial or options.trial is not None:
        check_trial(options.required_trial, system)
    return options


def _read_populations(given: Any, system: System, particles: float) -> tuple[float, float]:
    try:
        up, down = given
    except (TypeError, ValueError):
        raise BadInput("populations", f"must be two numbers, (N↑, N↓), not {given!r}.") from None
    up, down = (number("populations", count, at_least=0) for count in (up, down))
    if not math.isclose(up + down, particles, rel_tol=1e-12):
        raise BadInput(
            "populations", f"add up to {up + down:g}, but particles is {particles:g}. Change one of them."
        )
    if flips_spins(system.coupling):
        raise BadInput(
            "populations",
            "are not conserved, because the coupling flips spins. Remove them, or make A and B diagonal, as "
            "rabi=0 does.",
        )
    return up, down
