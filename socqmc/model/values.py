"""Readers for single values as people type them. Each raises a ValueError that says what to write."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from socqmc.model import limits

Reader = Callable[[Any], Any]


class Channels(NamedTuple):
    """One value for each pair of spins, indexed by s + s'."""

    up_up: Any
    up_down: Any
    down_down: Any


def shown(value: Any) -> str:
    """A user's value, short and without control characters."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def as_key(name: Any) -> str:
    return re.sub(r"[\s_–−-]+", "_", unicodedata.normalize("NFKC", str(name)).strip().lower())


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    nearest = difflib.get_close_matches(word[:100], known, n=1)
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(known)}."


def real(value: Any) -> float:
    """Any number, quoted or not, infinity included."""
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?\d[\d.]*,[\d,.]*\d([eE][-+]?\d+)?\s*", value):
            raise ValueError(
                f"the comma in {shown(value)} is ambiguous. Write a decimal point, "
                "and no thousands separator."
            )
        value = value.replace("−", "-")
    elif isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{shown(value)} is not a number. Write one number.")
    try:
        result = float(value)
    except OverflowError:
        raise ValueError(f"the number is beyond the limit of {limits.LARGEST:g}. Lower it.") from None
    except ValueError:
        raise ValueError(f"{shown(value)} is not a number. Write one number, without a unit.") from None
    if math.isnan(result):
        raise ValueError("NaN is not a value. Write a number.")
    return result


def number(value: Any) -> float:
    result = real(value)
    if abs(result) > limits.LARGEST:
        raise ValueError(
            f"{result:g} is beyond the limit of {limits.LARGEST:g}. Write a finite number below it."
        )
    return result if abs(result) >= limits.SMALLEST else 0.0


def non_negative(value: Any) -> float:
    if (result := number(value)) < 0:
        raise ValueError(f"{result:g} is negative. Write 0 or a positive number.")
    return result


def positive(value: Any) -> float:
    if (result := number(value)) <= 0:
        raise ValueError(f"must be positive, not {shown(value)}. Write a number above {limits.SMALLEST:g}.")
    return result


def side(value: Any) -> float:
    return math.inf if real(value) == math.inf else positive(value)


def whole(lowest: int, highest: int) -> Reader:
    def read(value: Any) -> int:
        exact = isinstance(value, Integral) and not isinstance(value, bool)
        if exact or (isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d{1,30}\s*", value)):
            result = int(value)
        elif number(value).is_integer():
            result = int(number(value))
        else:
            raise ValueError(f"{shown(value)} is not a whole number. Write a whole number.")
        if not lowest <= result <= highest:
            raise ValueError(
                f"{shown(value)} is out of range. Write a whole number from {lowest} to {highest}."
            )
        return result

    return read


def flag(value: Any) -> bool:
    word = as_key(value)
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"{shown(value)} is neither true nor false. Write true or false.")
    return word in ("true", "yes", "on", "1")


def choice(*names: str) -> Reader:
    """One of the names, in any letter case and with any separator between its words."""
    spellings = {as_key(name).replace("_", ""): name for name in names}

    def read(value: Any) -> str:
        word = as_key(value).replace("_", "")
        if not isinstance(value, str) or word not in spellings:
            raise ValueError(f"{shown(value)} is not known. {suggestion(word, names)}")
        return spellings[word]

    return read


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_tuple(value: float | tuple[float, ...]) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)


def one_or_many(read: Reader) -> Reader:
    def read_all(value: Any) -> Any:
        if not is_list(value):
            return read(value)
        if not 1 <= len(value) <= limits.LIST_LENGTH:
            raise ValueError(f"the list has {len(value)} entries. Write between 1 and {limits.LIST_LENGTH}.")
        return tuple(read(item) for item in value)

    return read_all


def per_channel(read: Reader) -> Reader:
    """One value for all pairs of spins, or a table of three."""

    def read_all(value: Any) -> Any:
        if isinstance(value, Channels):
            value = value._asdict()
        if not isinstance(value, Mapping):
            return read(value)
        given = {as_key(name): item for name, item in value.items()}
        if len(given) < len(value):
            raise ValueError("a channel is given twice. Remove one.")
        if "down_up" in given:
            mirrored = given.pop("down_up")
            if read(given.setdefault("up_down", mirrored)) != read(mirrored):
                raise ValueError("up_down and down_up are the same channel but differ. Keep up_down only.")
        if unknown := sorted(given.keys() - set(Channels._fields)):
            raise ValueError(
                f"{shown(unknown[0])} is not a channel. {suggestion(unknown[0], Channels._fields)}"
            )
        if missing := [name for name in Channels._fields if name not in given]:
            raise ValueError(f"the channel {missing[0]} is missing. Give up_up, up_down and down_down.")
        return Channels(*(read(given[name]) for name in Channels._fields))

    return read_all


def in_channel(value: Any, channel: int) -> Any:
    return value[channel] if isinstance(value, Channels) else value


Number = Annotated[float, PlainValidator(number)]
Positive = Annotated[float, PlainValidator(positive)]
NonNegative = Annotated[float, PlainValidator(non_negative)]
Flag = Annotated[bool, PlainValidator(flag)]
Numbers = Annotated[float | tuple[float, ...], PlainValidator(one_or_many(number))]
Positives = Annotated[float | tuple[float, ...], PlainValidator(one_or_many(positive))]
NonNegatives = Annotated[float | tuple[float, ...], PlainValidator(one_or_many(non_negative))]
Sides = Annotated[float | tuple[float, ...], PlainValidator(one_or_many(side))]
ChannelNumber = Annotated[float | Channels, PlainValidator(per_channel(number))]
ChannelPositive = Annotated[float | Channels, PlainValidator(per_channel(positive))]
