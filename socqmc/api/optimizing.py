"""`socqmc optimize`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from socqmc import optimization
from socqmc.api import ranks
from socqmc.api.job import Job, started
from socqmc.api.problems import prepare
from socqmc.api.signals import immediate_stop
from socqmc.display.page import Page, Shown, Table, brief, with_error
from socqmc.model.origin import origin_of
from socqmc.refusals import refuse_grid_keys
from socqmc.results.result import json_safe
from socqmc.storage.output_file import PathLike

if TYPE_CHECKING:
    from socqmc.api.problems import Source
    from socqmc.model import Problem


@dataclass(frozen=True, repr=False)
class Optimization(Shown, optimization.Optimization):
    """`problem` is ready to run: the better one if `improved`, and otherwise the start."""

    write_error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return json_safe(super().to_dict())

    def _page(self) -> Page:
        energies = [
            ["before", with_error(self.energy_before, self.error_before)],
            ["after", with_error(self.energy_after, self.error_after)],
        ]
        parts: list[Table | str] = [Table(energies, ["trial", "variational energy per particle"])]
        parts += [_table_of(self.changes)] if self.changes else []
        if self.offer:
            energy = with_error(self.offer["energy"], self.offer["error"])
            parts.append(
                f"The mean-field trial gives {energy}, but needs another method. Change the start so:"
            )
            parts.append(_table_of(self.offer["changes"]))
        title = "The trial function was improved" if self.improved else "The trial function is unchanged"
        return Page(title, parts, self.warnings)


def _table_of(changes: Mapping[str, Any]) -> Table:
    rows = [[key, "removed" if value is None else brief(value)] for key, value in changes.items()]
    return Table(rows, ["key", "new value"])


def optimize(
    problem: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = False,
    **method: Any,
) -> Optimization:
    """Lower the variational energy by changing [trial]. `output` gets the new problem file.

    The other arguments are those of `run`.
    """
    with started(threads=threads, progress=progress) as job, immediate_stop():
        start = prepare(problem, settings, method)
        # The new problem file may take the old one's place.
        job.reserve(output, overwrite=overwrite, inputs=origin_of(start).with_problem_file(None).inputs)
        job.display.begin("optimising")
        found = improve(start, job)
        job.write(lambda: _problem_file(found).encode())
        error = ranks.on_first(lambda: job.write_error)
    warnings = [*found.warnings, *([error] if error else [])]
    return replace(Optimization(**vars(found)), warnings=warnings, write_error=error)


def improve(problem: Problem, job: Job) -> optimization.Optimization:
    refuse_grid_keys(problem, "optimize")
    return ranks.on_first(lambda: optimization.optimize(problem, threads=job.threads_each(ranks=1)))


def _problem_file(found: optimization.Optimization) -> str:
    energy = with_error(found.energy_after, found.error_after).replace("±", "+/-")
    origin = "From socqmc optimize" if found.improved else "Left unchanged by socqmc optimize"
    header = f"# {origin}, seed {found.seed}. Variational energy per particle: {energy}."
    return f"{header}\n\n{found.problem.to_toml()}"
