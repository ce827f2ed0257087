"""A run's state as plain values and arrays. Rows and columns are stored with their names."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from socqmc.errors import InputError
from socqmc.estimators.record import Record
from socqmc.fitting.fitter import FitState
from socqmc.kernels.layout import Layout
from socqmc.sampling.migration import STATE_VERSION, migrated
from socqmc.sampling.monitor import SavedState
from socqmc.sampling.run import Run
from socqmc.sampling.state import State
from socqmc.statistics.series import Series
from socqmc.trial.fitted import Shape
from socqmc.walkers.population import Choices, Population, series_columns
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.tiles import Walkers

_OF_STATE = (
    "start",
    "early_rules",
    "early_curve",
    "current",
    "task",
    "steps_left",
    "clock",
    "walker_steps",
    "seconds",
)
_OF_POPULATION = ("steps", "blocks", "tuning_rounds", "tuned", "warm", "used")
_OF_RECORD = ("stride", "ring_stride", "blocks", "ancestors")
# Arrays under these keys are shared out by tile. Every rank holds the rest in full.
_SPREAD = ("tiles", "snapshots", "variational_walkers")


class _Elsewhere(NamedTuple):
    """Stands for an array that only the first rank has."""

    shape: tuple[int, ...]


def save_state(state: State, ranks: Ranks) -> SavedState:
    """Every rank must call this. Only the first rank's copy is whole."""
    records = state.observations.records
    populations = {
        str(each.index): _save_population(each, records.get(each.index), ranks) for each in state.populations
    }
    plain = {name: getattr(state, name) for name in _OF_STATE}
    return plain | {
        "version": STATE_VERSION,
        "mean_field": state.mean_field and state.mean_field.saved(),
        "extents": list(state.observations.extents),
        "fit": state.fit and _save_fit(state.fit, ranks),
        "populations": populations,
    }


def _save_fit(fit: FitState, ranks: Ranks) -> dict[str, Any]:
    """Its arrays are replaced and never changed, so they need no copies."""
    return vars(fit) | {
        "shape": fit.shape and dict(vars(fit.shape)),
        "walkers": fit.walkers and _save_walkers(fit.walkers, ranks),
    }


def _save_population(population: Population, record: Record | None, ranks: Ranks) -> dict[str, Any]:
    return {name: getattr(population, name) for name in _OF_POPULATION} | {
        "choices": vars(population.choices) | {"own": dict(population.choices.own)},
        "growth": population.growth.copy(),
        "walkers": _save_walkers(population.walkers, ranks),
        "columns": population.columns.spans(),
        "series": _save_series(population.series),
        "record": record and _save_record(record, ranks),
    }


def _save_record(record: Record, ranks: Ranks) -> dict[str, Any]:
    return {name: getattr(record, name) for name in _OF_RECORD} | {
        "series": {name: _save_series(each) for name, each in record.series.items()},
        "snapshots": ranks.collect(record.snapshots),
        "halfway": record.halfway.copy(),
        "growth": record.growth.copy(),
        "variational_walkers": record.variational_walkers
        and _save_walkers(record.variational_walkers, ranks),
    }


def _save_walkers(walkers: Walkers, ranks: Ranks) -> dict[str, Any]:
    return {"count": walkers.count, "rows": walkers.rows.spans(), "tiles": ranks.collect(walkers.tiles)}


def _save_series(series: Series) -> dict[str, Any]:
    return vars(series) | {"bins": series.filled.copy(), "capacity": len(series.bins)}


def restore_state(run: Run, saved: SavedState | None) -> None:
    """Every rank must call this, and only the first one's `saved` counts. The others get their share."""
    ranks = run.workers.ranks
    outline = ranks.broadcast(_without_tiles(saved))
    if outline is None:
        return
    mine = saved if saved is not None and ranks.rank == 0 else outline
    try:
        _restore(run, migrated(mine, run.problem.system.particles))
    except KeyError as missing:
        raise InputError(
            "checkpoint", f"its state has no {missing}, so it cannot go on. Start a new run."
        ) from None


def _without_tiles(tree: Any, key: str = "") -> Any:
    if isinstance(tree, dict):
        return {name: _without_tiles(branch, name) for name, branch in tree.items()}
    spread = key in _SPREAD and isinstance(tree, np.ndarray)
    return _Elsewhere(tree.shape) if spread else tree


def _restore(run: Run, saved: SavedState) -> None:
    state, ranks = run.state, run.workers.ranks
    vars(state).update({name: saved[name] for name in _OF_STATE})
    state.observations.extents = list(saved["extents"])
    state.fit = saved["fit"] and _restore_fit(saved["fit"], run)
    run.adopt_guide()
    for index in range(len(saved["populations"])):
        values = saved["populations"][str(index)]
        chosen = {each.name: values["choices"][each.name] for each in fields(Choices)}
        chosen["own"] = {name: chosen["own"][name] for name in run.control.first()}
        choices = Choices(**chosen)
        columns = series_columns(run.kernel(choices).sums)
        population = Population(
            index=index,
            choices=choices,
            columns=columns,
            series=_restore_series(values["series"], _places(values["columns"], columns)),
            walkers=_restore_walkers(values["walkers"], run.rows(choices), ranks),
            growth=np.array(values["growth"]),
            **{name: values[name] for name in _OF_POPULATION},
        )
        state.populations.append(population)
        if values["record"]:
            state.observations.records[index] = _restore_record(
                values["record"], run.kernel(choices).rows, ranks
            )


def _restore_fit(saved: dict[str, Any], run: Run) -> FitState:
    values = {each.name: saved[each.name] for each in fields(FitState)}
    shape, walkers = values["shape"], values["walkers"]
    values["shape"] = shape and Shape(**{each.name: shape[each.name] for each in fields(Shape)})
    values["walkers"] = walkers and _restore_walkers(walkers, run.fitter.rows, run.workers.ranks)
    return FitState(**values)


def _restore_record(saved: dict[str, Any], rows: Layout, ranks: Ranks) -> Record:
    variational, snapshots = saved["variational_walkers"], saved["snapshots"]
    return Record(
        series={name: _restore_series(each, slice(None)) for name, each in saved["series"].items()},
        snapshots=ranks.share_out(snapshots.shape, lambda tiles: snapshots[tiles]),
        halfway=np.array(saved["halfway"]),
        growth=np.array(saved["growth"]),
        variational_walkers=variational and _restore_walkers(variational, rows, ranks),
        **{name: saved[name] for name in _OF_RECORD},
    )


def _restore_walkers(saved: dict[str, Any], rows: Layout, ranks: Ranks) -> Walkers:
    whole, places = saved["tiles"], _places(saved["rows"], rows)
    shape = (whole.shape[0], rows.size, whole.shape[2])
    return Walkers(
        saved["count"], rows, ranks.share_out(shape, lambda tiles: whole[tiles].take(places, axis=1))
    )


def _restore_series(saved: dict[str, Any], columns: list[int] | slice) -> Series:
    filled = saved["bins"][:, columns]
    bins = np.zeros((saved["capacity"], filled.shape[1]))
    bins[: len(filled)] = filled
    return Series(bins, saved["entries"], saved["entries_per_bin"])


def _places(stored: dict[str, list[int]], wanted: Layout) -> list[int]:
    """Where each wanted row or column lies in the stored array."""
    places: list[int] = []
    for name, width in wanted.widths.items():
        span = range(*stored[name]) if width else range(0)
        if len(span) != width:
            raise KeyError(f"{name} of width {width}")
        places += span
    return places
