"""The [interaction] table."""

from dataclasses import replace
from typing import Any, ClassVar

from pydantic import Field

from socqmc.model.kinds import KindedSection, discover
from socqmc.model.origin import has_early_curve, remember_reading
from socqmc.model.potentials import Potential
from socqmc.model.potentials.table import Table
from socqmc.model.tabulated.columns import ColumnsError
from socqmc.model.tabulated.function import tabulate
from socqmc.model.tabulated.rows import (
    OffsetError,
    Scales,
    checked_rows,
    offset_warning,
    padding_warning,
    read_list,
)
from socqmc.model.values import Channels, as_key, in_channel


class Interaction(KindedSection):
    """The pair potential. Any parameter is one value, or a mapping with up_up, up_down and down_down.

    A `file` or a Python `function` is turned into `rows` when the interaction is built. `columns` picks a
    table's r and V, by numbers counted from 1 or by names. The rows keep the table's own units:
    r = `length_scale` × column, and V = `energy_scale` × (column − `offset`).
    """

    table: ClassVar[str] = "interaction"
    kinds: ClassVar = discover("socqmc.model.potentials")
    exclusive: ClassVar = tuple(group for kind in kinds.values() for group in kind.needs if len(group) > 1)

    radius: Any = None
    height: Any = None
    depth: Any = None
    scattering_length: Any = None
    g: Any = None
    rows: Any = Field(default=None, repr=False)
    length_scale: Any = None
    energy_scale: Any = None
    offset: Any = None

    def __init__(self, /, **given: Any) -> None:
        super().__init__(**given)
        remember_reading(self, given)

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "function" in data and as_key(data.get("kind", "function")) == "function":
            data["kind"] = "table"
        data = super()._prepare(data)
        if "function" in data:
            if "columns" in data:
                raise cls._refusal("columns", "belongs to a file, and a function has none. Remove it.")
            functions, cutoffs = data.pop("function"), data.pop("radius", None)
            cases = [(in_channel(functions, channel), in_channel(cutoffs, channel)) for channel in range(3)]
            if cases[0] == cases[1] == cases[2]:
                cases = cases[:1]
            lists = [cls._read("function", lambda case: read_list(tabulate(*case)), case) for case in cases]
            data["rows"] = Channels(*lists) if len(lists) == 3 else lists[0]
        for key in data.keys() & {"file", "rows"}:
            if "radius" in data:
                raise cls._refusal(
                    "radius", "cuts off a Python function only; a table ends at its last row. Remove it."
                )
            data["rows"] = cls._rows(key, data.pop(key), data.pop("columns", None), data)
        return data

    @classmethod
    def _rows(cls, key: str, sources: Any, columns: Any, data: dict[str, Any]) -> Any:
        """The checked rows: one set, or one per channel if the table or its columns are given so."""
        given = (sources, columns, *map(data.get, Scales._fields))
        by_channel = any(isinstance(value, Channels) for value in given)
        rows, offsets, complaint = [], [], None
        for channel in range(3 if by_channel else 1):
            source, scale = in_channel(sources, channel), _scales(data, channel)
            where = (f"for {Channels._fields[channel]}, " if by_channel else "") + source.where
            offsets.append(scale.offset)
            try:
                rows.append(checked_rows(source, in_channel(columns, channel), scale))
            except OffsetError as error:
                offsets[-1], complaint = error.offset, complaint or f"{where}{error}"
            except ValueError as error:
                blamed = "columns" if isinstance(error, ColumnsError) else key
                raise cls._refusal(blamed, f"{where}{error}") from None
        if complaint is not None:
            each = ", ".join(f"{name} = {at!r}" for name, at in zip(Channels._fields, offsets, strict=False))
            value = repr(offsets[0]) if len(set(offsets)) == 1 else f"{{ {each} }}"
            raise cls._refusal(
                key, f"{complaint} Set interaction.offset = {value}, or to the exact limit if you know it."
            )
        apart = isinstance(sources, Channels) or isinstance(columns, Channels)
        return Channels(*rows) if apart else rows[0]

    def potentials(self, dimensions: int) -> tuple[Potential, ...] | None:
        """V(r) for s + s' = 0, 1 and 2, in free space. An ideal gas and a contact force have none."""
        kind, given = self.kinds[self.kind], self.parameters()
        for group in kind.needs:
            if not given.keys() & set(group):
                raise self._refusal(group[0], f'is missing. kind = "{self.kind}" needs {" or ".join(group)}.')
        if kind.build is None:
            if self.scattering_length is not None and dimensions != 3:
                raise self._refusal("scattering_length", "gives a contact force only in 3D. Give g instead.")
            return None
        built = [
            kind.build(dimensions, **{key: in_channel(value, channel) for key, value in given.items()})
            for channel in range(3)
        ]
        if has_early_curve(self):
            built = [replace(each, early_curve=True) if isinstance(each, Table) else each for each in built]
        # Equal channels share one object, and so its caches.
        return tuple(built[built.index(potential)] for potential in built)

    def _identity(self) -> str:
        """What is cached for one curve must not serve the other."""
        return super()._identity() + " early" * has_early_curve(self)


def table_warnings(interaction: Interaction) -> list[str]:
    """What is doubtful in a table that was accepted."""
    if interaction.rows is None:
        return []
    given = interaction.parameters()
    # The three channels mostly share one table.
    tables = dict.fromkeys((in_channel(interaction.rows, at), _scales(given, at)) for at in range(3))
    found = (check(*table) for table in tables for check in (padding_warning, offset_warning))
    return list(dict.fromkeys(filter(None, found)))


def _scales(given: dict[str, Any], channel: int) -> Scales:
    return Scales(**{name: in_channel(given[name], channel) for name in Scales._fields if name in given})
