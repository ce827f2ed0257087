"""Whether a problem's own method takes it, without solving it."""

from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.method import GRID, PROJECTION


def check(problem: Problem) -> None:
    """Raise the InputError that the method would. Only that method's libraries are loaded."""
    if problem.method.name in GRID:
        from socqmc.grid.solve import check as check_for_grid

        check_for_grid(problem)
    elif problem.method.name == PROJECTION:
        from socqmc.grid.projection import check as check_for_projection

        refuse_grid_keys(problem, PROJECTION)
        check_for_projection(problem)
    else:
        from socqmc.engines import engine_for

        refuse_grid_keys(problem, problem.method.name)
        engine_for(problem)


def accepts(problem: Problem) -> bool:
    try:
        check(problem)
    except InputError:
        return False
    return True


def refuse_grid_keys(problem: Problem, name: str) -> None:
    """Monte Carlo and the projection would leave these out, and so answer another question."""
    if problem.system.rotation:
        raise InputError("system.rotation", f'{name} cannot rotate the gas. Use method "gpe" or "ite".')
    if problem.method.force is not None and problem.trial.kind != "mean-field":
        raise InputError(
            "method.force", f"is for the mean field, and {name} uses the potential itself. Remove it."
        )
