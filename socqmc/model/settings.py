"""Changing single keys of a problem, as `--set table.key=VALUE` does, before it is checked."""

from collections.abc import Mapping
from typing import Any

from socqmc.errors import InputError
from socqmc.model.section import Section, tidy_keys
from socqmc.model.values import Channels, as_key, shown

# Keys in another table that a setting makes meaningless.
_DISPLACED = {
    ("system", "box"): [("trial", "periods")],
    ("system", "gas_parameter"): [("units", "box_um"), ("units", "density_per_cm3")],
    ("units", "box_um"): [("trial", "periods"), ("system", "gas_parameter")],
    ("units", "density_per_cm3"): [("system", "gas_parameter")],
}


def apply_settings(
    data: Mapping[str, Any], settings: Mapping[str, Any], sections: Mapping[str, type[Section]]
) -> dict[str, Any]:
    """A copy of the tables with the settings. None removes a key, and a key displaces its alternatives."""
    tables = {
        name: tidy_keys(table, name) if isinstance(table, Mapping) else table
        for name, table in tidy_keys(data, "").items()
    }
    changes = [(_path(key), value) for key, value in settings.items()]
    # All displacing comes first, so that settings which contradict each other are still refused.
    for (name, *keys), value in changes:
        if keys and value is not None and name in sections:
            _displace(tables, sections[name], keys[0], value)
    for (name, *keys), value in changes:
        if not keys:
            tables[name] = tidy_keys(value, name) if isinstance(value, Mapping) else value
            continue
        if tables.get(name) is None:
            if value is None:
                continue
            tables[name] = {}
        if not isinstance(table := tables[name], dict):
            raise InputError(shown(name)[1:-1], "is not a table. Write it as a [table] with keys below it.")
        table[keys[0]] = value if len(keys) == 1 else _with_channel(table.get(keys[0]), keys[1], value)
    return tables


def _path(key: str) -> list[str]:
    path = [as_key(part) for part in str(key).split(".")]
    if len(path) > 3 or not all(path):
        raise InputError(shown(key).strip("'"), "is not a key. Write table.key, such as method.walkers.")
    return path


def _displace(tables: dict[str, Any], section: type[Section], key: str, value: Any) -> None:
    rivals = {rival for group in section.exclusive if key in group for rival in group} - {key}
    if key == "kind":
        rivals |= section.keys_of_other_kinds(value)
    places = [(section.table, rival) for rival in rivals]
    for name, rival in places + _DISPLACED.get((section.table, key), []):
        if isinstance(tables.get(name), dict):
            tables[name].pop(rival, None)


def _with_channel(old: Any, channel: str, value: Any) -> dict[str, Any]:
    if isinstance(old, Mapping):
        channels = tidy_keys(old, "")
    else:
        channels = {} if old is None else dict.fromkeys(Channels._fields, old)
    return channels | {channel: value}
