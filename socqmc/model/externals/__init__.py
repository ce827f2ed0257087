"""An external potential is a function V(x, y, ...), beside the trap. Each module here defines one `KIND`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from socqmc.model.values import Reader

Field = Callable[..., Any]


@dataclass(frozen=True)
class ExternalKind:
    """`build` takes the sides of the box and all the keys. It returns V, or None if that vanishes."""

    name: str
    keys: Mapping[str, Reader]
    build: Callable[..., Field | None]
