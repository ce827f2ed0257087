"""The same problem in another unit of length."""

from __future__ import annotations

from typing import Any

from validation.sweep.dice import rounded

# The power of a length that each key has.
_POWERS = {
    **dict.fromkeys(("box", "radius", "epsilon"), 1),
    **dict.fromkeys(("strength", "momentum"), -1),
    **dict.fromkeys(("trap", "rabi", "detuning", "height", "depth", "target_error"), -2),
}


def stretched(tables: dict[str, Any], factor: float) -> dict[str, Any]:
    """With every length multiplied by the factor, and so every energy divided by its square."""

    def convert(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {channel: convert(key, each) for channel, each in value.items()}
        if key == "rows":
            return [[convert("radius", r), convert("height", v)] for r, v in value]
        if isinstance(value, list):
            return [convert(key, each) for each in value]
        return rounded(value * factor ** _POWERS[key], 12) if key in _POWERS else value

    return {name: {key: convert(key, each) for key, each in table.items()} for name, table in tables.items()}
