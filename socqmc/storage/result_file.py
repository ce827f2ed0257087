"""A result, and the state that continues it, as one HDF5 group. See docs/result-files.md."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.model.section import plain
from socqmc.results.result import Result
from socqmc.storage import hdf5


@dataclass(frozen=True)
class Checkpoint:
    """A result so far. A grid solver has no state, and neither has a file that is only read."""

    result: Result
    state: dict[str, Any] | None = None


def encode_result(checkpoint: Checkpoint) -> bytes:
    image = io.BytesIO()
    with hdf5.building("result", image) as file:
        write_checkpoint(file, checkpoint)
    return image.getvalue()


def write_checkpoint(group: h5py.Group, checkpoint: Checkpoint) -> None:
    result = checkpoint.result
    hdf5.set_attributes(
        group,
        method=result.method,
        hamiltonian=result.hamiltonian,
        particles=result.particles,
        energy_per_particle=float(result.energy_per_particle),
        error=float(result.error),
        converged=bool(result.converged),
        seconds=float(result.seconds),
    )
    if "seed" in result.details:
        hdf5.set_attributes(group, seed=result.details["seed"])
    hdf5.write_json(group, "problem", result.problem.to_dict())
    hdf5.write_json(group, "resolved_problem", resolved(result.problem))
    hdf5.write_json(group, "warnings", result.warnings)
    hdf5.write_json(group, "details", result.details)
    hdf5.write_arrays(group.create_group("arrays"), result.arrays)
    if checkpoint.state is not None:
        write_state(group.create_group("state"), checkpoint.state)


def resolved(problem: Problem) -> dict[str, dict[str, Any]]:
    """Every key with the value that it has, defaults included, in reduced units."""
    tables = {name: table for name in problem.sections if (table := getattr(problem, name)) is not None}
    return {
        name: {key: plain(getattr(table, key)) for key in (*type(table).model_fields, *table.model_extra)}
        for name, table in tables.items()
    }


def read_result(group: h5py.Group) -> Result:
    return Result(
        problem=read_problem(group),
        method=str(hdf5.attribute(group, "method")),
        hamiltonian=str(hdf5.attribute(group, "hamiltonian")),
        energy_per_particle=float(hdf5.attribute(group, "energy_per_particle")),
        error=float(hdf5.attribute(group, "error")),
        converged=bool(hdf5.attribute(group, "converged")),
        seconds=float(hdf5.attribute(group, "seconds")),
        warnings=[str(warning) for warning in hdf5.read_json(group, "warnings")],
        details=dict(hdf5.read_json(group, "details")),
        arrays=hdf5.read_arrays(hdf5.member(group, "arrays")),
    )


def read_problem(group: h5py.Group) -> Problem:
    return problem_from(hdf5.read_json(group, "problem"))


def problem_from(tables: dict[str, Any]) -> Problem:
    try:
        return Problem.from_dict(tables)
    except InputError as error:
        raise ValueError(f"its problem is refused at {error.key}; it may come from a newer socqmc") from None


def read_state(group: h5py.Group) -> dict[str, Any]:
    state = hdf5.member(group, "state")
    tree = hdf5.read_json(state, "values")
    for index, path in enumerate(hdf5.read_json(state, "array_paths")):
        branch = tree
        for key in path[:-1]:
            branch = branch[key]
        branch[path[-1]] = hdf5.read_array(state, str(index))
    return dict(tree)


def write_state(group: h5py.Group, state: dict[str, Any]) -> None:
    """Plain values go into one JSON tree, whose floats keep their bits, and arrays go beside it."""
    paths: list[list[str | int]] = []

    def without_arrays(value: Any, path: list[str | int]) -> Any:
        if isinstance(value, dict):
            return {key: without_arrays(item, [*path, key]) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [without_arrays(item, [*path, index]) for index, item in enumerate(value)]
        if isinstance(value, np.ndarray):
            hdf5.write_array(group, str(len(paths)), value)
            paths.append(path)
            return None
        return value

    hdf5.set_attributes(group, state_version=state["version"])
    hdf5.write_json(group, "values", without_arrays(state, []))
    hdf5.write_json(group, "array_paths", paths)
