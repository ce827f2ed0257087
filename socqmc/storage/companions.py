"""The files around a stored scan: those that its problem came from, and its CSV.

Their paths are stored relative to the scan, so that a folder can be moved or copied as a whole.
"""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from socqmc.model.origin import Origin, each_file


@dataclass(frozen=True)
class CsvRecord:
    """`checksums` are those of the contents that the scan may have left at `path`."""

    path: str
    checksums: tuple[int, ...]

    @classmethod
    def before_writing(cls, path: Path, content: bytes) -> CsvRecord:
        """The scan's file is written first, so a kill may leave either the old CSV or the new one."""
        old = _checksum(path)
        return cls(os.fspath(path), (zlib.crc32(content), *([] if old is None else [old])))

    def holds(self, content: bytes) -> bool:
        return _checksum(self.path) == zlib.crc32(content)

    def is_ours(self) -> bool:
        """A scan may come from anywhere, so it replaces only its own work and creates only a .csv."""
        if os.path.lexists(self.path):
            return _checksum(self.path) in self.checksums
        return self.path.lower().endswith(".csv")


@dataclass(frozen=True)
class Companions:
    origin: Origin
    csv: CsvRecord | None = None

    def to_dict(self, folder: Path) -> dict[str, Any]:
        moved = self._with_paths(lambda path: _relative(path, folder))
        paths = {key: value for key, value in vars(moved.origin).items() if key != "early_curve"}
        return paths | {"csv": None if moved.csv is None else vars(moved.csv)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any], folder: Path) -> Companions:
        origin = Origin(
            stored["problem_file"], tuple(stored["tables"]), dict(stored["reading"]), stored["scan_folder"]
        )
        csv = stored["csv"] and CsvRecord(stored["csv"]["path"], tuple(stored["csv"]["checksums"]))
        return cls(origin, csv)._with_paths(lambda path: os.path.normpath(folder / path))

    def _with_paths(self, change: Callable[[str], str]) -> Companions:
        origin, csv = self.origin, self.csv
        reading = {key: each_file(change, at) if key == "file" else at for key, at in origin.reading.items()}
        return Companions(
            Origin(
                each_file(change, origin.problem_file),
                tuple(map(change, origin.tables)),
                reading,
                origin.scan_folder and change(origin.scan_folder),
            ),
            None if csv is None else replace(csv, path=change(csv.path)),
        )


def _relative(path: str, folder: Path) -> str:
    real = os.path.realpath(path)
    try:
        return os.path.relpath(real, folder).replace(os.sep, "/")
    except ValueError:
        # Windows has no path from one drive to another.
        return real


def _checksum(path: str | Path) -> int | None:
    if not os.path.isfile(path):
        return None
    checksum = 0
    try:
        with open(path, "rb") as file:
            while piece := file.read(1 << 20):
                checksum = zlib.crc32(piece, checksum)
    except OSError:
        return None
    return checksum
