"""A few tables and sentences, written once and shown as text or as HTML."""

from __future__ import annotations

import html
import math
import textwrap
import unicodedata
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

_WIDTH = 100


@dataclass(frozen=True)
class Table:
    rows: list[list[str]]
    header: list[str] = field(default_factory=list)

    def text(self, indent: str = "  ") -> str:
        rows = [[printable(cell) for cell in row] for row in [self.header, *self.rows] if row]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(indent + line for line in lines)

    def html(self) -> str:
        rows = [("th", self.header), *(("td", row) for row in self.rows)]
        lines = [
            "".join(f'<{tag} style="text-align:left">{_escaped(cell)}</{tag}>' for cell in row)
            for tag, row in rows
            if row
        ]
        return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


@dataclass(frozen=True)
class Page:
    title: str
    parts: list[Table | str]
    warnings: list[str]

    def text(self, *, with_warnings: bool = True) -> str:
        parts = [*self.parts, *(f"warning: {warning}" for warning in self.warnings if with_warnings)]
        blocks = [
            part.text() if isinstance(part, Table) else textwrap.fill(printable(part), _WIDTH)
            for part in parts
        ]
        return "\n\n".join([printable(self.title), *filter(None, blocks)])

    def html(self) -> str:
        blocks = [
            part.html() if isinstance(part, Table) else f"<p>{_escaped(part)}</p>" for part in self.parts
        ]
        blocks += [f"<p><b>Warning:</b> {_escaped(warning)}</p>" for warning in self.warnings]
        return f"<div><p><b>{_escaped(self.title)}</b></p>{''.join(blocks)}</div>"


class Shown(ABC):
    """Gives a value its look in a terminal and in a notebook."""

    @abstractmethod
    def _page(self) -> Page: ...

    def text(self, *, with_warnings: bool = True) -> str:
        """What the command prints."""
        return self._page().text(with_warnings=with_warnings)

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return self._page().html()


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file cannot steer the terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c).startswith("C") else c for c in text)


def with_error(value: float | None, error: float | None) -> str:
    """Two digits of the error, and the value to the same place."""
    if value is None or not math.isfinite(value):
        return "no estimate yet"
    if error is None or not math.isfinite(error):
        return f"{value:.6g} ± unknown"
    if error <= 1e-11 * abs(value) or error < 1e-20:
        return f"{value:.12g} ± {error:.1g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± " + (f"{error:.{decimals}f}" if decimals <= 7 else f"{error:.1e}")


def brief(value: object) -> str:
    """A setting or a diagnostic in a table cell."""
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(brief, value)) + "]"
    if isinstance(value, dict):
        return ", ".join(f"{key} {brief(item)}" for key, item in value.items())
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _escaped(text: str) -> str:
    return html.escape(printable(text))
