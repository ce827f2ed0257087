"""HDF5 files that hold only numbers and text, each under a checksum."""

from __future__ import annotations

import io
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from platform import python_version
from typing import Any

import h5py
import numpy as np

from socqmc.errors import InputError
from socqmc.storage.output_file import PathLike

FORMAT_VERSION = 1
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PACKAGES = ("socqmc", "numpy", "scipy", "numba", "pyfftw", "h5py")
# What h5py, json and the readers raise when bytes are missing or wrong.
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError, IndexError)


@contextmanager
def building(kind: str, image: io.BytesIO) -> Iterator[h5py.File]:
    """Build a file in memory, so that a full disk can never meet the HDF5 library half-way."""
    # From version 1.8 on, HDF5 checksums its own structure and the attributes in it.
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        set_attributes(file, format="socqmc", format_version=FORMAT_VERSION, kind=kind)
        set_attributes(file.create_group("versions"), python=python_version(), **_versions())
        yield file


@contextmanager
def reading(path: PathLike) -> Iterator[h5py.File]:
    """Open one of our files. Whatever goes wrong inside the block is reported as damage."""
    name = os.fspath(path)
    foreign = InputError(name, "is not a socqmc result file. Give a file that was written with -o.")
    try:
        stream = open(os.path.expanduser(name), "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(name, f"cannot be read ({error.strerror}). Check the path.") from None
    try:
        with stream:
            if stream.read(len(_SIGNATURE)) != _SIGNATURE:
                raise foreign
            with h5py.File(stream, "r") as file:
                if "format" not in file.attrs or attribute(file, "format") != "socqmc":
                    raise foreign
                _refuse_newer(name, attribute(file, "format_version"))
                yield file
    except InputError:
        raise
    except (*_DAMAGE, OverflowError, MemoryError) as error:
        cause = str(error).splitlines()[0][:120] if str(error) else type(error).__name__
        raise InputError(name, f"is damaged ({cause}). Restore a copy, or run the problem again.") from None


def set_attributes(node: h5py.HLObject, **values: str | float) -> None:
    for key, value in values.items():
        node.attrs[key] = _fixed_text(value) if isinstance(value, str) else value


def attribute(node: h5py.HLObject, key: str) -> Any:
    value = node.attrs[key]
    if isinstance(value, bytes):
        return value.decode()
    return value.item() if isinstance(value, np.generic) else value


def write_array(group: h5py.Group, name: str, values: np.ndarray) -> None:
    group.create_dataset(name, data=values).attrs["crc32"] = np.uint32(_checksum(values))


def read_array(group: h5py.Group, name: str) -> np.ndarray:
    dataset = member(group, name)
    # These are the ways in which HDF5 opens other files, loads plug-ins or inflates without bound.
    if dataset.is_virtual or dataset.external or dataset.id.get_create_plist().get_nfilters():
        raise ValueError(f"{dataset.name} is compressed or stored elsewhere")
    if dataset.dtype.kind not in "biufcS" or dataset.nbytes > dataset.file.id.get_filesize():
        raise ValueError(f"{dataset.name} has an impossible type or size")
    values = dataset[...]
    if _checksum(values) != attribute(dataset, "crc32"):
        raise ValueError(f"{dataset.name} fails its checksum")
    return values


def write_json(group: h5py.Group, name: str, value: Any) -> None:
    write_array(group, name, _fixed_text(json.dumps(value, default=_plain)))


def read_json(group: h5py.Group, name: str) -> Any:
    return json.loads(read_array(group, name).item())


def write_arrays(group: h5py.Group, arrays: dict[str, np.ndarray]) -> None:
    for name, values in arrays.items():
        write_array(group, name, np.asarray(values))


def read_arrays(group: h5py.Group) -> dict[str, np.ndarray]:
    """Every array below the group, by its path."""
    arrays: dict[str, np.ndarray] = {}
    for name in group:
        if isinstance(child := member(group, name), h5py.Group):
            arrays |= {f"{name}/{rest}": values for rest, values in read_arrays(child).items()}
        else:
            arrays[name] = read_array(group, name)
    return arrays


def member(group: h5py.Group, name: str) -> Any:
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name} is missing")
    return group[name]


def _refuse_newer(name: str, version: int) -> None:
    if version > FORMAT_VERSION:
        message = (
            f"has format version {version}, and this socqmc reads up to {FORMAT_VERSION}. Upgrade socqmc."
        )
        raise InputError(name, message)


def _fixed_text(text: str) -> np.ndarray:
    """Text of variable length would live in a heap that no checksum covers."""
    encoded = text.encode(errors="replace")
    return np.array(encoded, dtype=h5py.string_dtype("utf-8", max(len(encoded), 1)))


def _checksum(values: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(values).data)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be stored")


@cache
def _versions() -> dict[str, str]:
    versions = {}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
