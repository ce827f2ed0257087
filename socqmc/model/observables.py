"""The [observables] table. The grid solvers do not use it, since they always give their densities."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from socqmc.model.kinds import names_in
from socqmc.model.section import Section
from socqmc.model.values import Flag, Positive, Positives, choice, flag, one_or_many, whole

ESTIMATES = ("mixed", "extrapolated", "pure")
MOST_BINS = 1024


def _estimates(value: Any) -> tuple[str, ...]:
    given = one_or_many(choice(*ESTIMATES))(value)
    return tuple(each for each in ESTIMATES if each in (given if isinstance(given, tuple) else [given]))


class Observables(Section):
    """What to measure besides the energy. None means that the choice is automatic.

    Each switch turns one observable on, as in `Observables(density=True)`.
    """

    table: ClassVar[str] = "observables"

    # Each module of `estimators.observables` is a switch. Declaring one here only lets editors complete it.
    # A checkpoint holds the sums of these in this order, and then those of the others by name.
    density: Flag = False
    polarisation: Flag = False
    pair_distribution: Flag = False
    structure_factor: Flag = False
    stripe_contrast: Flag = False
    energy_terms: Flag = False
    density_matrix: Flag = False
    pair_map: Flag = False

    estimates: Annotated[tuple[str, ...], PlainValidator(_estimates)] | None = None
    forward_time: Positive | None = None
    bins: Annotated[int, PlainValidator(whole(1, MOST_BINS))] = 64
    extent: Positives | None = None
    max_distance: Positive | None = None
    max_momentum: Positive | None = None

    @classmethod
    def known_keys(cls) -> list[str]:
        return list(dict.fromkeys([*cls.model_fields, *names_in("socqmc.estimators.observables")]))

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        undeclared = sorted(data.keys() - cls.model_fields.keys())
        switches = {key: True for key in undeclared if cls._read(key, flag, data[key])}
        return {key: value for key, value in data.items() if key not in undeclared} | switches

    @property
    def switched_on(self) -> list[str]:
        """The switches that are true."""
        return [name for name, value in self if value is True]
