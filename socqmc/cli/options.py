"""The arguments that commands share, and how their text becomes values."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Argument, Option

from socqmc.errors import InputError

ProblemFile = Annotated[str, Argument(metavar="FILE", help="A problem file, or the name of an example.")]
StoredFile = Annotated[str, Argument(metavar="OUT.h5", help="A file that was written with -o.")]
MethodName = Annotated[
    str | None, Option("--method", metavar="NAME", help="vmc, sidmc, dtdmc, afqmc, ite, gpe or bogoliubov.")
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="TABLE.KEY=VALUE", help="Replace a key. May be repeated.")
]
Threads = Annotated[int | None, Option("--threads", metavar="N", help="Threads for each process.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
Output = Annotated[
    str | None, Option("--output", "-o", metavar="OUT.h5", help="Keep checkpoints and the result here.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace output files that exist.")]
PlotFolder = Annotated[str | None, Option("--plot", metavar="DIR", help="Draw the figures into this folder.")]
CsvFile = Annotated[str | None, Option("--csv", metavar="OUT.csv", help="Write a scan's table as CSV.")]


def settings(texts: list[str] | None, method: str | None = None) -> dict[str, Any]:
    from socqmc.storage.problem_file import parse_setting

    return dict(map(parse_setting, texts or [])) | ({} if method is None else {"method.name": method})


def scan_values(
    texts: list[str], option: str = "--over", example: str = "coupling.rabi=0.1,0.2,0.3"
) -> dict[str, list[Any]]:
    from socqmc.storage.problem_file import parse_setting

    over: dict[str, list[Any]] = {}
    for text in texts:
        name, equals, listed = text.partition("=")
        words = _split_outside_brackets(listed)
        if not equals or not all(word.strip() for word in words):
            raise InputError(option, f"{text!r} lacks a value. Write it like {example}.")
        pairs = [parse_setting(f"{name}={word}") for word in words]
        if (key := pairs[0][0]) in over:
            raise InputError(option, f"names {key} twice. Put all its values in one list.")
        over[key] = [value for _, value in pairs]
    return over


def _split_outside_brackets(text: str) -> list[str]:
    words, depth, quote = [""], 0, ""
    for character in text:
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'":
            quote = character
        elif character == "," and depth == 0:
            words.append("")
            continue
        else:
            depth += (character in "[{") - (character in "]}")
        words[-1] += character
    return words
