"""The [observables] table. The grid solvers do not use it, since they always give their densities."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from socqmc.model.section import Section
from socqmc.model.values import Flag, Positive, Positives, choice, one_or_many, whole

ESTIMATES = ("mixed", "extrapolated", "pure")
MOST_BINS = 1024


def _estimates(value: Any) -> tuple[str, ...]:
    given = one_or_many(choice(*ESTIMATES))(value)
    return tuple(each for each in ESTIMATES if each in (given if isinstance(given, tuple) else [given]))


class Observables(Section):
    """What to measure besides the energy. None means that the choice is automatic.

    Each switch has a file of the same name in `socqmc.observables`.
    """

    table: ClassVar[str] = "observables"

    density: Flag = False
    polarisation: Flag = False
    pair_distribution: Flag = False
    structure_factor: Flag = False
    stripe_contrast: Flag = False
    energy_terms: Flag = False

    estimates: Annotated[tuple[str, ...], PlainValidator(_estimates)] | None = None
    forward_time: Positive | None = None
    bins: Annotated[int, PlainValidator(whole(1, MOST_BINS))] = 64
    extent: Positives | None = None
    max_distance: Positive | None = None
    max_momentum: Positive | None = None

    @property
    def switched_on(self) -> list[str]:
        return [name for name, value in self if value is True]
