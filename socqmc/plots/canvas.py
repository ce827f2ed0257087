"""What all figures share: their size, and the words on their axes."""

from __future__ import annotations

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from socqmc.display.page import printable

# Reduced units have ħ²/2M = 1 and a length ℓ of the user's choice.
LENGTH = "ℓ"
ENERGY = "ħ²/2Mℓ²"
TIME = "2Mℓ²/ħ"
ENERGY_AXIS = f"E/N  [{ENERGY}]"
SPINS = ("spin up", "spin down")


class Picture(Figure):
    """A figure that needs no window, leaves pyplot's state alone, and shows in a notebook."""

    def png(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()

    _repr_png_ = png


def panels(title: str, count: int = 1) -> tuple[Picture, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    size = (6.4, 4.4) if count == 1 else (4.4 * columns, 0.4 + 3.6 * rows)
    figure = Picture(figsize=size, layout="constrained")
    figure.suptitle(literal(title))
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for each in axes:
        each.ticklabel_format(useOffset=False)
    return figure, axes


def chart(title: str, x_label: str, y_label: str) -> tuple[Picture, Axes]:
    figure, (axes,) = panels(title)
    axes.set(xlabel=literal(x_label), ylabel=y_label)
    return figure, axes


def length_power(power: int) -> str:
    return ("1/" if power < 0 else "") + LENGTH + ("", "²", "³")[abs(power) - 1]


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as a formula."""
    return printable(text).replace("$", r"\$")
