"""The [trial] table: the parameters of the trial function."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from socqmc.errors import InputError
from socqmc.model import limits
from socqmc.model.kinds import names_in
from socqmc.model.section import Section
from socqmc.model.values import (
    NonNegatives,
    Number,
    Positive,
    Reader,
    as_key,
    choice,
    is_list,
    non_negative,
    number,
    one_or_many,
    whole,
)

# The keys that only one kind takes.
_OWN_KEYS = {
    "plane-wave": {"magnitudes"},
    "stripe": {"amplitudes", "mixing", "modulation"},
    "mean-field": {"start"},
}
_WAVES = ("plane-wave", "stripe")
STARTS = (*_WAVES, "zero-momentum", "trial")


def _kind(value: Any) -> str:
    """`socqmc.orbitals.waves` serves two kinds. Any other module there is the kind of its name."""
    others = (name.replace("_", "-") for name in names_in("socqmc.orbitals") if name != "waves")
    return choice(*_WAVES, *others)(value)


def _two(read: Reader) -> Reader:
    def read_both(value: Any) -> tuple[float, float]:
        if not is_list(value) or len(value) != 2:
            raise ValueError("must be a list of two numbers. Write, for example, [0.6, 0.8].")
        first, second = read(value[0]), read(value[1])
        if first == second == 0:
            raise ValueError("are both zero, so there is no trial function. Make at least one positive.")
        return first, second

    return read_both


def _mixing(value: Any) -> str | float:
    named = isinstance(value, str) and value.strip()[:1].isalpha()
    return choice("eigenvector", "momentum")(value) if named else number(value)


_winding = one_or_many(whole(-limits.WINDING, limits.WINDING))


class Trial(Section):
    """A plane wave or a stripe with a Gaussian along trapped axes, or a mean field; and a pair factor."""

    table: ClassVar[str] = "trial"
    exclusive: ClassVar = (("momentum", "winding"), ("periods", "winding"))

    kind: Annotated[str, PlainValidator(_kind)] = "plane-wave"
    start: Annotated[str, PlainValidator(choice(*STARTS))] | None = None
    winding: Annotated[int | tuple[int, ...], PlainValidator(_winding)] | None = None
    momentum: Annotated[float | tuple[float, ...], PlainValidator(one_or_many(number))] | None = None
    periods: Annotated[int, PlainValidator(whole(1, limits.WINDING))] | None = None
    amplitudes: Annotated[tuple[float, float], PlainValidator(_two(number))] = (1.0, 1.0)
    mixing: Annotated[str | float, PlainValidator(_mixing)] = "eigenvector"
    modulation: Number | None = None
    magnitudes: Annotated[tuple[float, float], PlainValidator(_two(non_negative))] | None = None
    width: NonNegatives | None = None
    pair: Annotated[str, PlainValidator(choice("averaged", "per-channel", "fitted", "none"))] = "averaged"
    pair_range: Positive | None = None
    boundary: Annotated[str, PlainValidator(choice("product", "sum"))] = "product"

    @classmethod
    def keys_of_other_kinds(cls, kind: Any) -> set[str]:
        foreign = {key for other, keys in _OWN_KEYS.items() if as_key(other) != as_key(kind) for key in keys}
        return foreign | {"width"} if as_key(kind) == as_key("mean-field") else foreign

    def _check(self) -> None:
        # Without a kind, only the whole problem knows whether this is a mean field.
        given = self.model_fields_set - ({"start"} if "kind" not in self.model_fields_set else set())
        if foreign := sorted(self.keys_of_other_kinds(self.kind) & given):
            other = next((kind for kind, keys in _OWN_KEYS.items() if foreign[0] in keys), "plane-wave")
            raise self._refusal(foreign[0], f'belongs to kind = "{other}". Set that kind, or remove the key.')
        first, second = self.amplitudes
        if self.modulation is not None and abs(2 * self.modulation * first * second) >= first**2 + second**2:
            raise self._refusal(
                "modulation", "makes the uniform guide's density vanish. Write a value below 1."
            )


def orbital_module(trial: Trial) -> str:
    return "waves" if trial.kind in _WAVES else trial.kind.replace("-", "_")


def require_known_kind(trial: Trial, user: str) -> None:
    """For code that cannot take an orbital which exists only for Monte Carlo."""
    if trial.kind not in _OWN_KEYS:
        raise InputError(
            "trial.kind", f'{user} cannot take "{trial.kind}". Use one of {", ".join(_OWN_KEYS)}.'
        )
