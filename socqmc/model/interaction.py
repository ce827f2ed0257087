"""The [interaction] table."""

from typing import Any, ClassVar

from pydantic import Field

from socqmc.model.kinds import KindedSection, discover
from socqmc.model.potentials import Potential
from socqmc.model.tabulated.function import tabulate
from socqmc.model.values import Channels, as_key, in_channel


class Interaction(KindedSection):
    """The pair potential. Any parameter is one value, or a mapping with up_up, up_down and down_down.

    A `file` or a Python `function` is turned into `rows` when the interaction is built.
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

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "function" in data and as_key(data.get("kind", "function")) == "function":
            data["kind"] = "table"
        data = super()._prepare(data)
        if "function" in data:
            functions, cutoffs = data.pop("function"), data.pop("radius", None)
            cases = [(in_channel(functions, channel), in_channel(cutoffs, channel)) for channel in range(3)]
            if cases[0] == cases[1] == cases[2]:
                cases = cases[:1]
            rows = [cls._read("function", lambda case: tabulate(*case), case) for case in cases]
            data["rows"] = Channels(*rows) if len(rows) == 3 else rows[0]
        elif "file" in data:
            data["rows"] = data.pop("file")
        if "rows" in data and "radius" in data:
            raise cls._refusal(
                "radius", "cuts off a Python function only; a table ends at its last row. Remove it."
            )
        return data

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
        # Equal channels share one object, and so its caches.
        return tuple(built[built.index(potential)] for potential in built)
