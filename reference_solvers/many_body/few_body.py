"""`ite`: one or two particles on a grid, and more by diagonalisation."""

import math
from typing import Any

from reference_solvers.errors import BadInput
from reference_solvers.ground_state.observables import GroundState, NotConverged
from reference_solvers.ground_state.options import SolverOptions, read_options
from reference_solvers.ground_state.solvers import announced, one_or_two
from reference_solvers.many_body.diagonalisation_search import Search
from reference_solvers.many_body.few_body_state import FewBodyState
from reference_solvers.model.checks import whole_number
from reference_solvers.model.pair_potential import PairPotential, require_pair_potential
from reference_solvers.model.system import System


def ite(
    system: System, particles: int = 1, interaction: PairPotential | None = None, **options: Any
) -> GroundState:
    """The ground state of a few bosons, exact but for the error of the grid or of the basis.

    - `system`: a `System`.
    - `particles`: 1 or 2 in any system. More need a periodic box with no potential, and a basis that fits.
    - `interaction`: a `PairPotential`, or None for an ideal gas. One particle does not feel it.

    The `options` are keywords:

    - `hamiltonian`: "full" (the default), "fixed-phase", "effective", or "variational", which only
      evaluates the trial function. All but the first need `trial`.
    - `trial`: a `Trial`.
    - `epsilon`: the width ε of the central difference in A·p. The default, 0, is the exact derivative.
    - `stencil`: "spectral" (the default), or "mesh" for the three-point Laplacian of spacing ε.
    - `points`, `extent`: the number of points, and the full width of an open axis, each as one number or one
      per axis. For a pair they are those of r₁ − r₂. Given ones are kept; the others are refined.
    - `tolerance`: the error allowed in the energy per particle. By default it is 1e-6 of the energy that
      confines or binds the particles, or 1e-4 of it for a pair potential with a jump, and small grids are
      refined further.
    - `populations`: (N↑, N↓), if the coupling flips no spin. By default they are those of the lowest state.
    - `start`: "plane-wave", "stripe", "zero-momentum" or "trial", to follow that branch alone. By default
      the lowest state is sought among them all. One particle or a condensate can also start from an earlier
      state, from a function of the coordinates that returns (ψ↑, ψ↓), or from an array [spin, x, ...] that
      fills the box or the `extent`.
    - `random_starts`: for `gpe` only, how many to try beside the named ones. By default they go on while new
      minima appear, and none is tried if the minimum is provably the lowest.
    - `solver`: "conjugate-gradient" (the default) or "imaginary-time".
    - `residual`: the ‖Hψ − μψ‖ at which the solver stops on each grid. By default the tolerance, or less.
    - `max_iterations`: the limit on each grid. By default 5000, or 200000 in imaginary time.
    - `max_seconds`: the limit on the wall time. By default there is none.
    - `max_gigabytes`: the memory of the largest grid or basis that refinement may choose. By default 4.

    More than two particles are diagonalised in plane waves, and the state also has a `condensate_fraction`.
    It is the lowest over all total momenta. `start` may be "trial", which keeps to those that the trial has,
    or "zero-momentum". The fixed-phase and effective Hamiltonians need a plane wave as their trial.
    "variational", `epsilon`, `points` and "imaginary-time" are refused.

    It raises `BadInput` for what it cannot solve, and `NotConverged` at one of the last three limits.
    A doubtful result comes with a `GridWarning`.
    """
    count = whole_number("particles", particles, 1)
    if count <= 2:
        return announced(
            one_or_two(system, count, interaction, _checked(system, count, interaction, options))
        )
    return announced(diagonalised(planned(system, count, interaction, **options)))


def planned(system: System, particles: int, interaction: PairPotential | None, **options: Any) -> Search:
    """The diagonalisation, checked and sized but not begun."""
    chosen = _checked(system, particles, interaction, options)
    if not all(map(math.isfinite, system.box)) or system.potential is not None:
        raise BadInput(
            "particles",
            f"{particles} can be diagonalised only in a periodic box, with no trap or other potential. "
            "Use afqmc or DMC, or the GPE for a dilute gas.",
        )
    starts = (None, "trial", "zero-momentum") if chosen.hamiltonian == "full" else (None, "trial")
    refusals = {
        "hamiltonian": (chosen.hamiltonian == "variational", 'cannot be "variational"', "Use VMC"),
        "epsilon": (chosen.epsilon, "must be 0", "Remove it, or use DTDMC"),
        "points": (chosen.points is not None, "set no grid", "Give a tolerance instead"),
        "solver": (chosen.solver == "imaginary-time", "cannot be chosen", "Remove it"),
        "start": (
            chosen.start not in starts,
            "only picks a total momentum",
            f"Remove it, or use {' or '.join(map(repr, starts[1:]))}",
        ),
    }
    for argument, (applies, fault, cure) in refusals.items():
        if applies:
            raise BadInput(argument, f"{fault} for more than two particles, which are diagonalised. {cure}.")
    return Search(system, particles, interaction, chosen)


def diagonalised(search: Search) -> FewBodyState:
    search.run()
    state = FewBodyState(search)
    if not state.converged:
        raise NotConverged(state.warnings[0], state)
    return state


def _checked(
    system: System, particles: int, interaction: PairPotential | None, given: dict[str, Any]
) -> SolverOptions:
    options = read_options(system, given, particles)
    for count in options.populations or ():
        whole_number("populations", count, 0)
    if options.random_starts is not None:
        raise BadInput("random_starts", "are for gpe. A linear problem has no false minimum, so remove them.")
    if interaction is not None:
        require_pair_potential(interaction)
    return options
