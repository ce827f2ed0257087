"""Figures of results, scans, ladders, crossings and superfluid fractions."""

from __future__ import annotations

import os
from itertools import chain
from pathlib import Path

from matplotlib.figure import Figure

from socqmc.api.stored import as_input, open_result
from socqmc.model.origin import origin_of
from socqmc.plots import crossings, excitations, families, fields, monte_carlo, observables, superfluid
from socqmc.plots.canvas import ENERGY, LENGTH
from socqmc.results.comparison import Ladder
from socqmc.results.crossings import Crossings
from socqmc.results.result import Result
from socqmc.results.scan import Scan
from socqmc.results.superfluid import Superfluid
from socqmc.storage.crossing_file import origin_of_crossings
from socqmc.storage.output_file import OutputFile, PathLike, check_folder
from socqmc.storage.scan_file import inputs_of

Outcome = Result | Scan | Ladder | Crossings | Superfluid


def plot(outcome: Outcome | PathLike, folder: PathLike | None = None) -> dict[str, Figure]:
    """Every figure that an outcome or a stored file has, by name. `folder` gets them as PNG."""
    inputs: dict[str, str] = {}
    if isinstance(outcome, str | os.PathLike):
        inputs, outcome = as_input(outcome), open_result(outcome)
    if isinstance(outcome, Scan):
        inputs |= inputs_of(outcome)
        figures = dict(families.scan_figures(outcome))
    elif isinstance(outcome, Crossings):
        inputs |= origin_of_crossings(outcome).inputs
        figures = dict(crossings.figures(outcome))
    elif isinstance(outcome, Superfluid):
        figures = dict(superfluid.figures(outcome))
    elif isinstance(outcome, Ladder):
        figures = dict(families.ladder_figures(outcome))
    else:
        figures = dict(
            chain(*(each.figures(outcome) for each in (monte_carlo, observables, fields, excitations)))
        )
    problems = [r.problem for r in outcome.results] if isinstance(outcome, Ladder) else [outcome.problem]
    if problems and (units := problems[0].units) is not None and not _scans_the_units(outcome):
        scales = f"{LENGTH} = 1/k_r = {units.length_m * 1e6:.4g} µm,  "
        scales += f"{ENERGY} = E_r = h × {units.energy_hz:.5g} Hz"
        for figure in figures.values():
            figure.suptitle(f"{figure.get_suptitle()}\n{scales}", fontsize="medium")
    if folder is not None:
        inputs |= origin_of(problems[0]).inputs if problems else {}
        check_folder(folder)
        place = Path(folder).expanduser()
        place.mkdir(parents=True, exist_ok=True)
        for name, figure in figures.items():
            with OutputFile(place / f"{name}.png", overwrite=True, inputs=inputs) as file:
                file.write_or_refuse(figure.png())
    return dict(figures)


def _scans_the_units(outcome: Outcome) -> bool:
    scales = {"units.atom", "units.mass_u", "units.wavelength_nm", "units.beam_angle_degrees"}
    if isinstance(outcome, Crossings):
        return not scales.isdisjoint([*outcome.between, *outcome.along, *outcome.over])
    return isinstance(outcome, Scan) and not scales.isdisjoint(outcome.over)
