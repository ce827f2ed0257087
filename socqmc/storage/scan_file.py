"""A scan as one HDF5 file, with a result's layout for each point. See docs/result-files.md."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import h5py

from socqmc.model import Problem
from socqmc.model.origin import Origin, files_set_by, origin_of, with_files_in, with_origin
from socqmc.results.scan import Scan, ScanPoint
from socqmc.storage import hdf5
from socqmc.storage.companions import Companions, CsvRecord
from socqmc.storage.output_file import PathLike, real_path
from socqmc.storage.result_file import Checkpoint, read_problem, read_result, write_checkpoint

States = dict[int, dict[str, Any] | None]


def inputs_of(scan: Scan) -> dict[str, str]:
    return origin_over(scan.problem, scan.over).inputs


def origin_over(problem: Problem, over: dict[str, list[Any]]) -> Origin:
    """With the tables that these values name."""
    origin = origin_of(problem)
    settings = (
        with_files_in(origin.scan_folder, {key: value}) for key, values in over.items() for value in values
    )
    return origin.with_tables([files_set_by(*item) for each in settings for item in each.items()])


def encode_scan(scan: Scan, states: States, folder: Path, csv: CsvRecord | None = None) -> bytes:
    """`folder` is where the file will lie."""
    image = io.BytesIO()
    with hdf5.building("scan", image) as file:
        hdf5.set_attributes(file, in_step=scan.in_step, optimized=scan.optimized, converged=scan.converged)
        hdf5.write_json(file, "problem", scan.problem.to_dict())
        hdf5.write_json(file, "over", scan.over)
        hdf5.write_json(file, "files", Companions(origin_over(scan.problem, scan.over), csv).to_dict(folder))
        hdf5.write_arrays(file, {"energy_per_particle": scan.energies, "error": scan.errors})
        _write_points(file, scan.points, states)
    return image.getvalue()


def _write_points(file: h5py.File, points: list[ScanPoint], states: States) -> None:
    groups = file.create_group("points")
    for index, point in enumerate(points):
        group = groups.create_group(str(index))
        hdf5.write_json(group, "settings", point.settings)
        if point.failure is not None:
            hdf5.write_json(group, "failure", point.failure)
        if point.result is not None:
            write_checkpoint(group, Checkpoint(point.result, states.get(index)))


def read_companions(file: h5py.File, path: PathLike) -> Companions:
    if "files" not in file:
        return Companions(Origin())
    return Companions.from_dict(hdf5.read_json(file, "files"), real_path(path).parent)


def _read_points(file: h5py.File) -> list[ScanPoint]:
    groups = point_groups(file)
    return [
        ScanPoint(
            dict(hdf5.read_json(group, "settings")),
            read_result(group) if "problem" in group else None,
            str(hdf5.read_json(group, "failure")) if "failure" in group else None,
        )
        for group in (groups[index] for index in range(len(groups)))
    ]


def read_scan(file: h5py.File, path: PathLike) -> Scan:
    over = dict(hdf5.read_json(file, "over"))
    in_step, optimized = (bool(hdf5.attribute(file, key)) for key in ("in_step", "optimized"))
    problem = with_origin(read_problem(file), read_companions(file, path).origin)
    return Scan(problem, over, in_step, optimized, _read_points(file))


def point_groups(file: h5py.File) -> dict[int, h5py.Group]:
    points = hdf5.member(file, "points")
    return {int(name): hdf5.member(points, name) for name in points}
