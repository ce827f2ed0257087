"""The [observables] table."""

from typing import ClassVar

from socqmc.model.section import Section


class Observables(Section):
    """What to measure besides the energy."""

    table: ClassVar[str] = "observables"
