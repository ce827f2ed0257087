"""What each axis costs in energy by being too coarse or too short.

The state is carried to a grid that is better in one respect. Its energy there shows the error of the
quadrature, and its residual there what it would gain by relaxing.
"""

from dataclasses import dataclass

from reference_solvers.grid.memory import gigabytes_available, gigabytes_needed
from reference_solvers.grid.uniform import Axis, Grid, dot
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_grid import finest_spacing, given_points
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.operators.preconditioner import Preconditioner

FINER, WIDER = 1.5, 1.2
# One step of 1.5 removes over half of any error that falls as the square of the spacing, or faster.
SAFETY = 2.0
# Up to this many points a second, much finer look is cheap.
SMALL_GRID = 100_000


@dataclass(frozen=True)
class Defect:
    """`fixed` says that the user chose this property of the axis, so that it must stay."""

    axis: int
    kind: str
    error: float
    fixed: bool


def defects(problem: Eigenproblem, iterate: Iterate, known: list[Defect]) -> list[Defect]:
    """All of them. Those in `known` are not measured again."""
    found = {(defect.axis, defect.kind): defect for defect in known}
    grid, dimensions = iterate.grid, problem.system.dimensions
    for index, axis in enumerate(grid.axes):
        user_may_fix = index >= len(grid.axes) - dimensions
        for kind, given in (("spacing", given_points(problem)), ("extent", problem.given_extents)):
            if axis.points > 1 and (index, kind) not in found:
                better = [
                    improved(problem, grid, index, kind, factor) for factor in _factors(problem, grid, kind)
                ]
                changes = [
                    _change(problem, iterate, other) for other in dict.fromkeys(better) if other != grid
                ]
                fixed = user_may_fix and given[index % dimensions] is not None
                found[index, kind] = Defect(index, kind, SAFETY * max(changes, default=0.0), fixed)
    return list(found.values())


def improved(problem: Eigenproblem, grid: Grid, index: int, kind: str, factor: float | None = None) -> Grid:
    axis = grid.axes[index]
    if kind == "extent":
        return grid if axis.periodic else grid.with_axis(index, axis.wider(factor or WIDER))
    finer = axis.finer(factor or FINER)
    if finest := finest_spacing(problem):
        # A hop of ε moves the centre of mass by ε/2.
        finest /= 2 if index < len(grid.axes) - problem.system.dimensions else 1
        most = problem.particles * int(axis.length / finest / problem.particles + 1e-9)
        finer = Axis(max(axis.points, min(finer.points, most)), axis.length, axis.periodic, axis.carrier)
    return grid.with_axis(index, finer)


def _factors(problem: Eigenproblem, grid: Grid, kind: str) -> list[float]:
    """A kink converges erratically and a narrow barrier can hide between points, so look twice if cheap."""
    if kind == "extent":
        return [WIDER]
    if grid.size > SMALL_GRID / problem.particles**3:
        return [FINER]
    hidden = problem.system.potential is not None
    return [FINER, min(max(2.3, 4 * SMALL_GRID / grid.size), 64) if hidden else 2.3]


def _change(problem: Eigenproblem, iterate: Iterate, grid: Grid) -> float:
    if gigabytes_needed(grid, problem.particles) > gigabytes_available():
        return float("inf")
    hamiltonian = problem.hamiltonian(grid)
    if problem.options.hamiltonian == "variational":
        return abs(problem.solve(hamiltonian, iterate.state).energy - iterate.energy)
    state = hamiltonian.norms.normalised(
        hamiltonian.allowed_part(iterate.grid.resampled(iterate.state, grid))
    )
    carried, residual = evaluate(hamiltonian, state)
    relaxation = dot(residual, Preconditioner(hamiltonian, state)(residual)) / problem.particles
    return abs(carried.energy - iterate.energy) + relaxation
