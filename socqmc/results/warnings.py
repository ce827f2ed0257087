"""The warnings of many runs, which often differ only in their numbers."""

import re
from collections.abc import Iterable

_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")


def kind_of(warning: str) -> str:
    return _NUMBER.sub("", warning)


def one_of_each_kind(warnings: Iterable[str]) -> list[str]:
    """The first."""
    kinds: dict[str, str] = {}
    for warning in warnings:
        kinds.setdefault(kind_of(warning), warning)
    return list(kinds.values())
