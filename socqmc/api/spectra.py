"""`socqmc spectrum`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from socqmc.api import ranks
from socqmc.api.annotation import annotated
from socqmc.api.job import started
from socqmc.api.problems import prepare
from socqmc.api.running import marked_if_unsaved
from socqmc.api.signals import immediate_stop
from socqmc.model.origin import origin_of
from socqmc.results.result import Result
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import Checkpoint, encode_result

if TYPE_CHECKING:
    from socqmc.api.problems import Source


def spectrum(
    problem: Source,
    modes: int = 10,
    band: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **method: Any,
) -> Result:
    """The lowest `modes` excitations of the mean field's ground state, and whether that state is stable.

    `band` is "x", "y" or "z", for the bands along that periodic axis as well. The result is the GPE's, with
    `frequencies`, `stable` and more beside it. The other arguments are those of `run`.
    """
    from socqmc.grid.excitations import excitations

    with started(threads=None, progress=progress) as job, immediate_stop():
        prepared = prepare(problem, settings, method)
        job.reserve(output, overwrite=overwrite, inputs=origin_of(prepared).inputs)
        job.display.begin("spectrum")
        ranks.require_same(prepared.to_dict())
        result = ranks.on_first(lambda: annotated(excitations(prepared, modes, band)))
        job.write(lambda: encode_result(Checkpoint(result)))
        return marked_if_unsaved(result, job)
